"""Mangled patterns are answered alike by the engines, or refused. FUZZ_ROUNDS makes the run longer."""

import json
import re

import pytest

from tests.formats.readers.test_fuzz import ROUNDS, mangled
from tests.searches import put
from tests.strategies import seeded_random

TEXTS = [
    '(a:Person {city: "Brno", age: 18})-[k:knows]->(b), (b)--(c) WHERE a.age >= 18 AND id(c) = "Ada" AND NOT (a)-->(c)',
    "(`a b`)<-[e {w: -1.5e3}]-(b)-[:`k`]-() WHERE e.w IN [1, 'x\\u00e9', true] AND "
    "b.city STARTS WITH 'B' AND 2 <> b.age",
    "(a:Person|City)-[k:knows|:likes]->(b:Person&(Person|City)) // note\rWHERE a:Person:Person AND k:knows",
]
OBJECT = {
    "vertices": ["c", {"id": "a", "label": "Person", "host_id": "Ada", "where": {"age": {"gte": 18, "in": [18, "x"]}}}],
    "edges": [["a", "b"], {"source": "b", "target": "c", "directed": False, "where": {"w": {"contains": "x"}}}],
    "absent": [["c", "a"], {"source": "a", "target": "a", "label": "knows"}],
}
VALUES = [None, True, 0, -1, 1.5, 1e308, 10**400, float("nan"), float("inf"), "", "a", "\0", "\ud800", "%", "'"]
VALUES += [[], [[]], ["a", "b", "c"], [None], {}, {"eq": None}, {"graph": "fuzzed"}, {"id": "a"}]


def mangled_text(rng):
    text = rng.choice(TEXTS)
    if rng.random() < 0.5:
        return mangled(text.encode(), rng).decode(errors="surrogateescape")
    tokens = re.findall(r"\w+|\W", text)
    tokens[rng.randrange(len(tokens))] = rng.choice([*tokens, *map(json.dumps, VALUES)])
    return "".join(tokens)


def mangled_object(rng):
    pattern = json.loads(json.dumps(OBJECT))
    containers, places = [pattern], []
    for container in containers:
        keys = list(container) if isinstance(container, dict) else range(len(container))
        places += [(container, key) for key in keys]
        containers += [container[key] for key in keys if isinstance(container[key], dict | list)]
    container, key = rng.choice(places)
    if isinstance(container, dict) and rng.random() < 0.3:
        container[rng.choice([*(str(key) for _, key in places), "\0", "\ud800", ""])] = container.pop(key)
    else:
        container[key] = rng.choice(VALUES)
    return pattern


@pytest.mark.parametrize("mangle", [mangled_text, mangled_object])
def test_only_answers_and_refusals_come_out(client, mangle):
    people = [{"id": id, "label": "Person", "properties": {"age": 18, "city": "Brno"}} for id in ("Ada", "Bob", "Eva")]
    edges = [
        {"source": u, "target": v, "label": "knows", "properties": {"w": "x"}}
        for u, v in [("Ada", "Bob"), ("Bob", "Eva"), ("Eva", "Bob"), ("Bob", "Ada")]
    ]
    put(client, "fuzzed", {"vertices": people, "edges": edges})
    rng, statuses = seeded_random(1), set()

    def ask(path, **body):
        answer = client.post(path, content=json.dumps(body))
        assert answer.status_code in (200, 413, 422), body
        return answer

    for _ in range(5 * ROUNDS):
        pattern = mangle(rng)
        parsed = ask("/v1/patterns", pattern=pattern)
        statuses.add(parsed.status_code)
        if parsed.is_success:
            queries = [
                {"pattern": pattern},
                {"pattern": parsed.json(), "storage": "database"},
                {"pattern": pattern, "algorithm": "sql"},
            ]
            assert len({ask("/v1/graphs/fuzzed/count", **query).json()["count"] for query in queries}) == 1, pattern
    assert {200, 422} <= statuses
