"""A release fills a database and is killed at work. Today's service takes over, and serves that release's callers."""

import csv
import json
import math
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import psycopg
import pytest

from motifbase.service.runtime import Runtime
from motifbase.settings import Settings
from motifbase.storage.postgres.backup import restore
from scripts.benchmarks.commits import MissingCommit, checkout_of
from tests.compatibility.releases import RELEASES, environment_of
from tests.edits import edit_graph
from tests.job_calls import distinct_and_total, ended, held, once, put_clique, results, submit, submit_query
from tests.processes import FROM_SOURCE, run, serve, wait_until, wait_until_ready
from tests.stored import read_stored

# The release's command, but it compiles only the kernels that it comes to need.
WITHOUT_WARM_UP = (
    sys.executable,
    "-c",
    "from motifbase.service import warmup; warmup.compile_kernels = lambda: None\n"
    "from motifbase.cli.main import main; main()",
)

PEOPLE = [
    {"id": "Ada", "label": "Person", "properties": {"age": 36, "tags": ["x", None, {"deep": 1.5}]}},
    {"id": "Ben", "label": "Person", "properties": {"age": 17, "huge": 2**70}},
    {"id": "007", "label": "Person"},
    {"id": 'Plzeň "city"\n', "label": "City", "properties": {"capital": False}},
    "lone",
]
TIES = [
    {"source": "Ada", "target": "Ben", "label": "knows", "properties": {"since": 2001}},
    {"source": "Ada", "target": "Ben", "label": "knows", "properties": {"since": 2020}},
    {"source": "Ada", "target": "Ben", "label": "pays"},
    {"source": "Ben", "target": "007", "label": "knows", "properties": {"since": 2015}},
    {"source": "007", "target": "Ada", "label": "knows"},
    {"source": "Ada", "target": 'Plzeň "city"\n', "label": "lives_in"},
    ["Ben", "Ben"],
]
WEB = [[u, (u * step + 1) % 23] for u in range(23) for step in (1, 3, 7)]
GRAPHS = {
    "directed": {"edges": WEB},
    "undirected": {"directed": False, "edges": WEB},
    "labelled": {"vertices": PEOPLE, "edges": TIES},
    "multigraph": {"multigraph": True, "vertices": PEOPLE, "edges": TIES},
    "undirected-multigraph": {"directed": False, "multigraph": True, "vertices": PEOPLE, "edges": TIES},
    "edited": {"vertices": PEOPLE, "edges": TIES + WEB},
    "empty": {"vertices": [], "edges": []},
}
EDIT = {
    "remove": {"vertices": ["3", "lone"], "edges": [["0", "1"]]},
    "add": {"vertices": [{"id": "Ben", "properties": {"age": 18}}], "edges": [["Ada", "new"], ["new", "5"]]},
}
QUERIES = [
    {"pattern": "(a)"},
    {"pattern": "(a)-->(b)-->(c)-->(a)"},
    {"pattern": "(a)--(b)--(c)", "mode": "induced"},
    {"pattern": "(a)-->(b), (a)-->(b)"},
    {"pattern": "(a)-->(b)", "mode": "homomorphism"},
    {
        "pattern": "(a:Person)-[k:knows]->(b) WHERE k.since > 2000 AND a.age > 17",
        "return": {"labels": True, "properties": True},
    },
]
STUDY = {"graph": "directed", "patterns": ["(a)-->(b)-->(c)"], "algorithms": ["plan"], "repeats": 1}
# Results enough for many checkpoints, and a symmetry, whose constraints a checkpoint depends on. In a clique all orders
# tie, and these releases left ties to the processor's rounding. With a power of two their statistics round nothing.
SIZE, FORK = 32, "(a)-->(b)-->(c)-->(d), (c)-->(e)"
INTERRUPTED = ("plan", "vf2", "ullmann")
# It has no packed lists, read queries, censuses or collections.
FIRST = RELEASES[0]
# Searches that took another order then, so that their checkpoints do not fit
STARTING_OVER = {(FIRST, "vf2")}
MOLECULES = "CC(=O)O acid\nCC(=O)[O-] acetate\nCC ethane\nC[CH2] ethyl\n[13CH3]C labelled\nOc1ccccc1 phenol\n"
ROWS = "MATCH (a)-[e]->(b) RETURN a, e, id(b) AS b, a.age / 2.0 AS half ORDER BY id(a), b, type(e), e.since"


