"""One report as a job: bytes in and bytes out, so that whoever runs it needs no shared disk."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from analysis.errors import InputError
from analysis.observations import Observations
from analysis.report import folder
from analysis.report.snapshot import snapshot
from analysis.report.workers import Workers
from analysis.runner import NotebookFailed, find_notebooks, run_notebook, sources

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Job:
    """The files that the notebook's parameters name, and its seed."""

    inputs: dict[str, bytes]
    seed: int

    def on(self, obs: Observations) -> "Job":
        return Job({**self.inputs, "data": snapshot(obs)}, self.seed)


@dataclass(frozen=True)
class Product:
    """A report's files by relative path. With an `error`, at most the notebook that failed."""

    files: dict[str, bytes]
    error: str = ""


def prepare(out: Path, seed: int, portfolio: File | None, damage: File | None) -> Job:
    """Check all that the events of a run have in common, before any kernel starts."""
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"The seed is a whole number, 0 or more, not {seed!r}.")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, and a report needs a folder.")
    if out.resolve() in (sources.NOTEBOOKS.resolve().parent, sources.REPORTS.resolve()):
        raise InputError(f"A report in {out} would overwrite the compendium's own notebook.")
    given = {name: path for name, path in [("portfolio", portfolio), ("damage", damage)] if path}
    if given:
        from analysis.risk import damage_matrix, read_portfolio

        matrix = damage_matrix(damage)
        if portfolio:
            read_portfolio(portfolio, matrix)
    return Job({name: Path(path).expanduser().read_bytes() for name, path in given.items()}, seed)


def run(job: Job, progress: Callable[[float], object] | None = None) -> Product:
    """Run the notebook, without its exercises, in a temporary folder."""
    notebook = sources.read_notebook(find_notebooks([folder.NAME])[0])
    teaching = {"exercise", "solution"}
    notebook.cells = [c for c in notebook.cells if teaching.isdisjoint(c.metadata.get("tags", []))]
    with TemporaryDirectory(prefix="isoseismal-") as scratch:
        source, out = Path(scratch, f"{folder.NAME}.ipynb"), Path(scratch, "out")
        nbformat.write(notebook, source)
        folder.publish(out, {folder.INPUTS[name]: content for name, content in job.inputs.items()})
        paths = {name: str(out / folder.INPUTS[name]) for name in job.inputs}
        try:
            run_notebook(source, out, {**paths, "seed": job.seed}, progress=progress)
        except NotebookFailed as failure:
            return Product(_collect(out, (folder.FAILED,)), str(failure))
        return Product(_collect(out, folder.OWNED))


def report_event(
    obs: Observations,
    out: File,
    seed: int = 0,
    portfolio: File | None = None,
    damage: File | None = None,
    scheduler: str | None = None,
) -> Path:
    """Write the report of one earthquake into the folder `out`, and return the page's path.

    Raises:
        InputError: before anything runs, if an option or the folder cannot be used.
        NotebookFailed: the earlier report stays whole, and the notebook is kept in `out`/failed.
    """
    out = Path(out)
    job = prepare(out, seed, portfolio, damage).on(obs)
    folder.check(out, filter(None, [portfolio, damage]))
    with Workers(1, scheduler) as workers:
        folder.publish(out, {}, replaces=())  # Fails now, not later, if it cannot be written to.
        product = workers.submit(run, job).result()
    if product.error:
        folder.publish(out, product.files, replaces=())
        raise NotebookFailed(product.error)
    folder.publish(out, product.files)
    return out / folder.PAGE


def _collect(out: Path, names: tuple[str, ...]) -> dict[str, bytes]:
    return {name: (out / name).read_bytes() for name in names if (out / name).exists()}
