"""Timing and memory for the benchmarks, which print Markdown tables."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence


def seconds(task: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall-clock time of `repeats` calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def in_new_process(code: str) -> tuple[str, float]:
    """Run `code` in a fresh interpreter. Return what it printed, and its peak memory in MB."""
    # getrusage would report the parent's peak on Linux, which exec inherits.
    peak = """
import pathlib, re, resource
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(int(re.search(r"VmHWM:\\s+(\\d+)", status.read_text())[1]) / 2**10)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{peak}"], stdout=subprocess.PIPE, text=True, check=True
    )
    *printed, megabytes = done.stdout.splitlines()
    return "\n".join(printed), float(megabytes)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
