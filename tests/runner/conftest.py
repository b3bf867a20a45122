"""A toy compendium in a temporary folder, in place of the real notebooks and reference."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from analysis.course import sources

SETUP = """\
from pathlib import Path
from analysis import Observations
from analysis.notebook import Record
obs = Observations.from_values([1, 2], [3, 4], [5, degree], name="Toy <b>", origin=origin)
record = Record({name!r}, obs, out=out)"""
# Writes the same file without loading pandas and matplotlib, which is most of a toy's time.
LIGHT_SETUP = """\
from pathlib import Path
from analysis.course.results import FORMAT_VERSION, results_file, write_results
class record:
    name, numbers = {name!r}, {{}}
    def number(key, value, atol=0):
        record.numbers[key] = dict(value=value, atol=atol, rtol=0)
    def save():
        results = dict(format_version=FORMAT_VERSION, notebook=record.name, numbers=record.numbers)
        results |= dict(events=[], figures=[], claims=[])
        out and write_results(results_file(Path(out), record.name), results)"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """`toy(name, *cells)` writes a notebook that runs `cells` with a `record`, then saves it.

    With `light`, the record takes numbers only.
    """
    (tmp_path / "notebooks").mkdir()
    monkeypatch.setattr(sources, "NOTEBOOKS", tmp_path / "notebooks")
    monkeypatch.setattr(sources, "REPORTS", tmp_path / "reports")
    monkeypatch.chdir(tmp_path)

    def write(name, *cells, parameters="", save="record.save()", light=False):
        setup = (LIGHT_SETUP if light else SETUP).format(name=name)
        defaults = f"out = None\ndegree = 6\norigin = 'observed'\n{parameters}"
        notebook = new_notebook(
            cells=[
                new_markdown_cell(f"# Title of {name}"),
                new_code_cell(defaults, metadata={"tags": ["parameters"]}),
                *map(new_code_cell, [setup, *cells, save]),
            ],
            metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        )
        path = tmp_path / "notebooks" / f"{name}.ipynb"
        nbformat.write(notebook, path)
        return path

    return write


@pytest.fixture
def files():
    """`files(folder)` maps each file below `folder` to its bytes."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }
