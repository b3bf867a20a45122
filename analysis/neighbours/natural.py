"""Natural-neighbour interpolation of intensities on the Earth."""

from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse

from analysis.errors import FitError
from analysis.geometry import Floats, coordinates, wrap_longitude
from analysis.neighbours.sibson import Sibson, require_area
from analysis.neighbours.sites import Sites
from analysis.observations import Observations

SLACK = 1e-9  # degrees


class NaturalNeighbours:
    """Sibson's interpolation of the degrees as numbers (Pettenati and Sirovich 2001).

    It has no settings, passes through every observation, and gives NaN outside the sites' convex
    hull. `Sibson` gives the equation, and `Sites` the rules for half degrees and repeated sites.
    It does not smooth: a wrong report makes an island as large as its neighbours allow.

    The work is done on the survey's local plane, where a line that is straight in longitude and
    latitude bends a little. A point that this bend leaves just outside the hull takes the value
    of the hull's nearest point, so that the edge of a survey has a value by either reckoning.
    """

    _fitted: tuple[Sites, Sibson] | None = None

    def fit(self, obs: Observations) -> Self:
        """Triangulate the sites. Raises `FitError` if they are fewer than 3, or all in line."""
        sites = Sites.of(obs)
        if not abs(sites.lat).min() > 89:  # round a pole, one parallel surrounds an area
            require_area(sites.lon + 1j * sites.lat)
        self._fitted = sites, Sibson(sites.x, sites.y)
        return self

    @property
    def sites(self) -> Sites:
        """The distinct sites, and the value honoured at each."""
        return self._parts()[0]

    def predict(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """The interpolated degree, in the shape of `lon` and `lat`."""
        sites, sibson = self._parts()
        values = sibson.interpolate(sites.values, *self._queries(lon, lat))
        # Rounding in the weights must not turn a plateau of 6.5 into 6.499999999999999.
        halves = np.round(2 * values) / 2
        return np.where(abs(values - halves) < 1e-13, halves, values)[()]

    def weights(self, lon: ArrayLike, lat: ArrayLike) -> sparse.csr_array:
        """A row for each point, flattened, and a column for each row of the observations.

        `weights @ values` interpolates any column of the table, or many at once, and is NaN outside
        the hull. Rows without a degree have no entries, so their values may be NaN.
        """
        sites, sibson = self._parts()
        rows = np.flatnonzero(sites.of_row >= 0)
        site, shape = sites.of_row[rows], (len(sites.values), len(sites.of_row))
        means = sparse.csr_array((1 / sites.counts[site], (site, rows)), shape=shape)
        return sibson.weights(*self._queries(lon, lat)) @ means

    def leave_one_out(self) -> Floats:
        """For each row, the map's value there without its site. NaN at the corners of the hull."""
        sites, sibson = self._parts()
        return sites.by_row(sibson.leave_one_out(sites.values))

    def _parts(self) -> tuple[Sites, Sibson]:
        if self._fitted is None:
            raise FitError("Call fit(obs) before asking for values.")
        return self._fitted

    def _queries(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats, np.ndarray]:
        """Points on the plane, and whether the hull in longitude and latitude holds them."""
        sites, (lon, lat) = self.sites, coordinates(lon, lat)
        x, y = sites.plane.to_km(lon, lat)
        if np.ptp(sites.lon) > 180:  # round a pole, that hull means nothing
            return x, y, np.zeros(x.shape, dtype=bool)
        return x, y, _in_hull(sites.lon, sites.lat, wrap_longitude(lon, sites.plane.lon), lat)


def _in_hull(site_x: Floats, site_y: Floats, x: Floats, y: Floats) -> np.ndarray:
    """Whether points lie between the lower and the upper chain of the sites' convex hull."""
    hull = shapely.linestrings(site_x, site_y).convex_hull.buffer(SLACK, quad_segs=1)
    ring = shapely.get_coordinates(shapely.orient_polygons(hull))[:-1]
    ring = np.roll(ring, -ring[:, 0].argmin(), axis=0)
    east = ring[:, 0].argmax()
    lower, upper = ring[: east + 1], np.vstack([ring[:1], ring[: east - 1 : -1]])
    south = np.interp(x, lower[:, 0], lower[:, 1], left=np.inf, right=np.inf)
    return (y >= south) & (y <= np.interp(x, upper[:, 0], upper[:, 1]))
