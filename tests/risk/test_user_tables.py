import pandas as pd
import pytest

from analysis import InputError
from analysis.risk import damage_matrix, read_portfolio


@pytest.fixture
def csv(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_text(text, encoding)
        return path

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("class,VI,VII\nbéton,1.5,20\n", "utf-8-sig"),
        (",vii,vi\n\nbéton, 20% ,1.5%\n", "utf-8"),
        ("degree;béton\r\n6;1,5\r\n7;20\r\n", "cp1252"),
        ("MMI\tbéton\nVI\t1.5\nVII\t20\n", "utf-16"),
    ],
)
def test_a_matrix_reads_alike_however_it_is_saved(csv, text, encoding):
    matrix = damage_matrix(csv(text, encoding))
    assert matrix.to_dict("list") == {"béton": [0] * 5 + [1.5] + [20] * 6}


def test_frames_in_either_layout_and_checked_ones_pass(csv):
    table = damage_matrix()
    for form in (table, table.T, table.reset_index(), table.to_dict(), csv(table.to_csv())):
        pd.testing.assert_frame_equal(damage_matrix(form), table)
    small = damage_matrix({"bunker": {"IX": "0.5%"}})
    assert damage_matrix(small).bunker[12] == 0.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("class,VI,VII\na,0.01,0.2", "fractions"),
        ("class,VI,VII\na,5,2", "falls at degree VII"),
        ("class,VI,VIII\na,5,20", "skips or repeats"),
        ("class,VI,6\na,5,20", "skips or repeats"),
        ("class,VI,VII\na,5,120", "from 0 to 100"),
        ("class,VI,VII\na,,20", "degree 6: '' is not a number"),
        ("class,VI,VII\na,5,20\nA,5,20", "name of its own"),
        ("class,VI,VI-VII\na,5,20", "whole degrees"),
        ("class,VI,VII\na,5", "line 2: 2 fields"),
        ("VI,VII,VIII\n1.5,5,20", "first column"),
        ("class,VI,VII", "at least one row"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(csv, text, cause):
    with pytest.raises(InputError, match=cause):
        damage_matrix(csv(text))


def test_sites_read_alike_from_a_file_rows_and_dicts(csv):
    wanted = {"lon": [-9.125], "lat": [38.7], "value": [2500.5], "building": ["residential"]}
    path = csv("Longitude;Latitude;Value;Name\n-9,125;38,7;2500,5;=A1\n")
    for form in (path, [[-9.125, 38.7, 2500.5]], [{"lat": 38.7, "lon": -9.125, "value": 2500.5}]):
        assert read_portfolio(form)[list(wanted)].to_dict("list") == wanted
    assert read_portfolio(path).Name[0] == "=A1"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lon,lat\n1,2", "one column 'value'"),
        ("lon,longitude,lat,value\n1,1,2,3", "one column 'lon'"),
        ("lon,lat,value\n1,2,3\n1,120,3", "lat, line 3"),
        ("lon,lat,value\n1,2,-3", "0 or more"),
        ('lon,lat,value\n1,2,"250,000"', "'250,000' is not a number"),
        ("lon;lat;value\n1;2;250.000", "group thousands"),
        ("lon,lat,value,building\n1,2,3,castle", "no class 'castle'"),
    ],
)
def test_bad_sites_are_refused_with_their_cause(csv, text, cause):
    with pytest.raises(InputError, match=cause):
        read_portfolio(csv(text))


def test_missing_and_empty_lists_are_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_portfolio(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="empty"):
        read_portfolio([])
