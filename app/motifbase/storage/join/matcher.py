"""Algorithm `sql`: PostgreSQL finds the embeddings, as one join that is read through a server-side cursor."""

import dataclasses
import itertools
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from psycopg import errors

from motifbase.matching.matcher import Matcher
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Int32s
from motifbase.model.pattern import OrderedPairs
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.join.compiler import compile_join, join_order
from motifbase.storage.join.pattern import too_large
from motifbase.storage.postgres.faults import Oversized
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


class SqlMatcher(Matcher):
    """It has one root, and every call blocks. The deadline, or `snapshot.cancel()`, interrupts it with TimedOut."""

    name = "sql"
    runs_in_database = True
    counts_as_it_goes = False

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.host, DatabaseHost)
        self.problem, self._host, self.roots = problem, problem.host, 1
        self.order = join_order(problem.match)
        self._timeout_set_at = -math.inf

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        match = self.match = dataclasses.replace(self.problem.match, limit=most)
        wants_early_rows = not self.gives_a_count or most is not None
        if wants_early_rows and match.symmetry == "full" and len(self.order) > _MOST_VERTICES_DESCENDING:
            # Under full symmetry breaking, the reverse leaves one member of each class just the same.
            ordered = tuple((lesser, greater) for greater, lesser in ordered)
        self.statement, self.parameters, self._keeps_order = compile_join(self._host, match, self.order, ordered)

    @property
    def gives_a_count(self) -> bool:
        """Groups are left to the steps that follow."""
        return self.match.counting and not self.match.grouped

    def start(self) -> "JoinSearch":
        return JoinSearch(self)

    def details(self) -> dict[str, Any]:
        """With the lines of EXPLAIN for the statement as it would be run. The join itself is not run."""
        statement = self.statement if self.gives_a_count else self.declaration("explained")
        plan = [line for (line,) in self.run(f"EXPLAIN {statement}", self.parameters)]
        return {"sql": {"statement": self.statement, "parameters": self.parameters, "plan": plan}}

    def declaration(self, cursor: str) -> str:
        return f"DECLARE {cursor} BINARY NO SCROLL CURSOR FOR {self.statement}"

    def run(self, statement: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        if time.monotonic() - self._timeout_set_at > _TIMEOUT_SLACK:
            self._configure()
        self.problem.deadline.check()
        self._host.count_reads(queries=1)
        try:
            # Never prepared: a plan for any label or pin can be far worse than the plan for these.
            rows = fetch(self._host.snapshot, statement, values, prepare=False)
        except Oversized as error:
            raise too_large(f"PostgreSQL says {error.cause!r}") from error
        except (errors.StatementTooComplex, errors.TooManyColumns) as error:
            raise too_large(f"PostgreSQL says {error.diag.message_primary!r}") from error
        self._host.count_reads(rows=len(rows))
        return rows

    def _configure(self) -> None:
        remaining = self.problem.deadline.remaining * 1000
        # 0 means no timeout, hence the rounding up.
        timeout = math.floor(remaining) + 1 if remaining < _LONGEST_TIMEOUT_MS else 0
        self._timeout_set_at = time.monotonic()
        self._host.count_reads(queries=1)
        settings = {
            "statement_timeout": timeout,
            # Asks for a plan whose first rows come at once
            "cursor_tuple_fraction": 0.001,
            "join_collapse_limit": 1 if self._keeps_order else "DEFAULT",
        }
        statement = "; ".join(f"SET LOCAL {name} = {value}" for name, value in settings.items())
        self._host.snapshot.connection.execute(statement, prepare=False)


class JoinSearch:
    """PostgreSQL does not tell of partial mappings, so `states` stays 0. A count is known only once it is complete."""

    weights = None

    def __init__(self, join: SqlMatcher) -> None:
        self.count = self.states = self.mappings = self.cache_bytes = 0
        self.exhausted = True
        self._join, self._parameters = join, join.parameters
        self._width = len(join.match.pattern.vertices) + bool(join.match.bound)
        self._cursor: str | None = None
        self._fetch_size, self._counted_before = 1, 0

    def assign(self, shard: range) -> None:
        if self._cursor:
            self._join.run(f"CLOSE {self._cursor}")
        self._cursor, self._fetch_size, self._counted_before = None, 1, self.count
        self.exhausted = 0 not in shard

    def seed(self, seeds: Int32s) -> None:
        self.assign(range(len(seeds)))
        self._parameters = [*seeds.T.tolist(), *self._parameters[seeds.shape[1] :]]

    def advance(self, most: int) -> Int32s:
        """At the query's limit the join stops, and `exhausted` stays false: there may be more."""
        rows: list[tuple[Any, ...]] = []
        if self.exhausted or self._is_at_limit:
            pass
        elif self._join.gives_a_count:
            self._found(self._join.run(self._join.statement, self._parameters)[0][0], ended=True)
        elif most > 0:
            wanted = min(most, self._fetch_size)
            rows = self._fetch(wanted)
            self._found(len(rows), ended=len(rows) < wanted)
        values = np.fromiter(itertools.chain.from_iterable(rows), np.int32, len(rows) * self._width)
        return values.reshape(-1, self._width)

    @property
    def _is_at_limit(self) -> bool:
        return self.count - self._counted_before == self._join.match.limit

    def _fetch(self, wanted: int) -> list[tuple[Any, ...]]:
        if self._cursor is None:
            # The last cursor ends with the snapshot's transaction.
            self._cursor = f"embeddings_{next(_cursor_numbers)}"
            self._join.run(self._join.declaration(self._cursor), self._parameters)
        started = time.perf_counter()
        rows = self._join.run(f"FETCH {wanted} FROM {self._cursor}")
        growth = min(_FETCH_SECONDS / (time.perf_counter() - started), _FETCH_GROWTH)
        self._fetch_size = min(math.ceil(wanted * growth), _MOST_FETCHED_VALUES // self._width)
        return rows

    def _found(self, count: int, ended: bool) -> None:
        self.count += count
        self.mappings += count
        self.exhausted = ended and not self._is_at_limit
