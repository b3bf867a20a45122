"""The index page of a run, made from whatever its folder holds."""

import re
from pathlib import Path
from typing import Any

import jinja2

from analysis import atomic
from analysis.errors import InputError
from analysis.notebook.results import VERDICTS, read_results, results_file
from analysis.runner import sources
from analysis.runner.comparison import Outcome, compare
from analysis.runner.outputs import failed_file, notebook_file


def write_index(out: Path) -> None:
    """Write `out`/index.html. It links to the run's own files, and needs no network."""
    files = [*out.glob("notebooks/*.ipynb"), *out.glob("failed/*.ipynb")]
    names = sorted({path.stem for path in files})
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    page = templates.get_template("index.html.j2").render(
        sections=[section for name in names if (section := _section(out, name))],
        verdicts=VERDICTS,
        is_reference=out == sources.REPORTS,
    )
    atomic.write(out / "index.html", page)


def _section(out: Path, name: str) -> dict[str, Any] | None:
    failed, path = failed_file(out, name), notebook_file(out, name)
    if not (failed.exists() or results_file(out, name).exists()):
        return None
    outcome, title = Outcome(name, "failed"), name
    try:
        if results_file(out, name).exists():
            outcome = compare(read_results(results_file(out, name)), sources.REPORTS)
        notebook = sources.read_notebook(failed if failed.exists() else path)
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        title = next(iter(re.findall(r"^# +(.+)", prose, re.MULTILINE)), name)
        if failed.exists():
            outcome = Outcome(name, "failed", [notebook.metadata.get("failure")], outcome.results)
    except (InputError, OSError) as error:
        outcome = Outcome(name, "failed", [str(error)])
    return {**vars(outcome), "title": title, "kept": failed.exists()}
