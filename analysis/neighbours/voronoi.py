"""Voronoi cells: for each site, the ground that is nearer to it than to any other."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from analysis.errors import InputError
from analysis.geometry import Floats, Projection, wrap_longitude
from analysis.isoseismals import area
from analysis.land import land, polygons
from analysis.neighbours.delaunay import centres, triangulate
from analysis.neighbours.sibson import as_points
from analysis.neighbours.sites import Sites
from analysis.observations import Observations

PLANE_RADIUS = 19_000.0  # km: the local plane ends at the antipode, 20,015 km away
FINE_SHORES = 2_500.0  # square degrees, beyond which fine shorelines take minutes to assemble


def voronoi_cells(x: ArrayLike, y: ArrayLike, frame: shapely.Polygon) -> np.ndarray:
    """The cell of each site on a plane, clipped to `frame`. Repeated sites get the same cell."""
    points, site = np.unique(as_points(x, y).ravel(), return_inverse=True)
    everything = np.append(points, as_points(*shapely.get_coordinates(frame).T))
    size = np.ptp(everything.real) + np.ptp(everything.imag)
    # Four far points close every cell, and are too far to claim any of the frame.
    mesh = triangulate(np.append(points, points[0] + 4 * size * np.array([1, 1j, -1, -1j])))
    corners = centres(mesh) + mesh.points[mesh.start[2::3]]
    edges = np.flatnonzero((mesh.start >= 0) & (mesh.start < len(points)))
    edges = edges[np.argsort(mesh.start[edges])]
    around = corners[edges // 3]
    cells = shapely.convex_hull(
        shapely.linestrings(around.real, around.imag, indices=mesh.start[edges])
    )
    return _clipped(cells, frame)[site]


def tessellate(obs: Observations, reach: float | None = None, sea: bool = False) -> pd.DataFrame:
    """The tessellated intensities: a row for each distinct site that has a degree, as in `Sites`.

    Cells end at the edge of the surveyed area, which is the sites' convex hull widened by the
    median distance between nearest sites; `reach` km from their own site, if that is given; and at
    the shore, unless `sea` is true. A site well out to sea may be left with an empty cell.
    A cell that holds a pole, or crosses the meridian opposite the survey, is drawn wrongly.

    Returns:
        `lon`, `lat`, `intensity` (the mean of the site's rows), `reports` (how many), `area` (km²)
        and `geometry`, a shapely polygon whose longitudes run on past 180 across the antimeridian.
    """
    if reach is not None and not 0 < reach < np.inf:
        raise InputError(f"reach is a positive number of km, not {reach}.")
    sites = Sites.of(obs)
    points = np.column_stack([sites.x, sites.y])
    spacing = np.median(KDTree(points).query(points, k=[2])[0]) if len(points) > 1 else 1.0
    surveyed = shapely.multipoints(points).convex_hull.buffer(max(spacing, 0.01))
    surveyed &= shapely.Point(0, 0).buffer(PLANE_RADIUS)
    cells = voronoi_cells(sites.x, sites.y, surveyed)
    if reach is not None:
        centre = shapely.points(points)
        wide = shapely.hausdorff_distance(cells, centre) > reach
        cells[wide] = shapely.intersection(cells[wide], shapely.buffer(centre[wide], reach))
    cells = _in_degrees(shapely.segmentize(cells, surveyed.length / 400), sites.plane)
    if not sea:
        west, south, east, north = shapely.total_bounds(cells).tolist()
        coarse = (east - west) * (north - south) > FINE_SHORES
        cells = _clipped(cells, land(west, east, south, north, coarse))
    columns = {"lon": wrap_longitude(sites.lon), "lat": sites.lat, "intensity": sites.values}
    return pd.DataFrame(columns | {"reports": sites.counts, "area": area(cells), "geometry": cells})


def _in_degrees(shapes: np.ndarray, plane: Projection) -> np.ndarray:
    def unproject(points: Floats) -> Floats:
        lon, lat = plane.to_degrees(*points.T)
        return np.column_stack([wrap_longitude(lon, plane.lon), lat])

    shapes = shapely.transform(shapes, unproject)
    broken = ~shapely.is_valid(shapes)  # corners a rounding error apart can change places
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def _clipped(cells: np.ndarray, frame: shapely.Geometry) -> np.ndarray:
    shapely.prepare(frame)
    for i in np.flatnonzero(~shapely.contains_properly(frame, cells)):
        parts = polygons(cells[i].intersection(frame))
        cells[i] = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    return cells
