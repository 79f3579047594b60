"""Ullmann's algorithm (1976, and with bit vectors 2010): a matrix of candidates, refined after each choice."""

import numpy as np

from motifbase.compiled import borrowing_kernel, helper
from motifbase.matching.bits import ZERO, at, next_member, remove
from motifbase.matching.lists import Lists
from motifbase.matching.problem import exemption_is_taken
from motifbase.matching.registers import EXHAUSTED, PAUSED, RUNNING
from motifbase.matching.ullmann.propagation import WIPED_OUT, all_different, check_forward, next_to_refine, refine
from motifbase.matching.ullmann.state import Program, State, undo
from motifbase.model.arrays import Int32s

# Values of the register `phase`, in the order in which a depth passes through them
BRANCHING, CHOOSING, CHECKING, REFINING = range(4)
_STATE_FUEL = 16
_ROW_FUEL = 8


@borrowing_kernel
def run_ullmann(program: Program, state: State, lists: Lists, rows: Int32s) -> int:
    registers = state.registers
    while registers["fuel"] > 0:
        depth, phase, outcome = registers["depth"], registers["phase"], RUNNING
        if phase == BRANCHING:
            _branch(program, state, depth)
            registers["phase"] = CHOOSING
        elif phase == CHOOSING:
            undo(state, state.trail_tops[depth])
            image = _take_candidate(state, depth)
            registers["fuel"] -= _STATE_FUEL + _ROW_FUEL * (len(state.rows) - depth)
            if image < 0:
                if depth == 0:
                    return EXHAUSTED
                registers["depth"] -= 1
            elif not exemption_is_taken(state.cycles, program.interior, state.images, depth, image):
                state.images[depth] = image
                registers["states"] += 1
                if depth + 1 == len(state.rows):
                    _report(program, state, rows)
                else:
                    registers["phase"] = CHECKING
        elif phase == CHECKING:
            outcome = check_forward(program, state, lists, depth)
            if outcome == RUNNING:
                registers["phase"] = REFINING
        else:
            row = next_to_refine(state, depth)
            if row >= 0:
                outcome = refine(program, state, lists, depth, row)
            else:
                outcome = all_different(state, depth) if program.injective else RUNNING
                if outcome == RUNNING:
                    registers["depth"], registers["phase"] = depth + 1, BRANCHING
        if outcome == WIPED_OUT:
            registers["phase"] = CHOOSING
        elif outcome != RUNNING:
            return outcome
    return PAUSED


@helper
def _branch(program: Program, state: State, depth: int) -> None:
    """Open the depth on the row with the fewest candidates for how often it has failed."""
    best = depth
    if depth or not program.sharded:
        for position in range(depth + 1, len(state.rows)):
            if _goes_before(state, state.rows[at(position)], state.rows[at(best)]):
                best = position
    row = state.rows[best]
    state.rows[best], state.rows[depth] = state.rows[depth], row
    state.cycles[depth], state.trail_tops[depth] = program.cycles[row], state.registers["top"]
    for word in range(state.matrix.shape[1]):
        state.untried[depth, word] = state.matrix[at(row), word]
    state.images[depth] = -1
    state.registers["fuel"] -= state.matrix.shape[1]


@helper
def _goes_before(state: State, u: int, w: int) -> bool:
    one, other = state.sizes[at(u)], state.sizes[at(w)]
    return one < other or (one == other and u < w)


@helper
def _take_candidate(state: State, depth: int) -> int:
    """The untried one of highest degree or, after a restart, one drawn with a bias to those. -1 if none is left."""
    untried, dice = state.untried[at(depth)], state.dice
    image = next_member(untried, 0 if dice[0] else state.images[depth] + 1)
    if dice[0] and image >= 0:
        dice[0] ^= dice[0] << np.uint64(13)
        dice[0] ^= dice[0] >> np.uint64(7)
        dice[0] ^= dice[0] << np.uint64(17)
        coins = dice[0]
        while coins & np.uint64(3) != ZERO and next_member(untried, image + 1) >= 0:
            image = next_member(untried, image + 1)
            coins >>= np.uint64(2)
    if image >= 0:
        remove(untried, image)
    return image


@helper
def _report(program: Program, state: State, rows: Int32s) -> None:
    registers = state.registers
    registers["count"] += 1
    if not program.counting:
        for depth in range(len(state.rows)):
            rows[registers["written"], program.vertices[state.rows[depth]]] = state.images[depth]
        registers["written"] += 1
    if registers["count"] == registers["enough"] or registers["count"] == len(rows):
        registers["fuel"] = 0
