"""Turns a clause into the steps that search: outwards from what is bound, testing each condition as soon as it can.

A condition that fails for a row, as by dividing by zero, fails the query only if that row matches the whole pattern and
no other condition rejects it. So the order of the search makes no difference, and any condition can guard another.
"""

import math
from collections.abc import Collection, Set
from dataclasses import replace
from typing import Any

from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.pattern import Pattern, PatternEdge
from motifbase.model.queries.expression import (
    Call,
    Expression,
    Parameter,
    Variable,
    is_volatile,
    label_tested,
    variables,
)
from motifbase.model.queries.plan import Extend, Filter, Match
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.clauses.clause import Clause, ClauseVertex
from motifbase.planning.clauses.comparisons import as_expression, comparison_of, implied_comparisons, lookup_of
from motifbase.planning.clauses.conditions import demand_of
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.clauses.failing import cannot_fail
from motifbase.planning.clauses.routes import ANCHORED, Part, Route, share_of
from motifbase.planning.liveness import reads
from motifbase.planning.paths.expanding import expansion
from motifbase.planning.statistics import Statistics
from motifbase.planning.steps import (
    ChooseEdge,
    Comparison,
    EdgeEnds,
    EdgeStep,
    Expand,
    FindElements,
    FollowEdge,
    Screen,
)

# How few rows a component promises
_BOUND, _ANCHORED, _FEW, _CONDITIONED, _ANY = range(5)
# In nanoseconds: enough to hide the cost of starting a part, and little enough to keep all threads busy to the end
_PART_COST, _MOST_PARTS = 1_500_000, 4096


def lower(clause: Clause, bound: Set[str], needed: Set[str], statistics: Statistics, follows: bool = False) -> Plan:
    """`bound` are the names that come in, and `needed` those that later steps read.

    If it `follows`, fixed edges are laid one at a time, and otherwise by a matcher.
    """
    return _pruned(_Lowering(clause, bound, statistics, follows).run(), needed)


