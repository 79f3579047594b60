"""Runs one comparison from the event loop: reads its graphs, and gives its steps their turns on the threads."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any, NamedTuple, TypeVar

from motifbase.formats.graph_json import graph_from_object
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.language.pattern_object import refuse_unknown_fields
from motifbase.language.values import checked_name
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.service.queries.request import checked_timeout
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.similarity.isomorphism.bliss_pool import BlissPool
from motifbase.similarity.memory import require_room
from motifbase.storage.graphs.graph_reader import read_arrays
from motifbase.storage.postgres.database import Snapshot

Result = TypeVar("Result")

# Steps notice a deadline by themselves. One that is in the middle of a large graph is given up this much later.
_GRACE_SECONDS = 0.25
_POLL_SECONDS = 0.1


class Operand(NamedTuple):
    graph: GraphArrays
    multigraph: bool
    # Of a stored graph
    version: int | None


def _bliss_pool(runtime: Runtime) -> BlissPool:
    return BlissPool(runtime.settings.threads)


class SimilarityRun:
    """Whoever makes one must `close` it. Raises Busy."""

    def __init__(self, runtime: Runtime, timeout: float | None) -> None:
        self.runtime, self.limits = runtime, runtime.limits
        self.deadline = Deadline(checked_timeout(timeout, self.limits))
        self.bliss = runtime.part(_bliss_pool)
        self._scheduler = runtime.part(Scheduler)
        self._snapshot: Snapshot | None = None
        self._under_way: Future[Any] | None = None
        self._closed = False
        self._admission = ExitStack()
        self._admission.enter_context(self._scheduler.admit())

    def read(self, field: str, given: Any, vertex_properties: Iterable[str] = ()) -> Operand:
        """A graph object or `{"graph": name}`. Blocks."""
        try:
            if not isinstance(given, dict):
                raise InvalidInput('A graph is {"graph": name}, or an object such as {"edges": [["a", "b"]]}.')
            if "graph" not in given:
                graph = graph_from_object(given, self.limits)
                return Operand(GraphArrays.from_graph(graph), graph.multigraph, None)
            refuse_unknown_fields(given, ("graph",), "An object that names a stored graph")
            name = checked_name(given["graph"], '"graph"')
        except InvalidInput as error:
            raise InvalidInput(f"In `{field}`: {error.detail}") from None
        return self.read_stored(name, vertex_properties)

    def read_stored(self, name: str, vertex_properties: Iterable[str] = ()) -> Operand:
        with self.runtime.database.snapshot(name) as snapshot:
            info, self._snapshot = snapshot.info, snapshot
            try:
                if self._closed:
                    raise TimedOut
                require_room(info.vertex_count + info.edge_count, self.limits)
                return Operand(read_arrays(snapshot, vertex_properties), info.multigraph, info.version)
            finally:
                self._snapshot = None

    async def finish(self, steps: Pausable[Result], anytime: bool = False) -> Result:
        """Raises TimedOut. An `anytime` search has an answer to give once its first step is over, and is waited for."""

        def take_step() -> Pause | StopIteration:
            try:
                return next(steps)
            except StopIteration as end:
                return end

        following = await self.long(take_step)
        while isinstance(following, Pause):
            following = await (self.short(take_step) if following is Pause.SHORT else self.long(take_step, anytime))
        return following.value

    async def short(self, work: Callable[[], Result]) -> Result:
        self._under_way = self._scheduler.slices.submit(work)
        return await asyncio.wrap_future(self._under_way)

    async def long(self, work: Callable[[], Result], patient: bool = False) -> Result:
        """Unless `patient`, raises TimedOut soon after the deadline even if the work goes on."""
        self._under_way = self._scheduler.waits.submit(work)
        running = asyncio.wrap_future(self._under_way)
        # Work that is given up may still fail, and nobody needs to hear of it.
        running.add_done_callback(lambda done: done.cancelled() or done.exception())
        while not patient and not running.done():
            last_chance = self.deadline.passed
            await asyncio.wait([running], timeout=_GRACE_SECONDS if last_chance else _POLL_SECONDS)
            if last_chance and not running.done():
                raise TimedOut
        return await running

    def close(self) -> None:
        """Work that was given up keeps its place among the searches until it ends, because it keeps its memory."""
        self._closed = True
        self.deadline.cancel()
        if snapshot := self._snapshot:
            self._scheduler.waits.submit(snapshot.cancel)
        if self._under_way is None or self._under_way.done():
            self._admission.close()
        else:
            loop = asyncio.get_running_loop()
            self._under_way.add_done_callback(
                lambda _: loop.is_closed() or loop.call_soon_threadsafe(self._admission.close)
            )
