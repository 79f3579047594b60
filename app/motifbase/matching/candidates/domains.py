"""The host vertices that each pattern vertex may go to, as far as it can tell without a search."""

from collections import deque
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from motifbase.graph.host import Host
from motifbase.graph.properties.label_codes import are_among
from motifbase.graph.views.deriving import holds_on_itself, views_of
from motifbase.graph.views.relations import IN, OUT, Relation
from motifbase.kernels.bits import ONE, ZERO, add, at, lowest_bit, members, row_of, words_for
from motifbase.kernels.compilation import borrowing_kernel, kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.problem import Problem
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s, Words, for_kernel
from motifbase.model.hosts.elements import VertexFacts
from motifbase.model.labels import Label, names_in
from motifbase.model.pattern import Where
from motifbase.model.queries.interior import NO_CYCLE, are_interior, pattern_interior

_ANY_LABEL = NO_LABEL - 1
_NO_DEMANDS: tuple[object, ...] = None, frozenset(), None, False
# Up to here, a compiled pass over the vertices for each label code is quicker than one pass of NumPy's for all.
_MOST_CODES_DRAWN = 16
# Vertices times passes, between two looks at the deadline
_MOST_DRAWN_AT_ONCE = 1 << 24
# With fewer vertices, a row is drawn about as quickly as it is found among those kept.
_LEAST_KEPT_VERTICES = 1 << 14
# A neighbourhood with more list entries than the graph has vertices is no cheaper than a look at every vertex.
_LEAST_REACH = 4096
# Pins that are looked up between two looks at the deadline
_IDS_AT_ONCE = 1 << 16


class Demands(NamedTuple):
    """What one pattern vertex asks of its image."""

    label_codes: tuple[int, ...] | None
    where: Where
    loop: tuple[Relation, bool] | None
    interior: bool
    least_out: int
    least_in: int


def find_domains(problem: Problem, *, by_degree: bool, textbook: bool = False) -> Domains:
    """Unless `by_degree`, a vertex that asks for nothing but neighbours is left ANYWHERE: the search sees to those.

    For a `textbook` each vertex has a row, which heeds no other vertex's pin, and degrees only if `by_degree`.
    """
    host, pattern, constraints = problem.host, problem.match.pattern, problem.constraints
    size, bound, inscribed = len(constraints), host.info.number_bound, problem.match.mode == "inscribed"
    interior, cycle_of = np.zeros(size, np.bool_), np.full(size, NO_CYCLE, np.int32)
    if inscribed:
        interior, cycle_of = pattern_interior(pattern, host.info.directed)
    demands = demands_of(problem, set(np.flatnonzero(interior & (cycle_of < 0)).tolist()) if inscribed else ())
    choosy = set(range(size))
    if textbook and not by_degree:
        demands = [asks._replace(least_out=0, least_in=0) for asks in demands]
    elif not by_degree:
        modest = (u for u, asks in enumerate(demands) if asks[:4] == _NO_DEMANDS and constraints.neighbors[u])
        choosy -= {u for u in modest if cycle_of[u] < 0 and u not in problem.within}
    near_pins = _spread_from_pins(problem, demands, choosy, textbook)

    # A row for each vertex near a pin, and for each different demand of the others
    numbered: dict[int | tuple[Demands, int], int] = {}
    positions = [ANYWHERE] * size
    for u in sorted(choosy | near_pins.keys()):
        key = u if u in near_pins else (demands[u], id(problem.within.get(u)))
        positions[u] = numbered.setdefault(key, len(numbered))
    problem.reserved.grow(8 * len(numbered) * words_for(bound))
    rows, owners = (
        np.zeros((len(numbered), words_for(bound)), np.uint64),
        dict(zip(positions, range(size), strict=True)),
    )
    everyone = VertexFacts(*map(for_kernel, host.facts())) if choosy - near_pins.keys() else None
    if everyone:
        drawn = {row: demands[u] for row, u in owners.items() if row != ANYWHERE and u not in near_pins}
        _draw_rows(problem, rows, drawn, everyone)
    for u, near in near_pins.items():
        rows[positions[u]] = row_of(near, bound)
    for u, allowed in problem.within.items():
        rows[positions[u]] &= allowed

    inner = np.zeros(words_for(bound) if inscribed else 0, np.uint64)
    if inscribed and (cycle_of >= 0).any():
        facts = everyone or host.facts(np.unique(np.concatenate(list(near_pins.values()))))
        inner = row_of(facts.numbers, bound, are_interior(facts, host.info.directed))
    single = [codes[0] if (codes := asks.label_codes) and len(codes) == 1 else NO_LABEL for asks in demands]
    labels = np.array(single, np.int32)
    return Domains(
        rows, np.array(positions, np.int32), labels, cycle_of, inner, anchored=bool(near_pins) and not everyone
    )


