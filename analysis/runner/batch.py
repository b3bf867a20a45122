"""`isoseismal reproduce`: several notebooks at once, with progress and a closing summary."""

import os
import sys
import textwrap
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event, Lock
from typing import Any

from tqdm import tqdm

from analysis.errors import InputError
from analysis.runner import sources
from analysis.runner.comparison import Outcome, compare
from analysis.runner.execution import NotebookFailed
from analysis.runner.index import write_index
from analysis.runner.kernel import Environment, stop_kernels
from analysis.runner.outputs import failed_file, run_notebook
from analysis.runner.parameters import distribute

MAX_DETAILS = 12


def reproduce(
    names: Sequence[str] = (),
    out: str | Path = "reports/latest",
    parameters: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    strict: bool = False,
) -> list[Outcome]:
    """Run the notebooks whose names contain any of `names` into `out`, and print a summary.

    With `strict`, the summary counts a notebook that has no reference for its data as failing.
    """
    out = Path(out)
    plan = distribute(parameters or {}, sources.find_notebooks(names))
    if (out / "notebooks").resolve() == sources.NOTEBOOKS.resolve():
        raise InputError(f"A run into {out} would overwrite the notebooks. Choose another folder.")
    if out.resolve() == sources.REPORTS.resolve():
        raise InputError(f"{out} holds the reference run, which `make reference` refreshes.")
    out.mkdir(parents=True, exist_ok=True)
    outcomes = run_all(plan, out, jobs)
    write_index(out)
    passed = all(outcome.passed(strict) for outcome in outcomes)
    counts = Counter(outcome.status for outcome in outcomes)
    tally = ", ".join(f"{status}: {count}" for status, count in counts.items())
    print(summary(outcomes, out))
    print(f"\n{'Finished' if passed else 'FAILED'} ({tally}). Open {out / 'index.html'}")
    return outcomes


def run_all(
    plan: Mapping[Path, Mapping[str, Any]],
    out: Path,
    jobs: int | None = None,
    environment: Environment | None = None,
) -> list[Outcome]:
    """Run each notebook of `plan` with its parameters. One failure does not stop the others."""
    progress = _Progress(plan)

    def run(source: Path) -> Outcome:
        name, start = source.stem, time.monotonic()
        progress.say(f"{name}: running")
        try:
            results = run_notebook(
                source, out, plan[source], environment, lambda done: progress.set(source, done)
            )
            outcome = compare(results, sources.REPORTS)
        except (NotebookFailed, InputError, OSError) as failure:
            outcome = Outcome(name, "failed", [str(failure)])
        progress.set(source, 1)
        progress.say(f"{name}: {outcome.status} ({time.monotonic() - start:.0f} s)")
        return outcome

    with progress.bar, ThreadPoolExecutor(jobs or _cores()) as pool:
        try:
            return list(pool.map(run, plan))
        except BaseException:
            progress.cancelled.set()
            pool.shutdown(wait=False, cancel_futures=True)
            stop_kernels()
            raise


def summary(outcomes: Sequence[Outcome], out: Path) -> str:
    """Each notebook's status, the data it used, and what went wrong."""
    lines = []
    for outcome in outcomes:
        results = outcome.results
        notes = [_data_line(event) for event in results.get("events", [])]
        notes += [f"parameter: {key} = {v!r}" for key, v in results.get("parameters", {}).items()]
        notes += outcome.details[:MAX_DETAILS]
        if len(outcome.details) > MAX_DETAILS:
            notes.append(f"and {len(outcome.details) - MAX_DETAILS} more differences")
        if outcome.status == "failed" and failed_file(out, outcome.name).exists():
            notes.append(f"Kept for inspection: {failed_file(out, outcome.name)}")
        checked = f" with the reference ({len(results.get('numbers', ()))} numbers)"
        lines.append(f"\n{outcome.name}: {outcome.status}{checked * (outcome.status == 'agrees')}")
        lines += [textwrap.indent(note, "    ") for note in notes]
    return "\n".join(lines)


def _data_line(event: Mapping[str, Any]) -> str:
    observed = "observed, STANDING IN for another event" if event["note"] else "observed"
    kind = observed if event["origin"] == "observed" else "SIMULATED stand-in"
    return f"data: {event['name']}, {event['sites']:,} sites, {kind}. {event['note']}".rstrip()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Progress:
    """A line as each notebook starts and ends and, on a terminal, one bar over all their cells."""

    def __init__(self, notebooks: Mapping[Path, object]) -> None:
        self.done = dict.fromkeys(notebooks, 0.0)
        self.bar = tqdm(total=100, disable=None, leave=False, bar_format="{l_bar}{bar}| {elapsed}")
        self.lock = Lock()
        self.cancelled = Event()

    def set(self, source: Path, fraction: float) -> None:
        if self.cancelled.is_set():  # Stops a notebook whose kernel was still starting.
            raise NotebookFailed("interrupted")
        with self.lock:
            self.done[source] = fraction
            self.bar.update(int(100 * sum(self.done.values()) / len(self.done)) - self.bar.n)

    def say(self, line: str) -> None:
        self.bar.write(line, file=sys.stderr)
