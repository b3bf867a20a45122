"""How observations become numbers at distinct places, for every method in this package."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.errors import FitError
from analysis.geometry import Floats, Projection, wrap_longitude
from analysis.observations import Observations

DECIMALS = 8  # of a degree, about a millimetre: positions that round alike are one site


@dataclass(frozen=True, eq=False)
class Sites:
    """The distinct positions that have a degree, in an order that ignores the order of the rows.

    A half degree counts as its midpoint, so VI-VII is 6.5, and not felt as 1. A wider range, such
    as felt without a degree, has no number and takes no part. Rows at one position give their mean.

    Attributes:
        plane: the projection of `x` and `y`, in km. `lon` is continuous across the antimeridian.
        values: the mean degree at each site, and `counts` the number of rows behind it.
        of_row: the site of each row of the observations, or -1 if the row has no degree.
    """

    plane: Projection
    lon: Floats
    lat: Floats
    x: Floats
    y: Floats
    values: Floats
    counts: np.ndarray
    of_row: np.ndarray

    @classmethod
    def of(cls, obs: Observations) -> Self:
        midpoints = obs.midpoints
        rows = np.flatnonzero(np.isfinite(midpoints))
        if not rows.size:
            raise FitError("No site has a degree or a half degree: there is nothing to map.")
        plane = obs.projection
        given = obs.lon[rows] + 1j * obs.lat[rows]
        order = np.argsort(given)
        rows, given = rows[order], given[order]
        rounded = given.round(DECIMALS)
        keys = np.where(rounded.real == -180, 180, rounded.real) + 1j * rounded.imag
        keys = np.where(abs(keys.imag) == 90, 1j * keys.imag, keys)  # a pole has no longitude
        _, first, site, counts = np.unique(keys, True, True, True)
        of_row = np.full(len(obs), -1)
        of_row[rows] = site
        lon, lat = given.real[first], given.imag[first]
        values = np.bincount(site, midpoints[rows]) / counts
        x, y = plane.to_km(lon, lat)
        return cls(plane, wrap_longitude(lon, plane.lon), lat, x, y, values, counts, of_row)

    def by_row(self, values: Floats) -> Floats:
        """Hand a value for each site back to the rows. Rows without a degree get NaN."""
        return np.where(self.of_row >= 0, values[self.of_row], np.nan)
