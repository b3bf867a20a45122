"""Maps that pass through the observations: natural neighbours, and what they are compared with."""

from analysis.neighbours.insertion import Insertion
from analysis.neighbours.inverse_distance import InverseDistance
from analysis.neighbours.natural import NaturalNeighbours
from analysis.neighbours.outliers import outliers
from analysis.neighbours.sibson import Sibson
from analysis.neighbours.sites import Sites
from analysis.neighbours.voronoi import tessellate, voronoi_cells

__all__ = [
    "Insertion",
    "InverseDistance",
    "NaturalNeighbours",
    "Sibson",
    "Sites",
    "outliers",
    "tessellate",
    "voronoi_cells",
]
