"""What the planner knows of a host's degrees.

The last bit of an estimate can decide between two orders, and a plan must be the same on every processor. So estimates
use only +, -, *, / and sqrt, in a fixed order: BLAS, exp, log and pow round differently from one processor to another.
"""

from collections.abc import Callable
from decimal import ROUND_HALF_EVEN, Context
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import VertexFacts

_SAMPLE_SIZE = 256
_DECIMAL = Context(prec=17, rounding=ROUND_HALF_EVEN, traps=[])
# A longer list is not read through: it is searched, or has a bitmap.
MOST_PROBED = 256


class DegreeStatistics(NamedTuple):
    # fanouts[arrival, way]: the mean length of a list in that way (0: either way, 1: out, 2: in, 3: both ways),
    # at a vertex that was reached along a list in way `arrival`. The last row is for a vertex picked at random.
    fanouts: np.ndarray
    # The same means, for the entries that an intersection reads of such a list
    probes: np.ndarray
    vertices: int


PICKED = -1


@lru_cache(maxsize=256)
def spread_sample(count: int) -> tuple[Int32s, Int64s]:
    """Some of `range(count)`, and how many each stands for. The arrays are shared.

    Numbers follow degree, so a sample that thins out geometrically sees the hubs that decide the cost.
    """
    ratios = np.full(_SAMPLE_SIZE - 1, float(_DECIMAL.exp(_DECIMAL.divide(_DECIMAL.ln(count + 1), _SAMPLE_SIZE - 1))))
    edges = np.unique(np.append(1, ratios.cumprod()).round().astype(np.int64) - 1)
    return ((edges[:-1] + edges[1:] - 1) // 2).astype(np.int32), np.diff(edges)


def sum_in_order(values: np.ndarray) -> np.ndarray:
    """Along the last axis, from first to last."""
    return values.cumsum(axis=-1, dtype=np.float64)[..., -1] if values.shape[-1] else np.zeros(values.shape[:-1])


def weighted_means(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """[i, j] is the mean of values[j] by weights[i], or 0 where nothing has weight."""
    return sum_in_order(weights[:, np.newaxis] * values) / np.maximum(sum_in_order(weights), 1e-9)[:, np.newaxis]


def sample_degrees(info: GraphInfo, facts_of: Callable[[Int32s], VertexFacts]) -> DegreeStatistics:
    middles, widths = spread_sample(info.number_bound)
    facts = facts_of(middles)
    weights = widths[np.searchsorted(middles, facts.numbers)].astype(np.float64)
    out, into = facts.out_degrees.astype(np.float64), facts.in_degrees.astype(np.float64)
    either, both = (out + into, np.minimum(out, into) / 4) if info.directed else (out, out)
    degrees = np.stack([either, out, into, both])
    # A vertex is reached along out-lists as often as it has edges coming in.
    chances = np.stack([either, into, out, both, np.ones(len(out))]) * weights
    fanouts = np.maximum(weighted_means(chances, degrees), 1e-3)
    probes = weighted_means(chances, np.minimum(degrees, MOST_PROBED))
    return DegreeStatistics(fanouts, probes, max(1, info.vertex_count))
