"""The ground where a field reaches a level, as polygons."""

from collections.abc import Iterable
from dataclasses import dataclass

import contourpy
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from analysis.degrees import DEGREES, check_degree, roman
from analysis.errors import InputError
from analysis.fields import Field
from analysis.geometry import Floats, coordinates, wrap_longitude
from analysis.isoseismals.shapes import area
from analysis.land import polygons

TIE = 1e-9  # a value this little below a level reaches it, so that rounding cannot fray a plateau


@dataclass(frozen=True, eq=False)
class Isoseismal:
    """The ground shaken at `degree` or more.

    Attributes:
        geometry: valid polygons with their holes, in the grid's longitudes and latitudes.
        contour: the lines that bound it, without the stretches that are the edge of the data.
    """

    degree: int
    geometry: shapely.MultiPolygon
    contour: shapely.Geometry

    @property
    def cut_share(self) -> float:
        """Roughly what share of its outline is the edge of the data: lengths are in degrees."""
        return max(1 - self.contour.length / self.geometry.length, 0) if self.geometry else 0.0

    @property
    def cut(self) -> bool:
        """Whether it reaches the edge of the data, so that its area is only a lower bound."""
        return self.cut_share > 1e-9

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
    filled = contours.filled(max(level - TIE, values.min() - 1), np.inf)
    for ring_points, ends in zip(filled[0], filled[1], strict=True):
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
        lines.append(Isoseismal(degree, shape, _away_from(edge, shape)))
    return lines


def degree_at(lines: Iterable[Isoseismal], lon: ArrayLike, lat: ArrayLike) -> Floats:
    """The highest degree whose isoseismal holds each position, or NaN where none does."""
    lon, lat = coordinates(lon, lat)
    degrees = np.full(lon.shape, np.nan)
    for line in lines:
        if not line.geometry.is_empty:
            shapely.prepare(line.geometry)
            turned = wrap_longitude(lon, line.geometry.envelope.centroid.x)
            held = shapely.intersects_xy(line.geometry, turned, lat)
            degrees = np.where(held, np.fmax(degrees, line.degree), degrees)
    return degrees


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


def _away_from(edge: shapely.Geometry, shape: shapely.MultiPolygon) -> shapely.Geometry:
    """The runs of a shape's outline that are not within `edge`."""
    runs = []
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        points = shapely.get_coordinates(ring)
        free = ~shapely.contains_xy(edge, *((points[1:] + points[:-1]) / 2).T)
        ends = np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2)
        runs += [points[first : last + 1] for first, last in ends]
    return shapely.line_merge(shapely.MultiLineString(runs), directed=True)
