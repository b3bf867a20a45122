"""ShakeMap station lists in XML, which mix felt reports with instruments."""

import re
from xml.etree.ElementTree import Element

import pandas as pd

from analysis.observations import Observations
from analysis.readers.document import Document
from analysis.readers.sites import number, observations, position

NAME = "ShakeMap station XML"

# The networks that stand for people. Any other is an instrument, even if it carries an intensity,
# which is then converted from its ground motion.
MACROSEISMIC_NETWORKS = {"CIIM", "DYFI", "INTENSITY", "MMI"}
COLUMNS = ["lon", "lat", "raw", "kind", "responses", "place"]


def recognises(document: Document) -> bool:
    return document.xml is not None and document.xml.tag in ("shakemap-data", "stationlist")


def read(document: Document) -> Observations:
    document.refuse_table_options()
    root = document.xml
    assert root is not None
    stations = dict(enumerate(root.iter("station"), 1))
    rows = pd.DataFrame(map(_cells, stations.values()), columns=COLUMNS, index=list(stations))
    instruments = [
        row
        for row, station in stations.items()
        if station.get("netid", "").upper() not in MACROSEISMIC_NETWORKS
    ]
    quake = next((element.attrib for element in root.iter("earthquake")), {})
    absent = [name for name in ("responses", "place") if not rows[name].drop(instruments).any()]
    return observations(
        rows.drop(columns=absent),
        refused=pd.Series("an instrument, not an observation", index=instruments, dtype=str),
        name=f"{quake.get('locstring', '')} {quake.get('year', '')}".strip(),
        scale="MMI",
        epicentre=position(quake.get("lon"), quake.get("lat")),
        depth=number(quake.get("depth")),
        magnitude=number(quake.get("mag")),
    )


def _cells(station: Element) -> list[str]:
    """One station's `COLUMNS`.

    Older files have no `nresp` and put the count in the name: "Phoenix (Intensity II, 21
    responses)", or for a geocoded cell, which has no place name, "21 (Intensity II)".
    """
    name = station.get("name", "")
    origin = f"{station.get('netid')} {station.get('source')}"
    kind = "dyfi" if re.search("dyfi|ciim|did you feel", origin, re.IGNORECASE) else "assigned"
    counted = re.search(r"(\d+) responses?\)", name)
    responses = station.get("nresp", counted[1] if counted else "")
    place = name.partition("(Intensity ")[0].strip()
    if kind == "dyfi" and place.isdigit():
        responses, place = responses or place, ""
    return [*(station.get(key, "") for key in ("lon", "lat", "intensity")), kind, responses, place]
