"""A table of numbers with no header, such as the Loma Prieta file: intensity, lat, lon."""

from itertools import permutations

import pandas as pd

from analysis.errors import InputError
from analysis.observations import Observations
from analysis.readers.document import Document
from analysis.readers.sites import number
from analysis.readers.tables import named_columns, separator, split_table, table_observations

NAME = "table without a header"

LIMITS = {"lon": (-360, 360), "lat": (-90, 90), "intensity": (0, 12)}


def recognises(document: Document) -> bool:
    """Two numbers in the first line are a site's coordinates, not the names of columns."""
    cells = document.first_line.split(separator(document.first_line))
    return document.xml is None and sum(number(cell) is not None for cell in cells) >= 2


def read(document: Document) -> Observations:
    table, ragged = split_table(document, header=False)
    chosen = named_columns(table, document.columns)
    if not LIMITS.keys() <= chosen.keys():
        chosen |= _only_reading(table, chosen)
    return table_observations(table, ragged, chosen, document.event)


def _only_reading(table: pd.DataFrame, chosen: dict[str, str]) -> dict[str, str]:
    """The roles of the remaining columns, if their values allow one reading and no other.

    A column suits a role when most of its values do, so a mistyped row cannot decide the matter.
    """
    roles = [role for role in LIMITS if role not in chosen]
    values = table.drop(columns=list(chosen.values())).apply(pd.to_numeric, errors="coerce")
    orders = permutations(values) if len(values.columns) == len(roles) else ()
    readings = [
        reading
        for reading in (dict(zip(roles, order, strict=True)) for order in orders)
        if all(values[name].between(*LIMITS[role]).mean() >= 0.5 for role, name in reading.items())
    ]
    if len(readings) != 1:
        raise InputError(
            "there is no header, and the values do not settle which column is which. Give their "
            "positions, counted from 0, as in columns={'lon': 0, 'lat': 1, 'intensity': 2}."
        )
    return readings[0]
