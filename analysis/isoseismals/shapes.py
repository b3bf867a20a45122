"""Polygons in longitude and latitude, on the sphere."""

from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from analysis.geometry import EARTH_RADIUS, Floats
from analysis.land import polygons


def area(geometry: Any) -> Any:
    """The area in km² of a polygon, or of each in an array, in Lambert's equal-area cylinder.

    Edges should be short, as a contour's are, unless they follow a meridian or a parallel.
    """

    def equal_area(points: Floats) -> Floats:
        lon, lat = np.radians(points.T)
        return EARTH_RADIUS * np.column_stack([lon, np.sin(lat)])

    return shapely.area(shapely.transform(geometry, equal_area))


def split_at_antimeridian(geometry: BaseGeometry) -> shapely.MultiPolygon:
    """The same ground as RFC 7946 GeoJSON wants it: within ±180°, outer rings anticlockwise."""
    parts = [
        translate(part, -turn)
        for turn in (-360, 0, 360)
        for part in polygons(geometry.intersection(shapely.box(turn - 180, -90, turn + 180, 90)))
    ]
    return shapely.orient_polygons(shapely.MultiPolygon(polygons(shapely.union_all(parts))))
