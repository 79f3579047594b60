"""Databases for graphs to be linked to."""

import json
from itertools import count

import psycopg

from tests.servers import system_postgres

# No standby ever confirms a commit that waits for one, and one that waits for nothing stays unflushed for long.
LOGICAL = {
    "wal_level": "logical",
    "fsync": "off",
    "shared_buffers": "32MB",
    "synchronous_standby_names": "absent",
    "synchronous_commit": "local",
    "wal_writer_delay": "10s",
}
BANK = """
CREATE TABLE accounts (id int PRIMARY KEY, name text, balance numeric(12, 2));
CREATE TABLE devices (serial text PRIMARY KEY, owner int REFERENCES accounts ON UPDATE CASCADE ON DELETE SET NULL);
CREATE TABLE transfers (
    id serial PRIMARY KEY,
    payer int REFERENCES accounts ON UPDATE CASCADE ON DELETE CASCADE,
    payee int REFERENCES accounts ON UPDATE CASCADE ON DELETE CASCADE,
    amount numeric
);
INSERT INTO accounts VALUES (1, 'Ada', 10), (2, 'Ben', 20), (3, NULL, NULL);
INSERT INTO devices VALUES ('a:1', 1), ('b', NULL);
INSERT INTO transfers (payer, payee, amount) VALUES (1, 2, 5), (1, 2, 5), (3, 3, 7);
"""
_numbers = count()


def logical_server():
    """Its URL. The embedded server lacks test_decoding."""
    return system_postgres(options=" ".join(f"-c {name}={value}" for name, value in LOGICAL.items()))


class Shop:
    """A new database on a server, which a service knows as `shop`, and in which each test takes a schema."""

    def __init__(self, server_url):
        self.url, name = server_url, f"shop_{next(_numbers)}"
        self.run(f"CREATE DATABASE {name}")
        self.url = psycopg.conninfo.make_conninfo(server_url, dbname=name)
        self.setting = json.dumps({"shop": self.url})

    def run(self, statements):
        """As one transaction. Gives the rows of a single query."""
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statements)
            return cursor.fetchall() if cursor.description else None

    def start_with(self, tables):
        self.run("DROP PUBLICATION IF EXISTS motifbase; DROP SCHEMA IF EXISTS public, other CASCADE")
        self.run(f"CREATE SCHEMA public; {tables}")

    def leftovers(self):
        return self.run("SELECT slot_name FROM pg_replication_slots WHERE database = current_database()")


def link(client, name="bank", source="shop", **mapping):
    answer = client.put(f"/v1/graphs/{name}/link?replace=true", json={"source": source, **mapping})
    assert answer.status_code == 201, answer.text
    return answer.json()


def sync(client, name="bank"):
    answer = client.post(f"/v1/graphs/{name}/link/sync")
    assert answer.status_code == 200, answer.text
    return answer.json()


def contents(client, name="bank"):
    """Its vertices and edges as sorted texts, in which 1 is not 1.0."""
    graph = client.get(f"/v1/graphs/{name}/export").json()

    def text(item, *fields):
        properties = json.dumps(item["properties"], sort_keys=True) if item.get("properties") else None
        return " ".join(filter(None, [*map(item.get, fields), item.get("label"), properties]))

    vertices = sorted(text({"id": each} if isinstance(each, str) else each, "id") for each in graph["vertices"])
    return vertices, sorted(text(edge, "source", "target") for edge in graph["edges"])


def assert_fresh(client, name="bank"):
    """Once it has caught up, it equals a graph that is loaded now."""
    graph = sync(client, name)
    link(client, "fresh", **graph["link"]["mapping"] | {"decoding": False})
    assert contents(client, name) == contents(client, "fresh")
    assert client.post(f"/v1/graphs/{name}/verify").json()["differences"] == []
    client.delete("/v1/graphs/fresh").raise_for_status()
    return graph
