"""Whatever is given to any procedure, as an argument or an option, it answers or refuses by name."""

from itertools import product

import pytest

from motifbase.procedures.registry import PROCEDURES
from tests.searches import put

ODD = [None, True, -1, 0, 1.5, 1e308, 2**63, -(10**30), "", "a", "w", "\0", [], [None], [[1]], ["a", 1], {}, {"a": 1}]
EXPRESSIONS = ["0.0 / 0.0", "1.0 / 0.0", "v", "e", "[v, null]", "date('2026-01-01')"]
CASES = [*(("$x", each) for each in ODD), *((each, 0) for each in EXPRESSIONS)]
GRAPH = {"edges": [{"source": u, "target": v, "properties": {"w": 1}} for u, v in ["ab", "bc", "ca", "cc"]]}


@pytest.mark.parametrize("procedure", PROCEDURES.values(), ids=lambda procedure: procedure.name)
def test_no_value_is_a_fault_of_the_service(client, procedure):
    put(client, "g", GRAPH)
    usual = ["v"] * len(procedure.arguments)
    calls = [[*usual[:place], "ODD", *usual[place + 1 :]] for place in range(len(usual) + 1)]
    calls += [[*usual, f"{{{option}: ODD}}"] for option in procedure.options]
    statuses = set()
    for place, (arguments, (expression, value)) in enumerate(product(calls, CASES)):
        call = f"CALL {procedure.name}({', '.join(arguments).replace('ODD', expression)})"
        text = f"MATCH (v)-[e]->() WITH v, e LIMIT 1 {call} YIELD {next(iter(procedure.columns))} RETURN count(*)"
        body = {"query": text, "parameters": {"x": value}, "storage": ("memory", "database")[place % 2]}
        answer = client.post("/v1/graphs/g/query", json=body | {"timeout": 600})
        assert "internal_error" not in answer.text, body
        statuses.add(answer.status_code)
    assert statuses == {200, 422}
