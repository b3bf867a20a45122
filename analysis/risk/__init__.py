"""Ground motion and losses, from the probabilities of the degrees."""

from analysis.risk.damage import damage_matrix
from analysis.risk.expectation import distribution, expected, expected_band
from analysis.risk.motion import ground_motion, ground_motion_ranges
from analysis.risk.portfolio import PortfolioLoss, portfolio_loss, read_portfolio

__all__ = [
    "PortfolioLoss",
    "damage_matrix",
    "distribution",
    "expected",
    "expected_band",
    "ground_motion",
    "ground_motion_ranges",
    "portfolio_loss",
    "read_portfolio",
]
