"""The paper's approximation to Sibson's weights, and the exact areas that it counts."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from analysis.errors import InputError
from analysis.geometry import Floats
from analysis.neighbours.sibson import Sibson
from analysis.neighbours.voronoi import voronoi_cells

MOST_PIXELS = 25_000_000


def new_cell(x: ArrayLike, y: ArrayLike, point: tuple[float, float]) -> shapely.Polygon:
    """The Voronoi cell that `point` would take among the sites `(x, y)`, inside their hull.

    Towards the hull the cell grows without limit. It is cut off at 100 times the sites' extent.
    """
    sibson = Sibson(x, y)
    weights, sites = sibson.weights(*point), sibson.mesh.points
    if np.isnan(weights.data).any():
        raise InputError(f"The point {point} is outside the sites' hull: its cell has no end.")
    frame = shapely.Point(point).buffer(100 * abs(sites - sites[0]).max(), cap_style="square")
    return voronoi_cells(np.append(x, point[0]), np.append(y, point[1]), frame)[-1]


def pixel_weights(x: ArrayLike, y: ArrayLike, point: tuple[float, float], pixel: float) -> Floats:
    """The weight of each site at `point`, by counting square pixels of side `pixel`.

    This is the method of Pettenati and Sirovich (2001). Of the pixels whose centres are nearer to
    `point` than to any site, each counts for the site that was nearest before. If the new cell
    holds no pixel, the nearest site gets all the weight. Repeated sites share their count.
    """
    if not 0 < pixel < np.inf:
        raise InputError(f"A pixel's side is a positive length, not {pixel}.")
    window = np.reshape(new_cell(x, y, point).bounds, (2, 2)) / pixel
    if np.prod(np.ptp(window, axis=0) + 2) > MOST_PIXELS:
        raise InputError(f"The new cell spans over {MOST_PIXELS:,} pixels of side {pixel}.")
    axes = [pixel * (np.arange(np.floor(low), np.ceil(high)) + 0.5) for low, high in window.T]
    screen = np.reshape(np.meshgrid(*axes), (2, -1)).T
    sites, site, repeats = np.unique(
        np.column_stack([x, y]), axis=0, return_inverse=True, return_counts=True
    )
    tree = KDTree(sites)
    gaps, owners = tree.query(screen)
    taken = owners[np.hypot(*(screen - point).T) < gaps]
    counts = np.bincount(taken if taken.size else [tree.query(point)[1]], minlength=len(sites))
    return (counts / counts.sum() / repeats)[site]
