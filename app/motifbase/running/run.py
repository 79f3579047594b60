"""One request on one version of a graph, from its plan to its summary."""

import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator, Sequence
from concurrent import futures
from contextlib import asynccontextmanager, nullcontext, suppress
from typing import Any, NamedTuple

from motifbase.execution.context import Context
from motifbase.execution.executor import Checkpoints, Executor
from motifbase.execution.expressions.sizes import size_of
from motifbase.execution.fusion.source import Common
from motifbase.execution.opening import program_output, whole_output
from motifbase.execution.pipeline import Pipeline, PipelineTask
from motifbase.execution.profiling import DroppingSink, ProfiledPipeline
from motifbase.execution.sinks.sink import FIRST_CHUNK_ROWS, CountSink, Output, Sink
from motifbase.graph.host import Host
from motifbase.matching.matcher import Search
from motifbase.matching.quick_start.matcher import QuickStart
from motifbase.model.blocking import WouldBlock, may_block, non_blocking
from motifbase.model.errors import MotifbaseError, TimedOut
from motifbase.model.queries.expression import Constant
from motifbase.model.queries.plan import Census, Match, Project, Unwind
from motifbase.model.queries.query import Summary, status_of
from motifbase.model.queries.statement import Request
from motifbase.planning.explanation import explain
from motifbase.planning.physical import MatchPlanner, PhysicalPlan
from motifbase.planning.planner import prepare
from motifbase.questions.warnings import is_in_doubt
from motifbase.running.engine import Engine
from motifbase.running.estimating import Estimation, plan_to_sample
from motifbase.running.source import Source

# The first turn follows planning on the same thread, so a light query never queues behind heavy ones.
_FIRST_TURN_SECONDS = 0.0005
# A read query goes on there if it looks set to end within this time, and until it has so many bytes to send.
_LIGHT_SECONDS, _LIGHT_BYTES = 0.002, 1 << 18
# After so many runs in a row with so much work, the next starts on all threads at once, if they are idle.
_LONG_RUNS, _LONG_SECONDS = 2, 0.001


class Share(NamedTuple):
    """What one task is given: the threads that it takes its turns on and, unless it starts its own, a search."""

    threads: futures.Executor
    search: Search | None = None


