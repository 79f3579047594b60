"""A graph's edits take turns. The small ones that are waiting share a transaction, and as far as may be its work."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Any, NamedTuple

from motifbase.model.errors import Busy, Unavailable
from motifbase.service.edits.applying import apply_edits
from motifbase.service.edits.request import Edit
from motifbase.service.graphs.catalog import describe
from motifbase.service.runtime import Runtime
from motifbase.storage.edits.editing import Editor, editing

MOST_IN_A_COMMIT = 64
# For the clients of the last commit to come back. They would otherwise split into groups that each pay for a commit.
_GATHERING_SECONDS = 0.002

Answer = dict[str, Any]


class _Waiting(NamedTuple):
    edit: Edit
    answer: Future[Answer]


@dataclass
class _Line:
    is_full: threading.Condition
    waiting: deque[_Waiting] = field(default_factory=deque)
    # So many make it full.
    wanted: int = 1
    # Those of the last commit, and those that were waiting then
    clients: int = 1

    def fill(self, count: int) -> bool:
        self.wanted = count
        return self.is_full.wait_for(lambda: len(self.waiting) >= count, _GATHERING_SECONDS)


class _MustBeAlone(Exception):
    """An edit has changed the rules for those that were merged with it."""


class Committer:
    """A part of the runtime. A graph has a thread and a connection for as long as edits are waiting for it."""

    def __init__(self, runtime: Runtime) -> None:
        self._database, self._lines, self._lock = runtime.database, dict[str, _Line](), threading.Lock()

    def submit(self, name: str, edit: Edit) -> Future[Answer]:
        """The answer comes once the edit is durable: the description of its version, with an `edit` report."""
        answer = Future[Answer]()
        with self._lock:
            if not (line := self._lines.get(name)):
                threading.Thread(target=self._serve, args=(name,), name="edits", daemon=True).start()
                line = self._lines[name] = _Line(threading.Condition(self._lock))
            line.waiting.append(_Waiting(edit, answer))
            if len(line.waiting) >= line.wanted:
                line.is_full.notify()
        return answer

    def _serve(self, name: str) -> None:
        while True:
            with self._lock:
                if not (line := self._lines[name]).fill(1):
                    del self._lines[name]
                    return
                first = line.waiting.popleft()
            if first.answer.set_running_or_notify_cancel():
                self._answer(name, [first], line)

    def _gather(self, line: _Line) -> Iterator[_Waiting]:
        """Those that may join a first edit."""
        with self._lock:
            line.fill(line.clients - 1)
            others = list(takewhile(lambda each: each.edit.may_share, islice(line.waiting, MOST_IN_A_COMMIT - 1)))
            for _ in others:
                line.waiting.popleft()
        return (each for each in others if each.answer.set_running_or_notify_cancel())

    def _answer(self, name: str, group: list[_Waiting], line: _Line | None = None) -> None:
        """The group gains others from the line once the graph is held, which gives them time to come."""
        try:
            with editing(self._database, name, is_small=group[0].edit.is_small) as editor:
                group += self._gather(line) if line and group[0].edit.may_share else ()
                answers = _commit(editor, [each.edit for each in group])
        except Exception as error:
            # The database's own trouble is the same for all, also those in line, and may have struck after the commit.
            is_common = isinstance(error, Busy | Unavailable)
            group += self._gather(line) if is_common and line else ()
            for each in group:
                if len(group) == 1 or is_common:
                    each.answer.set_exception(error)
                else:
                    self._answer(name, [each])
            return
        if line:
            line.clients = len(group) + len(line.waiting)
        for each, answer in zip(group, answers, strict=True):
            each.answer.set_result(answer)


def _commit(editor: Editor, edits: Sequence[Edit]) -> list[Answer]:
    for run in _runs(edits, editor.may_merge):
        apply_edits(editor, run)
    if len(edits) > 1 and editor.ledger.multigraph != editor.held.multigraph:
        raise _MustBeAlone
    # A graph in the shared tables may have to move first.
    infos = editor.ledger.close(commits=not editor.graph.partitions.shared)
    return [describe(info) | {"edit": editor.ledger.report(version)} for version, info in enumerate(infos)]


def _runs(edits: Sequence[Edit], may_merge: bool) -> Iterator[list[Edit]]:
    run = [edits[0]]
    for edit in edits[1:]:
        if not (may_merge and all(map(edit.may_merge_with, run))):
            yield run
            run = []
        run.append(edit)
    yield run
