"""An earthquake's XML file from CFTI5Med, the Catalogue of Strong Earthquakes in Italy."""

import pandas as pd

from analysis.degrees import FELT, NOT_FELT
from analysis.observations import Observations
from analysis.readers.document import Document
from analysis.readers.intensities import Codes
from analysis.readers.sites import number, observations, position

NAME = "CFTI XML"

# The catalogue's numeric field disguises its letters as degrees (F is 4.6, A is 9.1), so the Roman
# field is the one read. F and S say that the shock was felt, and neither is an assigned degree.
FIELDS = {"lon": "lon_wgs84", "lat": "lat_wgs84", "raw": "intpq", "place": "desloc"}
CODES: Codes = {
    "NF": NOT_FELT,
    "F": FELT,
    "S": FELT,
    **{code: f"CFTI code {code}: no usable degree" for code in ("N", "NC", "G")},
    **{code: f"CFTI code {code}: effects on a single building" for code in "ABCDE"},
}


def recognises(document: Document) -> bool:
    return document.xml is not None and document.xml.tag == "Quake"


def read(document: Document) -> Observations:
    document.refuse_table_options()
    root = document.xml
    assert root is not None
    cells = [[site.findtext(tag, "") for tag in FIELDS.values()] for site in root.iter("Locality")]
    detail = {field.tag: field.text or "" for field in root.iterfind("Details/Detail/*")}
    return observations(
        pd.DataFrame(cells, columns=list(FIELDS), index=range(1, len(cells) + 1)),
        CODES,
        name=f"{detail.get('earthquakelocation', '')} {detail.get('anno', '')}".strip(),
        credit="CFTI5Med, Guidoboni et al. (2018, 2019), CC BY 4.0",
        scale="MCS",
        epicentre=position(detail.get("lon"), detail.get("lat")),
        magnitude=number(detail.get("mm")) or None,
    )
