"""Each format, from a small made-up file of its shape."""

import hashlib
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis.events import load_event
from analysis.readers import read_intensities

SHAKEMAP = """<?xml version="1.0"?>
<!DOCTYPE shakemap-data [<!ELEMENT shakemap-data (earthquake,stationlist)>]>
<shakemap-data><earthquake lon="-118.5" lat="34.2" mag="6.6" depth="19" year="1994" locstring="Here"/>
<stationlist>
<station netid="INTENSITY" source="A survey" name="Alpha" lon="-118.1" lat="34.1" intensity="7.0"/>
<station netid="HI" name="A dam" lon="-118.2" lat="34.2" intensity="6.0"><comp name="N"/></station>
<station netid="CIIM" name="Beta (Intensity VII, 21 responses)" lon="-118" lat="34" intensity="6.5"/>
<station netid="DYFI" nresp="4" lon="-118.4" lat="34.4" intensity="2.4"/>
<station netid="INTENSITY" source="DYFI" name="9 (Intensity V)" lon="-118" lat="35" intensity="5"/>
<station netid="DYFI" lon="-118.5" lat="34.5"/>
</stationlist></shakemap-data>"""  # noqa: E501
CFTI = (
    '<?xml version="1.0" encoding="ISO-8859-1"?><Quake><Details><Detail><lon>8</lon><lat>44</lat>'
    "<mm>6.3</mm></Detail></Details><LocComments>"
    + "".join(
        f"<Locality><intpq>{code}</intpq><intpqnum>9.1</intpqnum><desloc>Città</desloc>"
        "<lon_wgs84>8.1</lon_wgs84><lat_wgs84>44.1</lat_wgs84></Locality>"
        for code in ["VI-VII", "A", "NF", "F", "NC", "S", "X"]
    )
    + "</LocComments></Quake>"
).encode("latin-1")
QUAKEMD = """EVID;Iobs;QIobs;Lon;Lat
1.0;0.0;A;1;43
1.0;-1.0;A;2;43
2.0;4.2;B;3;43
1.0;6.5;A;4;43
"""
HEADERLESS = " 8  37.1  -122.1\n 0  39.5  -119.8\n"
TIDY = 'lon,lat,low,high,place,zip\n10,45,6,7,"A, b",01234\n11,46,2,12,NA,5\n'


