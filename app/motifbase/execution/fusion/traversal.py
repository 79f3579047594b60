"""Turns the steps that take a row at a time into instructions, with the plans inside them."""

import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from motifbase.execution.fusion.assembler import Assembler, Junction, Unfit, Value
from motifbase.execution.fusion.constants import integers_in, is_constant, value_of
from motifbase.execution.fusion.expressions import Expressions
from motifbase.execution.fusion.finding import Finding
from motifbase.execution.fusion.following import Following, name_ends
from motifbase.execution.fusion.kernels.instructions import Op, Sign
from motifbase.execution.fusion.kinds import INTEGER, NOTHING
from motifbase.execution.fusion.loops import ROWS_TO_SHARE, Loops, Sharing
from motifbase.graph.host import Host
from motifbase.graph.indexes.scales import ABSENT
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.expression import Constant, Subquery, Variable
from motifbase.model.queries.plan import Extend, Filter, LeftJoin, Project, Union, Unwind
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.liveness import writes
from motifbase.planning.shortlist import Shortlist
from motifbase.planning.steps import EdgeEnds, FindElements, FollowEdge, Screen, Selection

_WEIGHT = "\0weight"


class Traversal:
    def __init__(self, assembler: Assembler, host: Host, subqueries: Mapping[Subquery, Plan], is_long: bool) -> None:
        assert host.indexes
        self._asm, self._host, self._subqueries, self.loops = assembler, host, subqueries, Loops(assembler)
        # A cycle would keep this version of the graph until garbage is collected.
        traversal = weakref.proxy(self)
        self.expressions = Expressions(assembler, host.indexes, lambda subquery: traversal._count(subquery), is_long)
        # Whether rows are being added up. If so, each may stand for as many as its weight.
        self.is_summed = False
        self.weight: Value | None = None

    def add(self, step: Step) -> None:
        expressions = self.expressions
        if isinstance(step, Selection | Screen) and step.faults:
            expressions.names[step.faults] = Constant(None)
        match step:
            case FindElements():
                Finding(step, expressions, self.loops, self._host).emit()
            case FollowEdge():
                self._follow(step)
            case EdgeEnds(way="out", avoid=()) if step.test == EdgeTest():
                name_ends(step, expressions)
            case Filter(condition) | Screen(condition):
                expressions.keep(condition)
            case Extend(name, expression) if expressions.is_plain(expression):
                expressions.names[name] = expression
            case Extend(name, expression):
                value = expressions.value(expression)
                expressions.names[name] = value if value.kind.is_given_back else expression
            case Unwind(name, items) if is_constant(items) and not self._asm.level.parent:
                expressions.names[name] = self.loops.over_keys(lambda run: integers_in(value_of(items, run)), INTEGER)
            case LeftJoin():
                self._join(step)
            case Union(branches, ()):
                self._unite(branches)
            case Shortlist() | Project():
                pass
            case _:
                raise Unfit

    def _follow(self, step: FollowEdge) -> None:
        asm, is_read = self._asm, not step.dropped.issuperset([step.name, *[step.far] * (not step.far_is_bound)])
        if is_read or (step.repeats and not self.is_summed):
            Following(step, self.expressions, self.loops).make_rows()
            return
        with self._counting(step.repeats) as counts:
            if (edges := Following(step, self.expressions, self.loops)).takes_all:
                edges.count(counts)
            else:
                edges.make_rows()
                self._add_to(counts)
        asm.keep(counts)
        if step.repeats:
            self.weight = asm.compute(Op.OF_INTEGERS, counts, self.weight, Sign.TIMES) if self.weight else counts

    def _join(self, step: LeftJoin) -> None:
        """The rows that the inner plan makes go on to what follows, and then those for which it made none."""
        asm, expressions = self._asm, self.expressions
        junction, counts = Junction(asm), asm.constant(0)
        with asm.loop(), self._inner(False, None):
            self._add_all(step.plan)
            self._add_to(counts)
            junction.arrive({name: expressions.value(Variable(name)) for name in step.names})
        with asm.loop():
            asm.keep(asm.compute(Op.BETWEEN, counts, asm.put(0, 0), False))
            junction.arrive(dict.fromkeys(step.names, asm.constant(ABSENT, NOTHING)))
        expressions.names |= junction.joined()

    def _unite(self, branches: Sequence[Plan]) -> None:
        asm, expressions, loops, junction = self._asm, self.expressions, self.loops, Junction(self._asm)
        known, weight, before, sharings = expressions.names, self.weight, loops.sharing, list[Sharing]()
        names = set.intersection(*(set().union(*map(writes, branch)) for branch in branches)) - known.keys()
        for branch in branches:
            expressions.names, self.weight, loops.sharing = dict(known), weight, before
            with asm.loop():
                self._add_all(branch)
                found = {name: expressions.value(Variable(name)) for name in names & expressions.names.keys()}
                junction.arrive(found | ({_WEIGHT: self.weight or asm.constant(1)} if self.is_summed else {}))
            sharings.append(loops.sharing)
        # Each row must pass just one shared loop.
        within = Sharing(tuple(loop for each in sharings for loop in each.loops), ROWS_TO_SHARE)
        loops.sharing, joined = before if any(each is before for each in sharings) else within, junction.joined()
        self.weight, expressions.names = joined.pop(_WEIGHT, weight), known | joined

    def _count(self, subquery: Subquery) -> Value:
        # One that imports nothing would be run again for each row.
        if not subquery.imports:
            raise Unfit
        with self._counting(subquery.kind == "count") as counts:
            self._add_all(self._subqueries[subquery])
            self._add_to(counts)
        return counts

    @contextmanager
    def _counting(self, all_of_them: bool) -> Iterator[Value]:
        counts = self._asm.constant(0)
        with self._asm.loop(), self._inner(True, None if all_of_them else counts):
            yield counts

    @contextmanager
    def _inner(self, is_summed: bool, enough: Value | None) -> Iterator[None]:
        loops, expressions = self.loops, self.expressions
        before = self.is_summed, self.weight, loops.enough, loops.is_inner, expressions.names
        self.is_summed, self.weight, loops.enough, loops.is_inner = is_summed, None, enough, True
        expressions.names = dict(expressions.names)
        yield
        self.is_summed, self.weight, loops.enough, loops.is_inner, expressions.names = before

    def _add_to(self, counts: Value) -> None:
        asm = self._asm
        asm.emit(Op.COUNT_FOR, counts.register, asm.rows_in(counts.level), asm.here(self.weight or asm.constant(1)))

    def _add_all(self, steps: Plan) -> None:
        for step in steps:
            self.add(step)
