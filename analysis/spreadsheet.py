"""CSV in which nobody's text can become a spreadsheet formula."""

import re

import pandas as pd

# Where a spreadsheet may start a cell: at the start of a field, and after a semicolon in the many
# countries where that is the separator. Apostrophes already there count, so escaping can be undone.
_CELL_START = r"(^|;)"
_FORMULA = r"(?='*(?:\s*[=+\-@＝＋－＠]|[\t\r]))"
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")


def to_csv(table: pd.DataFrame) -> str:
    """The table as CSV without its index. Text that starts like a formula gets an apostrophe."""
    safe = table.rename(columns=_escape)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].map(_escape, na_action="ignore"))
    return safe.to_csv(index=False, lineterminator="\n")


def unescape(text: str) -> str:
    """The text as it was before `to_csv` wrote it."""
    return re.sub(f"{_CELL_START}'{_FORMULA}", r"\1", text) if "'" in text else text


def _escape(value: object) -> str:
    text = str(value)
    if not _NUMBER.fullmatch(text):
        text = re.sub(_CELL_START + _FORMULA, r"\1'", text)
    return re.sub("\r\n?", "\n", text)