@pytest.fixture(scope="module", params=RELEASES)
def commit(request):
    return request.param


@pytest.fixture(scope="module")
def checkout(commit):
    try:
        return checkout_of(commit)
    except MissingCommit as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def left(commit, checkout, new_database, tmp_path_factory):
    """What the release has written, and what it said of it."""
    settings = {"database_url": new_database(), "data_dir": tmp_path_factory.mktemp("upgrade"), "log_level": "warning"}
    # With every slot taken, later jobs stay queued.
    env = environment_of(checkout, **settings, job_slots=len(INTERRUPTED))
    left = SimpleNamespace(settings=settings, tokens={})
    for name, role in {"admin": "admin", "reader": "reader", "revoked": "writer"}.items():
        left.tokens[name] = command(env, "token", "create", name, "--role", role).strip()
    command(env, "token", "revoke", "revoked")

    with ExitStack() as holding, serve(command=WITHOUT_WARM_UP, env=env) as (process, client):
        client.headers.update(bearer(left.tokens["admin"]))
        wait_until_ready(client)
        put_graphs(client)
        put_clique(client, "clique", SIZE)
        left.descriptions = {name: get(client, f"/v1/graphs/{name}") for name in GRAPHS}
        left.exports = {name: exported(client, name) for name in GRAPHS}
        left.digests = {name: get(client, f"/v1/graphs/{name}/canonical-form")["digest"] for name in GRAPHS}
        left.answers = {name: [matches(client, name, **query) for query in QUERIES] for name in GRAPHS}
        left.fields = undeclared_fields(client)
        left.neighbors = get(client, "/v1/graphs/clique/neighbors", vertex="0", limit=5)

        left.finished = ended(client, submit(client, "labelled", **QUERIES[-1]))
        left.stored = {form: stored(client, left.finished, form) for form in ("ndjson", "csv")}
        left.paths = matches(client, "directed", pattern=STUDY["patterns"][0])
        left.reported = ended(client, client.post("/v1/comparisons", json=STUDY).raise_for_status().json())
        left.report_rows = report_rows(client, left.reported)
        if commit != FIRST:
            use_later_features(client, left)

        # Compiled beforehand, or one job would end while another waits for its kernel
        for algorithm in INTERRUPTED:
            ended(client, submit(client, "clique", FORK, algorithm=algorithm, limit=5000))
        # So that each checkpoint has finished shards as well as unfinished ones
        holding.enter_context(held(settings["database_url"], 20, progress=True))
        running = {algorithm: submit(client, "clique", FORK, algorithm=algorithm) for algorithm in INTERRUPTED}
        left.queued = submit(client, "directed", STUDY["patterns"][0])
        left.study = client.post("/v1/comparisons", json=STUDY).raise_for_status().json()
        left.running = {
            name: once(client, job, lambda found: found["progress"] and found["count"] > 20)
            for name, job in running.items()
        }
        left.pages = {name: results(client, job, limit=10) for name, job in running.items()}
        left.next_pages = {name: results(client, job, limit=20)[0][10:] for name, job in running.items()}
        states = [get(client, f"/v1/jobs/{job['id']}")["state"] for job in (*running.values(), left.queued, left.study)]
        process.kill()
    assert states == ["running"] * len(running) + ["queued"] * 2
    return left


@pytest.fixture(scope="module")
def today(left):
    with serve(**left.settings) as (_, client):
        client.headers.update(bearer(left.tokens["admin"]))
        wait_until_ready(client)
        yield client


@pytest.fixture
def caller(checkout, left, today):
    """The environment of someone who has not upgraded."""
    return environment_of(checkout, url=today.base_url, token=left.tokens["admin"])


def command(env, *arguments, program=FROM_SOURCE, **options):
    outcome = subprocess.run([*program, *arguments], env=env, capture_output=True, text=True, **options)
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stdout


