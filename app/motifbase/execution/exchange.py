"""Hands rows from a thread that has them to those that have run out, as after an aggregate or a single source."""

import threading
from collections import deque
from functools import cached_property

from motifbase.execution.batch import BATCH_ROWS, Batch, Batches
from motifbase.execution.context import pause_by
from motifbase.execution.errands import Errands
from motifbase.execution.operators.nesting import Chain
from motifbase.execution.operators.operator import Operator, Puller, Source
from motifbase.kernels.pausing import Pause
from motifbase.model.blocking import non_blocking
from motifbase.model.ownership import weakly
from motifbase.model.queries.plan import Aggregate, Unwind
from motifbase.planning.prepared import Prepared
from motifbase.planning.sharing import places_to_share

# From a task that has no rows until another gives it some, or finishes
WAIT = Pause.LONG

# A batch that may be the only one is cut in so many pieces for each thread, since rows differ in their work.
_PIECES = 4


class Crew:
    """The tasks of one run. None waits for one that has not begun, or has failed."""

    def __init__(self, size: int, prepared: Prepared, source: Source, takers: int, errands: Errands) -> None:
        """Only so many takers can draw on the source."""
        self.size, self.prepared, self._source, self._takers = size, prepared, source, takers
        # The garbage collector may end a task's rows on a thread that has the lock.
        self.lock = threading.RLock()
        self._errands, errands.announce = errands, weakly(self.announce)
        # Of the tasks: those that have begun, those that wait, and those that will have no more rows
        self.begun = self.waiting = self._ended = 0
        # The batches on offer, and how often something has happened that a task may be waiting for
        self.offers = self.news = 0
        self._changed: threading.Condition | None = None
        # Whether a task has given up its thread to wait, and whether there has been news since
        self._has_sleeper = self._is_sleeper_due = False

    @cached_property
    def places(self) -> dict[int, int]:
        return places_to_share(self.prepared)

    def member(self, chain: Chain, puller: Puller) -> Batches:
        """One task's rows."""
        with self.lock:
            self.begun += 1
        for batch in self._staying_on(chain.run(self._from_source(puller))):
            if batch is not WAIT:
                yield batch
                continue
            # After an errand it looks again, since what it was to wait for may have come meanwhile.
            if (yield from self._errands.help()):
                continue
            with self.lock:
                self.waiting += 1
            yield batch
            with self.lock:
                self.waiting -= 1

    def _staying_on(self, batches: Batches) -> Batches:
        """After its own rows, for as long as another task may have an errand."""
        yield from batches
        if self._errands.are_expected:
            with self.lock:
                self._ended += 1
            self.announce()
            while self._ended < self.begun:
                yield WAIT

    def _from_source(self, puller: Puller) -> Batches:
        # Only now, inside every later operator, so that none of those can end before these rows have come.
        with self.lock:
            self._takers, is_taker = self._takers - 1, self._takers > 0
        if is_taker:
            yield from self._source.produce(puller)

    def wants(self, rows: int) -> bool:
        """Whether some task would take rows of a batch so long. One that has yet to begin may never be needed."""
        if self.waiting > self.offers:
            return True
        is_worth_cutting = rows >= BATCH_ROWS // 2 or (rows > 1 and not non_blocking.is_on)
        is_spare = is_worth_cutting and self.size - self.begun > self.offers
        return is_spare and all(each.next_root == each.roots for each in self._source.shards)

    def announce(self) -> None:
        with self.lock:
            self.news += 1
            if self._changed:
                self._changed.notify_all()
            if self._has_sleeper:
                self._has_sleeper, self._is_sleeper_due = False, True
                pause_by(0)

    def hears_news(self, known: int, seconds: float) -> bool:
        """Blocks."""
        with self.lock:
            self._changed = self._changed or threading.Condition(self.lock)
            has_heard = self._changed.wait_for(lambda: self.news != known, seconds)
            self._has_sleeper |= not has_heard
            return has_heard

    def needs_rousing(self) -> bool:
        """If so the caller ends its turn, since only then does the executor look at those that wait."""
        is_due, self._is_sleeper_due = self._is_sleeper_due, False
        return is_due


def add_exchanges(chain: Chain, crew: Crew) -> None:
    """To the plan's outermost chain."""
    operators = list(chain.operators)
    for place, following in crew.prepared.exchanges:
        if following <= len(chain.operators):
            operators.insert(len(chain.operators) - following, Exchange(crew, place))
    chain.operators = operators


class Exchange(Operator):
    """Passes rows on untouched while every task has work."""

    def __init__(self, crew: Crew, place: int) -> None:
        """It follows the step at that place."""
        self._crew, self._place = crew, place
        # The tasks that may yet bring rows
        self._suppliers = 0
        # Each with the rows of one piece
        self._offered: deque[tuple[Batch, int]] = deque()
        self._has_offered = self._has_served = False

    def run(self, batches: Batches) -> Batches:
        crew = self._crew
        with crew.lock:
            self._suppliers += 1
        try:
            for batch in batches:
                if batch is WAIT and self._offered:
                    yield from self._pieces()
                elif isinstance(batch, Batch) and crew.wants(rows := len(batch)) and self._may_share(rows):
                    is_whole = self._has_offered and rows >= BATCH_ROWS // 2
                    self._offer(batch, 1 if is_whole else crew.size * (1 if self._has_offered else _PIECES))
                    # In a stream of full batches, this task goes on to make the next.
                    yield from () if is_whole and crew.waiting else self._pieces()
                else:
                    yield batch
        finally:
            with crew.lock:
                self._suppliers -= 1
            if crew.begun > 1:
                crew.announce()
        while (more_may_come := self._suppliers and self._place in crew.places) or self._offered:
            if self._offered:
                yield from self._pieces()
            elif more_may_come:
                yield WAIT

    def _may_share(self, rows: int) -> bool:
        return rows >= self._crew.places.get(self._place, rows + 1)

    def _offer(self, batch: Batch, pieces: int) -> None:
        rows = max(-(-len(batch) // pieces), self._crew.places[self._place] // 2)
        # Other steps may write their next rows over the last.
        batch = batch if isinstance(self._crew.prepared.steps[self._place], Aggregate | Unwind) else batch.owned()
        with self._crew.lock:
            self._offered.append((batch, rows))
            self._crew.offers, self._has_offered = self._crew.offers + 1, True
        self._crew.announce()

    def _pieces(self) -> Batches:
        crew = self._crew
        while True:
            with crew.lock:
                if not self._offered:
                    return
                batch, rows = self._offered.popleft()
                # A task that is still alone after one piece has a light query.
                if rows < len(batch) and (crew.begun > 1 or not self._has_served):
                    self._offered.appendleft((batch.take(slice(rows, None)), rows))
                    batch = batch.take(slice(rows))
                else:
                    crew.offers -= 1
                self._has_served = True
            yield batch
