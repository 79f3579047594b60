import psycopg
import pytest

from motifbase.model.errors import Unavailable
from motifbase.storage.postgres import calls
from motifbase.storage.postgres.calls import Call


def test_statements_sent_together_are_answered_in_order(runtime):
    large = b"x" * 3_000_000
    with runtime.database.transaction() as transaction:
        together = Call("SELECT $1::bytea", [large]), Call("SET LOCAL jit = off"), Call("SELECT $1::bytea, 2", [large])
        for _ in range(4):
            assert transaction.connection.call(*together) == [[(large,)], [], [(large, 2)]]


def test_few_statements_stay_prepared_and_they_outlast_failures_and_drops(runtime, monkeypatch):
    monkeypatch.setattr(calls, "_MOST_REMEMBERED", 5)
    with runtime.database.transaction() as transaction:
        connection = transaction.connection
        for number in range(10):
            for _ in range(4):
                with pytest.raises(psycopg.errors.DivisionByZero):
                    connection.call(Call("SELECT 1 / $1::int", [0]), Call("SELECT 2"))
                connection.rollback()
                connection.execute("DROP TABLE IF EXISTS nothing")
                assert connection.call(Call(f"SELECT {number} + $1::int", [1])) == [[(number + 1,)]]
        assert connection.call(Call("SELECT count(*) FROM pg_prepared_statements")) == [[(5,)]]


@pytest.mark.parametrize("more", [[], [Call("SELECT 1")]])
def test_a_lost_connection_is_unavailable(runtime, more):
    with pytest.raises(Unavailable), runtime.database.transaction() as transaction:
        transaction.connection.call(Call("SELECT pg_terminate_backend(pg_backend_pid())"), *more)
