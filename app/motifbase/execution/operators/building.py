"""Gives each step of a plan its operator."""

import weakref
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from motifbase.counting.trees import Tree, TreeCounter
from motifbase.execution.context import Context
from motifbase.execution.fusion.assembler import Unfit
from motifbase.execution.fusion.program import program_for
from motifbase.execution.fusion.source import Common, FusedSource
from motifbase.execution.operators.for_each_row import FOR_EACH_ROW, looks_across_rows
from motifbase.execution.operators.graph.census import CensusSource
from motifbase.execution.operators.graph.edges import ChooseEdgeOperator, EdgeEndsOperator
from motifbase.execution.operators.graph.finding import FindOperator, FindSource
from motifbase.execution.operators.graph.following import FollowOperator
from motifbase.execution.operators.graph.joining import Pool
from motifbase.execution.operators.graph.match import CrossMatch, MatchSource, SeededMatch, start_search
from motifbase.execution.operators.graph.members import MemberSource
from motifbase.execution.operators.graph.trees import CountTreeOperator
from motifbase.execution.operators.nesting import (
    ApplyOperator,
    Chain,
    ChainSource,
    Once,
    OneRow,
    UnionOperator,
    UnionSource,
)
from motifbase.execution.operators.operator import Operator, Source
from motifbase.execution.operators.relational import OPERATORS
from motifbase.execution.operators.subqueries import SubqueryRunner
from motifbase.execution.paths.breadth import Breadth
from motifbase.execution.paths.operator import PathOperator, Work
from motifbase.matching.problem import Problem
from motifbase.model.blocking import may_block
from motifbase.model.hosts.elements import Elements
from motifbase.model.queries.expression import Subquery
from motifbase.model.queries.plan import (
    CallProcedure,
    CallSubquery,
    Census,
    Count,
    LeftJoin,
    Limit,
    Match,
    Project,
    Union,
    Unwind,
)
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.liveness import reads
from motifbase.planning.physical import MatchPlanner, PhysicalPlan
from motifbase.planning.prepared import PreparedMatch
from motifbase.planning.rules import FUSE, VECTORIZE
from motifbase.planning.shortlist import Shortlist
from motifbase.planning.slots import filled_step
from motifbase.planning.steps import ChooseEdge, CountTree, EdgeEnds, Expand, FindElements, FollowEdge


