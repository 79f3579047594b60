"""The host vertices that each pattern vertex may go to, as far as it can tell without a search."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifbase.graph.label_codes import are_among
from motifbase.graph.relations import IN, OUT, Relation
from motifbase.graph.views import holds_on_itself, views_of
from motifbase.kernels.bits import ONE, ZERO, add, at, lowest_bit, members, row_of, words_for
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.matching.constraints import PatternConstraints
from motifbase.matching.problem import Problem
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Words, for_kernel
from motifbase.model.host import Host, VertexFacts
from motifbase.model.interior import NO_CYCLE, are_interior, pattern_interior
from motifbase.model.labels import names_in
from motifbase.model.pattern import Pattern, Where

ANYWHERE = -1
_ANY_LABEL = NO_LABEL - 1
# Up to here, a compiled pass over the vertices for each label code is quicker than one pass of NumPy's for all.
_MOST_CODES_DRAWN = 16
# A neighbourhood with more list entries than the graph has vertices is no cheaper than a look at every vertex.
_LEAST_REACH = 4096


@dataclass
class Domains:
    # One bit for each vertex number
    rows: Words
    # Each pattern vertex's row, or ANYWHERE, which also admits numbers that no vertex has
    row_of: Int32s
    # The label code that each pattern vertex's image must have; negative unless exactly one will do
    labels: Int32s
    # Inscribed mode: for a vertex of an all-interior cycle, that cycle's number, else -1. One vertex of a cycle
    # may go outside the row `interior`.
    cycle_of: Int32s
    interior: Words
    # The pins kept the work to their neighbourhood
    anchored: bool

    def sizes(self, everything: int) -> np.ndarray:
        return np.append(np.bitwise_count(self.rows).sum(axis=1, dtype=np.int64), everything)[self.row_of]


class _Demands(NamedTuple):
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
    host, pattern, constraints, deadline = problem.host, problem.match.pattern, problem.constraints, problem.deadline
    size, bound, inscribed = len(constraints), host.info.number_bound, problem.match.mode == "inscribed"
    interior, cycle_of = np.zeros(size, np.bool_), np.full(size, NO_CYCLE, np.int32)
    if inscribed:
        interior, cycle_of = pattern_interior(pattern, host.info.directed)
    demands = _demands(host, pattern, constraints, interior & (cycle_of < 0))
    choosy = {
        u
        for u, asks in enumerate(demands)
        if by_degree or asks[:4] != (None, frozenset(), None, False) or cycle_of[u] >= 0 or not constraints.neighbors[u]
    }
    if textbook:
        choosy = set(range(size))
        demands = [asks if by_degree else asks._replace(least_out=0, least_in=0) for asks in demands]
    near_pins = _spread_from_pins(problem, demands, set() if textbook else choosy)

    # A row for each vertex near a pin, and for each different demand of the others
    keys = [u if u in near_pins else demands[u] if u in choosy else None for u in range(size)]
    numbered = {key: row for row, key in enumerate(dict.fromkeys(key for key in keys if key is not None))}
    positions = np.array([ANYWHERE if key is None else numbered[key] for key in keys], np.int32)
    rows = np.zeros((len(numbered), words_for(bound)), np.uint64)
    everyone = VertexFacts(*map(for_kernel, host.facts())) if choosy - near_pins.keys() else None
    for key, row in zip(numbered, rows, strict=True):
        deadline.check()
        if isinstance(key, int):
            row[:] = row_of(near_pins[key], bound)
        elif everyone:
            codes = (_ANY_LABEL,) if key.label_codes is None else key.label_codes
            many = len(codes) > _MOST_CODES_DRAWN
            for code in (_ANY_LABEL,) if many else codes:
                _draw_fitting(row, everyone, code, key.least_out, key.least_in)
            if many or key.where or key.loop or key.interior:
                _keep_meeting(host, key, row, everyone)

    inner = np.zeros(words_for(bound) if inscribed else 0, np.uint64)
    if inscribed and (cycle_of >= 0).any():
        facts = everyone or host.facts(np.unique(np.concatenate(list(near_pins.values()))))
        inner = row_of(facts.numbers, bound, are_interior(facts, host.info.directed))
    labels = np.array([codes[0] if codes and len(codes) == 1 else NO_LABEL for codes, *_ in demands], np.int32)
    return Domains(rows, positions, labels, cycle_of, inner, anchored=bool(near_pins) and not everyone)


def _demands(host: Host, pattern: Pattern, constraints: PatternConstraints, interior: Bools) -> list[_Demands]:
    labels = {vertex.label for vertex in pattern.vertices if vertex.label is not None}
    host.label_codes([name for label in labels for name in names_in(label)])
    codes = {label: tuple(host.codes_meeting(label).tolist()) for label in labels}
    # Neighbours may share an image in a homomorphism, and a loop may stand in for all of them.
    outs, ins = ((((constraints.ways & way) > 0).sum(axis=1) * constraints.injective).tolist() for way in (OUT, IN))
    return [
        _Demands(
            None if vertex.label is None else codes[vertex.label],
            vertex.where,
            constraints.loops.get(u),
            inner,
            outs[u],
            ins[u],
        )
        for u, (vertex, inner) in enumerate(zip(pattern.vertices, interior.tolist(), strict=True))
    ]


def _spread_from_pins(problem: Problem, demands: list[_Demands], choosy: set[int]) -> dict[int, Int32s]:
    """Candidates found by walking out from the pins, for as long as that is cheap and some vertex needs them."""
    host, pattern, constraints = problem.host, problem.match.pattern, problem.constraints
    pins = {u: ids for u, vertex in enumerate(pattern.vertices) if (ids := vertex.pins) is not None}
    if not pins:
        return {}
    numbers = host.numbers_of(list({id for ids in pins.values() for id in ids}))
    found: dict[int, Int32s] = {}
    reach: dict[int, int] = {}

    def settle(u: int, among: Int32s) -> None:
        problem.deadline.check()
        facts = host.facts(among)
        meets = _meeting(host, demands[u], facts)
        found[u] = facts.numbers[meets]
        reach[u] = int(facts.out_degrees[meets].sum()) + int(facts.in_degrees[meets].sum())

    for u, ids in pins.items():
        settle(u, np.array(sorted(numbers[id] for id in ids if id in numbers), np.int32))
    waiting = deque(sorted(pins, key=reach.__getitem__))
    while waiting and not choosy <= found.keys():
        u = waiting.popleft()
        fresh = [w for w in constraints.neighbors[u] if w not in found]
        if fresh and reach[u] <= max(_LEAST_REACH, host.info.vertex_count):
            codes = list({constraints.table[u, w] for w in fresh})
            views = views_of(host, [constraints.relations[code - 1] for code in codes], found[u])
            for w in fresh:
                settle(w, np.unique(views[codes.index(constraints.table[u, w])].neighbors))
            waiting.extend(fresh)
    return found


@borrowing_kernel
def _draw_fitting(row: Words, facts: VertexFacts, label: int, least_out: int, least_in: int) -> None:
    for first in range(0, len(facts.numbers), 64):
        # With no branch, this loop vectorises.
        fitting = ZERO
        for offset in range(min(64, len(facts.numbers) - first)):
            i = at(first + offset)
            fits = (facts.labels[i] == label) | (label == _ANY_LABEL)
            fits &= (facts.out_degrees[i] >= least_out) & (facts.in_degrees[i] >= least_in)
            fitting |= np.uint64(fits) << np.uint64(offset)
        while fitting:
            add(row, facts.numbers[at(first + lowest_bit(fitting))])
            fitting &= fitting - ONE


def _keep_meeting(host: Host, asks: _Demands, row: Words, everyone: VertexFacts) -> None:
    places = everyone.numbers.searchsorted(members(row))
    facts = VertexFacts(*(column[places] for column in everyone))
    row[:] = row_of(facts.numbers, host.info.number_bound, _meeting(host, asks, facts))


def _meeting(host: Host, asks: _Demands, facts: VertexFacts) -> Bools:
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
