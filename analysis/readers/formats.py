"""The known formats, and the choice among them.

A format is a module with a `NAME`, `recognises(document)` and `read(document)`. To add one, write
those three and list the module in `FORMATS`.
"""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from analysis.observations import Observations
from analysis.readers import cfti, delimited, headerless, quakemd, shakemap
from analysis.readers.document import Columns, Document

# The first to recognise a file reads it, so the most particular come first.
FORMATS = (shakemap, cfti, quakemd, headerless, delimited)


def read_intensities(
    path: str | os.PathLike[str],
    event: str | int | None = None,
    columns: Columns | None = None,
    epicentre: tuple[float, float] | None = None,
) -> Observations:
    """Read one earthquake's observations, in file order, recognising the format from the content.

    A row that is not a usable observation goes to `skipped` with its reason. Its `row` is the line
    of a text file, or the position of the site in an XML file, counted from 1.

    Args:
        path: the file.
        event: which earthquake to take from a table that holds several.
        columns: maps `lon`, `lat`, `intensity` and `event` to a table's own column names, or to
            positions counted from 0.
        epicentre: `(lon, lat)`, in place of any that the file gives.
    """
    try:
        document = Document.open(Path(path), event, columns)
        reader = next((form for form in FORMATS if form.recognises(document)), None)
        if reader is None:
            known = "; ".join(form.NAME for form in FORMATS)
            raise InputError(f"the format is not one of those known ({known}).")
        obs = reader.read(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return replace(
        obs,
        name=obs.name or document.path.stem,
        epicentre=obs.epicentre if epicentre is None else epicentre,
        provenance={
            "file": document.path.name,
            "format": reader.NAME,
            "sha256": hashlib.sha256(document.content).hexdigest(),
            **obs.provenance,
        },
    )
