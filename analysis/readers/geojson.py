"""GeoJSON points or cells, such as those of "Did You Feel It?", and JSON lists of records."""

from analysis.errors import InputError
from analysis.readers.document import Document
from analysis.readers.features import centre, features, fields, properties
from analysis.readers.layout import Table, check_size, frame
from analysis.readers.survey import NoObservations, Survey
from analysis.readers.tables import surveys

NAME = "GeoJSON"

GEOMETRY = {"lon": "geometry_lon", "lat": "geometry_lat"}


def recognises(document: Document) -> bool:
    parsed = document.json
    return isinstance(parsed, list) or isinstance(parsed, dict) and "type" in parsed


def read(document: Document) -> list[Survey]:
    if isinstance(document.json, list):
        return surveys(_table(list(map(fields, document.json)), "JSON records"), document.options)
    records: list[dict[str, str]] = []
    refused: dict[int, str] = {}
    for row, feature in enumerate(features(document.json), 1):
        lon, lat, reason = centre(feature)
        records.append(properties(feature) | {GEOMETRY["lon"]: lon, GEOMETRY["lat"]: lat})
        if records[-1].keys() >= {"mag", "magType"}:
            raise InputError(
                "it lists earthquakes, not sites: its intensities are each event's greatest. "
                "Read an event's observations with usgs:ID."
            )
        refused |= {row: reason} if reason else {}
    if refused and len(refused) == len(records):
        raise NoObservations(f"no usable observations. Row 1: {refused[1]}.")
    table = _table(records, NAME)
    table.cells, table.refused = table.cells.drop(list(refused)), refused
    table.defaults |= GEOMETRY
    return surveys(table, document.options)


def _table(records: list[dict[str, str]], format: str) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise NoObservations("no usable observations: it has no features or records.")
    check_size(len(records), len(names))
    rows = {row: [record.get(name, "") for name in names] for row, record in enumerate(records, 1)}
    return Table(frame(names, rows), format)
