"""PageRank, by Gauss-Seidel sweeps: each new score is used at once, which about halves the sweeps.

After a sweep that changed the scores by c in all, one more step of the walk would move them by at most c. So they lie
within c / (1 - damping) of the truth.
"""

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.kernels.pausing import Pausable
from motifbase.procedures.measures.lists import Drive, Floats, Lists, span, weight, weights_towards

# The most by which the scores, all together, may be wrong
_TOLERANCE = 1e-6


def page_rank(entering: Lists, drive: Drive, damping: float, landing: Floats) -> Pausable[Floats]:
    """`landing` is the chance that a jump ends at each vertex. A walk always jumps from a dead end."""
    leaving = yield from weights_towards(entering, drive)
    passed_on = np.divide(damping, leaving, out=np.zeros(entering.size), where=leaving > 0)
    scores, jumping = landing.copy(), 1 - damping + damping * landing[leaving == 0].sum()
    arguments = entering, damping, landing, passed_on, scores, scores * passed_on
    yield from drive(_sweep, arguments, 0, float(jumping), 0.0, 0.0, 0.0)
    return scores / scores.sum()


@borrowing_kernel
def _sweep(
    entering: Lists,
    damping: float,
    landing: Floats,
    passed_on: Floats,
    scores: Floats,
    shares: Floats,
    fuel: int,
    vertex: int,
    jumping: float,
    total: float,
    at_dead_ends: float,
    change: float,
) -> tuple[int, int, float, float, float, float]:
    """A vertex's share is what each unit of weight carries away from it. The last three are sums over this sweep."""
    while fuel > 0:
        if vertex == entering.size:
            if change <= _TOLERANCE * (1 - damping) * total:
                break
            jumping = (1 - damping) * total + damping * at_dead_ends
            vertex, total, at_dead_ends, change = 0, 0.0, 0.0, 0.0
        (first, last), own = span(entering, 0, vertex), at(vertex)
        score = jumping * landing[own]
        for entry in range(first, last):
            score += shares[at(entering.neighbors[at(entry)])] * weight(entering, entry)
        total, change = total + score, change + abs(score - scores[own])
        at_dead_ends += score * (passed_on[own] == 0)
        scores[own], shares[own] = score, score * passed_on[own]
        vertex, fuel = vertex + 1, fuel - 1 - (last - first)
    return fuel, vertex, jumping, total, at_dead_ends, change
