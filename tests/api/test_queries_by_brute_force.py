"""Every algorithm, storage, mode and part of the pattern language, over HTTP, against brute force."""

import json
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.language.pattern_object import pattern_to_object
from tests import brute_force
from tests.strategies import cases, random_case, seeded

MODES = ["monomorphism", "induced", "homomorphism", "inscribed"]
SYMMETRIES = ["full", "exploratory", "none"]
ENGINES = [
    {},
    {"algorithm": "sql"},
    *(
        {"algorithm": name, "storage": storage}
        for name in ("plan", "vf2", "ullmann")
        for storage in ("memory", "database")
    ),
]


def ask(client, route, query):
    answer = client.post(f"/v1/graphs/graph/{route}", json=query)
    assert answer.status_code == 200, answer.text
    return [json.loads(line) for line in answer.text.splitlines()]


def matched(client, query):
    *lines, last = ask(client, "match", query)
    names = [vertex["id"] for vertex in query["pattern"]["vertices"]]
    return [tuple(line["embedding"][name] for name in names) for line in lines], last["summary"]


def assert_exact(client, host, pattern, query):
    rows, streamed = matched(client, query)
    brute_force.assert_answer(rows, host, pattern, query["mode"], query["distinct"])
    for summary in (streamed, *ask(client, "count", query)):
        expected = {"status": "complete", "count": len(rows)} | {
            k: query[k] for k in ("algorithm", "storage") if k in query
        }
        assert {name: summary[name] for name in expected} == expected


def assert_limited(client, every, total, query):
    rows, streamed = matched(client, query)
    assert len(set(rows)) == len(rows) and set(rows) <= every
    expected = ("limit", query["limit"]) if query["limit"] <= total else ("complete", total)
    for summary in (streamed, *ask(client, "count", query)):
        assert (summary["status"], summary["count"]) == expected and len(rows) == summary["count"]


def engines(mode):
    return [*ENGINES, {"algorithm": "paths"}] if mode == "inscribed" else ENGINES


@contextmanager
def naming(query, host):
    """Hypothesis can only show a seed, so a failure says what was asked of which graph."""
    try:
        yield
    except AssertionError as error:
        error.add_note(f"query: {json.dumps(query)}\nhost: {host}")
        raise


@pytest.mark.parametrize("mode", MODES)
@seeded(20)
@given(st.randoms(use_true_random=True))
def test_every_engine_is_exact(client, store, mode, rng):
    host, pattern = random_case(rng, most_vertices=6, most_pattern_vertices=4, sparse=mode == "inscribed")
    store(host)
    for engine in engines(mode):
        for distinct in (False,) if mode == "homomorphism" else (False, True):
            symmetry = rng.choice(SYMMETRIES)
            query = {"pattern": pattern_to_object(pattern), "mode": mode, "distinct": distinct, "symmetry": symmetry}
            with naming(query | engine, host):
                assert_exact(client, host, pattern, query | engine)


@seeded(30)
@given(cases(most_vertices=6, most_pattern_vertices=4), st.randoms(use_true_random=True))
def test_every_engine_keeps_to_a_limit(client, store, case, rng):
    host, pattern = case
    store(host)
    mode = rng.choice(MODES)
    distinct = mode != "homomorphism" and rng.random() < 0.5
    every, total = brute_force.embeddings(host, pattern, mode), brute_force.count(host, pattern, mode, distinct)
    for engine in engines(mode):
        query = {
            "pattern": pattern_to_object(pattern),
            "mode": mode,
            "distinct": distinct,
            "symmetry": rng.choice(SYMMETRIES),
            "limit": rng.choice([0, 1, total // 2, total, total + 1, 10**6]),
        }
        with naming(query | engine, host):
            assert_limited(client, every, total, query | engine)
