"""The results file of a notebook, and where a run keeps it and the figures."""

import json
from pathlib import Path
from typing import Any

from analysis import atomic
from analysis.errors import InputError

FORMAT_VERSION = 1
VERDICTS = {
    "reproduced": "reproduced",
    "differs": "differs",
    "not testable": "not testable without the original data",
}

Results = dict[str, Any]


def results_file(out: Path, name: str) -> Path:
    return out / "results" / f"{name}.json"


def figures_folder(out: Path, name: str) -> Path:
    return out / "figures" / name


def write_results(path: Path, results: Results) -> None:
    atomic.write(path, json.dumps(results, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_results(path: Path) -> Results:
    try:
        results = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path.name} is not valid JSON: {error}") from None
    if not isinstance(results, dict) or results.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path.name} is not a results file of format version {FORMAT_VERSION}.")
    return results
