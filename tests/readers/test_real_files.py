"""Public files as their makers wrote them, when a folder `formats` stands beside the mirror."""

import os
from pathlib import Path

import pytest

from analysis.events import load_event
from analysis.readers import read_intensities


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
