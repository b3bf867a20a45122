"""Inverse-distance weighting, the tunable rival of natural neighbours."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from analysis.errors import FitError, InputError
from analysis.geometry import Floats
from analysis.neighbours.sites import Sites
from analysis.observations import Observations

BLOCK = 2_000_000  # distances held at once


@dataclass
class InverseDistance:
    """A mean of the nearest sites' degrees, with weights (d² + smoothing²)^(-power / 2).

    It takes the observations as `Sites` does. Without smoothing it passes through every site, on
    a cusp or a terrace. It does not reproduce a slope, and does not stop at the hull.

    Args:
        power: how fast a site's weight falls with its distance d, in km.
        neighbours: how many of the nearest sites take part. None takes all.
        radius: km beyond which no site takes part. A point with none in reach gets NaN.
        smoothing: km. Above zero, the surface no longer passes through the sites.
    """

    power: float = 2.0
    neighbours: int | None = 12
    radius: float = np.inf
    smoothing: float = 0.0
    _sites: Sites | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not (0 < self.power < np.inf and self.radius > 0 and 0 <= self.smoothing < np.inf):
            raise InputError(f"power and radius must be positive, smoothing not negative: {self}.")
        if self.neighbours is not None and not (self.neighbours >= 1 and self.neighbours % 1 == 0):
            raise InputError(f"neighbours is a whole number from 1, or None: {self}.")

    def fit(self, obs: Observations) -> Self:
        self._sites = Sites.of(obs)
        return self

    @property
    def sites(self) -> Sites:
        """The distinct sites, and the value at each."""
        if self._sites is None:
            raise FitError("Call fit(obs) before asking for values.")
        return self._sites

    def predict(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """The interpolated degree, in the shape of `lon` and `lat`."""
        x, y = self.sites.plane.to_km(lon, lat)
        return self._means(x.ravel(), y.ravel(), skip=0).reshape(x.shape)[()]

    def leave_one_out(self) -> Floats:
        """For each row, the map's value there without its site."""
        return self.sites.by_row(self._means(self.sites.x, self.sites.y, skip=1))

    def _means(self, x: Floats, y: Floats, skip: int) -> Floats:
        """The weighted mean at each point, passing over its `skip` nearest sites."""
        sites = self.sites
        tree, values = KDTree(np.column_stack([sites.x, sites.y])), np.append(sites.values, 0)
        ranks = skip + 1 + np.arange(int(min(self.neighbours or tree.n, tree.n)))
        means = []
        for points in np.array_split(np.column_stack([x, y]), len(x) * len(ranks) // BLOCK + 1):
            gaps, which = tree.query(points, ranks, distance_upper_bound=self.radius)
            gaps = np.hypot(gaps, self.smoothing)
            with np.errstate(invalid="ignore"):  # no site in reach, which gives NaN
                weights = np.where(gaps == 0, 1, gaps[:, :1] / gaps) ** self.power
            means.append(np.sum(weights * values[which], axis=1) / weights.sum(axis=1))
        return np.concatenate(means)
