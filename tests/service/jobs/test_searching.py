import csv
import io
import json
import math
from decimal import Decimal

import pyarrow as pa
import pytest

from motifbase.language.pattern_object import pattern_to_object
from motifbase.model.access import Role
from motifbase.service.jobs.managing import find_job
from motifbase.service.jobs.results import Page
from motifbase.service.scheduling import Scheduler
from motifbase.service.tokens import Keyring, create_token
from tests import brute_force, strategies
from tests.job_calls import ENDLESS, ended, once, put_clique, results, submit
from tests.processes import wait_until

PATH = "(a)-->(b)-->(c)"
AWKWARD = {
    "vertices": [{"id": "=1+1", "label": "@x", "properties": {"n": 1}}, 'say "hi",\nPlzeň'],
    "edges": [["=1+1", 'say "hi",\nPlzeň']],
}


@pytest.fixture(scope="module", autouse=True)
def clique(client):
    put_clique(client, "k30", 30)


@pytest.mark.parametrize("seed", range(16))
def test_a_job_stores_what_brute_force_finds(client, store, seed):
    rng = strategies.seeded_random(seed)
    graph, pattern = strategies.random_case(rng)
    store(graph, "random")
    query = {
        "algorithm": ["plan", "vf2", "ullmann", "sql"][seed % 4],
        "storage": rng.choice(["memory", "database"]),
        "mode": rng.choice(["monomorphism", "induced"]),
        "distinct": rng.random() < 0.5,
    }
    stored, counted = (submit(client, "random", pattern_to_object(pattern), keep, **query) for keep in (True, False))
    count = brute_force.count(graph, pattern, query["mode"], query["distinct"])
    for job in (ended(client, stored), ended(client, counted)):
        assert (job["state"], job["status"], job["progress"], job["count"]) == ("done", "complete", 1, count)
    rows = [tuple(row.values()) for row in results(client, stored)[0]]
    brute_force.assert_answer(rows, graph, pattern, query["mode"], query["distinct"])


def test_pages_join_up_and_outlive_the_graph(client):
    put_clique(client, "doomed", 60)
    job = ended(client, submit(client, "doomed", PATH))
    client.delete("/v1/graphs/doomed")
    whole, summary = results(client, job)
    assert summary == {"status": "complete", "count": 60 * 59 * 58, "next": None, "state": "done"}
    paged, summary = results(client, job, limit=0)
    while summary["next"]:
        assert summary["status"] == "limit"
        rows, summary = results(client, job, cursor=summary["next"], limit=70_001)
        paged += rows
    assert paged == whole
    assert len({tuple(row.values()) for row in whole}) == len(whole)


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_every_format_keeps_text_and_details(client, storage):
    client.put("/v1/graphs/awkward?replace=true", json=AWKWARD)
    plain = ended(client, submit(client, "awkward", "(a)-->(b)", storage=storage))
    assert results(client, plain)[0] == [{"a": "=1+1", "b": 'say "hi",\nPlzeň'}]
    answer = client.get(f"/v1/jobs/{plain['id']}/results", headers={"Accept": "text/csv"})
    assert list(csv.reader(io.StringIO(answer.text))) == [["a", "b"], ["'=1+1", 'say "hi",\nPlzeň']]
    assert answer.headers["Motifbase-Status"] == "complete"

    wanted = {"return": {"vertices": ["a"], "labels": True, "properties": True}, "storage": storage}
    job = ended(client, submit(client, "awkward", "(a)-->(b)", **wanted))
    assert results(client, job)[0] == [{"a": {"id": "=1+1", "label": "@x", "properties": {"n": 1}}}]
    table = list(csv.reader(io.StringIO(client.get(f"/v1/jobs/{job['id']}/results?format=csv").text)))
    assert table == [["a", "a.label", "a.properties"], ["'=1+1", "'@x", '{"n": 1}']]
    batches = pa.ipc.open_stream(client.get(f"/v1/jobs/{job['id']}/results?format=arrow").content)
    assert batches.read_all().to_pylist() == [{"a": {"id": "=1+1", "label": "@x", "properties": '{"n": 1}'}}]


