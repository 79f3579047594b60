"""The rows that a version adds to a query's answer, and those that it removes.

A *key* is a choice of vertices for the query's own MATCH clauses. Probes find the keys whose rows an edit may have
changed. The query itself then runs from just those keys, on both versions, and the two answers are compared.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from motifbase.graph.host import Host
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.queries.expression import Call, HasLabel, Variable
from motifbase.model.queries.interior import are_interior
from motifbase.model.queries.plan import Distinct, Extend, Match, MatchClause, Project, Union
from motifbase.model.queries.statement import Request, Statement
from motifbase.model.queries.step import Plan
from motifbase.model.watches import VERTEX, Image, Touch
from motifbase.planning.liveness import writes
from motifbase.running.watching.asking import Asker, Difference, Overflow, Questions
from motifbase.running.watching.patterns import pattern_plans
from motifbase.running.watching.probes import Probe, SeedKind, probes_of
from motifbase.running.watching.refusals import everything_in
from motifbase.running.watching.seeds import SEEDS, VertexSink, seeding

# Each probe takes a few milliseconds to prepare. Beyond either bound, whole answers are compared.
MOST_PROBES, MOST_KEY_BYTES = 512, 64 << 20
# A probe may fail for a row that the query never comes to, or have more steps than a plan may.
FAULTS_OF_PROBES = InvalidInput, TooLarge


class _Branch(NamedTuple):
    """A query, or one side of its UNION ALL."""

    key: tuple[str, ...]
    probes: list[tuple[SeedKind, Statement]]
    # Of a pattern: what the probes find is moved by each, so one probe serves all the sites that they relate.
    symmetries: Int32s
    from_keys: Statement


class StandingQuery:
    def __init__(self, request: Request, deadline: Deadline) -> None:
        self.request, statement = request, request.statement
        # By whether the graph is directed, which decides a pattern's symmetries
        self._whole, self._branches = dict[bool, Request](), dict[bool, list[_Branch]]()
        for directed in False, True:
            if isinstance(statement.plan[0], Match):
                plan, whole, probed, symmetries = pattern_plans(statement, directed, deadline)
                self._branches[directed] = [self._branch(plan, directed, probed, symmetries)]
            else:
                plan = whole = statement.plan
                self._branches[directed] = [self._branch(each, directed, each) for each in _branches(plan)]
            self._whole[directed] = Request(Statement(whole, statement.columns), request.parameters)
        self.is_incremental = all(each.probes for branches in self._branches.values() for each in branches)
        self._is_inscribed = isinstance(whole[0], Match) and whole[0].mode == "inscribed"
        self._reads_labels = statement.reads.whole_elements or any(
            isinstance(part, HasLabel) or (isinstance(part, Call) and part.name in ("labels", "type"))
            for part in everything_in(plan)
        )

    def difference(
        self, asker: Asker, old: Host, new: Host, touches: list[Touch] | None, most_bytes: int
    ) -> Difference:
        """Without `touches` the hosts need have nothing in common. Raises Overflow, TimedOut or the query's fault."""
        if touches is not None:
            touches = [each for each in touches if self._seen(each, each.before) != self._seen(each, each.after)]
            if not touches:
                return {}
            with suppress(Overflow, *FAULTS_OF_PROBES):
                if self.is_incremental:
                    return asker.difference(*self._from_keys(asker, old, new, touches), most_bytes)
        earlier, later = ([(self._whole[host.info.directed], host)] for host in (old, new))
        return asker.difference(earlier, later, most_bytes)

    def _branch(self, plan: Plan, directed: bool, probed: Plan, symmetries: Int32s | None = None) -> _Branch:
        """It has no probes if it cannot be seeded."""
        key, columns = _key_of(plan), self.request.statement.columns
        moves = np.arange(len(key), dtype=np.int32)[np.newaxis] if symmetries is None else symmetries
        probes = list(islice(probes_of(probed), MOST_PROBES + 1))
        statements = [
            (each.kind, Statement((*each.plan, *_repeats_dropped(each.plan, key), Project(key)), columns))
            for each in (probes if key and len(probes) <= MOST_PROBES else ())
            if len(moves) == 1 or _is_first_of_its_orbit(each, key, moves, directed)
        ]
        return _Branch(key, statements, moves, Statement((seeding(key), *plan), columns))

    def _seen(self, touch: Touch, image: Image) -> str:
        """What the query can tell of it. As text, in which 1 is neither 1.0 nor true."""
        reads = self.request.statement.reads
        names = reads.vertex_properties if touch.target == VERTEX else reads.edge_properties
        return repr(
            [
                (name, self._reads_labels and label, held if reads.whole_elements else [*map((held or {}).get, names)])
                for name, label, held in image
            ]
        )

    def _from_keys(self, asker: Asker, old: Host, new: Host, touches: list[Touch]) -> tuple[Questions, Questions]:
        changed = [each.source for each in touches if each.target == VERTEX and each.before and each.after]
        changed += _turned_interior(old, new, touches) if self._is_inscribed else []
        sides = [
            _Side(old, [(each.source, each.target, bool(each.before)) for each in touches], changed),
            _Side(new, [(each.source, each.target, bool(each.after)) for each in touches], changed),
        ]
        questions: tuple[Questions, Questions] = [], []
        for branch in self._branches[new.info.directed]:
            if not len(keys := self._keys(asker, branch, sides)):
                continue
            for side, asked in zip(sides, questions, strict=True):
                if len(own := keys[~np.isin(keys, side.absent).any(axis=1)] if len(side.absent) else keys):
                    asked.append((self._seeded(branch.from_keys, own), side.host))
        return questions

    def _keys(self, asker: Asker, branch: _Branch, sides: Sequence["_Side"]) -> Int32s:
        found = bytearray()

        def take(chunk: bytes) -> None:
            found.extend(chunk)
            if len(found) * len(branch.symmetries) > MOST_KEY_BYTES:
                raise Overflow

        for side in sides:
            for kind, probe in branch.probes:
                if len(seeds := side.seeds[kind]):
                    asker.ask(self._seeded(probe, seeds), side.host, lambda _: VertexSink(branch.key), take)
        width = len(branch.key)
        if not found:
            return np.empty((0, width), np.int32)
        moved = np.frombuffer(found, np.int32).reshape(-1, width).take(branch.symmetries, axis=1)
        return np.unique(moved.ravel().view(f"V{4 * width}")).view(np.int32).reshape(-1, width)

    def _seeded(self, statement: Statement, seeds: Int32s) -> Request:
        return Request(statement, {**self.request.parameters, SEEDS: seeds})


