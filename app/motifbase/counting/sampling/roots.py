"""The candidates for the first vertex of a pattern's component, and what may hide among those that are seldom tried."""

import math

import numpy as np

from motifbase.counting.sampling.tables import LEAST_LOG

# Of a population, the part that does not go by the bounds
EVEN_SHARE = 0.5
# A root's class is the number of halvings that bring the greatest bound down to its own.
CLASSES = 2 - math.floor(LEAST_LOG / math.log(2))


class Roots:
    """Their even measure falls with the square root of their rank by bound.

    So the few that could hold much are met early, even beside a hub whose bound dwarfs theirs, and the last still get
    half of an equal share.
    """

    def __init__(self, bounds: np.ndarray, scale: float, degrees: np.ndarray, size: int, injective: bool) -> None:
        """`bounds` and `scale` are their table's, `degrees` are along the first edge, and `size` is the component's."""
        self.vertices, self._size, self._injective = np.flatnonzero(bounds).astype(np.int32), size, injective
        bounds = bounds[self.vertices].astype(np.float64)
        total, classes = max(1.0, bounds.sum()), 1 - np.frexp(bounds)[1]
        sizes = np.bincount(classes, minlength=CLASSES)
        self.evens = np.maximum(1, sizes.cumsum()) ** -0.5
        self.evens /= max(1.0, sizes @ self.evens)
        self.chances = EVEN_SHARE * self.evens[classes] + (1 - EVEN_SHARE) * bounds / total
        # The logarithm of a number of embeddings that there cannot be more than
        self.ceiling = scale + math.log(total)
        # For each class that occurs: its share of the ceiling, and the mean chance of an edge that leaves it
        shares, chances, edges = (
            np.bincount(classes, by, CLASSES)[sizes > 0]
            for by in (bounds / total, self.chances, degrees[self.vertices])
        )
        self._log_shares, self._edge_chances = np.log(shares), chances / edges

    def overlooked(self, places: int, risk: float) -> float:
        """The logarithm of the share of the ceiling in a clique that so many places would all miss with that risk.

        Of all subgraphs with as many edges, a clique holds about the most embeddings that do not hang on a hub.
        """
        vertices = np.sqrt(-math.log(risk) / (places * self._edge_chances))
        choices = np.maximum(vertices - self._injective * (self._size / 2 - 1), 1e-9)
        return float(np.minimum(self._size * np.log(choices) - self.ceiling, self._log_shares).max(initial=-np.inf))
