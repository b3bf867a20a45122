"""The parts that show the observations as they are."""

from analysis.degrees import roman
from analysis.errors import FitError
from analysis.isoseismals import isoseismal_table, magnitude_from_areas
from analysis.neighbours import tessellate
from analysis.observations import Observations
from analysis.plots import site_map
from analysis.plots.isoseismals import tessellation_map
from analysis.plots.report import neighbour_map
from analysis.readers.check import account
from analysis.readers.options import listing
from analysis.report.blocks import (
    Blocks,
    Caution,
    Details,
    Finding,
    Picture,
    Table,
    counted,
    position,
    rough,
)
from analysis.report.study import Study

CUT = ("cut", lambda cut: "yes: the whole area is larger" if cut else "no")


def observations(study: Study) -> Blocks:
    obs = study.obs
    warnings = [*obs.provenance.get("warnings", []), *_far_off(study)]
    yield from _findings(obs, len(warnings))
    yield from map(Caution, warnings)
    if len(obs.skipped):
        rows = obs.skipped.groupby("reason", sort=False)["row"]
        reasons = rows.agg(count="size", rows=lambda numbers: listing(numbers, 12)).reset_index()
        columns = {"Skipped": ("count", ","), "Reason": ("reason", str), "Rows": ("rows", str)}
        yield Table("Rows of the file that are not in this report.", reasons, columns)
    else:
        yield "No row of the file was skipped."
    yield Details("How the file was read", account(obs))
    counts = ", ".join(f"{degree}: {count:,}" for degree, count in obs.counts().items())
    felt = " F is felt, with no degree." * ("F" in obs.counts())
    yield f"Reports at each degree are {counts}.{felt}"
    figure = site_map(study.mapped, "Observed intensities")
    yield Picture("observations", figure, "Each report at its site, the strongest on top.")
    yield {"counts": obs.counts(), "skipped": obs.skipped, "warnings": warnings}


def _findings(obs: Observations, warnings: int) -> Blocks:
    ends = sorted(set(zip(obs.low[obs.graded], obs.high[obs.graded], strict=True)))
    lowest, highest = (roman(*ends[0]), roman(*ends[-1])) if ends else (None, None)
    degrees = f"from {lowest} to {highest}" if len(ends) > 1 else f"of {highest or 'no degree'}"
    scale = f" ({obs.scale})" if obs.scale else ""
    yield Finding(
        "Observations",
        f"{counted(len(obs), 'report')} {degrees}{scale}. {counted(len(obs.skipped), 'row')} "
        f"skipped, {counted(warnings, 'warning')}.",
        {"observations": len(obs), "skipped": len(obs.skipped), "warnings": warnings}
        | {"highest": highest},
    )
    lon, lat = obs.epicentre or (None, None)
    given = [
        f"epicentre {position(*obs.epicentre)}" if obs.epicentre else "no epicentre",
        *([] if obs.depth is None else [f"depth {obs.depth:.3g} km"]),
        *([] if obs.magnitude is None else [f"magnitude {obs.magnitude:.3g}"]),
    ]
    text = ", ".join(given)
    values = {"epicentre_lon": lon, "epicentre_lat": lat, "magnitude": obs.magnitude}
    yield Finding("As given", f"{text[0].upper()}{text[1:]}.", values)


def _far_off(study: Study) -> list[str]:
    fates = {
        "Left off the maps, but used in the models": study.is_used & ~study.is_mapped,
        "Left out of the maps and the models": ~study.is_used,
    }
    return [
        f"{fate}: {counted(rows.sum(), 'site')} far from the rest, up to "
        f"{study.away[rows].max():,.0f} km from the strongest reports. See sites.csv."
        for fate, rows in fates.items()
        if rows.any()
    ]


def tessellation(study: Study) -> Blocks:
    cells = tessellate(study.mapped, sea=study.sea)
    if len(cells) < 2:
        raise FitError("Only one place has a degree, so there is no ground to share out.")
    yield (
        "Each place takes the degree of the nearest site, with no smoothing at all. A large cell "
        "shows where one report speaks for much ground."
    )
    figure = tessellation_map(study.mapped, cells, "Tessellated intensities")
    caption = (
        f"Voronoi cells of the {len(cells):,} places with a degree. Reports from one place are "
        f"averaged. The median cell covers {rough(cells.area.median())} km²."
    )
    yield Picture("tessellation", figure, caption)
    yield {"cells": len(cells), "median_area_km2": cells.area.median()}


def natural_neighbours(study: Study) -> Blocks:
    lines = study.neighbour_lines
    yield (
        "These isoseismals (Pettenati and Sirovich 2001) have no settings and honour every "
        "report, so one odd report makes an island. They end at the outermost sites."
    )
    caption = "Natural-neighbour isoseismals. The line of VI is drawn at 5.5, and so on."
    yield Picture("natural_neighbours", neighbour_map(study.mapped, lines, study.sea), caption)
    areas = isoseismal_table(lines).reset_index()
    columns = {
        "Degree or more": ("degree", str),
        "Area (km²)": ("area", rough),
        "Mean radius (km)": ("radius", rough),
        "Pieces": ("parts", ","),
        "Cut by the edge of the data": CUT,
    }
    yield Table("Areas, with any sea between the sites.", areas[::-1], columns)
    try:
        magnitude = magnitude_from_areas(study.neighbours, study.mapped).magnitude
        yield (
            f"These areas suggest a magnitude of about {magnitude:.1f}, by the equation of Allen, "
            "Wald and Worden (2012) for MMI and shallow earthquakes in active regions."
        )
    except FitError as error:
        magnitude = None
        yield str(error)
    yield {"areas": areas, "magnitude": magnitude}
