"""Peak ground motion for each degree (Brillinger and Bolt, Table 2, after Bolt 2006)."""

import numpy as np
import pandas as pd

from analysis.degrees import DEGREES

_RANGES = {
    4: (0.015, 0.02, 1, 2),
    5: (0.03, 0.04, 2, 5),
    6: (0.06, 0.07, 5, 8),
    7: (0.10, 0.15, 8, 12),
    8: (0.25, 0.30, 20, 30),
    9: (0.50, 0.55, 45, 66),
    10: (0.60, np.nan, 60, np.nan),
}


def ground_motion_ranges() -> pd.DataFrame:
    """The table as printed, in g and cm/s. The row of X stands for X to XII, and is open-ended."""
    columns = pd.MultiIndex.from_product([["pga", "pgv"], ["low", "high"]])
    return pd.DataFrame(list(_RANGES.values()), pd.Index(_RANGES, name="degree"), columns, float)


def ground_motion() -> pd.DataFrame:
    """The characteristic `pga` (g) and `pgv` (cm/s) of each degree from 1 to 12.

    They are the midpoints of the ranges, the lower limit for X and above, and zero below IV, which
    the paper neglects. Recorded motions at one degree scatter far more widely than these ranges.
    """
    middles = ground_motion_ranges().T.groupby(level=0).mean().T
    return middles.reindex(pd.Index(DEGREES, name="degree")).ffill().fillna(0.0)
