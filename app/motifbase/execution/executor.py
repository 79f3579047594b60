"""Gives a request's tasks their turns on the threads, keeps its deadline and memory, and takes its checkpoints."""

import asyncio
import math
import traceback
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from concurrent import futures
from contextlib import suppress
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from motifbase.execution.allocators import release_free_pages_soon
from motifbase.execution.workers import Workers
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.memory import Account, MemoryPool

Result = TypeVar("Result")
Produced = TypeVar("Produced", covariant=True)
Consumed = TypeVar("Consumed", contravariant=True)

TURN_SECONDS = 0.015
# Turns notice a deadline by themselves. One that is stuck, as in the database, is given up this long after a look.
_GRACE_SECONDS = 0.15
# Between looks at the deadline
_POLL_SECONDS = 0.1
# Less is freed within a millisecond or two, and its pages are worth keeping for the next request.
_LARGE_BYTES = 16 << 20


class Threads:
    """What all requests share. A task holds a thread for one turn and then queues again, so tasks take turns."""

    def __init__(self, computing: int, blocking: int, memory: MemoryPool) -> None:
        """`memory` is what the work on them may take."""
        self.count, self.memory = computing, memory
        # For a few milliseconds of compiled work
        self.computing = Workers(computing)
        # For work that is long, or waits
        self.blocking = futures.ThreadPoolExecutor(blocking, "blocking")

    def close(self) -> None:
        for pool in (self.computing, self.blocking):
            pool.shutdown(wait=False, cancel_futures=True)


class Task(Protocol[Produced]):
    finished: bool
    # It has something to say at the deadline, so it gets its turns and is waited for even then.
    patient: bool

    @property
    def threads(self) -> futures.Executor | None:
        """Where its next turn runs. None while it waits for another task, whose turn then ends when that is over."""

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
        self.memory, self._is_closed = Account(threads.memory), False
        # A task may finish in a turn whose output never arrives.
        self.lost_a_turn = False
        self._under_way: set[futures.Future[Any]] = set()
        # Of those who wait for a turn to end
        self._sleepers: set[asyncio.Future[None]] = set()

    async def turns(
        self, tasks: Iterable[Task[Result]], until: Callable[[], bool] | None = None
    ) -> AsyncGenerator[Result, None]:
        """Each turn's output. The tasks go no faster than these are taken.

        With `until` they are held once that is true, and no turn is given up, so that they stop at a known place.
        """
        idle, running, ready = list(tasks), dict[futures.Future[Result], Task[Result]](), list[Result]()
        while True:
            # Tasks work on their next outputs while these are used.
            waiting = []
            for task in idle:
                if not self._may_go_on(task) or (until and until()):
                    continue
                if threads := task.threads:
                    running[self._submit(threads, partial(task.take_turn, TURN_SECONDS))] = task
                else:
                    waiting.append(task)
            for output in ready:
                yield output
            patient = bool(until) or any(task.patient for task in running.values())
            if not running or not (done := await self._wait(set(running), patient)):
                self.lost_a_turn |= bool(running)
                return
            idle, ready = [*map(running.pop, done), *waiting], []
            while done:
                try:
                    # A failed future that stayed in this frame would make a cycle with its error's traceback.
                    ready.append(done.pop().result())
                except TimedOut:
                    self.lost_a_turn = True
                    self.deadline.cancel()

    async def run_with_checkpoints(self, tasks: Sequence[Task[Result]], checkpoints: Checkpoints[Result]) -> None:
        """In rounds, one being saved while the next runs. Raises TimedOut if the deadline spoils a round."""
        saving: futures.Future[None] | None = None
        while saving is None or any(map(self._may_go_on, tasks)):
            async for output in self.turns(tasks, until=checkpoints.is_due):
                checkpoints.add(output)
            if saving:
                await asyncio.wrap_future(saving)
            if self.lost_a_turn:
                raise TimedOut
            saving = self._submit(self.threads.blocking, checkpoints.take())
        await asyncio.wrap_future(saving)

    async def call(self, work: Callable[[], Result]) -> Result:
        """One long turn. Raises TimedOut."""
        try:
            if done := await self._wait({self._submit(self.threads.blocking, work)}, patient=False):
                return done.pop().result()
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
        if self._is_closed:
            return
        self._is_closed = True

        def wind_down() -> None:
            self.wait_until_idle(interrupt)
            self._leave(free)
            if release:
                release()

        # A turn that was given up keeps its memory, and so its place among the requests.
        is_at_work = any(not future.done() for future in self._under_way.copy())
        if is_at_work or (self.memory.used > _LARGE_BYTES and _is_on_event_loop()):
            self.threads.blocking.submit(wind_down)
            return
        self._leave(free)
        if release:
            self.threads.blocking.submit(release)

    def wait_until_idle(self, interrupt: Callable[[], None] = lambda: None) -> None:
        """Blocks."""
        while futures.wait(self._under_way.copy(), timeout=0).not_done:
            interrupt()
            futures.wait(self._under_way.copy(), timeout=_POLL_SECONDS)

    def _leave(self, free: Callable[[], None]) -> None:
        try:
            free()
        finally:
            self.memory.close()
            self._on_idle()
        if self.memory.peak > _LARGE_BYTES:
            release_free_pages_soon()

    def _may_go_on(self, task: Task[Any]) -> bool:
        return not task.finished and (task.patient or not self.deadline.passed)

    def _submit(self, threads: futures.Executor, work: Callable[[], Result]) -> futures.Future[Result]:
        self._under_way.add(future := threads.submit(_leaving_no_variables, work))
        future.add_done_callback(partial(self._end_turn, asyncio.get_running_loop()))
        return future

    def _end_turn(self, loop: asyncio.AbstractEventLoop, future: futures.Future[Any]) -> None:
        self._under_way.discard(future)
        # A turn that was given up may outlast the loop.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        while self._sleepers:
            if not (woken := self._sleepers.pop()).done():
                woken.set_result(None)

    async def _wait(self, running: set[futures.Future[Result]], patient: bool) -> set[futures.Future[Result]]:
        """Those that are done, as soon as one is. Unless `patient`, none of them if the deadline passes first."""
        loop, gives_up_at = asyncio.get_running_loop(), math.inf
        # Other requests come first, even if a turn has ended already.
        if not running <= self._under_way:
            await asyncio.sleep(0)
        while not (done := running - self._under_way) and loop.time() < gives_up_at:
            if self.deadline.passed and not patient:
                gives_up_at = min(gives_up_at, loop.time() + _GRACE_SECONDS)
            self._sleepers.add(woken := loop.create_future())
            timer = loop.call_later(_POLL_SECONDS, self._wake)
            try:
                await woken
            finally:
                timer.cancel()
        return done


def _leaving_no_variables(work: Callable[[], Result]) -> Result:
    """Whoever kept an error would keep, through its traceback, all that the work had built."""
    try:
        return work()
    except Exception as error:
        del work
        traceback.clear_frames(error.__traceback__)
        raise


def _is_on_event_loop() -> bool:
    try:
        return asyncio.get_running_loop() is not None
    except RuntimeError:
        return False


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