class _Lowering:
    def __init__(self, clause: Clause, bound: Set[str], statistics: Statistics, follows: bool) -> None:
        self._clause, self._bound, self._steps = clause, set(bound), list[Step]()
        self._statistics, self._follows = statistics, follows
        # What was bound when the latest route was chosen
        self._given = frozenset(bound)
        self._conditions = list(clause.where)
        self._components = clause.components()
        self._edges = list(clause.edges)
        self._different, self._absent = set(clause.different), list(clause.absent)
        # Vertices whose own conditions are seen to, and the column of each edge that has been laid
        self._checked, self._laid = set[str](), dict[str, str]()
        self._elements = {*clause.vertices, *dict(clause.aliases), *(edge.name for edge in clause.fixed_edges)}
        # The columns of the failures that have been put off
        self._faults: list[str] = []

    def run(self) -> list[Step]:
        for edge in self._clause.fixed_edges:
            if edge.name in self._bound and edge in self._edges:
                self._conditions += edge.conditions
                self._lay(EdgeEnds, edge, test=EdgeTest())
        self._settle()
        while self._components or self._edges:
            self._take_next()
            self._settle()
        self._filter([*self._conditions, *(Call("<sound>", (Variable(name),)) for name in self._faults)])
        return self._steps

    def _take_next(self) -> None:
        varying = [edge for edge in self._edges if edge.lengths and edge.ends & self._bound]
        awaited = {edge.name: self._awaited(edge) for edge in self._edges if edge.lengths}
        varying = [edge for edge in varying if not awaited[edge.name]] or varying
        trails = [edge for edge in varying if not edge.selector]
        # A shortest path is sought once its ends are known, unless any vertex will do for one of them.
        open_ends = {end for edge in varying if edge.selector for end in edge.ends if self._is_open_end(end)}
        components = [names for names in self._components if not open_ends.issuperset(names)]
        best = min(components, key=self._cost, default=None)
        if suppliers := self._suppliers(set().union(*awaited.values())):
            self._match(min(suppliers, key=self._cost))
        elif closing := next((edge for edge in trails if edge.ends <= self._bound), None):
            self._expand(closing)
        elif best and (self._cost(best)[0] <= _ANCHORED or not trails):
            self._match(best)
        else:
            self._expand((trails or varying)[0])

    @property
    def _readable(self) -> set[str]:
        """A list of edges from an earlier clause makes a path with this one's vertices only once it is found again."""
        return self._bound - {name for edge in self._edges if edge.lengths for name in edge.names}

    def _awaited(self, edge: ClauseEdge) -> set[str]:
        """What its search must know: all that decides which edges it may take, or which path is the shortest."""
        names = variables(*edge.own_conditions)
        if edge.selector:
            on_the_path = (read for read in map(variables, self._conditions) if edge.names & read)
            later = (each.names for each in self._edges[self._edges.index(edge) :] if each.selector)
            names |= set().union(*on_the_path).difference(edge.ends, *later)
        return names - self._readable - edge.names

    def _suppliers(self, names: set[str]) -> list[list[str]]:
        """The components that must be matched before the names have values."""
        names = names | {end for edge in self._edges if edge.names & names for end in edge.ends}
        return [component for component in self._components if names.intersection(component)]

    def _cost(self, names: list[str]) -> tuple[int, int]:
        vertices = [self._clause.vertices[name] for name in names]
        sizes = [sum(map(_least_ids, vertex.ids)) for vertex in vertices if vertex.ids is not None]
        if self._bound.intersection(names):
            return _BOUND, 0
        ends_a_path = len(names) == 1 and any(edge.lengths and names[0] in edge.ends for edge in self._edges)
        if (ends_a_path or (self._follows and len(self._components) > 1)) and not self._is_plain(names):
            rows = self._route(names).rows
            return _ANCHORED if rows <= ANCHORED else _CONDITIONED, math.ceil(rows)
        if min(sizes, default=2) <= 1:
            return _ANCHORED, 0
        if sizes or self._lookup(names):
            return _FEW, 0
        return _ANY if self._is_plain(names) else _CONDITIONED, -sum(vertex.label is not None for vertex in vertices)

    def _is_open_end(self, name: str) -> bool:
        return [name] in self._components and self._cost([name])[0] == _ANY

    def _is_plain(self, names: list[str]) -> bool:
        vertices = (self._clause.vertices[name] for name in names)
        edges = [edge for edge in self._edges if not edge.lengths and edge.source in names]
        own = {*names, *(edge.name for edge in edges)}
        return not (
            any(vertex.where or vertex.ids is not None for vertex in vertices)
            or any(edge.test.where for edge in edges)
            or any(set() < variables(condition) - self._bound <= own for condition in self._conditions)
        )

    def _lookup(self, names: list[str]) -> str | None:
        conditions, readable = self._conditions if self._clause.looks_up else (), self._readable
        return next((name for name in names for each in conditions if lookup_of(each, name, readable)), None)

    def _route(self, names: list[str]) -> Route:
        return Part(self._clause, names, self._edges, frozenset(self._bound), self._statistics).route

    def _follow_route(self, names: list[str]) -> None:
        route, edges = self._route(names), {edge.name: edge for edge in self._edges}
        self._components.remove(names)
        self._given = frozenset(self._bound)
        for name, near, fanout in route.hops:
            self._settle()
            if near:
                self._follow(edges[name], near, fanout)
                continue
            # Only a plan's first step is ever cut into parts.
            self._find(name, edges.get(name), fanout, math.ceil(min(route.cost / _PART_COST, _MOST_PARTS)) or 1)
            if name in edges:
                self._lay(EdgeEnds, edges[name], test=EdgeTest())

    def _find(self, name: str, edge: ClauseEdge | None, fanout: float = 1, parts: int = 1) -> None:
        label, where = edge.test if edge else (self._clause.vertices[name].label, self._clause.vertices[name].where)
        counts = {each: self._statistics.count(bool(edge), label, frozenset([each])) for each in where}
        by_key: dict[Any, float] = {(each.property, each.operator): count for each, count in counts.items()}

        def rank(each: Comparison) -> tuple[bool, float]:
            return each.key is not None, by_key.get(
                (each.key, each.operator), 0 if each.operator in ("=", "in") else math.inf
            )

        selection = self._selection(edge, None if edge else name, fanout)
        selection["comparisons"] = tuple(sorted(selection["comparisons"], key=rank))
        self._add(FindElements(name=name, of_edges=bool(edge), label=label, parts=parts, **selection), name)

    def _follow(self, edge: ClauseEdge, near: str, fanout: float) -> None:
        far = edge.target if near == edge.source else edge.source
        is_new = far not in self._bound
        apart = [
            pair
            for pair in sorted(self._different, key=sorted)
            if is_new and far in pair and pair - {far} <= self._bound
        ]
        self._different.difference_update(apart)
        self._lay(
            FollowEdge,
            edge,
            near != edge.source,
            test=EdgeTest(edge.test.label),
            far_is_bound=not is_new,
            far_label=self._clause.vertices[far].label if is_new else None,
            apart=tuple(name for pair in apart for name in pair - {far}),
            **self._selection(edge, far if is_new else None, fanout),
        )

    def _selection(self, edge: ClauseEdge | None, vertex: str | None, fanout: float) -> dict[str, Any]:
        """The fields of a Selection that binds these, and sees to their labels. It takes the conditions that it can."""
        own = list(self._clause.vertices[vertex].conditions if vertex else ())
        if edge:
            # The edges of an unrolled path have only a test.
            own += edge.conditions or [as_expression(edge.name, each) for each in sorted(edge.test.where, key=repr)]
        self._checked.update([vertex] if vertex else ())
        own = [each for each in own if not (label_tested(each) and demand_of(each))]
        names = [name for name in (edge.name if edge else None, vertex) if name]
        readable, vertices = self._readable, self._clause.vertices
        implied = [each for name in names for each in implied_comparisons(self._conditions, name, readable, vertices)]
        found = {each: comparison_of(each, names, readable) for each in (*own, *self._conditions)}
        taken = [each for each in found if found[each] and each not in own]
        self._conditions = [each for each in found if not found[each]]
        return {
            "comparisons": (*filter(None, found.values()), *implied),
            "faults": None if all(cannot_fail(each, self._elements) for each in taken) else self._new_faults(),
            "fanout": fanout * math.prod(share_of(each) for each in taken if variables(each) - {*names} - self._given),
        }

    def _match(self, names: list[str]) -> None:
        clause = self._clause
        if self._follows:
            self._follow_route(names)
            return
        if not self._bound.intersection(names) and all(clause.vertices[name].ids is None for name in names):
            if lookup := self._lookup(names):
                self._find(lookup, None)
                return
            if clause.first in names and len(names) > 1:
                self._search([clause.first], [])
                return
        self._components.remove(names)
        edges = [edge for edge in self._edges if not edge.lengths and edge.source in names]
        if edges or clause.tied or clause.mode != "homomorphism" or not self._bound.issuperset(names):
            # A mode judges all the edges among its vertices, also those that are laid already.
            self._search(names, [edge for edge in clause.fixed_edges if edge.source in names])
        for edge in edges:
            self._settle()
            self._lay(ChooseEdge, edge, never_mutual=edge.never_mutual)

    def _search(self, names: list[str], edges: list[ClauseEdge]) -> None:
        place = {name: position for position, name in enumerate(names)}

        def drawn(edge: ClauseEdge) -> PatternEdge:
            return PatternEdge(place[edge.source], place[edge.target], *edge.test, directed=not edge.either_way)

        absent = [edge for edge in self._absent if edge.ends <= place.keys()]
        different = {pair for pair in self._different if pair <= place.keys()}
        self._absent, self._different = [e for e in self._absent if e not in absent], self._different - different
        vertices = [
            (ClauseVertex() if name in self._bound else self._clause.vertices[name]).drawn(name) for name in names
        ]
        whole = self._clause.injective == place.keys()
        match = Match(
            Pattern(tuple(vertices), tuple(map(drawn, edges)), tuple(map(drawn, absent))),
            self._clause.mode if whole else "homomorphism",
            algorithm=self._clause.algorithm,
            in_clause=True,
            bound=tuple(place[name] for name in names if name in self._bound),
            different=frozenset((place[min(pair)], place[max(pair)]) for pair in different if not whole),
        )
        self._checked.update(names)
        self._add(match, *names)

    def _expand(self, edge: ClauseEdge) -> None:
        fields, self._conditions = expansion(self._clause, edge, self._conditions, self._bound, self._readable)
        fields["faults"] = self._new_faults() if fields["faults"] else None
        # It keeps its ends apart itself, if the far one is new.
        self._different -= set() if fields["far_is_bound"] else {edge.ends}
        self._lay(Expand, edge, fields["reversed"] != edge.written_backward, **fields)
        self._bound |= fields["written"].names

    def _lay(self, kind: type[EdgeStep], edge: ClauseEdge, backward: bool = False, **more: Any) -> None:
        near, far = (edge.target, edge.source) if backward else (edge.source, edge.target)
        way = "either" if edge.either_way else "in" if backward else "out"
        avoid = tuple(column for name, column in self._laid.items() if {name, edge.name} in self._clause.rivals)
        usual: dict[str, Any] = {"name": edge.name, "way": way, "test": edge.test}
        step = kind(near=near, far=far, avoid=avoid, **usual | more)
        self._edges.remove(edge)
        self._laid[edge.name] = step.name
        self._add(step, step.name, near, far)

    def _add(self, step: Step, *names: str) -> None:
        self._steps.append(step)
        self._bound.update(names)

    def _settle(self) -> None:
        """Test all that can be tested now."""
        clause, bound = self._clause, self._bound
        for alias, name in clause.aliases:
            if name in bound and alias not in bound:
                self._add(Extend(alias, Variable(name)), alias)
        for name in [name for name in clause.vertices if name in bound and name not in self._checked]:
            self._checked.add(name)
            self._conditions += clause.vertices[name].conditions
            if not any(name in edge.ends for edge in clause.edges):
                self._conditions.append(Call("is not null", (Variable(name),)))
        # What lies within one component is left to its matcher.
        together = [set(names) for names in self._components if len(names) > 1 or not bound.issuperset(names)]
        for pair in sorted(self._different, key=sorted):
            if pair <= bound and not any(pair <= names for names in together):
                self._different.remove(pair)
                self._conditions.append(Call("<>", tuple(map(Variable, sorted(pair)))))
        for edge in self._absent.copy():
            if edge.ends <= bound and not any(edge.ends <= names for names in together):
                self._absent.remove(edge)
                self._conditions += edge.conditions
        readable = self._readable
        ready = [each for each in self._conditions if variables(each) <= readable and not is_volatile(each)]
        safe = [each for each in ready if cannot_fail(each, self._elements)]
        self._conditions = [each for each in self._conditions if each not in ready]
        risky = [each for each in ready if each not in safe]
        last = [risky.pop()] if risky and self._rows_are_certain() else []
        self._filter(safe if risky else safe + last)
        self._steps += (Screen(each, self._new_faults()) for each in risky)
        self._filter(last if risky else [])

    def _rows_are_certain(self) -> bool:
        """Whether every row so far will be one of the clause's. A matcher has seen to it that there are edges."""
        names = {edge.name for edge in self._edges}
        may_clash = any(pair & names for pair in self._clause.rivals) or any(edge.lengths for edge in self._edges)
        return not (self._components or self._conditions or may_clash or (self._follows and self._edges))

    def _new_faults(self) -> str:
        self._faults.append(f"\0fault{len(self._faults) + 1}")
        return self._faults[-1]

    def _filter(self, conditions: list[Expression]) -> None:
        if conditions:
            self._steps.append(Filter(conditions[0] if len(conditions) == 1 else Call("and", tuple(conditions))))


def _least_ids(id: str | Parameter) -> int:
    """A slot for a list is taken to hold several."""
    return 2 if isinstance(id, Parameter) and id.type is list else 1


def _only_names_ends(step: EdgeEnds, steps: list[Step]) -> bool:
    """Whether each row stays, once: the edge has just been found, and nothing was known of its ends."""
    is_found = any(isinstance(each, FindElements) and each.name == step.name for each in steps)
    return is_found and step.way != "either" and step.near != step.far and not step.avoid


def _pruned(steps: list[Step], needed: Collection[str]) -> Plan:
    """Marks the edges, and drops the aliases, that nothing reads."""
    read, kept = set(needed), []
    for step in reversed(steps):
        if isinstance(step, EdgeEnds) and _only_names_ends(step, steps) and read.isdisjoint((step.near, step.far)):
            continue
        if isinstance(step, EdgeStep):
            step = replace(step, named=step.name in read)
        if not isinstance(step, Extend) or step.name in read:
            kept.append(step)
            read |= reads(step)
    return tuple(kept[::-1])
