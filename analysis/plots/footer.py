"""The footer of every figure: who made the data, and whether it is simulated."""

import textwrap
from typing import Any

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

from analysis.observations import Observations
from analysis.plots.style import MUTED, plain

MARGIN = 0.07  # inches
CREDIT_SIZE = 7  # points
MARK_WIDTH = 0.95  # inches


class FooterLayout(ConstrainedLayoutEngine):
    """Constrained layout above a strip that is kept for the footer, at any figure size."""

    def __init__(self, fig: Figure, compress: bool = False) -> None:
        super().__init__(compress=compress)
        self.credits: dict[str, None] = {}
        self.lifted: list[Legend] = []
        corner = ScaledTranslation(0, 0, fig.transFigure)  # type: ignore[arg-type]
        place: dict[str, Any] = {"transform": fig.dpi_scale_trans + corner, "va": "bottom"}
        self.credit = fig.text(MARGIN, MARGIN, "", size=CREDIT_SIZE, color=MUTED, **place)
        badge = {"boxstyle": "round,pad=0.25", "facecolor": "#b2182b", "edgecolor": "none"}
        self.mark = fig.text(
            MARGIN + 0.03, MARGIN, "", size=8.5, weight="bold", color="white", bbox=badge, **place
        )

    def write(self, fig: Figure) -> float:
        """Wrap the credits to the figure's width, and return the footer's height in inches."""
        left = MARGIN + (MARK_WIDTH if self.mark.get_text() else 0)
        text = f"Data: {'; '.join(self.credits)}" if self.credits else ""
        room = (fig.get_figwidth() - left - MARGIN) * fig.dpi
        self.credit.set_x(left)
        for columns in range(max(int(2.1 * room / fig.dpi * 72 / CREDIT_SIZE), 10), 0, -4):
            self.credit.set_text(plain(textwrap.fill(text, columns, max_lines=6)))
            if self.credit.get_window_extent().width <= room or columns < 12:
                break
        tops = [t.get_window_extent().y1 for t in (self.credit, self.mark) if t.get_text()]
        return max(tops) / fig.dpi + 0.04 if tops else 0.0

    def execute(self, fig: Figure) -> Any:
        bottom = self.write(fig) / fig.get_figheight()
        self.set(rect=(0, bottom, 1, 1 - bottom))
        # Constrained layout leaves room for figure legends and labels, but puts them at the very
        # edge, and leaves no room for a legend that is anchored. So lift them afterwards.
        self.lifted = [
            legend
            for legend in fig.legends
            if legend in self.lifted or legend.get_bbox_to_anchor() is fig.bbox
        ]
        for legend in self.lifted:
            legend.set_bbox_to_anchor(None)
        grids = super().execute(fig)
        for legend in self.lifted:
            legend.set_bbox_to_anchor((0, bottom, 1, 1 - bottom))
        for text in fig.texts:
            if text.get_text() and text.get_text() == fig.get_supxlabel():
                text.set_y(bottom + 0.01)
        return grids


def stamp(fig: Figure, *obs: Observations, simulated: bool = False) -> None:
    """Credit the data in the footer, and mark the figure SIMULATED if any of it is.

    Stamping again adds to the footer: no credit is repeated and the mark is never taken away.
    """
    layout = fig.get_layout_engine()
    if not isinstance(layout, FooterLayout):
        layout = FooterLayout(fig)
        fig.set_layout_engine(layout)
    layout.credits |= dict.fromkeys(each.credit for each in obs if each.credit)
    if simulated or any(each.origin == "simulated" for each in obs):
        layout.mark.set_text("SIMULATED")
    layout.write(fig)
