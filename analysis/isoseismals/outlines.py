"""The ground where a field reaches a level, as polygons."""

from collections.abc import Iterable
from dataclasses import dataclass

import contourpy
import numpy as np
import pandas as pd
import shapely

from analysis.degrees import DEGREES, check_degree, roman
from analysis.errors import InputError
from analysis.fields import Field
from analysis.isoseismals.shapes import area
from analysis.land import polygons

TIE = 1e-9  # a value this little below a level reaches it, so that rounding cannot fray a plateau


@dataclass(frozen=True, eq=False)
class Isoseismal:
    """The ground shaken at `degree` or more.

    Attributes:
        geometry: valid polygons with their holes, in the grid's longitudes and latitudes.
        cut: whether it reaches the edge of the data. Its area is then only a lower bound.
        cut_share: the share of its outline that is the edge of the data and not a contour.
    """

    degree: int
    geometry: shapely.MultiPolygon
    cut_share: float

    @property
    def cut(self) -> bool:
        return self.cut_share > 0

    @property
    def area(self) -> float:
        """In km², on the sphere, with any sea and any higher degrees that it encloses."""
        return float(area(self.geometry))

    @property
    def radius(self) -> float:
        """The mean radius in km: that of a circle with the same area."""
        return float(np.sqrt(self.area / np.pi))


def region(field: Field, level: float) -> shapely.MultiPolygon:
    """Where a field is at least `level`, taking it as linear between the nodes of its grid.

    Nodes that are NaN or infinite are left out. A level of `-inf` gives all the ground with values.
    """
    values = np.ma.masked_invalid(np.asarray(field.values, dtype=float))
    if values.shape != field.grid.shape:
        raise InputError(f"A grid of {field.grid.shape} has values of {values.shape}.")
    if np.isnan(level):
        raise InputError("A level is a number, not NaN.")
    if not values.count() or level - TIE >= values.max():
        return shapely.MultiPolygon()
    contours = contourpy.contour_generator(
        field.grid.lon, field.grid.lat, values, fill_type="OuterOffset"
    )
    pieces = []
    points, offsets = contours.filled(max(level - TIE, values.min() - 1), np.inf)
    for ring_points, ends in zip(points, offsets, strict=True):
        shell, *holes = np.split(np.asarray(ring_points), np.asarray(ends)[1:-1])
        pieces.append(shapely.Polygon(shell, holes))
    shape = shapely.MultiPolygon(pieces)
    if not shape.is_valid:  # rings touch themselves where blank nodes meet at a corner
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    return shapely.orient_polygons(shapely.MultiPolygon(polygons(shape)))


def isoseismals(
    field: Field, degrees: Iterable[int] | None = None, level: float | None = None
) -> list[Isoseismal]:
    """The isoseismals of a field of degrees, weakest first, each inside the one before.

    The line of VI is drawn at 5.5, midway between V and VI, so a half degree goes with the degree
    above. By default every degree on the map has one. One that the field never reaches is empty.

    Give a `level` to draw another kind of field: for one of P(I >= VII), `degrees=[7], level=0.9`
    is the ground that reached VII with a probability of at least 0.9.
    """
    if level is not None and degrees is None:
        raise InputError("With a level, say which degree the field is about: degrees=[7].")
    mapped = region(field, -np.inf)
    if degrees is None:
        known = np.asarray(field.values)[np.isfinite(field.values)]
        present = np.floor(known + 0.5 + TIE).clip(1, 12)
        degrees = DEGREES[int(present.min()) - 1 : int(present.max())] if known.size else ()
    edge = mapped.boundary.buffer(1e-6 * (field.grid.lat[1] - field.grid.lat[0]), quad_segs=1)
    shapely.prepare(edge)
    lines = []
    for degree in sorted(map(check_degree, degrees)):
        shape = region(field, (degree - 0.5 if degree > 1 else -np.inf) if level is None else level)
        lines.append(Isoseismal(degree, shape, _share_along(shape, edge)))
    return lines


def isoseismal_table(lines: Iterable[Isoseismal]) -> pd.DataFrame:
    """By degree: `area` (km²), mean `radius` (km), numbers of `parts` and `holes`, and `cut`."""
    rows = {
        roman(line.degree): (
            line.area,
            line.radius,
            len(line.geometry.geoms),
            sum(len(part.interiors) for part in line.geometry.geoms),
            line.cut,
        )
        for line in lines
    }
    columns = ["area", "radius", "parts", "holes", "cut"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("degree")


def _share_along(shape: shapely.MultiPolygon, edge: shapely.Geometry) -> float:
    """The share of the length of a shape's outline that lies within `edge`."""
    if shape.is_empty:
        return 0.0
    points, ring = shapely.get_coordinates(shapely.get_parts(shape.boundary), return_index=True)
    lon, lat = ((points[1:] + points[:-1]) / 2).T
    east, north = np.diff(points, axis=0).T
    lengths = np.hypot(east * np.cos(np.radians(lat)), north) * (np.diff(ring) == 0)
    return float(np.sum(lengths * shapely.contains_xy(edge, lon, lat)) / lengths.sum())