def put_graphs(client):
    for name, graph in GRAPHS.items():
        client.put(f"/v1/graphs/{name}", json=graph).raise_for_status()
    client.patch("/v1/graphs/edited", json=EDIT).raise_for_status()


def use_later_features(client, left):
    client.put("/v1/graphs/molecules?collection=true&format=smiles", content=MOLECULES).raise_for_status()
    left.members = get(client, "/v1/graphs/molecules/export")
    left.member_digests = member_digests(client)
    left.query = ended(client, submit_query(client, "multigraph", ROWS))
    left.rows = client.get(f"/v1/jobs/{left.query['id']}/results").text
    census = client.post("/v1/graphs/directed/census", json={"size": 3}, headers={"Prefer": "respond-async"})
    left.census = ended(client, census.raise_for_status().json())


def member_digests(client):
    names = (line.split()[1] for line in MOLECULES.splitlines())
    return {name: get(client, "/v1/graphs/molecules/canonical-form", member=name)["digest"] for name in names}


def report_rows(client, job):
    answer = client.get(f"/v1/jobs/{job['id']}/report?format=csv").raise_for_status()
    return list(csv.DictReader(answer.text.splitlines()))


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def get(client, path, **parameters):
    return client.get(path, params=parameters).raise_for_status().json()


def unordered(items):
    """As text, so that 1, 1.0 and true differ."""
    return sorted(json.dumps(item, sort_keys=True) for item in items)


def exported(client, name):
    graph = get(client, f"/v1/graphs/{name}/export")
    return graph | {part: unordered(graph[part]) for part in ("vertices", "edges")}


def matches(client, name, **query):
    answer = client.post(f"/v1/graphs/{name}/match", json=query).raise_for_status()
    *rows, last = map(json.loads, answer.content.splitlines())
    assert last["summary"]["status"] == "complete"
    return unordered(row["embedding"] for row in rows)


def undeclared_fields(client):
    """Of the answers for which the OpenAPI description has no schema."""
    found = set()
    for route in ("match", "count", "explain"):
        answer = client.post(f"/v1/graphs/directed/{route}", json=QUERIES[1]).raise_for_status()
        last = json.loads(answer.content.splitlines()[-1])
        found |= {(route, field) for field in last.get("summary", last)}
    return found


def stored(client, job, form):
    return results(client, job)[0] if form == "ndjson" else client.get(f"/v1/jobs/{job['id']}/results?format=csv").text


def known_part(answer, earlier):
    """Without the fields that have been added since."""
    if isinstance(answer, list) and isinstance(earlier, list) and len(answer) == len(earlier):
        return list(map(known_part, answer, earlier))
    if not isinstance(answer, dict) or not isinstance(earlier, dict):
        return answer
    return {key: known_part(value, earlier[key]) for key, value in answer.items() if key in earlier}


@pytest.mark.parametrize("name", GRAPHS)
def test_a_graph_is_as_it_was(left, today, name):
    assert known_part(get(today, f"/v1/graphs/{name}"), left.descriptions[name]) == left.descriptions[name]
    assert exported(today, name) == left.exports[name]
    assert get(today, f"/v1/graphs/{name}/canonical-form")["digest"] == left.digests[name]


@pytest.mark.parametrize("name", GRAPHS)
def test_a_graph_has_gained_its_lists(today, name):
    assert today.post(f"/v1/graphs/{name}/verify").raise_for_status().json()["differences"] == []


def test_every_graph_gains_its_packed_properties(left, today):
    unpacked = "SELECT FROM motifbase.graphs WHERE key NOT IN (SELECT graph_key FROM motifbase.outdated)"
    with psycopg.connect(left.settings["database_url"], autocommit=True) as connection:
        wait_until(lambda: not connection.execute(f"{unpacked} AND name IS NOT NULL").rowcount)
    for name in GRAPHS:
        rows = [
            today.post(f"/v1/graphs/{name}/query", json={"query": ROWS, "storage": storage}).text.splitlines()[:-1]
            for storage in ("memory", "database")
        ]
        assert rows[0] == rows[1] != []
        assert today.post(f"/v1/graphs/{name}/verify").json()["differences"] == []


