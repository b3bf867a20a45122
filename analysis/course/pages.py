"""The pages of a run: an index with the scorecard and gallery, and one for each notebook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from nbformat import NotebookNode

from analysis import atomic
from analysis.course.cells import notebook_html
from analysis.course.markdown import plain_text, to_html
from analysis.course.outline import opening
from analysis.course.results import VERDICTS, Results
from analysis.course.scorecard import scorecard

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("analysis.course"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


@dataclass(frozen=True)
class Chapter:
    """One notebook of a run.

    `notebook` and `results` are those of its last success, and empty if it had none. `kept` says
    that a later attempt failed, and is in the run's failed/ folder.
    """

    name: str
    status: str
    details: list[str]
    results: Results
    notebook: NotebookNode
    kept: bool = False

    @property
    def number(self) -> str:
        return self.name.partition("_")[0]

    @property
    def title(self) -> str:
        return plain_text(to_html(opening(self.notebook)[0])) or self.name

    @property
    def lead(self) -> str:
        """The first paragraph, for the index, which lies one folder above the notebooks."""
        html = to_html(opening(self.notebook)[1])
        return re.sub(r'(?<=href=")(?=[\w.-]+\.html)', "notebooks/", html)


def page_file(out: Path, name: str) -> Path:
    return out / "notebooks" / f"{name}.html"


def write_pages(out: Path, chapters: Sequence[Chapter]) -> None:
    """Write `out`/index.html and notebooks/NAME.html. They use only the run's own files."""
    readable = [chapter for chapter in chapters if chapter.results]
    for before, chapter, after in zip(
        [None, *readable], readable, [*readable[1:], None], strict=False
    ):
        body = notebook_html(chapter.notebook)
        headings = re.findall(r'<h2 id="([^"]*)">(.*?)</h2>', body)
        values = {"chapter": chapter, "before": before, "after": after, "headings": headings}
        atomic.write(page_file(out, chapter.name), _render("notebook", body=body, **values))
    scores = scorecard({chapter.name: chapter.results for chapter in readable})
    page = _render("index", chapters=chapters, scores=scores, verdicts=VERDICTS)
    atomic.write(out / "index.html", page)


def _render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html.j2").render(values)
