"""The sources and the search of Pettenati and Sirovich (2001) for Whittier Narrows, 1987."""

from analysis.source.kf import Source

# Table 2: the least sum of squares that the authors found.
TABLE_2 = Source(-118.10, 34.04, 17.0, 260.0, 44.0, 100.0, 1.9e18, 3.0, 3.0, 0.73, 0.72, 3.31)
