"""Fields as classic NetCDF files that follow the CF conventions."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyproj
from scipy.io import netcdf_file

from analysis.errors import InputError
from analysis.fields import Field

AXES = {
    "degree": {"long_name": "degree of intensity", "units": "1"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
}


def to_netcdf(
    fields: Field | Mapping[int, Field], name: str, long_name: str, metadata: Mapping[str, Any]
) -> bytes:
    """One variable on `(lat, lon)`, or on `(degree, lat, lon)` for fields keyed by degree.

    With one variable to a file, GDAL opens it as a raster and not as a list of subdatasets. Nodes
    are the centres of its pixels. Across the antimeridian, longitudes run on past 180.
    """
    layers = [fields] if isinstance(fields, Field) else list(fields.values())
    if not layers or any(layer.grid is not layers[0].grid for layer in layers):
        raise InputError("A NetCDF file takes one or more fields, all on the same grid.")
    grid = layers[0].grid
    axes = {} if isinstance(fields, Field) else {"degree": np.array(list(fields), dtype="i4")}
    axes |= {"lat": grid.lat, "lon": (grid.lon - 360 * ((grid.lon[0] + 180) // 360))}
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        _describe(file, {"Conventions": "CF-1.8", **metadata})
        for axis, values in axes.items():
            file.createDimension(axis, len(values))
            _add(file, axis, (axis,), values, AXES[axis])
        _add(file, "crs", (), np.array(0, "i4"), pyproj.CRS.from_epsg(4326).to_cf("WKT1_GDAL"))
        stack = np.array([layer.values for layer in layers], dtype="f4")
        attributes = {"long_name": long_name, "units": "1", "grid_mapping": "crs"}
        _add(file, name, tuple(axes), stack, attributes | {"_FillValue": np.float32("nan")})
        file.flush()
        return buffer.getvalue()


def _add(
    file: netcdf_file, name: str, axes: tuple[str, ...], values: np.ndarray, attributes: Mapping
) -> None:
    variable = file.createVariable(name, values.dtype, axes)
    variable.data[...] = values.reshape(variable.shape)
    _describe(variable, attributes)


def _describe(target: Any, attributes: Mapping[str, Any]) -> None:
    """SciPy by itself writes only ASCII text, and Python's floats in single precision."""
    for key, value in attributes.items():
        if value is not None and value != "":
            is_text = isinstance(value, str)
            setattr(target, key, value.encode(errors="replace") if is_text else np.array([value]))
