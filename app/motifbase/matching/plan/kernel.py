"""Runs a plan (Fürst, Čibej and Mihelič, 2015): pick a candidate, narrow the later sets by its lists, go deeper.

def search(depth):
    for vertex in the depth's candidates, between the bounds that symmetry sets, unless it is in use:
        for each later set that this depth narrows:
            intersect it with a list of vertex; if too few are left, try the next vertex
        if only vertices to count are left: count them by formula
        else: search(depth + 1), or report at the last depth
    if nothing was found: return to the last depth that had a part in the failure
"""

from motifbase.graph.adjacency_lists import AdjacencyLists, contains, first_from
from motifbase.kernels.bits import add, at, clear
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, MISSING, NO_ROOM, PAUSED, RUNNING
from motifbase.matching.candidates.exemption import exemption_is_taken
from motifbase.matching.exchange import Exchange, last_kept_depth, next_row, report, seeded_depths, seeded_image
from motifbase.matching.plan.closing import count_closings
from motifbase.matching.plan.failing_sets import blame_candidates, blame_set, culprit_of
from motifbase.matching.plan.intersections import SKEW, Run, above, below, combine, length
from motifbase.matching.plan.look_ahead import BLOCK, FOLLOWED, look_ahead
from motifbase.matching.plan.program import Program
from motifbase.matching.plan.state import State, candidates_of, list_of, members_of, narrow_set, open_set, release

# The register `phase` is the next set to compute, or this when the depth needs its next candidate.
CHOOSING = -1
_FAILED = RUNNING + 1
# Fuel for one partial mapping, beside the list entries that it reads
_STATE_FUEL = 16
# A run this short is scanned for vertices in use; in a longer one each rival is looked up.
_SHORT_RUN = 8


@borrowing_kernel
def run_plan(program: Program, state: State, lists: AdjacencyLists, exchange: Exchange) -> int:
    registers = state.registers
    depth, phase, top = registers["depth"], registers["phase"], registers["top"]
    outcome = RUNNING
    while outcome == RUNNING:
        frame, step = state.frames[at(depth)], program.steps[at(depth)]
        if phase == CHOOSING:
            release(program, state, lists, depth)
            if depth == program.closing and frame["cursor"] < frame["stop"]:
                closings = count_closings(program, state, lists, depth)
                if closings:
                    _found(program, state, exchange, depth, closings)
            if frame["cursor"] == frame["stop"]:
                depth = _retreat(program, state, lists, depth)
                outcome = RUNNING if depth >= 0 else EXHAUSTED
                continue
            if registers["fuel"] <= 0:
                outcome = PAUSED
                continue
            if not _choose(program, state, lists, depth):
                continue
            if depth == 0:
                exchange.seed[0] = frame["cursor"] - 1
            phase, top = step["first_set"], frame["top"]

        while phase < step["last_set"] and outcome == RUNNING:
            outcome, top = _compute_set(program, state, lists, phase, top)
            phase += outcome == RUNNING
        if outcome == _FAILED:
            if program.backjumps:
                blame_set(program, state, depth, phase)
            outcome = RUNNING
        elif outcome != RUNNING:
            continue
        elif depth + 1 < program.searched:
            depth += 1
            _descend(program, state, lists, exchange, depth, top)
        elif depth + 1 == len(program.steps):
            _found(program, state, exchange, depth, 1)
        elif not _count_tail(program, state, lists, depth, top, exchange):
            outcome = NO_ROOM
            continue
        phase = CHOOSING
    registers["depth"], registers["phase"], registers["top"] = depth, phase, top
    return outcome


@helper
def _choose(program: Program, state: State, lists: AdjacencyLists, depth: int) -> bool:
    """Give the depth its next candidate, unless that one is spoken for."""
    frame, step = state.frames[at(depth)], program.steps[at(depth)]
    position = frame["stop"] - 1 if step["descends"] else frame["cursor"]
    values = members_of(state, lists, step["candidates"]).values
    if program.looks_ahead and position & (BLOCK - 1) == 0 and not step["descends"]:
        look_ahead(program, state, lists, depth, Run(values, position, min(position + BLOCK, frame["stop"])))
    vertex = values[at(position)]
    frame["cursor"] += 1 - step["descends"]
    frame["stop"] -= step["descends"]
    state.registers["fuel"] -= _STATE_FUEL
    if program.injective:
        holder = state.holders[at(vertex)]
        if holder:
            add(state.conflicts[at(depth)], holder - 1)
            return False
        if exemption_is_taken(program.cycles, program.interior, state.images, depth, vertex):
            # Failing sets do not follow this rule, so allow no jump.
            frame["fruitful"] = True
            return False
        state.holders[at(vertex)], frame["holding"] = depth + 1, True
    state.images[at(depth)] = vertex
    state.registers["states"] += 1
    return True


@helper
def _compute_set(program: Program, state: State, lists: AdjacencyLists, index: int, top: int) -> tuple[int, int]:
    spec, made = program.sets[at(index)], state.spans[at(index)]
    adjacent = list_of(program, state, lists, index)
    if adjacent.last == 0:
        return MISSING, top
    if spec["parent"] < 0:
        if top + length(adjacent) >= len(state.stack):
            return NO_ROOM, top
        top = open_set(program, state, lists, index, adjacent, top)
        state.registers["fuel"] -= _STATE_FUEL if made["borrowed"] else length(adjacent)
    else:
        kept = members_of(state, lists, spec["parent"])
        if top + length(kept) >= len(state.stack):
            return NO_ROOM, top
        top = narrow_set(program, state, lists, index, kept, adjacent, top)
        state.registers["fuel"] -= _STATE_FUEL
    return RUNNING if made["last"] - made["first"] >= spec["least"] else _FAILED, top


