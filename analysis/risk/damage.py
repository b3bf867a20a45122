"""Damage matrices: the percentage of its value that a class of building loses at each degree."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from analysis.degrees import DEGREES, ROMAN, roman
from analysis.errors import InputError
from analysis.risk.cells import numbers, read_csv

Matrix: TypeAlias = pd.DataFrame | Mapping[Any, Any] | str | os.PathLike[str] | None

_MUNICH_RE = {
    "residential": {6: 0.4, 7: 1.7, 8: 6, 9: 17, 10: 42},
    "commercial": {6: 0.8, 7: 3, 8: 11, 9: 27, 10: 60},
    "industrial": {6: 0.1, 7: 0.7, 8: 3, 9: 11, 10: 30},
}
_DEGREE_NAMED = {name: d for d in DEGREES for name in (str(d), f"{d}.0", ROMAN[d - 1])}


def damage_matrix(source: Matrix = None) -> pd.DataFrame:
    """Percent losses, checked: a row for each degree from 1 to 12, a column for each class.

    The default is Table 3 of Brillinger and Bolt, from Munich Re (1991). `source` is a DataFrame,
    a dict of dicts or a CSV file, with Roman or Arabic degrees along either side and the classes
    along the other. The loss is zero below its first degree, and stays level after its last.
    """
    table = _degrees_down(_table(_MUNICH_RE if source is None else source))
    marked = table.map(lambda cell: str(cell).endswith("%"))
    matrix = table.map(lambda cell: str(cell).removesuffix("%").strip()).apply(
        lambda column: numbers(column, f"The damage matrix's {column.name!r}", 0, 100)
    )
    checked = isinstance(source, pd.DataFrame) and source.attrs.get("unit") == "percent"
    if 0 < matrix.to_numpy().max() <= 1 and not (checked or marked.to_numpy().any()):
        raise InputError(
            "No loss in the damage matrix is above 1, so these may be fractions. Give percentages, "
            "and write them with a % sign if they really are this small."
        )
    for name, falls in (matrix.diff() < 0).items():
        if falls.any():
            raise InputError(f"The loss of {name!r} falls at degree {roman(falls.idxmax())}.")
    matrix = matrix.reindex(pd.Index(DEGREES, name="degree")).ffill().fillna(0.0)
    matrix.attrs["unit"] = "percent"
    return matrix


def _table(source: Matrix) -> pd.DataFrame:
    if isinstance(source, str | os.PathLike):
        table = read_csv(source)
    else:
        try:
            table = pd.DataFrame(source)
        except (TypeError, ValueError) as error:
            raise InputError(f"A damage matrix is a table or a CSV file: {error}") from error
    numbered = isinstance(table.index, pd.RangeIndex) and table.index.start == 0
    if table.shape[1] > 1 and (numbered or table.index.name == "line"):
        if _degrees(table.columns):
            raise InputError("The damage matrix needs a first column with the names of classes.")
        table = table.iloc[:, 1:].set_axis(pd.Index(table.iloc[:, 0]))
    if table.empty:
        raise InputError("The damage matrix is empty.")
    return table


def _degrees(labels: Iterable[Any]) -> list[int]:
    """The degrees that the labels name, or none if any label is something else."""
    degrees = [_DEGREE_NAMED.get(str(label).strip().upper(), 0) for label in labels]
    return degrees if all(degrees) else []


def _degrees_down(table: pd.DataFrame) -> pd.DataFrame:
    down, across = _degrees(table.index), _degrees(table.columns)
    if bool(down) == bool(across):
        raise InputError(
            "A damage matrix has whole degrees (VI or 6) along one side and names of classes along "
            f"the other. This has rows {list(table.index)[:12]}, columns {list(table)[:12]}."
        )
    table = (table if down else table.T).set_axis(pd.Index(down or across, name="degree"))
    table = table.sort_index().rename(columns=lambda name: str(name).strip())
    if np.any(np.diff(table.index) != 1):
        given = ", ".join(map(roman, table.index))
        raise InputError(f"The damage matrix skips or repeats a degree: it has {given}.")
    if table.columns.str.casefold().has_duplicates or "" in table:
        raise InputError(f"Each class of building needs a name of its own, not {list(table)}.")
    return table.rename_axis(columns=None)
