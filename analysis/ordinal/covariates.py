"""Explanatory variables as centred columns of numbers (Brillinger et al. 2001, equation 10)."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.geometry import Floats

Values: TypeAlias = pd.DataFrame | Mapping[str, Any] | None


class Covariates:
    """How the named columns of a table become a matrix.

    A numeric column stays as it is. Any other gets an indicator for each level but the first.
    `names` labels the matrix's columns, and `variables` gives the table's column behind each.
    """

    def __init__(self, table: pd.DataFrame, columns: Sequence[str]) -> None:
        self._levels: dict[str, list[str] | None] = {}
        self.names: list[str] = []
        self.variables: list[str] = []
        for column in columns:
            values = _column(table, column, len(table))
            if values.nunique() < 2:
                raise InputError(f"The variable {column!r} has the same value at every site.")
            numeric = pd.api.types.is_numeric_dtype(values)
            levels = self._levels[column] = None if numeric else sorted(set(values.astype(str)))
            names = [column] if levels is None else [f"{column}: {level}" for level in levels[1:]]
            self.names += names
            self.variables += [column] * len(names)
        matrix = self._encode(table, len(table))
        self._mean = matrix.mean(axis=0)
        standard = (matrix - self._mean) / matrix.std(axis=0)
        if self.names and np.linalg.matrix_rank(standard) < len(self.names):
            raise InputError(f"The variables {list(columns)} repeat one another: drop one.")

    def matrix(self, values: Values, rows: int) -> Floats:
        """The centred matrix for `rows` sites. None stands for the average site."""
        if values is None:
            return np.zeros((rows, len(self.names)))
        return self._encode(values, rows) - self._mean

    def _encode(self, values: pd.DataFrame | Mapping[str, Any], rows: int) -> Floats:
        blocks = [np.empty((rows, 0))]
        for name, levels in self._levels.items():
            column = _column(values, name, rows)
            if levels is None:
                numbers = pd.to_numeric(column, errors="coerce").to_numpy(float)
                known, block = np.isfinite(numbers), numbers[:, None]
            else:
                match = column.astype(str).to_numpy()[:, None] == np.array(levels, dtype=object)
                known, block = match.any(axis=1), match[:, 1:].astype(float)
            if not known.all():
                row, wanted = np.argmin(known), f"one of {levels}" if levels else "a finite number"
                raise InputError(f"{name!r}, row {row}: {column[row]!r} is not {wanted}.")
            blocks.append(block)
        return np.hstack(blocks)


def _column(values: pd.DataFrame | Mapping[str, Any], name: str, rows: int) -> pd.Series:
    if name not in values:
        raise InputError(f"There is no variable {name!r}, only {', '.join(map(str, values))}.")
    given = np.ravel(values[name])
    if len(given) not in (1, rows):
        raise InputError(f"The variable {name!r} has {len(given)} values for {rows} sites.")
    column = pd.Series(np.broadcast_to(given, rows)).infer_objects()
    if column.isna().any():
        raise InputError(f"The variable {name!r} has no value in row {column.isna().argmax()}.")
    return column
