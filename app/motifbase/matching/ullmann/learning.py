"""What refuted choices teach, for as long as the search has found nothing."""

from typing import Any

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.kernels.bits import ALL, ZERO, at, bit, clear, has, next_member, remove
from motifbase.kernels.compilation import helper
from motifbase.kernels.pausing import RUNNING
from motifbase.matching.ullmann.propagation import WIPED_OUT
from motifbase.matching.ullmann.state import Program, State, restrict


@helper
def apply_nogoods(state: State, depth: int) -> int:
    """Keep out of the subtrees that earlier runs finished (Lecoutre et al., 2007).

    A run left a branch of decisions. Where the present mapping agrees with a beginning of that branch, the candidates
    that the run had refuted for the next decision are still refuted.
    """
    nogoods = state.nogoods
    for run in range(len(nogoods.starts) - 1):
        for i in range(nogoods.starts[run], nogoods.starts[run + 1]):
            row = nogoods.rows[at(i)]
            place = state.places[at(row)]
            if place > depth:
                if i > nogoods.starts[run]:
                    restrict(state, row, nogoods.refuted[at(i)], ALL)
                    if state.sizes[at(row)] == 0:
                        return WIPED_OUT
                break
            if has(nogoods.refuted[at(i)], state.images[at(place)]):
                return WIPED_OUT
            if state.images[at(place)] != nogoods.images[at(i)]:
                break
    return RUNNING


@helper
def drop_lookalikes(program: Program, state: State, lists: AdjacencyLists, depth: int) -> None:
    """The depth's last image led nowhere, so no candidate will that the open rows cannot tell from it."""
    for pair in range(len(program.ordered)):
        # Swapping two images could break an ordering constraint that is still to be met.
        if min(state.places[program.ordered[pair, 0]], state.places[program.ordered[pair, 1]]) >= depth:
            return
    refuted, untried, in_play = state.images[depth], state.untried[at(depth)], state.scratch[0]
    clear(in_play)
    for position in range(depth + 1, len(state.rows)):
        for word in range(len(in_play)):
            in_play[word] |= state.matrix[at(state.rows[at(position)]), word]
    remove(in_play, refuted)
    state.registers["fuel"] -= (len(state.rows) - depth) * len(in_play)
    candidate = next_member(untried, 0)
    while candidate >= 0:
        if _have_same_neighbors(state, lists, refuted, candidate) and _can_stand_in(state, depth, refuted, candidate):
            remove(untried, candidate)
        state.registers["fuel"] -= 2
        candidate = next_member(untried, candidate + 1)


@helper
def _have_same_neighbors(state: State, lists: AdjacencyLists, one: Any, other: Any) -> bool:
    in_play = state.scratch[0]
    for view in range(len(lists.hubs)):
        ones, others = lists.hubs[view, at(one)], lists.hubs[view, at(other)]
        for word in range(len(in_play)):
            if (ones[word] ^ others[word]) & in_play[word] & ~(bit(other) if word == other >> 6 else ZERO):
                return False
        if has(ones, other) != has(others, one):
            return False
    return True


@helper
def _can_stand_in(state: State, depth: int, refuted: Any, candidate: Any) -> bool:
    """Whether every open row that could take the refuted vertex could take the candidate in its place."""
    for position in range(depth + 1, len(state.rows)):
        row = state.matrix[at(state.rows[at(position)])]
        if has(row, refuted) > has(row, candidate):
            return False
    return True
