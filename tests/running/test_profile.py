"""PROFILE, at each door that drives a run."""

import pytest

import motifbase
from tests.job_calls import ended, put_clique, submit_query
from tests.processes import given_time
from tests.searches import ARROW, query, read_arrow, read_rows

COLUMNS = ["plan", "estimated_rows", "rows", "seconds"]
TEXT = (
    "UNWIND range(1, 10) AS x WITH x WHERE x > 4 AND EXISTS { UNWIND [5, 5, 6, 7] AS y WITH y WHERE y = x } "
    "RETURN x % 2 AS odd, count(*) AS n ORDER BY n LIMIT 1"
)
ROWS = [
    ("Unwind", 10),
    ("Filter", 3),
    ("Unwind", 24),
    ("Filter", 4),
    ("Extend", 3),
    ("Aggregate", 2),
    ("Sort", 1),
    ("Project", 1),
]
ENDLESS = "PROFILE UNWIND range(1, 1000000000000000) AS x RETURN sum(x)"


@pytest.fixture(scope="module", autouse=True)
def graph(client):
    put_clique(client, "g", 6)


def steps_of(rows):
    return [(line.strip("- ").split()[0], count) for line, _, count, _ in rows]


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_each_step_has_its_rows_and_its_time(client, storage):
    columns, rows, summary = query(client, "g", f"PROFILE {TEXT}", storage=storage)
    assert (columns, steps_of(rows)) == (COLUMNS, ROWS)
    assert [row[:1] for row in rows] == query(client, "g", f"EXPLAIN {TEXT}", storage=storage)[1]
    assert (summary["status"], summary["count"]) == ("complete", len(rows))
    assert rows[-1][1] == 1 and all(type(estimate) is int for _, estimate, _, _ in rows)
    assert all(seconds > 0 for *_, seconds in rows[:-1])


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_rows_that_are_only_counted_and_those_of_inner_plans(client, storage):
    text = "PROFILE MATCH (a)-->(b)-->(c) OPTIONAL MATCH (c)-[e]->(d) WHERE id(d) < id(c) RETURN count(e)"
    steps = steps_of(query(client, "g", text, storage=storage)[1])
    join = steps.index(("LeftJoin", 25 * (15 + 1)))
    assert (steps[join - 1][1], steps[-2]) == (6 * 5 * 5, ("Aggregate", 1))
    # An inner plan may run just once for equal outer rows.
    assert 15 <= steps[-3][1] <= 25 * 15


def test_a_scan_is_estimated_from_the_graph(client):
    assert query(client, "g", "PROFILE MATCH (a) RETURN a", storage="memory")[1][0][1:3] == [6, 6]


def test_in_other_formats_and_as_a_job(client):
    def post(accept):
        return client.post("/v1/graphs/g/query", json={"query": f"PROFILE {TEXT}"}, headers={"Accept": accept})

    assert steps_of(row.values() for row in read_arrow(post(ARROW).content)[0]) == ROWS
    assert post("text/csv").text.splitlines()[0] == ",".join(COLUMNS)
    job = ended(client, submit_query(client, "g", f"PROFILE {TEXT}"))
    columns, rows, _ = read_rows(client.get(f"/v1/jobs/{job['id']}/results").content)
    assert (job["status"], job["count"], columns, steps_of(rows)) == ("complete", len(ROWS), COLUMNS, ROWS)


def test_in_the_library():
    rows = motifbase.Graph([(1, 2)]).query(f"PROFILE {TEXT}")
    assert (rows.columns, steps_of(rows)) == (COLUMNS, ROWS)


@pytest.mark.parametrize("door", ["route", "job", "library"])
def test_a_timeout_gives_what_was_measured_and_says_so(client, door):
    def ask(seconds):
        if door == "route":
            return query(client, "g", ENDLESS, timeout=seconds)[1:]
        if door == "job":
            job = ended(client, submit_query(client, "g", ENDLESS, timeout=seconds))
            return read_rows(client.get(f"/v1/jobs/{job['id']}/results").content)[1:]
        rows = motifbase.Graph([(1, 2)]).query(ENDLESS, timeout=seconds, partial=True)
        return list(rows), rows.summary

    rows, summary = given_time(ask, lambda answer: answer[0] and answer[0][0][2], 0.1)
    assert (summary["status"], steps_of(rows)[1:]) == ("timeout", [("Aggregate", 0), ("Project", 0)])


def test_a_failure_is_a_refusal_and_a_missing_name_a_warning(client):
    assert client.post("/v1/graphs/g/query", json={"query": "PROFILE RETURN 1 / 0"}).status_code == 422
    assert "Persn" in query(client, "g", "PROFILE MATCH (a:Persn) RETURN a")[2]["warnings"][0]


def test_the_longest_plan(client):
    text = "PROFILE " + " ".join(f"UNWIND [1] AS x{number}" for number in range(198)) + " RETURN count(*)"
    assert [count for _, count in steps_of(query(client, "g", text)[1])] == [1] * 200
