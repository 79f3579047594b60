"""Gives a request's tasks their turns on the threads, keeps its deadline, and takes its checkpoints."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from concurrent import futures
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut

Result = TypeVar("Result")
Produced = TypeVar("Produced", covariant=True)
Consumed = TypeVar("Consumed", contravariant=True)

TURN_SECONDS = 0.015
# Turns notice a deadline by themselves. One that is stuck, as in the database, is given up this much later.
_GRACE_SECONDS = 0.25
# A deadline may also be cancelled.
_POLL_SECONDS = 0.1


class Threads:
    """What all requests share. A task holds a thread for one turn and then queues again, so tasks take turns."""

    def __init__(self, computing: int, blocking: int) -> None:
        self.count = computing
        # For a few milliseconds of compiled work
        self.computing = futures.ThreadPoolExecutor(computing, "search")
        # For work that is long, or waits
        self.blocking = futures.ThreadPoolExecutor(blocking, "blocking")

    def close(self) -> None:
        for pool in (self.computing, self.blocking):
            pool.shutdown(wait=False, cancel_futures=True)


class Task(Protocol[Produced]):
    finished: bool
    # Where its next turn runs
    threads: futures.Executor
    # It has something to say at the deadline, so it gets its turns and is waited for even then.
    patient: bool

    def take_turn(self, seconds: float) -> Produced: ...


class Checkpoints(Protocol[Consumed]):
    def add(self, output: Consumed) -> None: ...

    def is_due(self) -> bool: ...

    def take(self) -> Callable[[], None]:
        """Called while no turn is under way. Gives the work that saves the checkpoint."""


class Executor:
    """For one request, on its event loop. Whoever makes one must `close` it."""

    def __init__(self, threads: Threads, deadline: Deadline, on_idle: Callable[[], None] = lambda: None) -> None:
        """`on_idle` is called once it is closed and its last turn is over."""
        self.threads, self.deadline, self._on_idle = threads, deadline, on_idle
        # A task may finish in a turn whose output never arrives.
        self.lost_a_turn = False
        self._under_way: set[futures.Future[Any]] = set()

    async def turns(
        self, tasks: Iterable[Task[Result]], first: Sequence[Result] = (), until: Callable[[], bool] | None = None
    ) -> AsyncGenerator[Result, None]:
        """`first`, and then each turn's output. The tasks go no faster than these are taken.

        With `until` they are held once that is true, and no turn is given up, so that they stop at a known place.
        """
        idle, running, ready = list(tasks), dict[asyncio.Future[Result], Task[Result]](), list(first)
        while True:
            # Tasks work on their next outputs while these are used.
            for task in idle:
                if self._may_go_on(task) and not (until and until()):
                    running[self._submit(task.threads, partial(task.take_turn, TURN_SECONDS))] = task
            for output in ready:
                yield output
            patient = bool(until) or any(task.patient for task in running.values())
            if not running or not (done := await self._wait(set(running), patient)):
                self.lost_a_turn |= bool(running)
                return
            idle, ready = [running.pop(future) for future in done], []
            for future in done:
                try:
                    ready.append(future.result())
                except TimedOut:
                    self.lost_a_turn = True
                    self.deadline.cancel()

    async def run_with_checkpoints(self, tasks: Sequence[Task[Result]], checkpoints: Checkpoints[Result]) -> None:
        """In rounds, one being saved while the next runs. Raises TimedOut if the deadline spoils a round."""
        saving: asyncio.Future[None] | None = None
        while saving is None or any(map(self._may_go_on, tasks)):
            async for output in self.turns(tasks, until=checkpoints.is_due):
                checkpoints.add(output)
            if saving:
                await saving
            if self.lost_a_turn:
                raise TimedOut
            saving = self._submit(self.threads.blocking, checkpoints.take())
        await saving

    async def call(self, work: Callable[[], Result]) -> Result:
        """One long turn. Raises TimedOut."""
        future = self._submit(self.threads.blocking, work)
        try:
            if await self._wait({future}, patient=False):
                return future.result()
            raise TimedOut
        except TimedOut:
            self.deadline.cancel()
            raise

    async def finish(self, work: Pausable[Result], anytime: bool = False) -> Result:
        """Raises TimedOut. Work that is `anytime` has an answer to give once it has first paused."""
        task = _PausableTask(work, self.threads, anytime)
        await self.call(partial(task.take_turn, TURN_SECONDS))
        async for _ in self.turns([task]):
            pass
        if not task.finished:
            raise TimedOut
        return task.result

    def close(
        self,
        interrupt: Callable[[], None] = lambda: None,
        free: Callable[[], None] = lambda: None,
        release: Callable[[], None] | None = None,
    ) -> None:
        """Stop the work, without waiting.

        `interrupt` is called until no turn is left, then `free`, and then `release`, which may block.
        """
        self.deadline.cancel()

        def wind_down() -> None:
            try:
                self.wait_until_idle(interrupt)
                free()
            finally:
                self._on_idle()
            if release:
                release()

        # A turn that was given up keeps its memory, and so its place among the requests.
        if any(not future.done() for future in self._under_way.copy()):
            self.threads.blocking.submit(wind_down)
            return
        free()
        self._on_idle()
        if release:
            self.threads.blocking.submit(release)

    def wait_until_idle(self, interrupt: Callable[[], None] = lambda: None) -> None:
        """Blocks."""
        while futures.wait(self._under_way.copy(), timeout=0).not_done:
            interrupt()
            futures.wait(self._under_way.copy(), timeout=_POLL_SECONDS)

    def _may_go_on(self, task: Task[Any]) -> bool:
        return not task.finished and (task.patient or not self.deadline.passed)

    def _submit(self, threads: futures.Executor, work: Callable[[], Result]) -> asyncio.Future[Result]:
        future = threads.submit(work)
        self._under_way.add(future)
        future.add_done_callback(self._under_way.discard)
        awaitable = asyncio.wrap_future(future)
        # A turn that is given up may still fail, and nobody needs to hear of it.
        awaitable.add_done_callback(lambda done: done.cancelled() or done.exception())
        return awaitable

    async def _wait(self, running: set[asyncio.Future[Result]], patient: bool) -> set[asyncio.Future[Result]]:
        """Those that are done, as soon as one is. Unless `patient`, none of them if the deadline passes first."""
        while True:
            last_chance = self.deadline.passed
            seconds = _GRACE_SECONDS if last_chance else min(self.deadline.remaining, _POLL_SECONDS)
            done, _ = await asyncio.wait(running, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
            if done or (last_chance and not patient):
                return done


class _PausableTask(Generic[Result]):
    """A turn takes the work from one pause to the next."""

    result: Result

    def __init__(self, work: Pausable[Result], threads: Threads, patient: bool) -> None:
        self._work, self._pools = work, {Pause.SHORT: threads.computing, Pause.LONG: threads.blocking}
        self.threads: futures.Executor = threads.blocking
        self.finished, self.patient = False, patient

    def take_turn(self, seconds: float) -> None:
        try:
            self.threads = self._pools[next(self._work)]
        except StopIteration as end:
            self.result, self.finished = end.value, True
