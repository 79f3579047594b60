"""The operators of one run, and the tasks that pull rows through them."""

import threading
import time
from concurrent import futures

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.context import begin_turn, pause_by
from motifbase.execution.exchange import WAIT, Crew, add_exchanges
from motifbase.execution.fusion.source import FusedSource
from motifbase.execution.operators.building import OperatorBuilder
from motifbase.execution.operators.graph.match import Greedy, MatchSource
from motifbase.execution.operators.operator import Puller
from motifbase.execution.operators.relational.slicing import LimitOperator
from motifbase.execution.sinks.sink import Output, Sink
from motifbase.graph.host import Host
from motifbase.matching.matcher import Search
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.hosts.elements import Elements
from motifbase.model.queries.statement import Request
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.options import PlanningOptions
from motifbase.planning.physical import MatchPlanner
from motifbase.planning.planner import prepare
from motifbase.planning.prepared import Prepared
from motifbase.planning.steps import FindElements

# A few results from the database take a few round trips, which more threads would only repeat.
_HEAD_START_SECONDS = 0.1
# A task that has run out of rows keeps its thread so long, since to get it back takes longer than many a batch.
_LINGERING_SECONDS = 0.002


def build_pipeline(request: Request, host: Host, options: PlanningOptions, deadline: Deadline) -> "Pipeline":
    """For a search within some other work, which pulls the rows itself. Blocks. Raises TimedOut, or a refusal."""
    prepared = prepare(request.statement.plan, host, options.disabled_rules, deadline, request.parameters)
    planner = MatchPlanner(host, request.parameters, options, deadline, False, options.resources.memory)
    return Pipeline(prepared, planner, host.elements)


class Pipeline:
    def __init__(self, prepared: Prepared, planner: MatchPlanner, elements: Elements) -> None:
        self._builder = operators = self._build(prepared, planner, elements)
        self.deadline = planner.deadline
        self.searches, self._whole = operators.searches, operators.whole()
        assert planner.resources.lists
        self._lists = planner.resources.lists
        self._in_memory = planner.host.in_memory
        self._fetches = bool(self._lists.relations) and not self._in_memory
        wants_few = self._fetches and not any(match.problem.exhaustive for match in self.plan.matches[:1])
        # Until it is set or the head start is over, the first task works alone.
        self._first_finished = threading.Event() if wants_few else None
        self._tasks = 0
        # If its tasks hand rows to each other
        self.crew: Crew | None = None
        # The operator of the first step
        self.origin = self._whole.source
        self.output = prepared.output

    def _build(self, prepared: Prepared, planner: MatchPlanner, elements: Elements) -> OperatorBuilder:
        self.plan = planner.plan(prepared)
        return OperatorBuilder(self.plan, planner, elements)

    @property
    def source(self) -> MatchSource:
        """Of a query that is one pattern."""
        assert isinstance(self.origin, MatchSource)
        return self.origin

    @property
    def lone_match(self) -> MatchPlan | None:
        """If all its work is one search, whose shards give the results as they are."""
        if not isinstance(self.origin, MatchSource):
            return None
        return None if (match := self.origin.plan.match).in_clause or match.by_member else self.origin.plan

    @property
    def states(self) -> int:
        return sum(search.states for search in self.searches)

    @property
    def mappings(self) -> int:
        source = self.origin
        if isinstance(source, MatchSource) and source.plan.match.counting and not source.plan.match.grouped:
            return source.plan.mappings(source.counted)
        return sum(search.mappings for search in self.searches)

    def share(self, threads: int) -> int:
        """Get ready for tasks on so many threads, and say how many can have work."""
        at_source = self._share_source(threads)
        exchanges, operators = self.plan.prepared.exchanges, len(self._whole.chain.operators)
        # Steps that are fused have no operators.
        has_exchanges, errands = self._in_memory and exchanges and exchanges[0][1] <= operators, self._builder.errands
        if not (threads > 1 and (has_exchanges or errands.are_expected)):
            return at_source
        self.crew = Crew(max(threads, at_source), self.plan.prepared, self._whole.source, at_source, errands)
        if has_exchanges:
            add_exchanges(self._whole.chain, self.crew)
        return self.crew.size

    @property
    def progress(self) -> float:
        """The share of its source's work that tasks have taken."""
        shards = self._whole.shards
        return (1 + sum(each.next_root for each in shards)) / (1 + sum(each.roots for each in shards))

    @property
    def is_long(self) -> bool:
        """By the plan's estimates, several threads would each have a millisecond's work before its first row."""
        first = self.plan.prepared.steps[0]
        return isinstance(first, FindElements) and first.summed and first.parts > 1 and self.shares_source

    @property
    def shares_source(self) -> bool:
        return self._lists.threads > 1

    @property
    def was_light(self) -> bool:
        """A program has given its few rows without a pause, and left no step to the operators."""
        return isinstance(self.origin, FusedSource) and self.origin.common.is_light and not self._whole.chain.operators

    def _share_source(self, threads: int) -> int:
        if not all(match.matcher.parallel for match in self.plan.matches[:1]):
            return 1
        # With one task more, every thread has a kernel to run while one of them waits for its lists.
        takers = threads + self._fetches
        for shards in self._whole.shards:
            shards.takers = takers
        self._lists.threads = max(1, min(takers, sum(shards.roots for shards in self._whole.shards)))
        return self._lists.threads

    def task_batches(self, puller: Puller, search: Search | None) -> Batches:
        """As `batches`, for a caller that has a thread to itself."""
        self._tasks += 1
        batches, finished = self.batches(puller, search), self._first_finished
        if finished is None or search is not None:
            return batches
        return _leading(batches, finished) if self._tasks == 1 else _following(batches, finished)

    def skip(self, roots: int, counted: int) -> None:
        """Go on from a checkpoint, at which so many roots had been taken and the searches had counted so much."""
        self.source.roots.next_root = roots
        results = self.source.claim(counted)
        for operator in self._whole.chain.operators:
            if isinstance(operator, LimitOperator):
                operator.claim(results)

    def batches(self, puller: Puller | None = None, search: Search | None = None) -> Batches:
        """One thread's share of the rows, a few milliseconds of work apart. A lone caller gets them all."""
        if search is None and self.crew:
            return self.crew.member(self._whole.chain, puller or Greedy())
        if search is None:
            return self._whole.produce(puller or Greedy())
        self.searches.append(search)
        return self._whole.chain.run(self.source.produce(puller or Greedy(), search))


