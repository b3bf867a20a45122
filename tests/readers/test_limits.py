"""Past a limit a file is refused, and entities are never expanded."""

import gzip
import io
import zipfile

import pytest

from analysis import InputError
from analysis.readers import limits

TABLE = "event,lon,lat,mmi\n" + "".join(f"{k},10.{k},45,6\n" for k in range(200))


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 1000, TABLE),
        ("FILE_BYTES", 1000, gzip.compress(b"0" * 100_000)),
        ("ROWS", 100, TABLE),
        ("ROWS", 2, '[{"x": 1}, {"x": 1}, {"x": 1}]'),
        ("ROWS", 2, "<stationlist>" + "<station/>" * 3 + "</stationlist>"),
        ("EVENTS", 100, TABLE),
        ("CELLS", 100, TABLE),
        ("CELLS", 100, TABLE.replace(",", " ")),
        ("CELLS", 100, "<a>" + "<b/>" * 100 + "</a>"),
        ("COLUMNS", None, "lon,lat,mmi" + ",a" * 1000 + "\n1,2,3"),
        ("LINE_CHARACTERS", None, "1," * 60_000),
        ("NESTING", None, "<a>" * 100_000),
        ("NESTING", None, "[" * 100_000),
        ("NESTING", None, "[" * 65 + "]" * 65),
        ("ARCHIVE_NESTING", None, gzip.compress(gzip.compress(gzip.compress(TABLE.encode())))),
    ],
    ids=lambda value: str(value)[:12] if not isinstance(value, bytes) else "packed",
)
def test_limit_is_named(read, monkeypatch, limit, value, content):
    if value:
        monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"over the limit of {getattr(limits, limit):,} "):
        read(content)


def test_unpacked_sizes_add_up(read, zipped, workbook, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 15_000)
    with pytest.raises(InputError, match="15,000 bytes once unpacked"):
        read(zipped({"a": "0" * 8000, "b": "0" * 8000}))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="1,000 bytes once unpacked"):
        read(workbook(A=[["x", "y", "i"], [1, 2, 3]]))


@pytest.mark.parametrize("external", [False, True])
def test_entities_are_refused_in_xml_and_in_workbooks(read, write, zipped, workbook, external):
    value = f'SYSTEM "{write("7", "seven.txt").as_uri()}"' if external else '"7"'
    doctype = f"<!DOCTYPE a [<!ENTITY e {value}>]>"
    with pytest.raises(InputError, match="entities"):
        read(f"{doctype}<stationlist>&e;</stationlist>".encode("utf-16"))
    with zipfile.ZipFile(io.BytesIO(workbook(A=[["x", "y", "i"], [1, 2, 3]]))) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert "<v>3</v>" in parts[sheet]
    parts[sheet] = doctype + parts[sheet].replace("<v>3</v>", "<v>&e;</v>")
    with pytest.raises(InputError, match="declares entities"):
        read(zipped(parts))
