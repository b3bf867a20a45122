"""Delimited text under a header: `lon`, `lat`, and either `intensity` or `low` and `high`."""

import pandas as pd

from analysis.errors import InputError
from analysis.observations import Observations
from analysis.readers.document import Columns, Document
from analysis.readers.tables import named_columns, split_table, table_observations

NAME = "delimited text"

USUAL_NAMES = {
    "lon": ("lon", "longitude"),
    "lat": ("lat", "latitude"),
    "intensity": ("intensity", "mmi"),
    "event": ("event",),
}


def recognises(document: Document) -> bool:
    return document.xml is None and "\0" not in document.text and document.first_line[:1] != "{"


def read(document: Document) -> Observations:
    table, ragged = split_table(document)
    chosen = _choose_columns(table, document.columns)
    return table_observations(table, ragged, chosen, document.event)


def _choose_columns(table: pd.DataFrame, columns: Columns) -> dict[str, str]:
    chosen = named_columns(table, columns)
    free = [name for name in table if name not in chosen.values()]
    wanted = {role: names for role, names in USUAL_NAMES.items() if role not in chosen}
    if "intensity" in wanted and {"low", "high"} <= {name.lower() for name in free}:
        del wanted["intensity"]
        wanted |= {"low": ("low",), "high": ("high",)}
    for role, usual in wanted.items():
        found = [name for name in free if name.lower() in usual]
        if len(found) == 1:
            chosen[role] = found[0]
        elif found or role != "event":
            raise InputError(
                f"{'more than one' if found else 'no'} column for {role} among "
                f"{', '.join(found or table.columns)}: name it with columns={{'{role}': ...}}."
            )
    return chosen