class OperatorBuilder:
    """For one run, whose operators work only as long as it is kept."""

    def __init__(self, plan: PhysicalPlan, planner: MatchPlanner, elements: Elements) -> None:
        self._host, self._resources, self._match_plans = planner.host, planner.resources, plan.match_plans
        vectorized, memory = VECTORIZE not in planner.options.disabled_rules, planner.resources.memory
        self.runners: dict[Subquery, SubqueryRunner] = {}
        # Operators refer to the builder only weakly. A cycle would keep them all until garbage is collected.
        builder = weakref.proxy(self)
        self._context = Context(
            elements,
            planner.deadline,
            memory,
            vectorized,
            lambda query, rows: builder.runners[query].run(rows),
            planner.parameters,
            cache_bytes=planner.resources.cache_bytes,
        )
        self.errands = self._context.errands
        # All that the run has started
        self.searches: list[Any] = []
        self._pools: dict[int, Pool[Any]] = {}
        self._prepared, self._builder = plan.prepared, builder
        self._may_fuse = vectorized and FUSE not in planner.options.disabled_rules

    def whole(self) -> ChainSource:
        steps = self._prepared.steps
        if not (fused := self._fused()):
            self._add_runners()
            return self.source(steps)
        if len(rest := steps[fused[1] :]) > 1:
            self._add_runners()
        return ChainSource(fused[0], self.chain(rest, False))

    def general(self, length: int) -> ChainSource:
        """For the first steps, whose program has given up."""
        self._add_runners()
        return self.source(self._prepared.steps[:length])

    def _fused(self) -> tuple[Source, int] | None:
        """With the number of steps that it stands for."""
        prepared, builder = self._prepared, self._builder
        if not (self._may_fuse and isinstance(prepared.steps[0], FindElements | Unwind | Union) and self._host.indexes):
            return None
        program, record = program_for(prepared, self._host, self._context)
        if not program:
            return None
        try:
            common = self._counted(Common(program, self._context))
        except Unfit:
            return None
        extend = self.chain(program.extensions, False)
        return FusedSource(common, record, extend, lambda: builder.general(program.length)), program.length

    def _add_runners(self) -> None:
        for subquery, steps in self._prepared.subqueries.items():
            if subquery not in self.runners:
                # Without steps across rows, the planner has seen to it that one row is enough.
                enough = (Limit(1),) * (subquery.kind == "exists" and looks_across_rows(steps))
                self.runners[subquery] = SubqueryRunner(
                    subquery, self.chain(steps + enough, True), self._context.memory
                )

    def source(self, steps: Plan) -> ChainSource:
        first, rest = steps[0], steps[1:]
        if isinstance(first, Census):
            may_block()
        source: Source
        match first:
            case PreparedMatch(match=Match(by_member=str())):
                members = self._context.elements.members
                assert members
                plan = self._match_plans[first]
                source = MemberSource(plan, members.spans, self._recorded(partial(start_search, plan)))
            case PreparedMatch():
                plan = self._match_plans[first]
                source = MatchSource(plan, self._recorded(partial(start_search, plan)))
            case Census():
                source = CensusSource(first, self._host, self._resources, self._context.deadline)
            case FindElements(parts=parts):
                source = FindSource(self._counted(FindOperator(first, self._context, self._host)), parts)
            case Union(branches):
                source = UnionSource(first, [self.source(branch) for branch in branches])
            case _:
                source, rest = OneRow(), steps
        return ChainSource(source, self.chain(rest, False))

    def chain(self, steps: Plan, is_inner: bool) -> Chain:
        """Project and Count have no operator: a sink takes the columns that it wants, and adds up what arrives."""
        operators: list[Operator] = []
        for step in steps:
            if is_inner and type(step) in FOR_EACH_ROW:
                operators = [self._for_each_row(step, Chain(operators))]
            elif not isinstance(step, Project | Count):
                operators.append(self._operator(step, is_inner))
        return Chain(operators)

    def _for_each_row(self, step: Step, before: Operator) -> Operator:
        return FOR_EACH_ROW[type(step)](step, before, self._context)

    def _operator(self, prepared: Step, is_inner: bool) -> Operator:
        host, context = self._host, self._context
        step = filled_step(prepared, context.parameters) if context.parameters else prepared
        if isinstance(step, CountTree):
            may_block()
        match step:
            case FollowEdge():
                return self._counted(FollowOperator(step, context, host))
            case FindElements():
                return self._counted(FindOperator(step, context, host))
            case PreparedMatch():
                searches = self._pool(prepared, partial(start_search, plan := self._match_plans[step]))
                return SeededMatch(plan, searches) if step.match.bound else CrossMatch(plan, searches)
            case ChooseEdge():
                return ChooseEdgeOperator(step, context, host.info)
            case EdgeEnds():
                return EdgeEndsOperator(step, context.elements)
            case Expand():
                make = partial(Breadth, step, context, host, self._resources)
                pool = self._pool(prepared, make) if step.method == "breadth first" else None
                return PathOperator(step, context, host, pool, self._counted(Work()))
            case CountTree(tree=tree):
                tree_of = cache(partial(Tree, Problem(host, tree, context.deadline, self._resources)))
                return CountTreeOperator(step, self._pool(prepared, lambda: TreeCounter(tree_of())))
            case LeftJoin(inner, names):
                return ApplyOperator(self.chain(inner, True), reads(step), names, True, False)
            case CallSubquery(inner, names, imports, optional, volatile):
                chain = self.chain(inner, True)
                each = chain if imports or volatile else Once(chain, names, context.memory)
                return ApplyOperator(each, imports, names, optional, volatile)
            case Shortlist() if is_inner:
                # It would let the results of one outer row push out those of another.
                return Chain(())
            case CallProcedure():
                return self._counted(step.operator(step, context, host))
            case Union(branches):
                return UnionOperator(step, [self.chain(branch, is_inner) for branch in branches])
        return OPERATORS[type(step)](step, context)

    def _counted(self, operator: Any) -> Any:
        self.searches.append(operator)
        return operator

    def _pool(self, step: Step, make: Callable[[], Any]) -> Pool[Any]:
        if id(step) not in self._pools:
            self._pools[id(step)] = Pool(self._recorded(make))
        return self._pools[id(step)]

    def _recorded(self, make: Callable[[], Any]) -> Callable[[], Any]:
        searches = self.searches

        def make_and_record() -> Any:
            searches.append(search := make())
            return search

        return make_and_record
