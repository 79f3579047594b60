"""Statements with $1-style parameters and binary rows, in a fraction of the time that a psycopg cursor takes."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import Any, NamedTuple

import psycopg
from psycopg import errors, generators
from psycopg.abc import PQGen
from psycopg.adapt import Dumper, PyFormat, Transformer
from psycopg.pq import ExecStatus, Format
from psycopg.pq.abc import PGresult

# A statement is prepared once it has come so often among the most recent ones.
_USES_BEFORE_PREPARING = 2
_MOST_REMEMBERED = 200


class Encoded(bytes):
    """A parameter in the binary form of the type to which its statement casts it."""


class _EncodedDumper(Dumper):
    format = Format.BINARY

    def dump(self, obj: Encoded) -> bytes:
        return obj


psycopg.adapters.register_dumper(Encoded, _EncodedDumper)


class Call(NamedTuple):
    statement: str
    values: Sequence[Any] = ()
    # How each value is sent; psycopg chooses if there are none
    formats: Sequence[PyFormat] = ()
    may_prepare: bool = True


class Caller:
    """For one connection. It prepares statements only where psycopg does not, which drops all after a rollback."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._pgconn, self._prepares = connection.pgconn, connection.prepare_threshold is None
        self._transformer = Transformer(connection)
        # For each statement and its parameters' types: its uses so far, or the name under which it is prepared
        self._known: OrderedDict[tuple[str, tuple[int, ...]], int | bytes] = OrderedDict()
        self._names = 0

    def run(self, calls: Sequence[Call]) -> PQGen[list[list[tuple[Any, ...]]]]:
        """The rows of each, in one round trip."""
        yield from self.send(calls)
        return (yield from self.receive(len(calls)))

    def send(self, calls: Sequence[Call]) -> PQGen[None]:
        pgconn, transformer, ready = self._pgconn, self._transformer, []
        while len(self._known) > _MOST_REMEMBERED:
            if isinstance(oldest := self._known.popitem(last=False)[1], bytes):
                pgconn.send_query(b"DEALLOCATE " + oldest)
                _check((yield from generators.execute(pgconn)))
        for call in calls:
            values = transformer.dump_sequence(call.values, call.formats or [PyFormat.AUTO] * len(call.values))
            types, formats = transformer.types or (), transformer.formats
            name = (yield from self._name(call.statement, types)) if call.may_prepare and self._prepares else None
            ready.append((name, call.statement, values, types, formats))

        if several := len(calls) > 1:
            pgconn.enter_pipeline_mode()
        for name, statement, values, types, formats in ready:
            if name:
                pgconn.send_query_prepared(name, values, formats, Format.BINARY)
            else:
                pgconn.send_query_params(statement.encode(), values, types, formats, Format.BINARY)
        if several:
            pgconn.pipeline_sync()
        yield from generators.send(pgconn)

    def receive(self, count: int) -> PQGen[list[list[tuple[Any, ...]]]]:
        results = yield from generators.fetch_many(pgconn := self._pgconn)
        if count > 1:
            while not results or results[-1].status != ExecStatus.PIPELINE_SYNC:
                if not (more := (yield from generators.fetch_many(pgconn))):
                    raise psycopg.OperationalError("the connection ended")
                results += more
            pgconn.exit_pipeline_mode()
        _check(results)
        return [self._rows(result) for result in results[:count]]

    def _name(self, statement: str, types: tuple[int, ...]) -> PQGen[bytes | None]:
        key = statement, types
        known = self._known.setdefault(key, 0)
        self._known.move_to_end(key)
        if isinstance(known, bytes):
            return known
        if known < _USES_BEFORE_PREPARING:
            self._known[key] = known + 1
            return None
        self._names += 1
        name = b"motifbase_%d" % self._names
        self._pgconn.send_prepare(name, statement.encode(), types)
        _check((yield from generators.execute(self._pgconn)))
        self._known[key] = name
        return name

    def _rows(self, result: PGresult) -> list[tuple[Any, ...]]:
        if not result.ntuples:
            return []
        self._transformer.set_pgresult(result)
        try:
            return self._transformer.load_rows(0, result.ntuples, tuple)
        finally:
            self._transformer.set_pgresult(None)


def _check(results: list[PGresult]) -> None:
    for result in results:
        if result.status == ExecStatus.FATAL_ERROR:
            raise errors.error_from_result(result)
