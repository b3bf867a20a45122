"""What a report makes of thin and odd surveys. No kernel is started, and no figure rendered."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from analysis import InputError, Observations, load_event
from analysis.geometry import distance
from analysis.notebook import Record
from analysis.report import Report, Study, load_observations
from analysis.report.layers import layers
from analysis.report.parts import PARTS
from analysis.report.snapshot import snapshot

OF_THE_MODEL = set(PARTS) - {"data", "tessellation", "natural_neighbours"}


class Unrendered(Record):
    def figure(self, figure, name, caption):
        plt.close(figure)


def report_of(obs, keys=PARTS):
    report = Report(Study(obs), Unrendered("test", obs))
    for key in keys:
        report.add(key)
    return report


def left_out(report):
    return {part.key: part.left_out for part in report.parts if part.left_out}


def test_ten_observations_get_a_map_with_a_caution_and_no_held_out_test(survey):
    report = report_of(survey(10), set(PARTS) - {"source"})
    assert list(left_out(report)) == ["held_out"]
    assert "20 different places, and there are 10" in left_out(report)["held_out"]
    assert any("leans on" in getattr(block, "text", "") for block in report.parts[1].blocks)


def test_one_degree_alone_gets_no_model(survey):
    report = report_of(survey(25).assign(low=5, high=5))
    assert set(left_out(report)) == OF_THE_MODEL
    assert "the same one" in left_out(report)["intensity"]


def test_felt_reports_alone_give_only_the_sites(survey):
    report = report_of(survey(25).assign(low=2, high=12))
    assert set(left_out(report)) == set(PARTS) - {"data"}
    assert list(layers(report.study)) == ["layers/sites.csv"]


def test_weak_shaking_has_no_losses(survey):
    obs = survey(60)
    weak = obs.assign(low=(obs.low - 4).clip(1, 3), high=(obs.low - 4).clip(1, 3))
    assert "starts at VI" in left_out(report_of(weak, ["losses"]))["losses"]


def test_an_offshore_source_comes_with_its_caveat(survey):
    centre = (-72.4, -33.0)
    report = report_of(survey(50, centre, west=45), ["source"])
    (part,), summary = report.parts, report.summary
    assert any("offshore" in caveat for caveat in part.results["caveats"])
    missed = distance(summary["source_lon"], summary["source_lat"], centre)
    assert missed < summary["source_radius_km"]


def test_a_bug_is_not_taken_for_thin_data(survey, monkeypatch):
    monkeypatch.setattr("analysis.report.parts.data.tessellate", lambda *_, **__: int("bug"))
    with pytest.raises(ValueError, match="bug"):
        report_of(survey(5), ["tessellation"])


@pytest.mark.parametrize("count", [3, 10, 200])
@pytest.mark.parametrize("stray", [(13.0, -42.5, 4), (-167.0, -42.0, 9), (42.5, 13.0, 12)])
def test_a_misplaced_site_changes_no_grid(survey, count, stray):
    obs = survey(count)
    wrong = Observations.from_values(*np.transpose([stray]))
    study = Study(replace(obs, table=pd.concat([obs.table, wrong.table])))
    assert list(np.flatnonzero(~study.is_used)) == [count]
    np.testing.assert_array_equal(study.wide.grid.nodes(), Study(obs).wide.grid.nodes())


def test_a_site_somewhat_far_off_is_fitted_but_not_mapped(survey):
    obs = survey(100)
    study = Study(obs.assign(lat=np.r_[46.0, obs.lat[1:]]))
    assert len(study.used) == 100 and len(study.mapped) == 99
    assert study.wide.grid.lat[-1] < 44


def test_real_surveys_lose_only_their_misplaced_site_and_get_a_close_up():
    northridge, el_mayor = (Study(load_event(n)) for n in ("northridge_1994", "el_mayor_2010"))
    assert northridge.is_mapped.all() and not northridge.sea
    assert np.ptp(northridge.close.grid.lat) < np.ptp(northridge.wide.grid.lat) / 3
    assert (~el_mayor.is_used).sum() >= 1 and el_mayor.away[el_mayor.is_used].max() < 1500


def test_a_snapshot_loses_nothing(survey, tmp_path):
    obs = survey(4).assign(place=["007", None, "é", "NaN"], responses=[1, np.nan, 3, 4])
    obs = replace(obs, epicentre=(1 / 3, 2.0), skipped=pd.DataFrame({"row": [9], "reason": ["x"]}))
    (path := tmp_path / "a.observations.json").write_bytes(snapshot(obs))
    back = load_observations(path)
    pd.testing.assert_frame_equal(back.table, obs.table, check_exact=True)
    pd.testing.assert_frame_equal(back.skipped, obs.skipped)
    assert (back.epicentre, back.origin) == (obs.epicentre, "simulated")
    path.write_text("[]")
    with pytest.raises(InputError, match="not a report's snapshot"):
        load_observations(path)
