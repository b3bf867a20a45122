"""What all tables share, whether text, workbook, GeoJSON or data frame: from cells to surveys."""

import re
from typing import Any

import pandas as pd

from analysis.errors import InputError
from analysis.readers.catalogue import event_columns, event_names
from analysis.readers.columns import by_role, choose_columns, is_tidy
from analysis.readers.coordinates import MISSING, number, parse_coordinates, plain, position
from analysis.readers.dialects import dialect_of
from analysis.readers.layout import Table, refuse_later_headers
from analysis.readers.options import Options, column_hint, listing
from analysis.readers.positions import complete, unpack_points
from analysis.readers.shakemap import is_instrument
from analysis.readers.survey import INSTRUMENT, Survey
from analysis.readers.vocabulary import scale_named
from analysis.spreadsheet import unescape

OUR_NAMES = {"intensity": "raw"}


def surveys(table: Table, options: Options) -> list[Survey]:
    """One survey for each event of the table."""
    if is_tidy(table.cells):
        table.cells = table.cells.map(unescape).astype(object)
    else:
        unpack_points(table)
    dialect, fixed = dialect_of(table.cells)
    table.defaults |= fixed
    chosen = choose_columns(table, options.columns, dialect.codes)
    refuse_later_headers(table, chosen)
    _refuse_shifted_rows(table, chosen)
    found = by_role(table.cells.drop(columns=list(chosen.values())))
    _complete_coordinates(table, chosen, found)
    cells = table.cells
    placed = cells[chosen["lat"]].str.contains(r"\d").astype(bool)
    told = event_columns(cells[placed], options.columns)
    events = _events(table, told, placed)
    if not options.columns.keys() & {"lon", "lat"}:
        _refuse_epicentre_as_site(cells[placed], chosen, found, events[placed])
    columns = chosen | ({"event": ", ".join(told)} if told else {})
    identifier = {"event": told[0]} if len(told) == 1 and told[0] not in chosen.values() else {}
    rows, instruments = _renamed(cells, chosen | identifier, found), _instruments(cells)
    return [
        Survey(
            rows.loc[index],
            table.refused | dict.fromkeys(index.intersection(instruments), INSTRUMENT),
            event,
            dialect.codes,
            dialect.about | _about(cells.loc[index], chosen, found),
            {"format": dialect.name or table.format, **table.provenance, "columns": columns},
            table.warnings,
        )
        for event, index in (events.groupby(events, sort=False).groups or {"": cells.index}).items()
    ]


def _complete_coordinates(
    table: Table, chosen: dict[str, str], found: dict[str, list[str]]
) -> None:
    for axis in ("lon", "lat"):
        names = [] if is_tidy(table.cells) else [chosen[axis], *found[f"epicentre_{axis}"][:1]]
        for name in names:
            table.cells[name] = complete(table, name, axis)


def _events(table: Table, told: list[str], placed: pd.Series) -> pd.Series:
    """The event of each row that has one. Footers and notes, which have no position, name none."""
    events = event_names(table.cells, told)
    held = set(events[placed]) - {""}
    if len(held) <= 1:
        return pd.Series(held.pop() if held else "", events.index, object)
    if (unnamed := events.index[~events.isin(held)]).size:
        table.refused |= dict.fromkeys(unnamed, "no event named")
        table.warnings.append(f"Rows that name no event were skipped ({listing(unnamed, 5)}).")
    return events.drop(unnamed)


def _refuse_shifted_rows(table: Table, chosen: dict[str, str]) -> None:
    """A short row may lack its last cells, or one in the middle, which shifts those after it."""
    cells = table.cells
    short = cells.index.isin(table.short)
    if not short.any():
        return
    shifted = (cells[list(chosen.values())] == "").any(axis=1)
    for axis in ("lon", "lat"):
        values = parse_coordinates(cells[chosen[axis]], axis)
        whole = values[~short].dropna() if values[~short].count() >= 3 else values
        margin = max(whole.max() - whole.min(), 2)
        shifted |= ~values.between(whole.min() - margin, whole.max() + margin)
    reason = f"fewer fields than the table's {len(cells.columns)}"
    table.refused |= dict.fromkeys(cells.index[short & shifted], reason)
    table.cells = cells[~(short & shifted)].copy()
    if (kept := cells.index[short & ~shifted]).size:
        table.warnings.append(
            f"Short rows were read as if their last cells were empty ({listing(kept, 5)})."
        )


