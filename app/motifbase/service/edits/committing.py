"""A graph's edits take turns. The small ones that are waiting share a transaction, and as far as may be its work."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from motifbase.model.errors import Busy, Unavailable
from motifbase.service.edits.applying import apply_edits
from motifbase.service.edits.request import Edit
from motifbase.service.graphs.catalog import describe
from motifbase.service.runtime import Runtime
from motifbase.storage.edits.editing import editing

MOST_IN_A_COMMIT = 64
# For the clients of the last commit to come back. They would otherwise split into groups that each pay for a commit.
_GATHERING_SECONDS = 0.002

Answer = dict[str, Any]


class _Waiting(NamedTuple):
    edit: Edit
    answer: Future[Answer]


@dataclass
class _Line:
    waiting: deque[_Waiting] = field(default_factory=deque)
    # It is full once so many are waiting.
    expected: int = 1
    is_full: threading.Event = field(default_factory=threading.Event)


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
                line = self._lines[name] = _Line()
            line.waiting.append(_Waiting(edit, answer))
            if len(line.waiting) >= line.expected:
                line.is_full.set()
        return answer

    def _serve(self, name: str) -> None:
        while group := self._next_group(name):
            if group := [each for each in group if each.answer.set_running_or_notify_cancel()]:
                self._answer(name, group)

    def _next_group(self, name: str) -> list[_Waiting]:
        with self._lock:
            line = self._lines[name]
        line.is_full.wait(_GATHERING_SECONDS)
        with self._lock:
            if not (waiting := line.waiting):
                del self._lines[name]
                return []
            group = [waiting.popleft()]
            while waiting and len(group) < MOST_IN_A_COMMIT and group[0].edit.may_share and waiting[0].edit.may_share:
                group.append(waiting.popleft())
            return group

    def _answer(self, name: str, group: list[_Waiting]) -> None:
        try:
            answers = self._commit(name, [each.edit for each in group])
        except Exception as error:
            # The database's own trouble is the same for all, and may have struck after the commit.
            for each in group:
                if len(group) == 1 or isinstance(error, Busy | Unavailable):
                    each.answer.set_exception(error)
                else:
                    self._answer(name, [each])
            return
        with self._lock:
            line = self._lines[name]
            line.expected = len(group) + len(line.waiting)
            line.is_full.clear()
        for each, answer in zip(group, answers, strict=True):
            each.answer.set_result(answer)

    def _commit(self, name: str, edits: Sequence[Edit]) -> list[Answer]:
        with editing(self._database, name, is_small=edits[0].is_small) as editor:
            for run in _runs(edits, editor.may_merge):
                apply_edits(editor, run)
            if len(edits) > 1 and editor.ledger.multigraph != editor.held.multigraph:
                raise _MustBeAlone
            infos = editor.ledger.close()
        return [describe(info) | {"edit": editor.ledger.report(version)} for version, info in enumerate(infos)]


def _runs(edits: Sequence[Edit], may_merge: bool) -> Iterator[list[Edit]]:
    run = [edits[0]]
    for edit in edits[1:]:
        if not (may_merge and all(map(edit.may_merge_with, run))):
            yield run
            run = []
        run.append(edit)
    yield run
