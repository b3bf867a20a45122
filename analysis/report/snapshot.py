"""Observations as they were read, in a file that a notebook on any machine can take up."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.errors import InputError
from analysis.events import load_data
from analysis.observations import Observations

SUFFIX = ".observations.json"
TABLES = ("table", "skipped")


def snapshot(obs: Observations) -> bytes:
    """Everything in `obs`, to the last digit."""
    state = {field.name: getattr(obs, field.name) for field in fields(obs)}
    for name in TABLES:
        state[name] = state[name].astype(object).where(state[name].notna(), None).to_dict("list")
    return json.dumps(state, default=str).encode()


def load_observations(data: str | os.PathLike[str], **reader_options: Any) -> Observations:
    """As `load_data`, and also the snapshot that a report keeps beside its notebook."""
    if not str(data).endswith(SUFFIX):
        return load_data(data, **reader_options, warn=False)
    given = {key: value for key, value in reader_options.items() if value not in (None, False)}
    if unused := sorted(given.keys() - {"epicentre"}):
        raise InputError(f"{', '.join(unused)} cannot apply to {data}, which is already read.")
    try:
        state = json.loads(Path(data).read_bytes())
        return Observations(**state | given | {name: pd.DataFrame(state[name]) for name in TABLES})
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{data} is not a report's snapshot of observations: {error}") from error
