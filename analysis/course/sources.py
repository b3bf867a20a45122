"""Where the notebooks and their reference results are, in a checkout or an installed wheel."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.errors import InputError

if TYPE_CHECKING:
    from nbformat import NotebookNode

PACKAGE = Path(__file__).resolve().parents[1]
INSTALLED = (PACKAGE / "_notebooks").is_dir()
NOTEBOOKS = PACKAGE / "_notebooks" if INSTALLED else PACKAGE.parent / "notebooks"
REPORTS = PACKAGE / "_reports" if INSTALLED else PACKAGE.parent / "reports"


def find_notebooks(names: Sequence[str] = ()) -> list[Path]:
    """The notebooks whose names contain any of `names`, in order; all of them by default."""
    every = sorted(NOTEBOOKS.glob("[!.]*.ipynb"))
    if not every:
        raise InputError(f"There are no notebooks in {NOTEBOOKS}.")
    chosen: set[Path] = set()
    for name in names:
        part = Path(name).name.removesuffix(".ipynb").lower()
        matches = {path for path in every if part and part in path.stem.lower()}
        if not matches:
            known = ", ".join(path.stem for path in every)
            raise InputError(f"No notebook's name contains {name!r}. The notebooks are {known}.")
        chosen |= matches
    return sorted(chosen) or every


def read_notebook(path: Path) -> "NotebookNode":
    import nbformat  # It takes seconds to load, and a running notebook does without it.

    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{path.name} is not a notebook: {error}") from None


def has_tag(cell: "NotebookNode", tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])