class Run:
    """It owns the source, the executor and the tasks. Whoever makes one must `close` it, which frees them all.

    `start` plans and takes a first turn, `next_outputs` does the rest, and `summary` says how it went.
    """

    def __init__(
        self,
        engine: Engine,
        request: Request,
        source: Source,
        executor: Executor,
        new_sink: Callable[[], Sink] = CountSink,
        *,
        thorough: bool = False,
        divide: Callable[[Pipeline], Sequence[Share] | None] = lambda _: None,
    ) -> None:
        """See MatchPlanner for `thorough`. `divide` may share out the work in a way of its own."""
        self.request, self.source, self.executor, self.deadline = request, source, executor, executor.deadline
        source.memory = executor.memory
        self._engine, self._new_sink, self._divide = engine, new_sink, divide
        self._thorough = thorough or (request.statement.explain and not request.statement.is_profiled)
        self._owes_profile = request.statement.is_profiled
        # Until their last output has been taken
        self._turns: AsyncGenerator[Output, None] | None = None
        self._has_begun_turns = False
        self._planner: MatchPlanner | None = None
        self._plan: PhysicalPlan | None = None
        self._plan_reused: bool | None = None
        self.pipeline: Pipeline | None = None
        # In place of a pipeline, where the first turn takes all its results
        self._opening: QuickStart | Common | None = None
        self.tasks: list[PipelineTask] = []
        # Those that start only if the first turn does not finish
        self._later_shares: Sequence[Share] = ()
        # Of the first turn, if that was in time
        self.first: Output | None = None
        self._estimation: Estimation | None = None

    @property
    def threads(self) -> futures.Executor:
        """Where its searches take their turns."""
        return self._engine.threads.blocking if self.source.waits else self._engine.threads.computing

    @property
    def thread_count(self) -> int:
        return 1 if self.source.is_serial else self._engine.threads.count

    def plan(self) -> Pipeline:
        """Opens the graph, and builds the operators. Blocks. Raises TimedOut, or a refusal."""
        request, source, deadline, planner = self.request, self.source, self.deadline, self._match_planner()
        host = planner.host
        if not request.is_small:
            self.executor.memory.hold(
                "This request", "send smaller parameters", size_of(list(request.parameters.values()))
            )
        prepared, reused = self._engine.prepared(request, host, deadline)
        # An attempt that was given up may have been the one to prepare it.
        self._plan_reused = reused and self._plan_reused is not False
        pipeline = (ProfiledPipeline if self._owes_profile else Pipeline)(prepared, planner, source.elements)
        self._plan = pipeline.plan
        if request.statement.explain and not self._owes_profile:
            [name] = request.statement.output
            lines = Unwind(name, Constant(explain(pipeline.plan)["plan"])), Project((name,))
            pipeline = Pipeline(prepare(lines, host, (), deadline), planner, source.elements)
        source.note_growth()
        self.pipeline = pipeline
        return pipeline

    def explanation(self) -> dict[str, Any]:
        """In place of running it. Blocks."""
        plan, source = self.plan().plan, self.source
        reasons = " ".join(dict.fromkeys(match.reason for match in plan.matches))
        return {
            "status": "complete",
            "algorithm": plan.algorithm,
            "storage": source.storage,
            "reasons": {"algorithm": reasons or "The query needs no matcher.", "storage": source.reason},
            "version": source.version,
            **explain(plan),
            **({"estimate": plan_to_sample(self.request)} if self.request.accuracy else {}),
        }

    def make_tasks(self) -> None:
        """Plans, and makes the first task. Blocks."""
        pipeline = self.plan()
        first, *self._later_shares = self._divide(pipeline) or [Share(self.threads)] * pipeline.share(self.thread_count)
        self.tasks = [self._new_task(first)]

    def start_here(self) -> None:
        """Blocks. Raises TimedOut, or a refusal."""
        self.first = self._take_first_turn()

    def start_at_once(self) -> bool:
        """On a thread that must not be held up. False, with nothing done, if that would take another thread."""
        try:
            with non_blocking:
                self.start_here()
        except (WouldBlock, MotifbaseError, TimedOut):
            # A refusal may come from a version that proves to be stale, so it is left to `start`.
            self.forget()
        return self.first is not None

    async def start(self) -> None:
        """Unless it has started at once. Refusals come from here."""
        if self.first is None:
            with suppress(TimedOut):
                self.first = await self.executor.call(self._take_first_turn)

    @property
    def has_more(self) -> bool:
        """After the first turn."""
        return self._turns is not None or self._has_work or self._owes_profile

    async def next_outputs(self) -> list[Output]:
        """While it `has_more`: the next that have rows. The search goes no faster than they are taken."""
        if self._has_work:
            self._turns, self._has_begun_turns = self.executor.turns(self._all_tasks()), True
        found, turns = list[Output](), 0
        while self._turns and (output := await anext(self._turns, None)):
            found += [output] if output.rows else []
            # Once one task is over, the others get a turn each to end too. The caller then has all at once.
            if found and ((turns := turns + 1) > len(self.tasks) or not any(task.finished for task in self.tasks)):
                return found
        self._turns = None
        return [*found, *self._profile()]

    async def count(self) -> int:
        """In place of `start` and the rest: all the rows that its sinks are given."""
        total = 0
        async with self._with_samples() as is_counted:
            if is_counted:
                await self.start()
                total = self.first.rows if self.first else 0
            while is_counted and self.has_more:
                total += sum([output.rows for output in await self.next_outputs()])
        return total

    async def run_with_checkpoints(self, checkpoints: Checkpoints[Output]) -> None:
        """In place of `start` and the rest. Raises TimedOut if the deadline spoils the planning or a round."""
        async with self._with_samples() as is_counted:
            await self.executor.call(self.make_tasks)
            self.first = Output()
            with suppress(TimedOut) if self._owes_profile else nullcontext():
                await self.executor.run_with_checkpoints(self._all_tasks() if is_counted else [], checkpoints)
        for output in self._profile():
            checkpoints.add(output)
            checkpoints.take()()

    @property
    def finished(self) -> bool:
        return self._is_done and not (self.executor.lost_a_turn or self._owes_profile)

    @property
    def algorithm(self) -> str:
        """What has run so far, or will."""
        if isinstance(self._opening, QuickStart):
            return self._opening.name
        return self._plan.algorithm if self._plan and not self._only_samples else self.request.statement.algorithm

    def summary(self, count: int) -> Summary:
        """Of a run that has handed on so many results, without its `warnings`."""
        search, source = self.pipeline or self._opening, self.source
        summary = Summary(
            status=status_of(self.finished, count, self.request.statement.limit),
            count=count,
            seconds=round(1e6 * self.deadline.elapsed) / 1e6,
            algorithm=self.algorithm,
            storage=source.storage,
            states=search.states if search else 0,
            mappings=search.mappings if search else 0,
            database_queries=source.database_queries,
            database_rows=source.database_rows,
            version=source.version,
            plan_reused=bool(self._plan_reused),
        )
        return self._estimation.added_to(summary) if self._estimation and summary.status == "timeout" else summary

    def warnings(self, count: int) -> tuple[str, ...] | None:
        """Of the names that the graph lacks. It blocks only if some are in doubt."""
        if not self.request.is_small:
            may_block()
        source, found = self.source, count > 0 and not self.request.statement.is_profiled
        is_answered = self.finished or bool(self._estimation and self._estimation.suffices)
        if not (is_answered and source.host and is_in_doubt(self.request, found, source.host, source.known)):
            return None
        may_block()
        if self._estimation:
            # Whichever work lost may still be reading through the connection that this takes over.
            self.deadline.cancel()
            self.executor.wait_until_idle()
        return tuple(source.warnings(self.request.assumed(found))) or None

    def forget(self) -> None:
        """Drop all that has been planned and found. No turn may be under way."""
        for task in self.tasks:
            task.close()
        self.tasks, self._later_shares, self.first, self.pipeline, self._plan = [], (), None, None, None
        self._opening = self._turns = None

    def close(self) -> None:
        """It does not wait: a turn that is under way keeps what it uses until it ends."""
        self.executor.close(self.source.interrupt, self._free, self.source.close if self.source.is_held else None)

    def close_and_wait(self) -> None:
        """Blocks."""
        self.deadline.cancel()
        self.executor.wait_until_idle(self.source.interrupt)
        self.executor.close(free=self._free)
        self.source.close()

    def _open(self) -> Host:
        if not self.request.is_small or self._owes_profile:
            may_block()
        return self.source.open(self.deadline)

    def _match_planner(self) -> MatchPlanner:
        request, deadline, memory, host = self.request, self.deadline, self.executor.memory, self._open()
        if not (self._planner and self._planner.host is host):
            planning = self._engine.planning
            self._planner = MatchPlanner(host, request.parameters, planning, deadline, self._thorough, memory)
        return self._planner

    def _try_program(self) -> Output | None:
        request, host, deadline = self.request, self._open(), self.deadline
        if not (request.is_small and (prepared := self._engine.light_plan(request, host, deadline))):
            return None
        context = Context(self.source.elements, deadline, self.executor.memory, True, None, request.parameters)
        if deadline.passed or not (found := program_output(prepared, host, context, self._new_sink())):
            prepared.was_light = False
            return None
        self._plan, self._plan_reused = (
            PhysicalPlan(prepared, prepared.rules, {}, False),
            self._plan_reused is not False,
        )
        self._opening, output = found
        return output

    def _take_first_turn(self) -> Output:
        if output := self._try_program():
            return output
        opening = self._match_planner().opening(self.request.statement)
        if opening and len(opening[0].rows) <= FIRST_CHUNK_ROWS and not self.deadline.passed:
            self._opening, self._plan_reused = opening[0], opening[1] and self._plan_reused is not False
            return whole_output(self._opening, self.request.statement, self._new_sink())
        self.make_tasks()
        task, pipeline, began = self.tasks[0], self.pipeline, time.perf_counter()
        assert pipeline
        # A pattern's first results leave at once.
        is_pattern = isinstance(self.request.statement.plan[0], Match | Census)
        was_long = pipeline.plan.prepared.long_runs >= _LONG_RUNS and pipeline.shares_source and not is_pattern
        if pipeline.is_long or (was_long and not (self.source.waits or self._engine.threads.computing.busy)):
            return Output()
        output = task.take_turn(_FIRST_TURN_SECONDS)
        if task.finished or is_pattern:
            return output
        while not (task.finished or self.deadline.passed) and len(output.chunk) < _LIGHT_BYTES:
            if (seconds := began + _LIGHT_SECONDS * pipeline.progress - time.perf_counter()) <= 0:
                break
            chunk, rows, unwritten = task.take_turn(seconds)
            output = Output(b"".join((output.chunk, chunk)), output.rows + rows, [*output.unwritten, *unwritten])
        return output

    @property
    def _only_samples(self) -> bool:
        return self.request.statement.algorithm == "sampling"

    @asynccontextmanager
    async def _with_samples(self) -> AsyncIterator[bool]:
        """Around the exact work. It says whether there is to be any."""
        if not (accuracy := self.request.accuracy):
            yield True
            return
        self._estimation = Estimation(self._engine, self.request, accuracy, self.source, self.executor)
        if self._only_samples:
            yield False
            await self._estimation.sample()
        else:
            async with self._estimation.beside():
                yield True

    @property
    def _is_done(self) -> bool:
        return self.first is not None and all(task.finished for task in self.tasks)

    @property
    def _has_work(self) -> bool:
        return self.first is not None and not (self._has_begun_turns or self._is_done or self.deadline.passed)

    def _new_task(self, share: Share) -> PipelineTask:
        assert self.pipeline
        return PipelineTask(self.pipeline, DroppingSink() if self._owes_profile else self._new_sink(), *share)

    def _all_tasks(self) -> list[PipelineTask]:
        self.tasks += map(self._new_task, self._later_shares)
        return self.tasks

    def _profile(self) -> Iterator[Output]:
        """PROFILE's rows, once its query has ended or run out of time."""
        if self._owes_profile and isinstance(self.pipeline, ProfiledPipeline):
            sink = self._new_sink()
            sink.add(self.pipeline.table())
            while (output := sink.flush()).rows:
                yield output
        self._owes_profile = False

    def _free(self) -> None:
        if self._plan and self.pipeline and self.tasks:
            prepared, is_long = self._plan.prepared, sum([task.worked for task in self.tasks]) > _LONG_SECONDS
            prepared.long_runs = prepared.long_runs + 1 if is_long else 0
            prepared.was_light = self.finished and self.pipeline.was_light and not self.request.statement.explain
        if self._estimation:
            self._estimation.close()
        self.forget()
        self.source.note_growth()
        # These may refer to whoever made the run.
        self._planner, self._new_sink, self._divide = None, CountSink, lambda _: None