def _refuse_epicentre_as_site(
    cells: pd.DataFrame, chosen: dict[str, str], found: dict[str, list[str]], events: pd.Series
) -> None:
    """A position that never changes within an event is the epicentre, whatever it is called."""
    if not (found["lon"] and found["lat"]) or len(cells) < 2:
        return
    others = {axis: found[axis][0] for axis in ("lon", "lat")}
    ours, theirs = (
        len(cells[[pair["lon"], pair["lat"]]].assign(_event=events).drop_duplicates())
        for pair in (chosen, others)
    )
    if ours <= events.nunique(dropna=False) < theirs:
        raise InputError(
            f"{listing([chosen['lon'], chosen['lat']])} are the same in every row of an event, as "
            f"an epicentre is. Name the site's columns, as in {column_hint(**others)}."
        )


def _renamed(
    cells: pd.DataFrame, chosen: dict[str, str], found: dict[str, list[str]]
) -> pd.DataFrame:
    """The columns under our names. One that merely shares such a name is kept under another."""
    ours = {name: OUR_NAMES.get(role, role) for role, name in chosen.items()}
    for role in ("place", "responses"):
        fitting = [name for name in found[role] if role != "place" or _has_words(cells[name])]
        if fitting and role not in cells and fitting[0] not in ours:
            ours[fitting[0]] = role
    taken, names = {"low", "high", *ours.values()}, []
    for name in cells:
        free = name
        while name not in ours and (free in taken or free != name and free in cells):
            free += "_in_file"
        names.append(ours.get(name, free))
    return cells.set_axis(names, axis=1)


def _has_words(column: pd.Series) -> bool:
    return any(re.search(r"[^\W\d_]{2}", text) for text in column.iloc[:100])


def _instruments(cells: pd.DataFrame) -> pd.Index:
    """The rows of instruments, in a table that was made from a list of stations."""
    names = {re.sub(r"[\W_]", "", name.lower()): name for name in cells}
    marked = pd.Series(False, cells.index)
    for key in names.keys() & {"stationtype", "type", "kind", "datatype", "sourcetype", "source"}:
        kinds = r"seismic( station)?|instrument(al)?|(accelero|seismo)(meter|graph)|strong.motion"
        marked |= cells[names[key]].str.fullmatch(kinds, case=False).astype(bool)
    network = names.get("netid") or names.get("network")
    if network and "stationtype" not in names:
        machines = cells[network].map(lambda text: is_instrument(text, "")).astype(bool)
        if not machines.all() or names.keys() & {"pga", "pgv", "insttype", "instrumenttype"}:
            marked |= machines & (cells[network] != "")
    return cells.index[marked]


def _about(
    cells: pd.DataFrame, chosen: dict[str, str], found: dict[str, list[str]]
) -> dict[str, Any]:
    """What the columns that are the same in every row of an event say about it."""

    def constant(role: str) -> str:
        for name in found[role]:
            values = [text for text in cells[name].unique() if plain(text) not in MISSING]
            if len({text if number(text) is None else number(text) for text in values}) == 1:
                return values[0]
        return ""

    depth, magnitude = number(constant("depth")), number(constant("magnitude"))
    about = {
        "epicentre": position(constant("epicentre_lon"), constant("epicentre_lat")),
        "depth": depth if depth is not None and 0 <= depth <= 800 else None,
        "magnitude": magnitude if magnitude is not None and 0 < magnitude < 10 else None,
        "scale": scale_named(chosen.get("intensity", "")) or scale_named(constant("scale")) or None,
    }
    return {key: value for key, value in about.items() if value is not None}
