"""Every figure, table and claim of the papers, beside what a run found."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from analysis.course.papers import PAPERS, Paper
from analysis.course.results import VERDICTS, Results

MISSING = "missing"
Row = dict[str, Any]


@dataclass(frozen=True)
class Score:
    """A paper's claims in the order of its items, with a "missing" row for an item without one.

    A row is a recorded claim, with its `notebook` and the name of the `figure` that redraws it.
    """

    paper: Paper
    rows: list[Row]

    @property
    def totals(self) -> dict[str, int]:
        verdicts = [row["verdict"] for row in self.rows]
        return {verdict: verdicts.count(verdict) for verdict in (*VERDICTS, MISSING)}


def scorecard(run: Mapping[str, Results]) -> list[Score]:
    """A score for each paper from the results of a run, by notebook; then any other claims."""
    others = tuple(name for name in run if all(name not in paper.notebooks for paper in PAPERS))
    beyond = _score(Paper("Beyond the papers", "", "", others), run)
    return [_score(paper, run) for paper in PAPERS] + [beyond] * bool(beyond.rows)


def _score(paper: Paper, run: Mapping[str, Results]) -> Score:
    rows = [
        claim | {"notebook": name, "figure": _figure(claim["item"], run[name])}
        for name in paper.notebooks
        if name in run
        for claim in run[name]["claims"]
    ]
    covered = {row["item"] for row in rows}
    rows += [{"item": item, "verdict": MISSING} for item in paper.items if item not in covered]
    return Score(paper, sorted(rows, key=lambda row: _order(row["item"])))


def _order(item: str) -> tuple[int, int]:
    """Figures, tables and sections by number, then the rest as they were recorded."""
    kinds = ["Figure", "Table", "Section"]
    found = re.match(rf"({'|'.join(kinds)}) (\d+)", item)
    return (kinds.index(found[1]), int(found[2])) if found else (len(kinds), 0)


def _figure(item: str, results: Results) -> str:
    number = re.fullmatch(r"Figure (\d+)", item)
    names = (PurePosixPath(figure["file"]).stem for figure in results["figures"])
    return next((n for n in names if number and n.startswith(f"fig{int(number[1]):02}")), "")
