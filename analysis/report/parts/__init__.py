"""The parts of a report, in the order of the page: each a title and a function of the `Study`.

A function yields blocks, and raises `FitError` if the data cannot support its part.
"""

from analysis.report.parts import checks, data, losses, maps, source

PARTS = {
    "data": ("The observations", data.observations),
    "intensity": ("The intensity map", maps.intensity),
    "uncertainty": ("How sure the map is", maps.uncertainty),
    "exceedance": ("Exceedance probabilities", maps.exceedance),
    "tessellation": ("Tessellation", data.tessellation),
    "natural_neighbours": ("Natural-neighbour isoseismals", data.natural_neighbours),
    "fall_off": ("Fall-off with distance", maps.fall_off_with_distance),
    "held_out": ("Held-out fit", checks.held_out),
    "outliers": ("Outliers", checks.outliers),
    "losses": ("Losses", losses.losses),
    "source": ("The source", source.source),
}