def _leading(batches: Batches, finished: threading.Event) -> Batches:
    yield from batches
    finished.set()


def _following(batches: Batches, finished: threading.Event) -> Batches:
    finished.wait(_HEAD_START_SECONDS)
    yield from batches


class PipelineTask:
    """Pulls one thread's share of the rows into a sink, a turn at a time."""

    patient = False

    def __init__(self, pipeline: Pipeline, sink: Sink, threads: futures.Executor, search: Search | None = None) -> None:
        self._threads, self._crew, self.finished = threads, pipeline.crew, False
        # While it waits: the crew's news when it last found no rows
        self._known_news: int | None = None
        self._sink, self._deadline, self._output = sink, pipeline.deadline, pipeline.output
        self.worked = self._turn_began = 0.0
        self._batches = pipeline.task_batches(self, search)
        if sink.wants_plain_rows:
            self._batches = self._cut_to_fit(self._batches)

    @property
    def threads(self) -> futures.Executor | None:
        return None if self._crew and self._crew.news == self._known_news else self._threads

    def room(self) -> int:
        return self._sink.room()

    def clock(self) -> float:
        return self.worked + time.perf_counter() - self._turn_began

    def take_turn(self, seconds: float) -> Output:
        self._turn_began, crew = time.perf_counter(), self._crew
        ends = self._turn_began + seconds
        begin_turn(self._turn_began, ends)
        while not self._deadline.passed and self._sink.room() > 0:
            news = crew.news if crew else 0
            pause_by(ends)
            try:
                batch = next(self._batches, None)
            except InvalidInput as error:
                raise error.within("", "evaluation_failed") from None
            if batch is None:
                self.finished = True
                break
            if isinstance(batch, Batch):
                self._sink.add(batch if self._sink.wants_plain_rows else batch.only(self._output))
            elif crew and batch is WAIT and not crew.hears_news(news, _LINGERING_SECONDS):
                self._known_news = news
                break
            if time.perf_counter() >= ends or (crew and crew.needs_rousing()):
                break
        output = self._sink.flush()
        self.worked = self.clock()
        return output

    def close(self) -> None:
        """While no turn is under way. Its operators refer to it, so their rows would wait for the garbage collector."""
        del self._batches, self._sink

    def _cut_to_fit(self, batches: Batches) -> Batches:
        for batch in batches:
            if not isinstance(batch, Batch):
                yield batch
                continue
            if (batch := batch.only(self._output)).weights is None and len(batch) <= self._sink.room():
                yield batch
                continue
            for plain in batch.unweighted():
                first = 0
                while first < len(plain):
                    yield plain.take(slice(first, first := first + max(1, self.room())))
