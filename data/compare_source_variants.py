"""Repeat the blind test with each part of the model switched off in turn.

    python data/compare_source_variants.py

It needs Loma Prieta and South Napa, downloaded or in `ISOSEISMAL_DATA`, takes a few minutes, and
rewrites `analysis/source/variants.csv`, which notebook 06 shows.
"""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from analysis.events import instrumental_source, load_event
from analysis.source import Assumptions, invert_source, source_errors

EVENTS = ["loma_prieta_1989", "northridge_1994", "south_napa_2014", "el_mayor_2010"]
TARGET = Path(__file__).resolve().parents[1] / "analysis/source/variants.csv"

if __name__ == "__main__":
    variants = {"default": {}}
    variants |= {f"{field.name}=False": {field.name: False} for field in fields(Assumptions)}
    rows = {}
    for name in EVENTS:
        obs, truth = load_event(name), instrumental_source(name)
        for variant, switches in variants.items():
            found = invert_source(obs, seed=0, particles=250, **switches)
            rows[variant, name] = source_errors(found.best, truth)
            if switches.get("finite") is False:
                rows[variant, name]["kagan"] = float("nan")
    pd.DataFrame(rows).T.rename_axis(["variant", "event"]).round(2).to_csv(TARGET)