def demands_of(problem: Problem, interior: Collection[int] = ()) -> list[Demands]:
    host, pattern, constraints = problem.host, problem.match.pattern, problem.constraints
    labels = {vertex.label for vertex in pattern.vertices if vertex.label is not None}
    if not host.in_memory:
        host.label_codes([name for label in labels for name in names_in(label)])
    codes: dict[Label | None, tuple[int, ...]] = {label: tuple(host.codes_meeting(label).tolist()) for label in labels}
    # Neighbours may share an image in a homomorphism, and a loop may stand in for all of them.
    outs, ins = _degrees(constraints.ways, constraints.injective).tolist()
    return [
        Demands._make((codes.get(vertex.label), vertex.where, constraints.loops.get(u), u in interior, outs[u], ins[u]))
        for u, vertex in enumerate(pattern.vertices)
    ]


def _spread_from_pins(problem: Problem, demands: list[Demands], choosy: set[int], textbook: bool) -> dict[int, Int32s]:
    """Candidates found by walking out from pins or anchors, for as long as that is cheap and some vertex needs them."""
    host, pattern, constraints = problem.host, problem.match.pattern, problem.constraints
    pins = {u: ids for u, vertex in enumerate(pattern.vertices) if (ids := vertex.pins) is not None}
    anchors = {} if pins or textbook else host.anchors(pattern)
    if not (pins or anchors):
        return {}
    wanted, numbers = list({id for ids in pins.values() for id in ids}), dict[str, int]()
    for first in range(0, len(wanted), _IDS_AT_ONCE):
        problem.deadline.check()
        numbers |= host.numbers_of(wanted[first : first + _IDS_AT_ONCE])
    found: dict[int, Int32s] = {}
    reach: dict[int, int] = {}

    def settle(u: int, among: Int32s) -> None:
        problem.deadline.check()
        facts = host.facts(among)
        meets = meeting(host, demands[u], facts)
        found[u] = facts.numbers[meets]
        reach[u] = int(facts.out_degrees[meets].sum()) + int(facts.in_degrees[meets].sum())

    anchors |= {u: np.array(sorted(numbers[id] for id in ids if id in numbers), np.int32) for u, ids in pins.items()}
    for u, among in anchors.items():
        settle(u, among)
    waiting = deque(sorted(anchors, key=reach.__getitem__))
    while waiting and not textbook and not choosy <= found.keys():
        u = waiting.popleft()
        fresh = [w for w in constraints.neighbors[u] if w not in found]
        if fresh and reach[u] <= max(_LEAST_REACH, host.info.vertex_count):
            codes = list({constraints.table[u, w] for w in fresh})
            views = views_of(host, [constraints.relations[code - 1] for code in codes], found[u])
            for w in fresh:
                settle(w, np.unique(views[codes.index(constraints.table[u, w])].neighbors))
            waiting.extend(fresh)
    return found