@helper
def _descend(program: Program, state: State, lists: AdjacencyLists, exchange: Exchange, depth: int, top: int) -> None:
    run = candidates_of(program, state, lists, depth)
    seeded = depth < seeded_depths(exchange)
    if seeded:
        run = below(above(run, seeded_image(exchange, depth) - 1), seeded_image(exchange, depth) + 1)
    elif depth == 1 and state.window[1]:
        run = below(above(run, state.window[0] - 1), state.window[1])
    frame = state.frames[at(depth)]
    frame["cursor"], frame["stop"], frame["top"], frame["fruitful"] = run.first, run.last, top, False
    if program.looks_ahead and length(run) > FOLLOWED:
        look_ahead(
            program, state, lists, depth, Run(run.values, run.first, min(run.last, (run.first + BLOCK - 1) & -BLOCK))
        )
    if program.backjumps:
        clear(state.conflicts[at(depth)])
        if seeded:
            add(state.conflicts[at(depth)], 0)


@helper
def _retreat(program: Program, state: State, lists: AdjacencyLists, depth: int) -> int:
    if not program.backjumps or depth == 0:
        return depth - 1
    if state.frames[at(depth)]["fruitful"]:
        state.frames[at(depth - 1)]["fruitful"] = True
        return depth - 1
    culprit = culprit_of(program, state, depth)
    for skipped in range(depth - 1, culprit, -1):
        release(program, state, lists, skipped)
    return culprit


@helper
def _found(program: Program, state: State, exchange: Exchange, depth: int, embeddings: int) -> None:
    state.frames[at(depth)]["fruitful"] = True
    report(state.registers, exchange, program.vertices, state.images, embeddings)
    if exchange.first_only:
        for finished in range(last_kept_depth(exchange, program.vertices) + 1, depth + 1):
            state.frames[at(finished)]["cursor"] = state.frames[at(finished)]["stop"]
        if len(state.member_ends):
            _leave_member(state)


@helper
def _leave_member(state: State) -> None:
    place = first_from(state.member_ends, 0, len(state.member_ends), state.images[0] + 1)
    roots = state.frames[0]
    roots["cursor"] = first_from(state.stack, roots["cursor"], roots["stop"], state.member_ends[at(place)])


@helper
def _count_tail(
    program: Program, state: State, lists: AdjacencyLists, depth: int, top: int, exchange: Exchange
) -> bool:
    """Count all ways to finish the mapping. False if the stack has no room to find out."""
    first, second = program.first_group, program.second_group
    one = other = candidates_of(program, state, lists, first.depth)
    free, other_free, both_free = _count_free(program, state, one, first.depth), 0, 0
    if second.size:
        other = candidates_of(program, state, lists, second.depth)
        other_free = _count_free(program, state, other, second.depth)
        if program.injective:
            if top + length(one) >= len(state.stack):
                return False
            both = Run(state.stack, top, combine(one, other, 0, state.stack, top))
            both_free = _count_free(program, state, both, first.depth)
            state.registers["fuel"] -= 2 * min(length(one) + length(other), SKEW * min(length(one), length(other)))

    if first.size + second.size > 2:
        # These counts outgrow 64 bits, so the driver works them out.
        possible = free >= first.size and other_free >= second.size
        possible &= free + other_free - both_free >= first.size + second.size
        ways = 0
        if possible or not program.injective:
            row = exchange.rows[at(next_row(state.registers, exchange.rows))]
            row[0], row[1], row[2] = free, other_free, both_free
            state.frames[at(depth)]["fruitful"] = True
            if state.registers["enough"] <= state.registers["written"]:
                state.registers["fuel"] = 0
            return True
    elif second.size:
        ways = free * other_free - both_free
    elif first.size == 2:
        ways = (free * (free - program.injective)) >> first.ordered
    else:
        ways = free
    if ways:
        _found(program, state, exchange, depth, ways)
    elif program.backjumps:
        _blame_tail(program, state, depth, first.depth, one)
        if second.size:
            _blame_tail(program, state, depth, second.depth, other)
    return True


@helper
def _count_free(program: Program, state: State, run: Run, depth: int) -> int:
    """The members of a run that no depth holds."""
    step, free = program.steps[at(depth)], length(run)
    if free <= _SHORT_RUN * (step["end"] - step["rivals"]):
        for position in range(run.first, run.last):
            free -= state.holders[at(run.values[at(position)])] != 0
    else:
        for i in range(step["rivals"], step["end"]):
            free -= contains(run.values, run.first, run.last, state.images[at(program.depths[at(i)])])
    return free


@helper
def _blame_tail(program: Program, state: State, depth: int, drawing: int, run: Run) -> None:
    blame_candidates(program, state, depth, drawing)
    for earlier in range(depth):
        if contains(run.values, run.first, run.last, state.images[earlier]):
            add(state.conflicts[at(depth)], earlier)
