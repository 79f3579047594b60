"""Asks whether a graph is still at a version, from an event loop that gets on with the query meanwhile."""

import asyncio
import select

import psycopg
from psycopg.pq import ExecStatus

from motifbase.storage.postgres.connections import Connection, Pool

CURRENT = b"SELECT FROM motifbase.graphs WHERE key = %b AND version = %b AND name IS NOT NULL"
_PREPARE = b"PREPARE is_current AS %b;" % (CURRENT % (b"$1", b"$2"))
# A slower answer is left to a thread, where waits are watched and faults are worded.
_MOST_SECONDS = 0.25


class VersionCheck:
    """The question is on its way once this is made. Whoever makes one must await `confirmed`."""

    def __init__(self, pool: Pool, connection: Connection, key: int, version: int) -> None:
        self._pool, self._connection, values = pool, connection, (b"%d" % key, b"%d" % version)
        try:
            if connection.checks_versions:
                # The server parses nothing, which saves it a third of its time.
                connection.pgconn.send_query_prepared(b"is_current", values)
            else:
                connection.checks_versions = True
                connection.pgconn.send_query(_PREPARE + b"EXECUTE is_current(%b, %b)" % values)
        except psycopg.OperationalError:
            connection.close()

    async def confirmed(self) -> bool:
        """False too if the database fails or is slow."""
        pgconn, last, may_wait_here = self._connection.pgconn, None, self._connection.is_local
        try:
            while True:
                pgconn.consume_input()
                while not pgconn.is_busy():
                    if (result := pgconn.get_result()) is None:
                        if last is None or last.status != ExecStatus.TUPLES_OK:
                            raise psycopg.OperationalError
                        self._pool.keep_at_hand(self._connection)
                        return last.ntuples > 0
                    last = result
                if not (may_wait_here and _is_readable_at_once(pgconn.socket)):
                    await _readable(pgconn.socket)
                may_wait_here = False
        except BaseException as error:
            self._connection.close()
            self._pool.give_back(self._connection)
            if isinstance(error, psycopg.OperationalError | TimeoutError):
                return False
            raise


def _is_readable_at_once(socket: int) -> bool:
    """A server on this machine may only be waiting for this core. A trip through the event loop takes longer."""
    waiting = select.poll()
    waiting.register(socket, select.POLLIN)
    return bool(waiting.poll(1))


async def _readable(socket: int) -> None:
    loop, arrived = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(socket, arrived.set)
    try:
        async with asyncio.timeout(_MOST_SECONDS):
            await arrived.wait()
    finally:
        loop.remove_reader(socket)