def test_a_count_is_exact_with_thousands_of_digits(client):
    edges = [["hub", str(leaf)] for leaf in range(30_000)]
    client.put("/v1/graphs/star?replace=true", json={"edges": edges})
    job = submit(client, "star", {"edges": edges[:1000]}, store=False)

    def once_ended():
        found = client.get(f"/v1/jobs/{job['id']}").json(parse_int=Decimal)
        return found["finished_at"] and found

    found = wait_until(once_ended)
    assert found["count"] == found["summary"]["count"] == math.perm(30_000, 1000)


@pytest.mark.parametrize("store", [True, False])
@pytest.mark.parametrize("limit", [0, 7, 100_000])
def test_a_limit_says_so(client, store, limit):
    job = ended(client, submit(client, "k30", ENDLESS, store, limit=limit))
    assert (job["state"], job["status"], job["count"]) == ("done", "limit", limit)
    assert not store or results(client, job)[1] == {"status": "limit", "count": limit, "next": None, "state": "done"}


@pytest.mark.parametrize("engine", [{}, {"storage": "database"}, {"algorithm": "sql"}])
@pytest.mark.parametrize("store", [True, False])
def test_a_timeout_says_so(client, engine, store):
    job = ended(client, submit(client, "k30", ENDLESS, store, timeout=0.3, **engine, **{"return": ["a"]}))
    assert (job["state"], job["status"]) == ("done", "timeout")
    if store:
        rows, summary = results(client, job, cursor=max(0, job["count"] - 5))
        assert (len(rows), summary["status"]) == (min(5, job["count"]), "timeout")


def test_one_endless_root_shows_results_and_can_be_cancelled(client, service):
    job = submit(client, "k30", f'{ENDLESS} WHERE id(a) = "0"')
    once(client, job, lambda found: found["count"])
    assert results(client, job, limit=2)[1] == {"status": "limit", "count": 2, "next": "2", "state": "running"}
    cancelled = client.post(f"/v1/jobs/{job['id']}/cancel").json()
    assert cancelled["state"] == "cancelled"
    wait_until(lambda: not service.runtime.database.fetch("SELECT FROM motifbase.procrastinate_jobs"))
    assert ended(client, job) == cancelled == client.post(f"/v1/jobs/{job['id']}/cancel").json()
    rows, summary = results(client, job, cursor=cancelled["count"] - 1)
    assert (len(rows), summary["status"], summary["next"]) == (1, "error", None)


def test_deleting_stops_a_statement_and_removes_the_job(client, service):
    job = once(client, submit(client, "k30", ENDLESS, False, algorithm="sql"), lambda it: it["state"] == "running")
    assert client.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert client.get(f"/v1/jobs/{job['id']}").status_code == 404
    wait_until(lambda: not service.runtime.database.fetch("SELECT FROM motifbase.procrastinate_jobs"))


@pytest.mark.parametrize("setting", ["max_job_bytes", "max_total_job_bytes"])
def test_a_quota_fails_the_job_by_name(start_service, new_database, setting):
    client = start_service(database_url=new_database(), **{setting: 100_000}).client
    put_clique(client, "k30", 30)
    job = ended(client, submit(client, "k30", ENDLESS))
    assert (job["state"], job["problem"]["status"], setting.upper() in job["detail"]) == ("failed", 413, True)
    assert job["stored_bytes"] <= 100_000


def test_jobs_expire_with_their_results(start_service, new_database):
    service = start_service(database_url=new_database(), job_expiry=0.2)
    put_clique(service.client, "k4", 4)
    job = submit(service.client, "k4", PATH)
    wait_until(lambda: not service.runtime.database.fetch("SELECT FROM motifbase.jobs"))
    assert not service.runtime.database.fetch("SELECT FROM motifbase.job_results")
    assert service.client.get(f"/v1/jobs/{job['id']}/results").status_code == 404


