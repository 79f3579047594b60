"""Algorithm `sql`: PostgreSQL finds the embeddings, as one join that is read through a server-side cursor."""

import itertools
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from psycopg import errors

from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.query import Query
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.join.compiler import compile_join
from motifbase.storage.join.pattern import too_large
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import fetch

# A FETCH returns only when it is full, so each asks for as many rows as should take this long.
_FETCH_SECONDS = 0.05
_FETCH_GROWTH = 8
_MOST_FETCHED_VALUES = 60_000
# statement_timeout counts from each statement's start, so it is set anew when it has grown this much too long.
_TIMEOUT_SLACK = 0.1
_LONGEST_TIMEOUT_MS = 2**31 - 1
# Descending images make the least work in all. But index scans ascend, so they first try every dead end among the
# lowest numbers, and for a larger pattern there are too many of those to wait for.
_MOST_VERTICES_DESCENDING = 4

_cursor_numbers = itertools.count()


class PreparedJoin:
    """A query as a statement, in the shape of a prepared search with one root.

    Every call blocks on the database. The deadline, or `snapshot.cancel()`, interrupts it with TimedOut.
    """

    algorithm = "sql"
    roots = 1

    def __init__(
        self,
        snapshot: Snapshot,
        query: Query,
        ordered: Sequence[tuple[int, int]],
        deadline: Deadline,
        counting: bool = False,
    ) -> None:
        """Each pair (a, b) of `ordered` demands that a's image has a greater number than b's.

        Under full symmetry breaking they may all be reversed, which leaves one member of each class just the same.
        """
        wants_early_rows = not counting or query.limit is not None
        if wants_early_rows and query.symmetry == "full" and len(query.pattern.vertices) > _MOST_VERTICES_DESCENDING:
            ordered = [(lesser, greater) for greater, lesser in ordered]
        self.query, self.counting = query, counting
        self._snapshot, self._deadline = snapshot, deadline
        self._timeout_set_at = -math.inf
        host = DatabaseHost(snapshot)
        self.statement, self.parameters, self._keeps_order = compile_join(snapshot, host, query, ordered, counting)
        self.database_queries, self.database_rows = host.database_queries, host.database_rows

    def start(self) -> "JoinSearch":
        return JoinSearch(self)

    def database_plan(self) -> list[str]:
        """The lines of EXPLAIN for the statement as it would be run. The join itself is not run."""
        statement = self.statement if self.counting else self.declaration("explained")
        return [line for (line,) in self.run(f"EXPLAIN {statement}", self.parameters)]

    def declaration(self, cursor: str) -> str:
        return f"DECLARE {cursor} BINARY NO SCROLL CURSOR FOR {self.statement}"

    def run(self, statement: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        if time.monotonic() - self._timeout_set_at > _TIMEOUT_SLACK:
            self._configure()
        self._deadline.check()
        self.database_queries += 1
        try:
            # Never prepared: a plan for any label or pin can be far worse than the plan for these.
            rows = fetch(self._snapshot, statement, values, prepare=False)
        except (errors.StatementTooComplex, errors.ProgramLimitExceeded, errors.TooManyColumns) as error:
            raise too_large(f"PostgreSQL says {error.diag.message_primary!r}") from error
        self.database_rows += len(rows)
        return rows

    def _configure(self) -> None:
        remaining = self._deadline.remaining * 1000
        # 0 means no timeout, hence the rounding up.
        timeout = math.floor(remaining) + 1 if remaining < _LONGEST_TIMEOUT_MS else 0
        self._timeout_set_at = time.monotonic()
        self.database_queries += 1
        settings = {
            "statement_timeout": timeout,
            # Asks for a plan whose first rows come at once
            "cursor_tuple_fraction": 0.001,
            "join_collapse_limit": 1 if self._keeps_order else "DEFAULT",
        }
        statement = "; ".join(f"SET LOCAL {name} = {value}" for name, value in settings.items())
        self._snapshot.connection.execute(statement, prepare=False)


class JoinSearch:
    """PostgreSQL does not tell of partial mappings, so `states` stays 0. A count is known only once it is complete."""

    def __init__(self, join: PreparedJoin) -> None:
        self.count = self.states = self.mappings = 0
        self.exhausted = True
        self._join = join
        self._width = len(join.query.pattern.vertices)
        self._cursor: str | None = None
        self._fetch_size = 1

    def assign(self, shard: range) -> None:
        self._cursor, self._fetch_size = None, 1
        self.exhausted = 0 not in shard

    def advance(self, most: int) -> Int32s:
        """At the query's limit the join stops, and `exhausted` stays false: there may be more."""
        rows: list[tuple[Any, ...]] = []
        if self.exhausted or self.count == self._join.query.limit:
            pass
        elif self._join.counting:
            self._found(self._join.run(self._join.statement, self._join.parameters)[0][0], ended=True)
        elif most > 0:
            wanted = min(most, self._fetch_size)
            rows = self._fetch(wanted)
            self._found(len(rows), ended=len(rows) < wanted)
        values = np.fromiter(itertools.chain.from_iterable(rows), np.int32, len(rows) * self._width)
        return values.reshape(-1, self._width)

    def _fetch(self, wanted: int) -> list[tuple[Any, ...]]:
        if self._cursor is None:
            # The cursor ends with the snapshot's transaction.
            self._cursor = f"embeddings_{next(_cursor_numbers)}"
            self._join.run(self._join.declaration(self._cursor), self._join.parameters)
        started = time.perf_counter()
        rows = self._join.run(f"FETCH {wanted} FROM {self._cursor}")
        growth = min(_FETCH_SECONDS / (time.perf_counter() - started), _FETCH_GROWTH)
        self._fetch_size = min(math.ceil(wanted * growth), _MOST_FETCHED_VALUES // self._width)
        return rows

    def _found(self, count: int, ended: bool) -> None:
        self.count += count
        self.mappings += count
        self.exhausted = ended and self.count != self._join.query.limit
