"""Runs for a caller that has a thread to itself, and the difference between two answers."""

import json
from collections import Counter
from collections.abc import Callable

from motifbase.execution.executor import TURN_SECONDS, Executor
from motifbase.execution.sinks.rows import RowSink
from motifbase.execution.sinks.sink import Sink
from motifbase.formats.writers.row_writers import NdjsonWriter
from motifbase.graph.host import Host
from motifbase.model.deadline import Deadline
from motifbase.model.memory import Account
from motifbase.model.queries.statement import Request
from motifbase.running.engine import Engine
from motifbase.running.run import Run
from motifbase.running.source import Source

# For each row as JSON: how many more times the later answer has it
Difference = dict[bytes, int]
Questions = list[tuple[Request, Host]]

# The different rows of one answer that are held at once. More take further passes, each with a share of them.
MOST_HELD_BYTES = 256 << 20
_ROW_OVERHEAD, _SHARES = 100, 8
_ROW = slice(len(b'{"row":'), -1)


class Overflow(Exception):
    """There are more rows than were allowed for."""


class Asker:
    """Its calls block, and raise TimedOut or a refusal."""

    def __init__(self, engine: Engine, deadline: Deadline) -> None:
        self._engine, self._deadline, self.has_asked = engine, deadline, False

    def ask(
        self, request: Request, host: Host, new_sink: Callable[[Account], Sink], take: Callable[[bytes], None]
    ) -> None:
        executor, self.has_asked = Executor(self._engine.threads, _Part(self._deadline)), True
        run = Run(self._engine, request, _OneThread(host), executor, lambda: new_sink(executor.memory))
        try:
            run.make_tasks()
            [task] = run.tasks
            while not task.finished:
                self._deadline.check()
                take(bytes(task.take_turn(TURN_SECONDS).chunk))
        finally:
            run.close_and_wait()

    def difference(self, earlier: Questions, later: Questions, most_bytes: int) -> Difference:
        """Raises Overflow if its rows take more than so many bytes."""
        net, size, shares = Difference(), 0, [(0, 1)]
        while shares:
            remainder, modulus = shares.pop()
            try:
                before, after = (self._rows(each, remainder, modulus) for each in (earlier, later))
            except Overflow:
                shares += [(remainder + modulus * part, modulus * _SHARES) for part in range(_SHARES)]
                continue
            for line in {line for line, _ in before.items() ^ after.items()}:
                net[line[_ROW]] = times = after[line] - before[line]
                if (size := size + abs(times) * len(line)) > most_bytes:
                    raise Overflow
        return _without_reorderings(net)

    def _rows(self, questions: Questions, remainder: int, modulus: int) -> Counter[bytes]:
        rows, size = Counter[bytes](), 0

        def take(chunk: bytes) -> None:
            nonlocal size
            lines, known = chunk.splitlines(), len(rows)
            rows.update(lines if modulus == 1 else [line for line in lines if hash(line) % modulus == remainder])
            size += (len(rows) - known) * (_ROW_OVERHEAD + len(chunk) // max(1, len(lines)))
            if size > MOST_HELD_BYTES and len(rows) > 1:
                raise Overflow

        for request, host in questions:
            self.ask(request, host, _row_sinks(request, host), take)
        return rows


def _row_sinks(request: Request, host: Host) -> Callable[[Account], Sink]:
    names = request.statement.output
    return lambda memory: RowSink(names, host.elements, NdjsonWriter(names), memory)


def _without_reorderings(net: Difference) -> Difference:
    """Two copies of a graph need not write an object's keys in one order."""
    first_spelling: dict[str, bytes] = {}
    for row in sorted(row for row in net if b"{" in row):
        if (first := first_spelling.setdefault(json.dumps(json.loads(row), sort_keys=True), row)) is not row:
            net[first] += net.pop(row)
    return {row: times for row, times in net.items() if times}


class _OneThread(Source):
    """The caller's own, which leaves the threads that compute to requests."""

    is_serial = True


class _Part(Deadline):
    """A run cancels its deadline as it closes, which must not end the whole work."""

    def __init__(self, whole: Deadline) -> None:
        super().__init__()
        self._whole = whole

    @property
    def passed(self) -> bool:
        return super().passed or self._whole.passed

    def check(self) -> None:
        super().check()
        self._whole.check()
