"""The arrays of a search. A copy in memory keeps those of its last light one, for the next.

A short search touches about one new page for each vertex that it reaches, which takes far longer than the search.
"""

import weakref
from typing import Any

import numpy as np

from motifbase.graph.host import Host
from motifbase.kernels.pausing import new_registers
from motifbase.matching.breadth_first.kernel import PLACE, State
from motifbase.model.paged import paged_zeros

# Of the vertices. To clear up after a search that reached more would hold up the next.
_LIGHT_SHARE = 1 / 16

# By the edge index, which all versions of a copy share
_spares = weakref.WeakKeyDictionary[Any, State]()


def lend_state(host: Host, borrower: object) -> State:
    """For as long as the borrower lives. The kernel begins by clearing what the last question left."""
    bound, owner = host.info.number_bound, host.indexes.elements.edges.index if host.indexes else None
    state = _spares.pop(owner, None) if owner else None
    if not state or len(state.ways) < bound:
        unset, distances = paged_zeros((6, bound + 1), np.int32), paged_zeros((2, bound), np.int32)
        ways, place = paged_zeros((bound,), np.int64), np.zeros(1, PLACE)[0]
        state = State(new_registers(), place, distances, ways, unset[:2], *unset[2:])
    if owner:
        weakref.finalize(borrower, _take_back, weakref.ref(owner), state)
    return state


def _take_back(reference: weakref.ref, state: State) -> None:
    if (owner := reference()) and state.place["tail"].sum() <= _LIGHT_SHARE * len(state.ways):
        _spares[owner] = state
