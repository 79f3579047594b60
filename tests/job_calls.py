"""Asks a service for jobs."""

import itertools
import json
from contextlib import contextmanager

import numpy as np
import psycopg
import pyarrow as pa

from tests.processes import wait_until

ENDLESS = "(a)-->(b)-->(c)-->(d)-->(e)-->(f)-->(g)-->(h)-->(i)-->(j)-->(k)-->(l)-->(a)"


def put_clique(client, name, size):
    edges = "".join(f"{u} {v}\n" for u, v in itertools.permutations(range(size), 2))
    assert client.put(f"/v1/graphs/{name}?replace=true&header=false", content=edges).status_code == 201


def submit(client, graph, pattern, store=True, **query):
    answer = client.post("/v1/jobs", json={"graph": graph, "query": {"pattern": pattern, **query}, "store": store})
    assert answer.status_code == 202, answer.text
    return answer.json()


def submit_query(client, graph, text, store=True, **query):
    answer = client.post("/v1/jobs", json={"graph": graph, "query": {"query": text, **query}, "store": store})
    assert answer.status_code == 202, answer.text
    return answer.json()


def once(client, job, condition, seconds=300):
    """The job, as soon as it meets the condition. It may not end without."""

    def look():
        answer = client.get(f"/v1/jobs/{job['id']}")
        if answer.status_code == 503:
            return None
        found = answer.json()
        assert condition(found) or not found["finished_at"], found
        return condition(found) and found

    return wait_until(look, seconds)


@contextmanager
def held(database_url, count=0, progress=False):
    """A job stands still at its next checkpoint once it has more results than this, however fast the machine is."""
    with psycopg.connect(database_url, autocommit=True) as connection:
        connection.execute(
            "SELECT pg_advisory_lock(1); CREATE OR REPLACE FUNCTION public.hold() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NEW; END'; "
            "CREATE OR REPLACE TRIGGER hold BEFORE UPDATE ON motifbase.jobs FOR EACH ROW "
            f"WHEN (NEW.count > OLD.count AND OLD.count > {count} AND (OLD.progress > 0 OR NOT {progress})) "
            "EXECUTE FUNCTION public.hold()"
        )
        yield


def ended(client, job):
    return once(client, job, lambda found: found["finished_at"])


def results(client, job, **parameters):
    """The embeddings and the summary."""
    lines = client.get(f"/v1/jobs/{job['id']}/results", params=parameters).content.split(b"\n")[:-1]
    *rows, last = map(json.loads, lines)
    return [row["embedding"] for row in rows], last["summary"]


def distinct_and_total(arrow_bytes):
    """For embeddings in a clique of `put_clique`."""
    keys = []
    for batch in pa.ipc.open_stream(arrow_bytes):
        ids = [column.dictionary.cast(pa.int64()).take(column.indices).to_numpy() for column in batch.columns]
        keys.append(sum(column << 8 * place for place, column in enumerate(ids)))
    ascending = np.sort(np.concatenate(keys))
    return 1 + np.count_nonzero(np.diff(ascending)), len(ascending)