class _Side:
    """What an edit touched, as far as one of the two versions has it."""

    def __init__(self, host: Host, touched: list[tuple[int, int, bool]], changed: list[int]) -> None:
        rows = np.array(touched, np.int32)
        is_vertex, is_there = rows[:, 1] == VERTEX, rows[:, 2] == 1
        arcs = rows[is_there & ~is_vertex, :2]
        is_loop, marked = arcs[:, 0] == arcs[:, 1], np.array(changed, np.int32)[:, np.newaxis]
        links = np.concatenate((arcs, arcs[~is_loop, ::-1]))
        self.host, self.absent = host, rows[is_vertex & ~is_there, 0]
        self.seeds: dict[SeedKind, Int32s] = {
            "arcs": arcs if host.info.directed else links,
            "links": links,
            "loops": arcs[is_loop, :1],
            "changed": marked,
            "vertices": np.concatenate((marked, rows[is_vertex & is_there, :1])),
        }


def _repeats_dropped(probe: Plan, key: tuple[str, ...]) -> Plan:
    """If other vertices or paths may bring a key very often. The keys are made distinct later in any case."""
    clauses = [step for step in probe if isinstance(step, MatchClause)]
    return (Distinct(key),) if any(each.paths or set(each.vertices) - set(key) for each in clauses) else ()


def _is_first_of_its_orbit(probe: Probe, names: Sequence[str], symmetries: Int32s, directed: bool) -> bool:
    """The identity is the first of the symmetries."""
    sites = symmetries[:, [names.index(name) for name in probe.site]]
    own, *others = (sites if directed and probe.kind == "arcs" else np.sort(sites)).tolist()
    return own <= min(others)


def _turned_interior(old: Host, new: Host, touches: list[Touch]) -> list[int]:
    """Of the vertices that both versions have, those that are interior in just one."""
    ends = {end for each in touches if each.target != VERTEX for end in each[:2]}
    ends -= {each.source for each in touches if each.target == VERTEX and not (each.before and each.after)}
    numbers = np.array(sorted(ends), np.int32)
    before, after = (are_interior(host.facts(numbers), host.info.directed) for host in (old, new))
    return numbers[before != after].tolist()


def _branches(plan: Plan) -> Iterator[Plan]:
    union, *rest = plan
    if not isinstance(union, Union) or any(isinstance(step, Distinct) for step in rest):
        yield plan
        return
    for *steps, last in union.branches:
        assert isinstance(last, Project)
        yield from _branches((*steps, *map(Extend, union.names, map(Variable, last.names)), *rest))


def _key_of(plan: Plan) -> tuple[str, ...]:
    """The vertices that its own clauses are the first to bind. DISTINCT must not merge the rows of two keys."""
    # For each, the columns that tell which vertex it is
    witnesses, bound, is_open = dict[str, set[str]](), set[str](), True
    for step in plan:
        match step:
            case MatchClause(vertices) if is_open:
                witnesses |= {name: {name} for name in vertices if name not in bound}
            case Extend(column, Call("id" | "elementid", (Variable(name),))) if name in witnesses:
                witnesses[name].add(column)
            case Distinct(names):
                is_open = False
                witnesses = {name: each for name, each in witnesses.items() if each.intersection(names)}
        bound |= writes(step)
    return tuple(witnesses)
