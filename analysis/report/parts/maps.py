"""The parts that come from the recommended model."""

import numpy as np

from analysis.degrees import roman
from analysis.errors import FitError
from analysis.plots import field_maps
from analysis.plots.recommended import fall_off_plot
from analysis.plots.report import intensity_map, uncertainty_maps
from analysis.recommended import area_table, describe, fall_off
from analysis.report.blocks import Blocks, Caution, Finding, Picture, Table, position, rough
from analysis.report.parts.data import CUT
from analysis.report.study import LEVEL, Study, exceedances

FEW = 15  # places, below which the model leans on its assumptions
LIKELY = 0.2  # the probability that a degree must reach somewhere, to get a map


def intensity(study: Study) -> Blocks:
    model, field = study.model, study.intensity
    yield (
        "The main map is that of the recommended model: a decay with distance from a fitted "
        "centre, plus local departures from it. It takes the degrees as ordered classes, uses "
        "half degrees and felt and not-felt reports, and smooths as much as the data call for."
    )
    if study.places < FEW:
        yield Caution(f"With {study.places} places, the map leans on the model's assumptions.")
    if not model.converged:
        yield Caution(f"The fit did not converge: {model.fitted.estimate.problem}.")
    caption = (
        "Intensity by the recommended model: the degree of a typical report. Dots are the sites, "
        f"and ground far from any is blank.{' The star is the given epicentre.' * _starred(study)}"
    )
    yield Picture("intensity", intensity_map(study.mapped, field, study.sea), caption)
    if study.close is not study.wide:
        close = study.close.field(model.intensity(*study.close.nodes))
        figure = intensity_map(study.mapped, close, study.sea, reports=True, **study.close.view)
        caption = "The strongest shaking close up. Each site has the colour of its own report."
        yield Picture("intensity_close", figure, caption)
    yield from _peak(study)
    yield {"converged": model.converged, "parameters": describe(model)}


def _peak(study: Study) -> Blocks:
    """The highest point in sight. Out at sea the map can rise far above any report."""
    values = np.where(study.in_sight(study.wide), study.intensity.values[study.wide.near], 0)
    top, (lon, lat) = int(values.max() + 0.5), (axis[values.argmax()] for axis in study.wide.nodes)
    text = f"The map reaches {roman(top)}, and is highest near {position(lon, lat)}."
    if top > study.used.high[study.used.graded].max():
        text += " No site reported so much: that is the trend, carried beyond the reports."
    yield Finding("Strongest shaking", text, {"map_peak": round(values.max(), 2)})


def _starred(study: Study) -> bool:
    return study.obs.epicentre is not None


def uncertainty(study: Study) -> Blocks:
    lines, typical = study.credible, float(np.nanmedian(study.intensity_se.values))
    yield (
        f"The map's standard error is {typical:.2f} of a degree at the median place, and at most "
        f"{np.nanmax(study.intensity_se.values):.2f}. That is the error of the map: a single "
        "report scatters about the map as well."
    )
    closed = [line for line in lines if line.line.cut_share < 0.5] or lines
    shown = max(closed, key=lambda line: line.area[1], default=None)
    figure = uncertainty_maps(study.mapped, study.intensity_se, shown, study.sea)
    caption = "The standard error of the map." + bool(shown) * (
        f" Beside it, one isoseismal with its {LEVEL:.0%} credible band: solid where the ground "
        "is almost surely inside, and pale where it may be."
    )
    yield Picture("uncertainty", figure, caption)
    areas = area_table(lines).reset_index()
    columns = {
        "Degree or more": ("degree", str),
        "Area (km²)": ("area", rough),
        "From": ("low", rough),
        "To": ("high", rough),
        "Cut by the edge of the data": CUT,
    }
    if lines:
        caption = f"Areas with {LEVEL:.0%} credible intervals, with any sea near the sites."
        yield Table(caption, areas[::-1], columns)
        sure = [line for line in lines if line.area[0] >= line.area[1] / 2] or lines
        spans = [
            f"{roman(x.degree)} or more: {'at least ' * x.line.cut}{rough(x.area[1])} km² "
            f"({rough(x.area[0])} to {rough(x.area[2])})."
            for x in sure[:-3:-1]
        ]
        yield Finding("Areas", " ".join([*spans, "Any sea is included."]), {})
    yield {"median_se": typical, "areas": areas}


def exceedance(study: Study) -> Blocks:
    chances = exceedances(study.close_probabilities)
    highest = chances[study.in_sight(study.close)].max()
    degrees = chances.columns[highest >= LIKELY][-4:]
    if degrees.empty:
        raise FitError("Nowhere on the map is the earthquake likely to have been felt.")
    yield (
        "The chance that a new report from a place would reach each degree. It includes both the "
        "scatter of reports and the uncertainty of the map."
    )
    fields = {f"{roman(k)} or more": study.close.field(chances[k].to_numpy()) for k in degrees}
    levels, view = np.linspace(0, 1, 11), study.close.view
    figure = field_maps(study.mapped, fields, "Probability", levels, sea=study.sea, **view)
    yield Picture("exceedance", figure, "Exceedance probabilities of the highest likely degrees.")
    yield {"highest_probability": highest.rename(roman)}


def fall_off_with_distance(study: Study) -> Blocks:
    obs = study.centred
    near, far = np.quantile(obs.distances(), [0.1, 0.9]).clip(0.1)
    km = np.geomspace(max(obs.distances().min(), 0.1) / 1.5, obs.distances().max() * 1.5, 60)
    curves, ends = fall_off(study.model, km, LEVEL), fall_off(study.model, [near, far]).intensity
    origin = "the given epicentre" if _starred(study) else "the centre of the fitted trend"
    yield (
        f"Distances are from {origin}, at {position(*obs.epicentre or ())}. Averaged over "
        f"directions, the trend goes from {ends.iloc[0]:.1f} at {rough(near)} km to "
        f"{ends.iloc[1]:.1f} at {rough(far)} km. Eight sites in ten lie between those distances."
    )
    caption = (
        f"The reports, jittered, and the model's trend. The narrow band holds the trend with "
        f"probability {LEVEL:.0%}, and the wide one a site of which only the distance is known."
    )
    figure = fall_off_plot(obs, curves, study.seed)
    figure.axes[0].set(title="Fall-off with distance", xlabel=f"Distance from {origin} (km)")
    yield Picture("fall_off", figure, caption)
    yield {"from": obs.epicentre, "curve": curves.reset_index()}
