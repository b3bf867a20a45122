"""What a new point does to the Voronoi cells: as polygons, and by the paper's count of pixels."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from analysis.errors import InputError
from analysis.geometry import Floats
from analysis.neighbours.sibson import Sibson
from analysis.neighbours.voronoi import voronoi_cells

MOST_PIXELS = 25_000_000


class Insertion:
    """The geometry behind Sibson's weights at one `point` among the sites `(x, y)` of a plane.

    Attributes:
        sites: the distinct sites, one to a row. The other arrays follow their order.
        weights: the exact weight of each, and `neighbours` the sites whose weight is not zero.
        cells: the Voronoi cells before the point came.
        cell: the point's own. Near the hull it grows without limit, and is cut off at 100 times
            the sites' extent.
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, point: tuple[float, float]) -> None:
        self.point = point
        self.sites = np.unique(np.column_stack([x, y]), axis=0)
        self.weights = Sibson(*self.sites.T).weights(*point).toarray()[0]
        if np.isnan(self.weights).any():
            raise InputError("The point is outside the sites' hull, so its cell has no end.")
        self.neighbours = np.flatnonzero(self.weights > 1e-12)
        reach = 100 * np.ptp(self.sites, axis=0).max()
        self._frame = shapely.Point(point).buffer(reach, cap_style="square")
        near = self.sites[self.neighbours] if len(self.neighbours) > 2 else self.sites
        x, y = np.vstack([near, point]).T
        self.cell = voronoi_cells(x, y, self._frame)[-1]

    @property
    def cells(self) -> np.ndarray:
        return voronoi_cells(self.sites[:, 0], self.sites[:, 1], self._frame)

    @property
    def pieces(self) -> np.ndarray:
        """The polygon that the point takes from each of its `neighbours`."""
        return shapely.intersection(self.cells[self.neighbours], self.cell)

    @property
    def triangles(self) -> Floats:
        """The corners of the Delaunay triangles with the point added: triangle, corner, axis."""
        after = Sibson(*np.vstack([self.sites, self.point]).T)
        corners = after.mesh.points[after.triangles]
        return np.stack([corners.real, corners.imag], axis=-1)

    @property
    def width(self) -> float:
        """The longer side of the box round the new cell."""
        return float(np.ptp(np.reshape(self.cell.bounds, (2, 2)), axis=0).max())

    def pixel_weights(self, pixel: float) -> Floats:
        """The weights as Pettenati and Sirovich (2001) found them, with squares of side `pixel`.

        Of the pixels whose centres are nearer to the point than to any site, each counts for the
        site that was nearest before. If there is none, the nearest site gets all the weight.
        """
        if not (0 < pixel < np.inf and (self.width / pixel) ** 2 <= MOST_PIXELS):
            raise InputError(
                f"A pixel's side is positive, and the new cell may span up to {MOST_PIXELS:,} "
                f"pixels. It is {self.width:g} wide, so {pixel} will not do."
            )
        window = np.reshape(self.cell.bounds, (2, 2)).T / pixel
        axes = [pixel * (np.arange(np.floor(low), np.ceil(high)) + 0.5) for low, high in window]
        screen, tree = np.reshape(np.meshgrid(*axes), (2, -1)).T, KDTree(self.sites)
        gaps, owners = tree.query(screen)
        taken = owners[np.hypot(*(screen - self.point).T) <= gaps]
        counts = np.bincount(taken if taken.size else [tree.query(self.point)[1]], None, tree.n)
        return counts / counts.sum()
