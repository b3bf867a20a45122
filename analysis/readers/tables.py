"""What the tabular formats share: splitting lines, naming columns and choosing an event."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.errors import InputError
from analysis.observations import Observations
from analysis.readers.document import Columns, Document
from analysis.readers.intensities import PLAIN_CODES, Codes
from analysis.readers.sites import number, observations


def separator(line: str) -> str | None:
    """The commonest of tab, semicolon, bar and comma in a line, or None for plain spaces."""
    commonest = max("\t;|,", key=line.count)
    return commonest if commonest in line else None


def split_table(document: Document, header: bool = True) -> tuple[pd.DataFrame, pd.Series]:
    """A table's cells as text, and the reasons against its ragged lines, both by line number."""
    lines = _split_lines(document.text, separator(document.first_line))
    if not lines:
        raise InputError("the table has no rows.")
    first = min(lines)
    names = lines.pop(first) if header else [f"column_{i}" for i in range(len(lines[first]))]
    names = [name or f"column_{i}" for i, name in enumerate(names)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns are named {repeated[0]!r}.")
    ragged = {
        row: f"{len(cells)} fields where the table has {len(names)}"
        for row, cells in lines.items()
        if len(cells) != len(names)
    }
    whole = {row: cells for row, cells in lines.items() if row not in ragged}
    table = pd.DataFrame(list(whole.values()), index=list(whole), columns=names, dtype=str)
    return table, pd.Series(ragged, dtype=str)


def named_columns(table: pd.DataFrame, columns: Columns) -> dict[str, str]:
    """Resolve names in any letter case, and positions, to the table's own column names."""
    known: dict[str | int, str] = dict(enumerate(table.columns))
    known |= {name.lower(): name for name in table} | {name: name for name in table}
    chosen = {}
    for role, key in columns.items():
        if (name := known.get(key) or known.get(str(key).lower())) is None:
            raise InputError(f"no column {key!r} for {role}. It has {', '.join(table.columns)}.")
        chosen[role] = name
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"one column cannot serve twice: {chosen}.")
    return chosen


def table_observations(
    table: pd.DataFrame,
    ragged: pd.Series,
    chosen: Mapping[str, str],
    event: str | int | None,
    codes: Codes = PLAIN_CODES,
    **about: Any,
) -> Observations:
    """One event's observations, from the columns `chosen` for each role."""
    if "event" in chosen:
        unnamed = table.index[table[chosen["event"]] == ""]
        if event is not None:  # Among several events, a row that names none cannot be placed.
            ragged = pd.concat([ragged, pd.Series("no event named", index=unnamed, dtype=str)])
        table = table[_rows_of_event(table[chosen["event"]], event)]
    elif event is not None:
        raise InputError("no column tells events apart: name one with columns={'event': ...}.")
    ours = {name: "raw" if role == "intensity" else role for role, name in chosen.items()}
    # A column that merely shares one of our names is kept under another.
    taken = {"low", "high", *ours.values()}
    names = {name: f"{name}_in_file" for name in table if name in taken} | ours
    provenance = {"columns": dict(chosen)} | ({} if event is None else {"event_id": str(event)})
    return observations(table.rename(columns=names), codes, ragged, provenance=provenance, **about)


def event_id(written: object) -> str:
    """An identifier as text, with 640001.0 the same as 640001."""
    text = str(written).strip()
    return text.removesuffix(".0") if number(text) is not None else text


def _rows_of_event(column: pd.Series, event: str | int | None) -> pd.Series:
    """Which rows belong to `event`, which may be None only if there is no choice."""
    ids = column.map({written: event_id(written) for written in column.unique()})
    held = list(ids.unique())
    listing = ", ".join(held[:20]) + (", ..." if len(held) > 20 else "")
    if event is None and len(held) > 1:
        raise InputError(f"it holds {len(held)} events ({listing}): choose one with event=.")
    if event is not None and event_id(event) not in held:
        raise InputError(f"no event {event!r}. It holds {listing}.")
    return ids.isin(held if event is None else [event_id(event)])


def _split_lines(text: str, delimiter: str | None) -> dict[int, list[str]]:
    stream = io.StringIO(text, newline=None)
    if delimiter is None:
        lines = {row: line.split() for row, line in enumerate(stream, 1)}
    else:
        # Strict, or a quotation mark left open would swallow every later row without a word.
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
        lines = {}
        try:
            for cells in reader:
                lines[reader.line_num] = [cell.strip() for cell in cells]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: broken quoting ({error}).") from error
    return {row: cells for row, cells in lines.items() if any(cells)}
