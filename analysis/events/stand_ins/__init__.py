"""Simulated surveys that take the place of observations which cannot be had.

To add one, list its event in `data/events.toml`, write a module with a `CREDIT` and a function
`simulate(event, rng)` that returns the table of sites, and enter the module in `STAND_INS`.
"""

from importlib import import_module

import numpy as np

from analysis.errors import InputError
from analysis.events.registry import EVENTS
from analysis.observations import Observations

STAND_INS = {
    "loma_prieta_1989": "loma_prieta",
    "lisbon_1755": "lisbon",
    "whittier_narrows_1987": "whittier_narrows",
}


def stand_in(name: str, seed: int = 0) -> Observations:
    """A survey simulated from an event's published figures, with `origin` "simulated".

    It exercises a method. It is no evidence about the earthquake.
    """
    if name not in STAND_INS:
        raise InputError(f"No stand-in for {name!r}, only for {', '.join(STAND_INS)}.")
    event, recipe = EVENTS[name], import_module(f"{__name__}.{STAND_INS[name]}")
    return Observations(
        recipe.simulate(event, np.random.default_rng(seed)),
        origin="simulated",
        credit=recipe.CREDIT,
        provenance={"event": name, "format": "stand-in", "seed": seed},
        **event.about,
    )
