import pytest

from analysis.course import sources
from analysis.course.papers import PAPERS
from analysis.course.results import read_results, results_file
from analysis.course.scorecard import MISSING, scorecard
from analysis.runner.comparison import offline_file


def results(*claims, figures=()):
    return {
        "claims": [{"item": item, "verdict": verdict} for item, verdict in claims],
        "figures": [{"file": f"figures/any/{name}.png"} for name in figures],
    }


def test_an_empty_run_misses_every_item():
    assert [score.totals[MISSING] for score in scorecard({})] == [7, 10 + 3, 6 + 2]


def test_claims_are_counted_in_order_and_none_vanishes():
    lisbon = [("Section 1", "differs"), ("Figure 10", "reproduced"), ("Figure 10", "differs")]
    run = {
        "02_lisbon": results(*lisbon, figures=["fig01_counts", "fig10_curves"]),
        "05_which_map": results(("Ours", "not testable")),
    }
    _, score, _, beyond = scorecard(run)
    assert score.totals == {"reproduced": 1, "differs": 2, "not testable": 0, "missing": 12}
    assert score.rows[0] == {"item": "Figure 1", "verdict": MISSING}
    last = ["Figure 9", "Figure 10", "Figure 10", "Table 1", "Table 2", "Table 3", "Section 1"]
    assert [row["item"] for row in score.rows[8:]] == last
    assert score.rows[9]["figure"] == "fig10_curves"
    assert [row["item"] for row in beyond.rows] == ["Ours"]


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.name)
def test_the_reference_covers_every_item(paper, offline):
    run = {}
    for name in paper.notebooks:
        bare, full = offline_file(sources.REPORTS, name), results_file(sources.REPORTS, name)
        assert full.exists(), f"{name} has no reference: run `make reference`"
        run[name] = read_results(bare if offline and bare.exists() else full)
    rows = scorecard(run)[PAPERS.index(paper)].rows
    assert [row["item"] for row in rows if row["verdict"] == MISSING] == []