@pytest.mark.parametrize("engine", [{"storage": "memory"}, {"storage": "database"}, {"algorithm": "sql"}], ids=str)
def test_queries_agree(left, today, engine):
    assert all(map(any, zip(*left.answers.values(), strict=True))), "a query finds nothing in any graph"
    assert {name: [matches(today, name, **query, **engine) for query in QUERIES] for name in GRAPHS} == left.answers


def test_summaries_keep_their_fields(left, today):
    assert left.fields <= undeclared_fields(today)


def test_a_cursor_among_neighbours_goes_on(left, today):
    rest = get(today, "/v1/graphs/clique/neighbors", vertex="0", cursor=left.neighbors["next"])
    assert sorted(map(int, left.neighbors["neighbors"] + rest["neighbors"])) == list(range(1, SIZE))


def test_tokens_keep_their_rights(left, today):
    def status(method, token):
        return today.request(method, "/v1/graphs/empty", headers=bearer(token)).status_code

    reader, revoked = left.tokens["reader"], left.tokens["revoked"]
    assert [status("GET", reader), status("DELETE", reader), status("GET", revoked)] == [200, 403, 401]


def test_a_finished_job_reads_back(left, today):
    assert left.finished["count"] > 0
    assert known_part(get(today, f"/v1/jobs/{left.finished['id']}"), left.finished) == left.finished
    assert {form: stored(today, left.finished, form) for form in left.stored} == left.stored


def test_a_study_keeps_its_report(commit, left, today):
    report = get(today, f"/v1/jobs/{left.reported['id']}")["report"]
    assert report["patterns"][0]["text"] == STUDY["patterns"][0]
    assert ("gave no verdict" in report["verdict"]["text"][0]) == (commit == FIRST)
    assert left.reported["report"]["rows"]
    assert known_part(get(today, f"/v1/jobs/{left.reported['id']}"), left.reported) == left.reported
    assert known_part(report_rows(today, left.reported), left.report_rows) == left.report_rows
    assert "<svg" in today.get(f"/v1/jobs/{left.reported['id']}/report").raise_for_status().text


@pytest.mark.parametrize("commit", RELEASES[1:], indirect=True)
def test_a_read_query_and_a_census_read_back(left, today):
    for job in (left.query, left.census):
        assert job["state"] == "done"
        assert known_part(get(today, f"/v1/jobs/{job['id']}"), job) == job
    assert today.get(f"/v1/jobs/{left.query['id']}/results").text == left.rows


@pytest.mark.parametrize("commit", RELEASES[1:], indirect=True)
def test_molecules_are_as_they_were_and_only_special_atoms_change_a_digest(left, today):
    assert get(today, "/v1/graphs/molecules/export") == left.members
    digests = member_digests(today)
    assert len(set(digests.values())) == len(digests)
    assert {name for name in digests if digests[name] == left.member_digests[name]} == {"acid", "ethane", "phenol"}


def test_a_queued_search_runs(left, today):
    job = ended(today, left.queued)
    assert (job["state"], job["status"], job["attempts"]) == ("done", "complete", 1)
    assert unordered(results(today, job)[0]) == left.paths


def test_a_queued_study_runs(left, today):
    job = ended(today, left.study)
    assert (job["state"], job["attempts"], job["report"]["agree"]) == ("done", 1, True)
    found = [(row["storage"], row["count"]) for row in job["report"]["rows"]]
    assert found == [("memory", len(left.paths)), ("database", len(left.paths))]


@pytest.mark.parametrize("algorithm", INTERRUPTED)
def test_a_killed_search_resumes_and_loses_and_doubles_nothing(commit, left, today, algorithm):
    job, count = ended(today, left.running[algorithm]), math.perm(SIZE, 5)
    assert (job["state"], job["status"], job["count"], job["attempts"]) == ("done", "complete", count, 2)
    page, summary = left.pages[algorithm]
    # A job that starts over refuses its earlier cursors.
    answer = today.get(f"/v1/jobs/{job['id']}/results", params={"cursor": summary["next"], "limit": 0})
    assert answer.status_code == (409 if (commit, algorithm) in STARTING_OVER else 200), answer.text
    if answer.is_success:
        assert results(today, job, limit=10)[0] == page
        assert results(today, job, cursor=summary["next"], limit=10)[0] == left.next_pages[algorithm]
    assert distinct_and_total(today.get(f"/v1/jobs/{job['id']}/results?format=arrow").content) == (count, count)


