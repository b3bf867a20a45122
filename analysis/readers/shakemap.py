"""ShakeMap's station lists, XML and JSON, which mix people's observations with instruments."""

import re
from collections.abc import Mapping
from typing import Any

from analysis.readers.coordinates import number, position
from analysis.readers.document import Document
from analysis.readers.features import centre, features, properties
from analysis.readers.layout import frame
from analysis.readers.survey import INSTRUMENT, Survey

NAME = "ShakeMap station list"

# The networks that stand for people. Any other is an instrument, even if it carries an intensity,
# which is then converted from its ground motion.
MACROSEISMIC_NETWORKS = {"CIIM", "DYFI", "INTENSITY", "MMI"}
COLUMNS = ["lon", "lat", "raw", "kind", "responses", "place"]


def recognises(document: Document) -> bool:
    if document.xml is not None:
        return document.xml.tag in ("shakemap-data", "stationlist")
    return any(
        properties(feature).keys() & {"station_type", "instrumentType", "channels"}
        for feature in features(document.json)[:100]
    )


def read(document: Document) -> list[Survey]:
    document.options.refuse_columns()
    quake: Mapping[str, str] = {}
    if (root := document.xml) is not None:
        stations = [station.attrib for station in root.iter("station")]
        quake = next((element.attrib for element in root.iter("earthquake")), {})
    else:
        stations = [_station(feature) for feature in features(document.json)]
    rows = frame(COLUMNS, dict(enumerate(map(_cells, stations), 1)))
    instruments = [
        row
        for row, station in enumerate(stations, 1)
        if is_instrument(station.get("netid", ""), station.get("station_type", ""))
    ]
    absent = [name for name in ("responses", "place") if not any(rows[name].drop(instruments))]
    about = {
        "name": f"{quake.get('locstring', '')} {quake.get('year', '')}".strip(),
        "scale": "MMI",
        "epicentre": position(quake.get("lon"), quake.get("lat")),
        "depth": number(quake.get("depth")),
        "magnitude": number(quake.get("mag")),
    }
    return [Survey(rows.drop(columns=absent), dict.fromkeys(instruments, INSTRUMENT), about=about)]


def is_instrument(network: str, station_type: str) -> bool:
    if station_type.strip():
        return station_type.strip().lower() != "macroseismic"
    return network.strip().upper() not in MACROSEISMIC_NETWORKS


def _station(feature: Any) -> dict[str, str]:
    """A feature of `stationlist.json` under the names that the XML uses."""
    station, (lon, lat, _) = properties(feature), centre(feature)
    return station | {"lon": lon, "lat": lat, "netid": station.get("network", "")}


def _cells(station: Mapping[str, str]) -> list[str]:
    """One station's `COLUMNS`.

    Older files have no `nresp` and put the count in the name: "Phoenix (Intensity II, 21
    responses)", or for a geocoded cell, which has no place name, "21 (Intensity II)".
    """
    name = station.get("name", "")
    origin = f"{station.get('netid')} {station.get('source')}"
    kind = "dyfi" if re.search("dyfi|ciim|did you feel", origin, re.IGNORECASE) else "assigned"
    counted = re.search(r"\b(\d+) responses?\)", name)
    responses = station.get("nresp", counted[1] if counted else "")
    place = name.partition("(Intensity ")[0].strip()
    if kind == "dyfi" and place.isdigit():
        responses, place = responses or place, ""
    responses = "" if responses.startswith("-") else responses  # -1 stands for unknown.
    return [*(station.get(key, "") for key in ("lon", "lat", "intensity")), kind, responses, place]
