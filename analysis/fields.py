"""Regular longitude-latitude grids, and values on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from analysis.errors import InputError
from analysis.geometry import EARTH_RADIUS, Floats, wrap_longitude
from analysis.observations import Observations


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced, rising axes. Across the antimeridian `lon` runs on past 180 or -180."""

    lon: Floats
    lat: Floats

    @classmethod
    def covering(
        cls, obs: Observations, nx: int = 200, ny: int = 150, margin: float = 0.03
    ) -> Self:
        """`nx` by `ny` nodes over the sites, with `margin` times their extent on each side."""
        if min(nx, ny) < 2:
            raise InputError(f"A grid needs at least 2 by 2 nodes, not {nx} by {ny}.")
        if not margin >= 0:
            raise InputError(f"A grid's margin is zero or more, not {margin}.")
        lon = wrap_longitude(obs.lon, obs.projection.lon)
        pad_lon, pad_lat = (
            margin * np.ptp(axis) if np.ptp(axis) else 0.01 for axis in (lon, obs.lat)
        )
        south, north = max(obs.lat.min() - pad_lat, -90), min(obs.lat.max() + pad_lat, 90)
        return cls(
            np.linspace(lon.min() - pad_lon, lon.max() + pad_lon, nx), np.linspace(south, north, ny)
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lat), len(self.lon)

    def nodes(self) -> tuple[Floats, Floats]:
        """Longitude and latitude of every node, flattened row by row from the south-west."""
        lon, lat = np.meshgrid(self.lon, self.lat)
        return lon.ravel(), lat.ravel()

    def cell_areas(self) -> Floats:
        """The area in km² that each node stands for."""
        step = np.radians(self.lon[1] - self.lon[0]) * np.radians(self.lat[1] - self.lat[0])
        rows = EARTH_RADIUS**2 * step * np.cos(np.radians(self.lat))
        return np.broadcast_to(rows[:, None], self.shape)

    def evaluate(self, function: Callable[[Floats, Floats], ArrayLike]) -> "Field":
        """The field of `function(lon, lat)`, such as a fitted model's `latent`."""
        return Field(self, np.asarray(function(*self.nodes()), dtype=float).reshape(self.shape))


@dataclass(frozen=True, eq=False)
class Field:
    """Values on a grid, indexed `[lat, lon]`. NaN marks a node about which nothing is said."""

    grid: Grid
    values: Floats

    def near(self, obs: Observations, reach: float | None = None) -> Self:
        """Blank the nodes more than `reach` km from every site, so that no map colours a guess.

        The default is twice the distance from a site to its third neighbour that nine sites in
        ten stay within, and at least 4% of the survey's diagonal.
        """
        if reach is not None and not reach > 0:
            raise InputError(f"reach is a positive number of km, not {reach}.")
        projection = obs.projection
        sites = np.unique(np.column_stack(projection.to_km(obs.lon, obs.lat)), axis=0)
        tree = KDTree(sites)
        if reach is None:
            spacing = tree.query(sites, k=[min(4, len(sites))])[0]
            reach = max(2 * np.quantile(spacing, 0.9), 0.04 * np.hypot(*np.ptp(sites, axis=0)), 1)
        gap = tree.query(np.column_stack(projection.to_km(*self.grid.nodes())))[0]
        return replace(
            self, values=np.where(gap.reshape(self.grid.shape) <= reach, self.values, np.nan)
        )
