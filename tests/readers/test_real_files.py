"""Public files as their makers wrote them, when a folder `formats` stands beside the mirror."""

import os
from pathlib import Path

import pytest

from analysis.events import load_event
from analysis.readers import read_catalogue, read_intensities

pytestmark = pytest.mark.filterwarnings("ignore::analysis.readers.InputWarning")


def sample(name):
    mirror = os.environ.get("ISOSEISMAL_DATA")
    if not mirror or not (path := Path(mirror).parent / "formats" / name).exists():
        pytest.skip(f"{name} is not at hand")
    return path


def test_northridge_station_list_is_the_shipped_table():
    obs = read_intensities(sample("shakemap3_northridge_dat.xml"))
    assert obs.digest == load_event("northridge_1994").digest
    assert len(obs.skipped) == 185


def test_both_layouts_of_quakemd_agree(event):
    path = sample("quakemd_2020_obs.txt")
    assert read_intensities(path, event=640001).digest == event("arudy_1980").digest
    assert len(read_intensities(path, event=650009)) == 89


def test_headerless_java():
    columns = {"lon": 0, "lat": 1, "intensity": 2}
    assert len(read_intensities(sample("java_1867.txt"), columns=columns)) == 112


@pytest.mark.parametrize(
    ("name", "read", "skipped", "least", "most"),
    [
        ("shakemap4_stationlist.json", 89, 262, 2, 6),
        ("dyfi_geo_10km.geojson", 374, 0, 1, 8),
        ("cdi_geo.txt", 390, 0, 1, 8),
        ("asmi_norcia_2016.xml", 379, 0, 1, 11),
        ("ahead_marmara_1894.xml", 6, 0, 3, 8),
        ("emsc_felt_reports.zip", 22_557, 0, 1, 9),
    ],
)
def test_counts(name, read, skipped, least, most):
    obs = read_intensities(sample(name))
    assert (len(obs), len(obs.skipped), obs.low.min(), obs.low.max()) == (
        read,
        skipped,
        least,
        most,
    )


def test_norcia_codes_and_parameters():
    obs = read_intensities(sample("asmi_norcia_2016.xml"))
    assert obs.graded.sum() == 320 + 2  # Not felt is a degree.
    assert (obs.epicentre, obs.depth, obs.scale) == ((13.109, 42.83), 10, "EMS-98")


def test_chilean_catalogue_is_read_once_and_at_its_sites():
    events = [obs for _, obs in read_catalogue(sample("chile_msk64.csv"))]
    unplaced = sum(obs.skipped["reason"].str.contains("coordinates").sum() for obs in events)
    assert (len(events), sum(map(len, events)) + unplaced, unplaced) == (7, 528, 4)
    assert all(len(set(obs.lon)) > 20 and obs.epicentre for obs in events)