def test_an_embedded_database_opens(checkout, tmp_path):
    command(environment_of(checkout, data_dir=tmp_path), "token", "create", "earlier")
    listed = run("token", "list", "--json", data_dir=tmp_path)
    assert listed.returncode == 0, listed.stderr
    assert [token["name"] for token in json.loads(listed.stdout)["tokens"]] == ["earlier"]


def test_a_released_backup_gains_its_lists_once(commit, checkout, new_database, tmp_path, caplog):
    earlier = environment_of(checkout, database_url=new_database(), data_dir=tmp_path, log_level="warning")
    with serve(command=WITHOUT_WARM_UP, env=earlier) as (_, client):
        put_graphs(client)
    command(earlier, "backup", tmp_path / "dump")
    restore(url := new_database(), tmp_path / "dump")
    for _ in range(2):
        with Runtime(Settings(database_url=url, data_dir=tmp_path)) as runtime:
            for name in GRAPHS:
                # It also verifies all that is derived.
                edges = len(read_stored(runtime, name).edges)
                edit_graph(runtime, name, {"edges": [["Ada", f"of {edges}"]]}, {})
                assert len(read_stored(runtime, name).edges) == edges + 1
    unpacked = sorted(GRAPHS) if commit == FIRST else []
    assert sorted(record.args[0] for record in caplog.records if "Converting" in record.msg) == unpacked


CLIENT_SESSION = """
import motifbase, sys
from motifbase.client import Client, InvalidInput

assert motifbase.__file__.startswith(sys.argv[1])
cycle = "(a)-->(b)-->(c)-->(a)"
with Client() as client:
    assert client.import_graph("by-client", b"source,target\\nx,y\\ny,z\\n").edge_count == 2
    missing = client.extension("by-client", cycle)
    assert client.edit_graph("by-client", add=missing.add).version == 2
    assert client.count("by-client", cycle, distinct=True) == 1
    assert sorted(row["a"] for row in client.match("by-client", cycle)) == ["x", "y", "z"]
    assert client.match_table("by-client", cycle).shape == (3, 3)
    assert client.explain("by-client", cycle).automorphisms == "3"
    assert client.isomorphism("by-client", {"edges": [[1, 2], [2, 3], [3, 1]]}).isomorphic
    job = client.wait(client.submit_search("by-client", cycle))
    assert len(list(client.results(job))) == client.results_table(job).num_rows == 3
    try:
        client.count("by-client", "(a)-->")
    except InvalidInput as error:
        print("refused on line", error.line)
    client.delete_graph("by-client")
"""


def test_the_released_client_works(checkout, caller):
    assert command(caller, "-c", CLIENT_SESSION, checkout, program=[sys.executable]) == "refused on line 1\n"


def test_the_released_command_line_works(caller, tmp_path):
    def ask(*arguments):
        return command(caller, *arguments, cwd=tmp_path)

    cycle = "(a)-->(b)-->(c)-->(a)"
    (tmp_path / "edges.csv").write_text("source,target\nx,y\ny,z\n")
    assert "3 vertices, 2 edges" in ask("import", "by-command", "edges.csv")
    assert "3 edges" in ask("edit", "by-command", "--add-edge", "z,x")
    assert "by-command" in ask("graphs")
    assert ask("count", "by-command", cycle) == "3\n"
    assert "x\ty\tz" in ask("match", "by-command", cycle).splitlines()
    assert "plan" in ask("explain", "by-command", cycle, "--algorithm", "plan")
    job = ask("jobs", "submit", "by-command", cycle, "--detach").strip()
    ask("jobs", "wait", job)
    ask("jobs", "results", job, "found.csv")
    assert sorted((tmp_path / "found.csv").read_text().split()) == ["a,b,c", "x,y,z", "y,z,x", "z,x,y"]
