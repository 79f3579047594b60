"""Long literals, parameters and patterns are read within the timeout, and never on the event loop."""

import pytest

from motifbase.language.pacing import reading_until
from motifbase.model.blocking import WouldBlock, non_blocking
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.limits import Limits
from motifbase.planning.options import MATCHERS
from motifbase.questions.reading import RequestReader
from tests.searches import ARROW, count, put, query, read_arrow, read_lines, read_rows, ring

QUERIES = {
    "literal": {"query": f"RETURN size({list(range(50_000))})"},
    "in": {"query": f"MATCH (a) WHERE id(a) IN {list(map(str, range(50_000)))} RETURN a"},
    "parameter": {"query": "RETURN size($x)", "parameters": {"x": list(range(1_000_000))}},
    "maps": {"query": "RETURN size($x)", "parameters": {"x": [{"n": n} for n in range(100_000)]}},
}
PATTERN = "(a)" + "-->(a)" * 30_000
AT_ONCE = {"timeout": 1e-9}


class Impatient(Deadline):
    """Passes once it has been looked at so often."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def check(self):
        self.looks -= 1
        if self.looks < 0:
            raise TimedOut


@pytest.fixture(scope="module", autouse=True)
def graph(client):
    put(client, "ring", {"edges": ring(5)})


@pytest.mark.parametrize("kind", [*QUERIES, "pattern"])
def test_reading_looks_at_the_deadline_all_along(kind):
    reader = RequestReader(Limits(), MATCHERS)
    read, fields = (reader.query, QUERIES[kind]) if kind in QUERIES else (reader.pattern, {"pattern": PATTERN})
    with pytest.raises(WouldBlock), non_blocking:
        read(fields, Deadline())
    for looks in (0, 90):
        with pytest.raises(TimedOut):
            read(fields, Impatient(looks))


def test_a_deadline_ends_with_its_request():
    with pytest.raises(TimedOut), reading_until(Deadline(0)):
        RequestReader(Limits(), MATCHERS).resolve("(a)" + "-->(a)" * 1000)
    assert len(RequestReader(Limits(), MATCHERS).resolve("(a)" + "-->(a)" * 1000).edges) == 1000


@pytest.mark.parametrize("kind", QUERIES)
def test_a_query_that_is_not_read_in_time_is_a_timeout(client, kind):
    columns, rows, summary = read_rows(client.post("/v1/graphs/ring/query", json=QUERIES[kind] | AT_ONCE).content)
    assert (columns, rows, summary["status"]) == ([], [], "timeout")


def test_every_route_and_format_says_so(client):
    def post(route, body, accept="*/*"):
        return client.post(f"/v1/graphs/ring/{route}", json=body | AT_ONCE, headers={"Accept": accept})

    pattern = {"pattern": PATTERN}
    summaries = [
        post("count", pattern).json(),
        post("explain", pattern).json(),
        post("explain", QUERIES["literal"]).json(),
        read_lines(post("match", pattern).content)[1],
        read_lines(post("search", pattern).content)[1],
        read_arrow(post("match", pattern, ARROW).content)[1],
        read_arrow(post("query", QUERIES["literal"], ARROW).content)[1],
    ]
    assert [summary["status"] for summary in summaries] == ["timeout"] * 7
    assert "Time ran out" in post("query", QUERIES["literal"], "text/csv").json()["detail"]
    assert client.post("/v1/graphs/absent/count", json=pattern | AT_ONCE).status_code == 404


def test_large_requests_are_answered_given_time(client):
    ids = ["v1", *map(str, range(200_000)), "v3"]
    assert query(client, "ring", "MATCH (a) WHERE id(a) IN $x RETURN count(*)", parameters={"x": ids})[1] == [[2]]
    assert count(client, "ring", {"edges": [["a", "b"]] * 100_000}, timeout=600)["count"] == 0