def test_a_queued_job_keeps_its_pattern_and_its_version(start_service, new_database):
    url = new_database()
    client = start_service(database_url=url, job_slots=0, max_queued_jobs=4).client
    for name in ("kept", "edited", "replaced", "deleted"):
        put_clique(client, name, 4)
    put_clique(client, "pattern", 2)
    jobs = {name: submit(client, name, {"graph": "pattern"}) for name in ("kept", "edited", "replaced", "deleted")}
    assert client.post("/v1/jobs", json={"graph": "kept", "query": {"pattern": PATH}}).status_code == 429
    client.patch("/v1/graphs/edited", json={"add": {"vertices": ["new"]}})
    put_clique(client, "replaced", 4)
    client.delete("/v1/graphs/deleted")
    put_clique(client, "pattern", 3)
    client.post(f"/v1/jobs/{submit(start_service(database_url=url).client, 'kept', PATH)['id']}/cancel")
    assert ended(client, jobs.pop("kept"))["count"] == 12
    for name, job in jobs.items():
        assert f"was {name} before" in ended(client, job)["detail"]


def test_only_an_admin_sees_the_results_of_others(start_service, new_database):
    service = start_service(database_url=new_database())
    client = service.client
    put_clique(client, "k2", 2)
    roles = {"root": Role("admin"), "ada": Role("writer"), "bob": Role("writer")}
    tokens = {name: create_token(service.runtime, name, role)["token"] for name, role in roles.items()}
    service.runtime.part(Keyring).refresh()

    def statuses_for(name):
        client.headers["Authorization"] = f"Bearer {tokens[name]}"
        return [client.get(f"/v1/jobs/{job['id']}/{route}").status_code for route in ("results", "report")]

    client.headers["Authorization"] = f"Bearer {tokens['ada']}"
    job = ended(client, submit(client, "k2", "(a)"))
    assert [statuses_for(name) for name in roles] == [[200, 409], [200, 409], [404, 404]]


def test_results_that_break_off_say_where(client, runtime, monkeypatch):
    job = ended(client, submit(client, "k30", "(a)"))
    monkeypatch.setattr(runtime.part(Scheduler), "stopping", True)
    page = Page(runtime, find_job(runtime, job["id"], None), "ndjson", "3", None)
    summary = json.loads(b"".join(page.chunks()))["summary"]
    assert (summary["status"], summary["count"], summary["next"]) == ("error", 0, "3")


def test_the_list_pages_newest_first(client):
    put_clique(client, "listed", 2)
    ids = [ended(client, submit(client, "listed", "(a)"))["id"] for _ in range(3)]
    first = client.get("/v1/jobs?graph=listed&state=done&limit=2").json()
    second = client.get("/v1/jobs", params={"graph": "listed", "cursor": first["next"]}).json()
    assert ([job["id"] for job in first["jobs"] + second["jobs"]], second["next"]) == (ids[::-1], None)


@pytest.mark.parametrize(
    "query",
    [
        '{"pattern": {"vertices": [{"id": "a", "properties": {"x": NaN, "y": "\\u0000\\ud800"}}]}}',
        '{"pattern": {"vertices": [{"id": "a", "where": {"x": {"lt": 1e999}}}]}}',
        '{"pattern": {"vertices": [{"id": "a", "where": {"x": {"lt": 123456789012345678901234567890}}}]}}',
        '{"pattern": "(a) /* \\u0000 \\ud800 */"}',
        '{"pattern": "(a)", "return": [NaN]}',
        '{"pattern": "(a)", "limit": 123456789012345678901234567890}',
    ],
)
def test_an_odd_query_fares_as_it_would_without_a_job(client, query):
    counted = client.post("/v1/graphs/k30/count", content=query)
    answer = client.post("/v1/jobs", content=f'{{"graph": "k30", "query": {query}}}')
    if counted.is_success:
        assert ended(client, answer.json())["count"] == counted.json()["count"]
    else:
        assert answer.status_code == counted.status_code == 422


def test_refusals(client):
    def post(**body):
        return client.post("/v1/jobs", json={"graph": "k30", "query": {"pattern": PATH}} | body).status_code

    assert [post(graph="absent"), post(query={"pattern": "(a"}), post(stor=True)] == [404, 422, 422]
    counted, stored = (ended(client, submit(client, "k30", "(a)", store))["id"] for store in (False, True))
    routes = [
        f"{counted}/results",
        f"{stored}/report",
        f"{stored}/results?cursor=x",
        f"{stored}/results?cursor=31",
        "%00",
    ]
    assert [client.get(f"/v1/jobs/{route}").status_code for route in routes] == [409, 409, 422, 422, 404]
