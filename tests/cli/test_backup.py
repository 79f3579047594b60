"""`backup` and `restore`, between an embedded and an external database."""

import psycopg
import pytest

from motifbase.model.access import Role
from motifbase.service.tokens import create_token
from tests import job_calls
from tests.processes import run, serve
from tests.searches import count, put

GRAPH = {
    "vertices": [{"id": "Plzeň\n\\.\n", "label": "City", "properties": {"n": [1.5, None]}}],
    "edges": [{"source": "Plzeň\n\\.\n", "target": "SET transaction_timeout = 0;", "label": "k"}, ["b", "b"]],
}


def succeed(*arguments, **settings):
    outcome = run(*arguments, **settings)
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stdout.strip()


def contents(client, job):
    graphs = client.get("/v1/graphs").json()["graphs"]
    return (
        graphs,
        [client.get(f"/v1/graphs/{each['name']}/export").json() for each in graphs],
        job_calls.results(client, job),
    )


def test_graphs_jobs_and_tokens_go_from_embedded_to_external_and_back(external_url, tmp_path):
    places = [
        {"data_dir": tmp_path / "a"},
        {"data_dir": tmp_path, "database_url": external_url},
        {"data_dir": tmp_path / "b"},
    ]
    file = tmp_path / "motifbase.dump"
    succeed("migrate", **places[0])
    token = succeed("token", "create", "ada", "--role", "writer", **places[0])
    job = saved = None
    for number, place in enumerate(places):
        if saved:
            succeed("restore", file, **place)
        with serve(**place) as (_, client):
            assert client.get("/v1/graphs").status_code == 401
            client.headers["Authorization"] = f"Bearer {token}"
            assert saved is None or contents(client, job) == saved
            put(client, f"g{number}", GRAPH)
            assert client.patch("/v1/graphs/g0", json={"add": {"edges": [["b", number]]}}).status_code == 200
            for engine in ({}, {"algorithm": "sql"}):
                assert count(client, "g0", "(a)-->(b)", **engine)["count"] == 2 + number
            job = job_calls.ended(client, job_calls.submit(client, "g0", "(a)-->(b)"))
            saved = contents(client, job)
            succeed("backup", file, **place)
        assert file.stat().st_mode & 0o077 == 0


@pytest.fixture
def backup(start_service, new_database, tmp_path):
    service = start_service(database_url=new_database())
    put(service.client, "g", GRAPH)
    create_token(service.runtime, "ada", Role.READER)
    succeed("backup", tmp_path / "whole", database_url=service.runtime.database.url)
    return tmp_path / "whole"


def test_a_failure_changes_nothing(backup, new_database, tmp_path):
    url, whole, bad = new_database(), backup.read_bytes(), tmp_path / "bad"
    assert "holds nothing" in run("backup", backup, database_url=url).stderr
    assert backup.read_bytes() == whole
    for content in (whole[:-40], b"source,target\n"):
        bad.write_bytes(content)
        outcome = run("restore", bad, database_url=url)
        assert (outcome.returncode, "Traceback" in outcome.stderr) == (2, False)
        with psycopg.connect(url) as connection:
            assert not connection.execute("SELECT FROM pg_tables WHERE schemaname = 'motifbase'").rowcount
    succeed("restore", backup, database_url=url)
    again = run("restore", backup, database_url=url)
    assert (again.returncode, "already" in again.stderr) == (4, True)
