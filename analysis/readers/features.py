"""The parts of GeoJSON, taken from JSON of any shape without trusting it."""

from typing import Any

import numpy as np

from analysis.geometry import wrap_longitude

WIDEST_CELL = 0.5  # Degrees of latitude. A larger polygon is an area, not a site.


def child(parent: Any, *path: str | int) -> Any:
    """What lies at the end of a path of keys and positions, or None."""
    try:
        for step in path:
            parent = None if isinstance(parent, str) else parent[step]
    except (KeyError, IndexError, TypeError):
        return None
    return parent


def features(parsed: Any) -> list[Any]:
    found = [parsed] if child(parsed, "type") == "Feature" else child(parsed, "features")
    return found if isinstance(found, list) else []


def fields(record: Any) -> dict[str, str]:
    """An object's members as text. Those that are null, lists or objects are empty."""
    return {
        text(key): "" if isinstance(value, dict | list) else text(value)
        for key, value in (record.items() if isinstance(record, dict) else ())
    }


def text(value: Any) -> str:
    """JSON can spell half a character, which could not be written out again."""
    return "" if value is None else str(value).encode(errors="replace").decode().strip()


def properties(feature: Any) -> dict[str, str]:
    return fields(child(feature, "properties"))


def centre(feature: Any) -> tuple[str, str, str]:
    """The longitude and latitude of a point or of the middle of a cell, or the reason for none."""
    kind = text(child(feature, "geometry", "type")).lower()
    points = child(feature, "geometry", "coordinates")
    if kind.startswith("multi") and child(points, 1) is None:
        kind, points = kind.removeprefix("multi"), child(points, 0)
    if kind in ("point", ""):
        return text(child(points, 0)), text(child(points, 1)), ""
    if kind != "polygon":
        return "", "", "its geometry is neither a point nor a cell"
    try:
        lon, lat = np.unique(np.array(child(points, 0), float)[:, :2], axis=0).T
    except (TypeError, ValueError, IndexError):
        return "", "", ""
    if not lon.size or not np.all(np.abs([lon, lat]) <= 360):
        return "", "", "its corners are not in degrees of longitude and latitude (EPSG:4326)"
    if np.ptp(lat) > WIDEST_CELL:
        return "", "", "its polygon is too large to stand for a site"
    return f"{wrap_longitude(lon, lon[0]).mean():.7f}", f"{lat.mean():.7f}", ""
