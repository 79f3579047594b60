"""Asks whether a graph is still at a version, from an event loop that gets on with the query meanwhile."""

import asyncio
from contextlib import suppress
from typing import Self

import psycopg
from psycopg.pq import ExecStatus, TransactionStatus

from motifbase.storage.postgres.connections import Connection, Pool

CURRENT = b"SELECT FROM motifbase.graphs WHERE key = %b AND version = %b AND name IS NOT NULL"
_PREPARE = b"PREPARE is_current AS %b;" % (CURRENT % (b"$1", b"$2"))
# A slower answer is left to a thread, where waits are watched and faults are worded.
_MOST_SECONDS = 0.25


class VersionCheck:
    """The question is on its way once this is made. Leaving its `with` gives the connection back."""

    def __init__(self, pool: Pool, connection: Connection, key: int, version: int) -> None:
        self._pool, self._connection, self._pgconn = pool, connection, connection.pgconn
        preparation, connection.checks_versions = b"" if connection.checks_versions else _PREPARE, True
        with suppress(psycopg.OperationalError):
            self._pgconn.send_query(b"%bEXECUTE is_current(%d, %d)" % (preparation, key, version))

    async def confirmed(self) -> bool:
        """False too if the database fails or is slow."""
        pgconn, last = self._pgconn, None
        with suppress(psycopg.OperationalError, TimeoutError):
            while True:
                pgconn.consume_input()
                while not pgconn.is_busy():
                    if (result := pgconn.get_result()) is None:
                        if last is not None and last.status == ExecStatus.TUPLES_OK:
                            return last.ntuples > 0
                        raise psycopg.OperationalError
                    last = result
                await _readable(pgconn.socket)
        self._connection.close()
        return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pgconn.transaction_status != TransactionStatus.IDLE:
            self._connection.close()
        self._pool.give_back(self._connection)


async def _readable(socket: int) -> None:
    loop, arrived = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(socket, arrived.set)
    try:
        async with asyncio.timeout(_MOST_SECONDS):
            await arrived.wait()
    finally:
        loop.remove_reader(socket)
