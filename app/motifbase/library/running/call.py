"""One call of the library. Its caller only waits, so Ctrl-C always reaches it."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Iterator
from typing import Any, TypeVar

from motifbase.execution.executor import Executor
from motifbase.library.hints import own_words
from motifbase.library.running.compiling import CallDeadline
from motifbase.library.running.engine import engine

Result = TypeVar("Result")


class Call:
    def __init__(self, timeout: float | None, seconds_used: float = 0.0) -> None:
        self.engine, self.deadline = engine(), CallDeadline(timeout, seconds_used)
        self.executor = Executor(self.engine.threads, self.deadline)

    def wait(self, work: Coroutine[Any, Any, Result]) -> Result:
        """Whatever it raises, KeyboardInterrupt too, stops the call's work."""
        try:
            with own_words():
                return asyncio.run_coroutine_threadsafe(work, self.engine.loop).result()
        except BaseException:
            self.stop()
            raise

    def each(self, outputs: AsyncIterator[Result]) -> Iterator[Result]:
        """The work goes no faster than they are taken."""

        async def next_output() -> list[Result]:
            async for output in outputs:
                return [output]
            return []

        while taken := self.wait(next_output()):
            yield from taken

    def stop(self) -> None:
        """A turn that is under way ends by itself within milliseconds."""
        self.executor.close()
