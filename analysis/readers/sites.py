"""The last step of every reader: rows as written become observations, or are skipped."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.degrees import DEGREES
from analysis.errors import InputError
from analysis.observations import Observations
from analysis.readers.intensities import PLAIN_CODES, Codes, parse_intensities


def observations(
    rows: pd.DataFrame,
    codes: Codes = PLAIN_CODES,
    refused: pd.Series | None = None,
    **about: Any,
) -> Observations:
    """Sort a file's rows into `table` and `skipped`.

    Args:
        rows: indexed by row number, with `lon`, `lat`, and either `low` and `high` or the
            intensity as written, `raw`. Other columns are carried along.
        codes: what the format's letters mean.
        refused: by row number, the reasons for which the reader has already ruled rows out.
        about: further attributes of the `Observations`.
    """
    refused = pd.Series(dtype=str) if refused is None else refused
    rows = rows.drop(refused.index, errors="ignore")
    lon, lat = (pd.to_numeric(rows[axis], errors="coerce") for axis in ("lon", "lat"))
    ranges = _stated_ranges(rows) if "low" in rows else parse_intensities(rows["raw"], codes)
    reasons = (
        ranges["reason"]
        .mask(lon.abs() > 360, "longitude is not between -360 and 360")
        .mask(lat.abs() > 90, "latitude is not between -90 and 90")
        .mask(lon.isna() | lat.isna(), "no readable coordinates")
    )
    table = rows.assign(lon=lon, lat=lat, low=ranges["low"], high=ranges["high"])[reasons == ""]
    reasons = pd.concat([refused, reasons[reasons != ""]]).sort_index()
    if table.empty:
        example = f" Row {reasons.index[0]}: {reasons.iloc[0]}." if len(reasons) else ""
        raise InputError(f"no usable observations.{example}")
    skipped = pd.DataFrame({"row": reasons.index.astype(int), "reason": reasons.to_numpy()})
    return Observations(table.apply(_typed), skipped, **about)


def number(text: str | None) -> float | None:
    """A finite number from a file's header, or None where there is none."""
    value = float(pd.to_numeric(text or "", errors="coerce"))
    return value if np.isfinite(value) else None


def position(lon: str | None, lat: str | None) -> tuple[float, float] | None:
    """`(lon, lat)` from a file's header, or None where either is missing."""
    x, y = number(lon), number(lat)
    return None if x is None or y is None else (x, y)


def _stated_ranges(rows: pd.DataFrame) -> pd.DataFrame:
    low, high = (pd.to_numeric(rows[end], errors="coerce") for end in ("low", "high"))
    valid = low.isin(DEGREES) & high.isin(DEGREES) & (low <= high)
    reason = np.where(valid, "", "low to high is not a range of whole degrees from 1 to 12")
    return pd.DataFrame({"low": low, "high": high, "reason": reason})


def _typed(column: pd.Series) -> pd.Series:
    """Make a column of numbers numeric. Names, and codes with leading zeros, stay text."""
    column = column.mask(column == "")
    if column.name == "place" or column.astype(str).str.match(r"0\d").any():
        return column
    numbers = pd.to_numeric(column, errors="coerce")
    return numbers if numbers.count() == column.count() else column
