"""Events by identifier: `usgs:ID` from the USGS catalogue, `ahead:ID` from the European archive."""

import os
import re
from datetime import UTC, datetime
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

from analysis.download import DownloadError, download
from analysis.errors import DataUnavailable, InputError
from analysis.readers import limits
from analysis.readers.coordinates import number, position
from analysis.readers.document import Document
from analysis.readers.features import child, features, properties, text
from analysis.readers.formats import read_document
from analysis.readers.options import Options, printable
from analysis.readers.survey import NoObservations, Survey

# ISOSEISMAL_USGS_URL and ISOSEISMAL_AHEAD_URL replace these.
ADDRESSES = {
    "usgs": "https://earthquake.usgs.gov/fdsnws/event/1/query",
    "ahead": "https://www.emidius.eu/services/macroseismic/query",
}
TIMEOUT = (5.0, 60.0)  # The services build each reply on request.
# In order of preference. ShakeMap's list is the only one with intensities assigned in the field.
USGS_FILES = (
    ("shakemap", "download/stationlist.json"),
    ("shakemap", "download/stationlist.xml"),
    ("dyfi", "dyfi_geo_10km.geojson"),
    ("dyfi", "dyfi_geo_1km.geojson"),
    ("dyfi", "cdi_geo.txt"),
    ("dyfi", "cdi_zip.txt"),
)


class Download(NamedTuple):
    content: bytes
    surveys: list[Survey]


def names_service(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith(("usgs:", "ahead:"))


def fetch_event(source: str, options: Options) -> Download:
    """Download and read an event. Its provenance has the address and the time of the download."""
    service, _, identifier = source.partition(":")
    service, identifier = service.lower(), identifier.strip()
    if not re.fullmatch(r"[\w.-]{1,64}", identifier, re.ASCII):
        raise InputError("an identifier is like usgs:ci731691 or ahead:18940710_1833_000.")
    base = os.environ.get(f"ISOSEISMAL_{service.upper()}_URL") or ADDRESSES[service]
    if service == "usgs":
        query = {"eventid": identifier, "format": "geojson"}
        return _usgs_event(f"{base}?{urlencode(query)}", options)
    query = {"eventid": identifier, "includemdps": "true", "format": "xml"}
    document = _get(address := f"{base}?{urlencode(query)}", options)
    return _read(document, address)


def _get(address: str, options: Options) -> Document:
    try:
        content = download(address, limits.FILE_BYTES, TIMEOUT)
    except DownloadError as error:
        meanings = {400: "not a valid identifier", 404: "no such event", 409: "a deleted event"}
        why = f": {meanings[error.status]}" if error.status in meanings else ""
        raise DataUnavailable(f"{address} was not downloaded ({error}{why}).") from error
    if not content.strip():
        raise DataUnavailable(f"{address} gave an empty reply: the service has no such data.")
    return Document(content, options)


def _read(document: Document, address: str) -> Download:
    try:
        surveys = read_document(document)
    except InputError as error:
        raise type(error)(f"the reply from {address}: {error}") from error
    retrieved = datetime.now(UTC).isoformat(timespec="seconds")
    for survey in surveys:
        survey.provenance |= {"address": address, "retrieved": retrieved}
    return Download(document.content, surveys)


def _usgs_event(address: str, options: Options) -> Download:
    """The first of the event's files in which people, and not just instruments, report."""
    event = _get(address, Options()).json
    if not features(event) or child(event, "properties", "products") is None:
        raise DataUnavailable(f"the reply from {address} does not describe an event.")
    passed = []
    for kind, name in USGS_FILES:
        if not (link := text(child(_preferred(event, kind), "contents", name, "url"))):
            continue
        if not link.startswith("{}://{}/".format(*urlsplit(address))):
            raise DataUnavailable(f"{address} points to another host: {printable(link, 200)}.")
        document = _get(link, options)  # A failure here must not quietly change the data.
        try:
            found = _read(document, link)
            found.surveys[0].observations(options)
        except NoObservations:
            passed.append(name)
            continue
        for survey in found.surveys:
            survey.about |= _parameters(event, kind)
            survey.provenance["event_address"] = address
        return found
    seen = f" in {', '.join(passed)}" if passed else ""
    raise DataUnavailable(f"the USGS has no intensity observations of this event{seen}.")


def _preferred(event: Any, kind: str) -> Any:
    """The product of a kind with the greatest weight, and the latest among equals."""
    products = child(event, "properties", "products", kind)
    return max(
        (
            p
            for p in (products if isinstance(products, list) else ())
            if child(p, "status") != "DELETE"
        ),
        key=lambda p: [
            number(text(child(p, key))) or 0 for key in ("preferredWeight", "updateTime")
        ],
        default=None,
    )


def _parameters(event: Any, kind: str) -> dict[str, Any]:
    lon, lat, depth = (text(child(event, "geometry", "coordinates", i)) for i in range(3))
    about = {
        "name": properties(event).get("title", ""),
        "epicentre": position(lon, lat),
        "depth": number(depth),
        "magnitude": number(properties(event).get("mag")),
    }
    return about | ({"credit": "USGS ShakeMap"} if kind == "shakemap" else {})
