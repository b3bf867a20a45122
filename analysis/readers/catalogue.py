"""Telling apart the events of one file, and choosing among them."""

import re

import pandas as pd

from analysis.errors import InputError
from analysis.readers.columns import by_role, is_tidy, resolve
from analysis.readers.coordinates import MISSING, number, plain
from analysis.readers.options import Columns, column_hint, hint, listing
from analysis.readers.survey import Survey
from analysis.readers.vocabulary import fold


def event_columns(cells: pd.DataFrame, columns: Columns) -> list[str]:
    """The columns that tell events apart: an identifier, else the date, else the epicentre."""
    if "event" in columns:
        given = columns["event"]
        keys = given if isinstance(given, list | tuple) else [] if given is None else [given]
        return [resolve(cells, "event", key) for key in keys]
    found = by_role(cells)
    if named := [name for name in found["event"] if (cells[name] != "").any()]:
        sets = [name for name in cells if name.lower() == "mdpsetid"]  # Studies of one event.
        both = named[:1] + sets
        return both if sets and _distinct(cells, both) > _distinct(cells, named[:1]) else named[:1]
    if is_tidy(cells):
        return []
    epicentre = found["epicentre_lon"][:1] + found["epicentre_lat"][:1]
    date = found["year"][:1] + found["month"][:1] + found["day"][:1] if found["year"] else []
    date = date or found["date"][:1]
    dates, epicentres = (_distinct(cells, names) for names in (date, epicentre))
    if dates > 1 and (epicentres == 1 or not epicentres and dates > max(len(cells) / 2, 2)):
        return []  # These are the dates of the reports.
    both = date + epicentre
    return both if epicentres > 1 and _distinct(cells, both) > dates else date


def event_names(cells: pd.DataFrame, names: list[str]) -> pd.Series:
    """Each row's event, or "". Year, month and day make a name such as 1985-03-03."""
    keys = list(cells[names].itertuples(index=False, name=None)) or [()] * len(cells)
    spelling: dict[str, str] = {}
    labels = {}
    for key in dict.fromkeys(keys):
        parts = [_identifier(text) for text in key if plain(text) not in MISSING]
        label = "-".join(p.zfill(2) if len(key) > 1 else p for p in parts)
        labels[key] = spelling.setdefault(plain(label).rstrip("."), label)
    return pd.Series([labels[key] for key in keys], cells.index, object)


def choose_event(surveys: list[Survey], event: str | int | None, default: str) -> Survey:
    """The survey named `event`, or the one whose name starts so. None is for a file with one."""
    listed = [survey for survey in surveys if not survey.alternative]
    held = listing(survey.event for survey in listed)
    if event is None or not held and str(event) == default:
        if len(listed) == 1:
            return listed[0]
        raise InputError(_several(listed))
    if not held:
        raise InputError(
            f"it names no events: omit event (--event), or if a column tells events apart, name it "
            f"with {column_hint(event='NAME')}."
        )
    wanted = _key(_identifier(str(event)))
    matches = (
        [survey for survey in surveys if survey.event == str(event)]
        or [survey for survey in surveys if _key(survey.event) == wanted]
        or [survey for survey in listed if wanted and _key(survey.event)[: len(wanted)] == wanted]
    )
    if len(matches) == 1:
        return matches[0]
    if matches:
        several = listing(survey.event for survey in matches)
        choice = hint("event", matches[0].event)
        raise InputError(f"{event!r} could be any of {several}. Choose one, as in {choice}.")
    raise InputError(f"no event {event!r}. It holds {held}.")


def _several(surveys: list[Survey]) -> str:
    message = (
        f"it holds {len(surveys)} events ({listing(survey.event for survey in surveys)}). "
        f"Choose one, as in {hint('event', surveys[0].event)}."
    )
    if told := surveys[0].provenance.get("columns", {}).get("event"):
        message += (
            f" They are told apart by {listing([told])}: if all rows are of one event, say "
            f"{column_hint(event=None)}."
        )
    return message


def _distinct(cells: pd.DataFrame, names: list[str]) -> int:
    return len(set(event_names(cells, names)) - {""})


def _identifier(written: str) -> str:
    """An identifier as text, with 640001.0 the same as 640001."""
    text = re.sub(r"^(quakeml|smi):[^/]*/(event|mdpset)/", "", " ".join(written.split()))
    return re.sub(r"[.,]0+$", "", text) if number(text) is not None else text


def _key(name: str) -> tuple[str, ...]:
    """A name without its case, accents, punctuation and the zeros that pad a date."""
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"[^\W_]+", fold(name)))
