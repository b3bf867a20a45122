"""Runs notebooks through papermill, and holds their results to the committed reference."""

from analysis.runner.batch import reproduce
from analysis.runner.comparison import Outcome
from analysis.runner.execution import NotebookFailed, execute
from analysis.runner.outputs import run_notebook
from analysis.runner.reference import refresh_reference
from analysis.runner.sources import find_notebooks

__all__ = [
    "NotebookFailed",
    "Outcome",
    "execute",
    "find_notebooks",
    "refresh_reference",
    "reproduce",
    "run_notebook",
]
