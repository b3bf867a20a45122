"""QUake-MD observation files (Provost and Scotti 2020), with the event file beside them."""

import re
from dataclasses import replace

from analysis.degrees import FELT
from analysis.errors import InputError
from analysis.observations import Observations
from analysis.readers.document import Document
from analysis.readers.intensities import Codes
from analysis.readers.sites import position
from analysis.readers.tables import (
    event_id,
    named_columns,
    separator,
    split_table,
    table_observations,
)

NAME = "QUake-MD"

COLUMNS = {"lon": "lon", "lat": "lat", "intensity": "iobs", "event": "evid"}
CODES: Codes = {"-1": FELT, "-1.0": FELT}


def recognises(document: Document) -> bool:
    return set(COLUMNS.values()) <= _header(document)


def read(document: Document) -> Observations:
    table, ragged = split_table(document)
    chosen = named_columns(table, {**COLUMNS, **document.columns})
    obs = table_observations(table, ragged, chosen, document.event, CODES)
    event = event_id(table[chosen["event"]].iloc[0] if document.event is None else document.event)
    return replace(obs, epicentre=_epicentre(document, event))


def _header(document: Document) -> set[str]:
    line = document.first_line.lower()
    return {name.strip() for name in line.split(separator(line))}


def _epicentre(document: Document, event: str) -> tuple[float, float] | None:
    """From the event file: the one in the same folder with "evt" for "obs" in its name."""
    spelling = {"obs": "evt", "Obs": "Evt", "OBS": "EVT"}
    name = re.sub("|".join(spelling), lambda match: spelling[match[0]], document.path.name)
    path = document.path.with_name(name)
    if path == document.path or not path.is_file():
        return None
    try:
        table, _ = split_table(Document.open(path))
        chosen = named_columns(table, {role: COLUMNS[role] for role in ("event", "lon", "lat")})
    except InputError as error:
        raise InputError(f"its event file {name}: {error}") from error
    rows = table[list(chosen.values())].to_numpy()
    return next((position(lon, lat) for evid, lon, lat in rows if event_id(evid) == event), None)