def _draw_rows(problem: Problem, rows: Words, demands: dict[int, Demands], everyone: VertexFacts) -> None:
    """`demands` are by row."""
    many = {row for row, asks in demands.items() if len(asks.label_codes or ()) > _MOST_CODES_DRAWN}
    keys = {row: (None if row in many else asks.label_codes, *asks[-2:]) for row, asks in demands.items()}
    views = problem.host.views if len(everyone.numbers) >= _LEAST_KEPT_VERTICES else None
    for row, key in list(keys.items()):
        if views and (kept := views.bitmap(key)) is not None:
            rows[row] = kept
            del keys[row]
    wanted = [
        number
        for row, (codes, *degrees) in keys.items()
        for code in ((_ANY_LABEL,) if codes is None else codes)
        for number in (row, code, *degrees)
    ]
    at_once = 4 * (1 + _MOST_DRAWN_AT_ONCE // (1 + len(everyone.numbers)))
    for first in range(0, len(wanted), at_once):
        problem.deadline.check()
        _draw_fitting(rows, np.array(wanted[first : first + at_once], np.int32), *everyone[:4])
    if views and keys:
        views.keep_bitmaps({key: rows[row].copy() for row, key in keys.items()})
    for row, asks in demands.items():
        if row in many or asks.where or asks.loop or asks.interior:
            problem.deadline.check()
            _keep_meeting(problem.host, asks, rows[row], everyone)


@borrowing_kernel
def _draw_fitting(rows: Words, wanted: Int32s, numbers: Int32s, labels: Int32s, outs: Int32s, ins: Int32s) -> None:
    """`wanted` has fours: a row, a label code, and two least degrees."""
    for first in range(0, len(numbers), 64):
        count = min(64, len(numbers) - first)
        has_gaps = numbers[first + count - 1] != first + count - 1
        for item in range(0, len(wanted), 4):
            row, label, least_out, least_in = wanted[item], wanted[item + 1], wanted[item + 2], wanted[item + 3]
            # With no branch, this loop vectorises.
            fitting = ZERO
            for offset in range(count):
                i = at(first + offset)
                fits = ((labels[i] == label) | (label == _ANY_LABEL)) & (outs[i] >= least_out) & (ins[i] >= least_in)
                fitting |= np.uint64(fits) << np.uint64(offset)
            rows[at(row), at(first >> 6)] |= ZERO if has_gaps else fitting
            while has_gaps and fitting:
                add(rows[at(row)], numbers[at(first + lowest_bit(fitting))])
                fitting &= fitting - ONE


@kernel
def _degrees(ways: Int32s, injective: bool) -> Int64s:
    degrees = np.zeros((2, len(ways)), np.int64)
    for u in range(len(ways) * injective):
        for way in ways[u]:
            degrees[0, u] += way & OUT != 0
            degrees[1, u] += way & IN != 0
    return degrees


def _keep_meeting(host: Host, asks: Demands, row: Words, everyone: VertexFacts) -> None:
    places = everyone.numbers.searchsorted(members(row))
    facts = VertexFacts(*(column[places] for column in everyone))
    row[:] = row_of(facts.numbers, host.info.number_bound, meeting(host, asks, facts))


def meeting(host: Host, asks: Demands, facts: VertexFacts) -> Bools:
    meets = facts.out_degrees >= asks.least_out
    if asks.least_in:
        meets &= facts.in_degrees >= asks.least_in
    if asks.label_codes is not None:
        meets &= are_among(facts.labels, asks.label_codes)
    if asks.interior:
        meets &= are_interior(facts, host.info.directed)
    if asks.loop is not None:
        relation, required = asks.loop
        looped = np.flatnonzero(meets & (facts.loops > 0))
        holds = np.zeros(len(meets), np.bool_)
        if len(looped):
            holds[looped] = holds_on_itself(host, relation, facts.numbers[looped])
        meets &= holds == required
    if asks.where and meets.any():
        meets[meets] = host.satisfying(asks.where, facts.numbers[meets])
    return meets