@pytest.fixture
def read(tmp_path):
    """Read content from a file whose name says nothing of its format."""

    def read(content, name="felt.bin", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_intensities(tmp_path / name, **options)

    return read


def ranges(obs):
    return list(zip(obs.low, obs.high, strict=True))


def test_shakemap_keeps_people_and_skips_instruments(read):
    obs = read(SHAKEMAP)
    assert ranges(obs) == [(7, 7), (7, 7), (2, 2), (5, 5)]
    assert obs.table["raw"].tolist() == [7, 6.5, 2.4, 5]
    assert obs.table["kind"].tolist() == ["assigned", "dyfi", "dyfi", "dyfi"]
    assert obs.table["responses"].tolist()[1:] == [21, 4, 9]
    assert obs.table["place"].dropna().tolist() == ["Alpha", "Beta"]
    assert obs.skipped.to_numpy().tolist() == [
        [2, "an instrument, not an observation"],
        [6, "no intensity"],
    ]
    assert (obs.epicentre, obs.depth, obs.magnitude) == ((-118.5, 34.2), 19, 6.6)


def test_cfti_reads_the_letters_not_their_numbers(read):
    obs = read(CFTI)
    assert ranges(obs) == [(6, 7), (1, 1), (2, 12), (2, 12), (10, 10)]
    assert obs.skipped["row"].tolist() == [2, 5]
    assert "single building" in obs.skipped["reason"][0]
    assert (obs.table["place"][0], obs.epicentre, obs.scale) == ("Città", (8, 44), "MCS")


@pytest.mark.parametrize("content", [QUAKEMD, "\ufeff" + QUAKEMD.replace(";", " ")])
@pytest.mark.parametrize("event", [1, "1", "1.0"])
def test_quakemd_takes_one_event_and_its_epicentre(read, tmp_path, content, event):
    assert read(content, "Obs.txt", event=event).epicentre is None
    (tmp_path / "Evt.txt").write_text("EVID;I0;Lon;Lat\n2.0;5;9;49\n1.0;7;0.5;43.5\n")
    obs = read(content, "Obs.txt", event=event)
    assert ranges(obs) == [(1, 1), (2, 12), (6, 7)]
    assert obs.epicentre == (0.5, 43.5)
    assert obs.skipped.empty


def test_headerless_table_is_read_when_only_one_order_fits(read):
    assert read(HEADERLESS).table.iloc[:, :3].to_numpy().tolist() == [
        [-122.1, 37.1, 8],
        [-119.8, 39.5, 1],
    ]


def test_one_mistyped_latitude_does_not_settle_a_headerless_table(read):
    content = "6 45.1 20.1\n7 45.2 20.2\n5 145.3 20.3\n"
    with pytest.raises(InputError, match="no header.*columns="):
        read(content)
    obs = read(content, columns={"intensity": 0, "lat": 1, "lon": 2})
    assert (obs.lon.tolist(), obs.skipped["row"].tolist()) == ([20.1, 20.2], [3])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_tidy_table_keeps_text_as_text(read, encoding):
    obs = read(TIDY.replace("\n", "\r\n").encode(encoding))
    assert ranges(obs) == [(6, 7), (2, 12)]
    assert obs.table[["place", "zip"]].to_numpy().tolist() == [["A, b", "01234"], ["NA", "5"]]


def test_saved_table_reads_back_the_same(read):
    obs = load_event("northridge_1994")
    pd.testing.assert_frame_equal(read(obs.table.to_csv(index=False)).table, obs.table)


def test_spellings_of_an_intensity(read):
    written = ["vi", "VI-VII", "6/7", "6.5", "NF", "0", "F"]
    obs = read("Longitude,Latitude,MMI\n" + "".join(f"10,45,{text}\n" for text in written))
    assert ranges(obs) == [(6, 6), (6, 7), (6, 7), (6, 7), (1, 1), (1, 1), (2, 12)]


def test_every_bad_row_is_skipped_with_its_line_and_reason(read):
    lines = [
        "lon,lat,intensity",
        "1,2,5",
        "",
        "x,2,5",
        "1,95,5",
        "1,2,13",
        "1,2",
        "1,2,",
        "400,2,5",
    ]
    obs = read("\n".join([*lines, "1,2,VII-VI", "3,4,6"]))
    assert obs.lon.tolist() == [1, 3]
    assert dict(obs.skipped.to_numpy()) == {
        4: "no readable coordinates",
        5: "latitude is not between -90 and 90",
        6: "'13' is not an intensity",
        7: "2 fields where the table has 3",
        8: "no intensity",
        9: "longitude is not between -360 and 360",
        10: "'VII-VI' is not an intensity",
    }


def test_row_that_names_no_event_is_accounted_for(read):
    obs = read("event,lon,lat,mmi\na,1,2,5\n,1,2,6\nb,1,2,7\n", event="a")
    assert (ranges(obs), obs.skipped["row"].tolist()) == ([(5, 5)], [3])


def test_chosen_columns_win_and_the_others_are_kept(read):
    obs = read("lon,x,lat,low,high,i\n1,2,3,4,5,6\n", columns={"lon": "X", "intensity": 5})
    assert obs.table.loc[0, ["lon", "low", "lon_in_file", "low_in_file"]].tolist() == [2, 6, 1, 4]


def test_provenance_and_a_given_epicentre(read):
    obs = read(CFTI, epicentre=(7, 43))
    assert obs.epicentre == (7, 43)
    digest = hashlib.sha256(CFTI).hexdigest()
    assert obs.provenance == {"file": "felt.bin", "format": "CFTI XML", "sha256": digest}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (" \n", {}, "empty"),
        (b"\x89PNG\0\0", {}, "not one of those known"),
        ("<html/>", {}, "not one of those known"),
        (SHAKEMAP[:-30], {}, "not well formed"),
        ('<!DOCTYPE Quake [<!ENTITY a "b">]><Quake>&a;</Quake>', {}, "entities"),
        ("<stationlist/>", {}, "no usable observations"),
        (CFTI, {"event": 1}, "omit event"),
        (QUAKEMD, {}, r"2 events \(1, 2\).*event="),
        (QUAKEMD, {"event": 3}, "no event 3"),
        (TIDY, {"event": 3}, "no column tells events apart"),
        (TIDY, {"columns": {"longitude": 0}}, "not 'longitude'"),
        (TIDY, {"columns": {"lon": "x"}}, "no column 'x'"),
        (TIDY, {"columns": {"lon": 0, "lat": 0}}, "twice"),
        ("lon,lat,size\n1,2,3\n", {}, "no column for intensity"),
        ("lon,lat,mmi,intensity\n1,2,3,4\n", {}, "more than one column for intensity"),
        ("lon,lat,lat,mmi\n1,2,3,4\n", {}, "two columns"),
        ("lon,lat,mmi\n", {}, "no usable observations"),
        ("lon,lat,low,high\n1,2,7,6\n", {}, "Row 2: low to high"),
        ('lon,lat,mmi,place\n1,2,3,"open\n4,5,6,b\n', {}, "broken quoting"),
    ],
)
def test_refusal_names_the_file_and_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=f"felt.bin: .*{message}"):
        read(content, **options)


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "missing.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_intensities(path)


@pytest.mark.parametrize("content", [SHAKEMAP, CFTI, QUAKEMD, HEADERLESS, TIDY], ids=range(5))
def test_damaged_file_gives_observations_or_our_own_error(read, content):
    whole = content.encode() if isinstance(content, str) else content
    rng, survivors = np.random.default_rng(0), []
    for _ in range(30):
        start = rng.integers(len(whole))
        patch = bytes(rng.choice(list(b'\n\r\0\xff,;" <-.e9'), rng.integers(3)).tolist())
        damaged = whole[:start] + patch + whole[start + rng.integers(8) :]
        with suppress(InputError):
            survivors.append(read(damaged, event=1 if content == QUAKEMD else None))
    assert survivors
