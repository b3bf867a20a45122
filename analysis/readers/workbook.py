"""Excel workbooks (.xlsx), and data frames: grids whose cells already have types."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from typing import Any

import pandas as pd
from defusedxml import DefusedXmlException

from analysis.errors import InputError
from analysis.readers import archives, limits
from analysis.readers.document import Document
from analysis.readers.layout import HEAD, Grid, Table, check_size, find_header, frame, tabulate
from analysis.readers.options import Options, hint, listing, printable
from analysis.readers.survey import Survey
from analysis.readers.tables import surveys

NAME = "Excel workbook"


def recognises(document: Document) -> bool:
    content = document.content
    return content.startswith(archives.ZIP) and "xl/workbook.xml" in archives.sizes(content)


def read(document: Document) -> list[Survey]:
    from openpyxl import load_workbook

    unpacked = sum(archives.sizes(document.content).values())
    limits.enforce(unpacked, limits.WORKBOOK_BYTES, "bytes once unpacked")
    with _opening():
        book = load_workbook(
            io.BytesIO(document.content), read_only=True, data_only=True, keep_links=False
        )
        sheet = _choose_sheet(book.worksheets, document.options)
        grid = _grid(sheet)
    try:
        table = tabulate(grid, document.options.columns, NAME)
        table.provenance["sheet"] = sheet.title
        return surveys(table, document.options)
    except InputError as error:
        others = [title for title in book.sheetnames if title != sheet.title]
        choice = f" For another sheet, use {hint('sheet', others[0])}." if others else ""
        raise type(error)(f"sheet {printable(sheet.title)!r}: {error}{choice}") from error


def read_frame(data: pd.DataFrame, options: Options) -> list[Survey]:
    """The surveys of a data frame, whose rows are counted from 1. A named index is a column."""
    if any(name is not None and name not in data.columns for name in data.index.names):
        data = data.reset_index(allow_duplicates=True)
    check_size(*data.shape)
    named = not all(isinstance(name, int) for name in data.columns.tolist())
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in data]
    values = data.astype(object).where(data.notna(), None).itertuples(index=False, name=None)
    rows = {row: list(map(_text, cells)) for row, cells in enumerate(values, 1)}
    filled = {row: cells for row, cells in rows.items() if any(cells)}
    return surveys(Table(frame(names, filled), "data frame", named=named), options)


@contextmanager
def _opening() -> Iterator[None]:
    """openpyxl warns of styles that it drops, and raises errors of every kind on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = error.__cause__ or error
        if isinstance(cause, DefusedXmlException):
            raise InputError("the workbook declares entities, which are not expanded.") from error
        raise InputError(f"the workbook is damaged ({printable(repr(cause), 120)}).") from error


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    """The sheet that was asked for, or else the only one that looks most like a table of sites."""
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        known = {str(position): sheet for position, sheet in enumerate(sheets)}
        known |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
        if (key := str(options.sheet).strip().casefold()) not in known:
            raise InputError(f"no sheet {options.sheet!r}. It has {listing(titles)}.")
        return known[key]
    heads = [_grid(sheet, HEAD) for sheet in sheets]
    merits = [
        (find_header(head, options.columns)[1], sheet.sheet_state == "visible", _is_wide(head))
        for sheet, head in zip(sheets, heads, strict=True)
    ]
    best = [title for title, merit in zip(titles, merits, strict=True) if merit == max(merits)]
    if len(best) > 1:
        raise InputError(
            f"more than one sheet could hold the observations: {listing(best)}. "
            f"Choose one, as in {hint('sheet', best[0])}."
        )
    return sheets[titles.index(best[0])]


def _is_wide(grid: Grid) -> bool:
    return sum(sum(map(bool, cells)) >= 3 for cells in grid.values()) >= 2


def _grid(sheet: Any, most: int | None = None) -> Grid:
    """The first `most` rows that have anything in them, without the columns that have nothing."""
    sheet.reset_dimensions()  # A sheet may declare thousands of empty columns, or too few.
    grid, width = {}, 0
    for row, values in enumerate(sheet.iter_rows(values_only=True), 1):
        limits.enforce(row, limits.ROWS, "rows")
        cells = {i: text for i, v in enumerate(values) if v is not None and (text := _text(v))}
        if cells:
            grid[row], width = cells, max(width, max(cells) + 1)
            check_size(len(grid), width)
        if len(grid) == most:
            break
    return {row: [cells.get(i, "") for i in range(width)] for row, cells in grid.items()}


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else str(value).strip()
