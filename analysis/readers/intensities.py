"""Intensities as people write them, turned into ranges of whole degrees."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from analysis.degrees import DEGREES, FELT, NOT_FELT, ROMAN, to_ranges

# One letter means different things in different catalogues, so each format brings its own codes.
# A code stands for a range of degrees, or for the reason why it gives none.
Codes: TypeAlias = Mapping[str, tuple[int, int] | str]

PLAIN_CODES: Codes = {"NF": NOT_FELT, "F": FELT}

_DEGREE = dict(zip(ROMAN, DEGREES, strict=True)) | {str(degree): degree for degree in DEGREES}


def parse_intensities(written: pd.Series, codes: Codes) -> pd.DataFrame:
    """`low` and `high` of each intensity, or the `reason` (otherwise "") why it has none.

    Numbers are read together, because whether 6.5 is a half degree depends on the others.
    """
    texts = written.fillna("").astype(str).str.strip()
    distinct = pd.Series(texts.unique())
    numbers = pd.to_numeric(distinct, errors="coerce")
    plain = numbers.between(0, 12) & ~distinct.str.upper().isin(list(codes))
    meanings = {text: _meaning(text, codes) for text in distinct[~plain]}
    meanings.update(zip(distinct[plain], zip(*to_ranges(numbers[plain]), strict=True), strict=True))
    rows = [
        (np.nan, np.nan, meaning) if isinstance(meaning, str) else (*meaning, "")
        for meaning in map(meanings.__getitem__, texts)
    ]
    return pd.DataFrame(rows, columns=["low", "high", "reason"], index=written.index)


def _meaning(text: str, codes: Codes) -> tuple[int, int] | str:
    if not text:
        return "no intensity"
    if text.upper() in codes:
        return codes[text.upper()]
    ends = [_DEGREE.get(end, 0) for end in re.split(r"\s*[-–/]\s*", text.upper())]
    if len(ends) <= 2 and 0 < ends[0] <= ends[-1]:
        return ends[0], ends[-1]
    return f"{text!r} is not an intensity"
