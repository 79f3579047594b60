"""Requests made up from /openapi.json, valid and not, never get a 5xx. FUZZ_ROUNDS makes the run longer."""

import itertools
import os

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from schemathesis import GenerationMode

from tests import job_calls
from tests.searches import put
from tests.sources import BANK, Shop
from tests.strategies import seeded

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "10"))
GRAPH = {"vertices": [{"id": "Prague", "label": "City", "properties": {"n": 1}}], "edges": [["Prague", "Brno"], [0, 0]]}
# For fields in which a made-up text is refused before the others are looked at
TEXTS = {
    "source": ["shop"],
    "schema": ["public"],
    "table": ["accounts", "devices", "transfers"],
    "query": ["MATCH (a)-[e]->(b) RETURN a, e", "CALL graph.pageRank() YIELD node RETURN node"],
    "pattern": ["(a)-->(b)"],
    "after": ["0", "1", "1-1", "99"],
}


def plausible(value, field=None):
    if isinstance(value, dict):
        return {name: plausible(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [plausible(each, "table" if field in ("vertices", "edges") else None) for each in value]
    return TEXTS[field][len(value) % len(TEXTS[field])] if isinstance(value, str) and field in TEXTS else value


@pytest.mark.filterwarnings("ignore:Do not use the `random` module inside strategies")
@pytest.mark.parametrize("mode", list(GenerationMode), ids=lambda mode: mode.value)
def test_no_request_is_a_server_error(start_service, new_database, postgres, mode):
    (shop := Shop(postgres.url)).start_with(BANK)
    service = start_service(database_url=new_database(), job_slots=0, sources=shop.setting)
    description = schemathesis.openapi.from_dict(service.client.get("/openapi.json").json())
    statuses, faults, numbers = set(), {}, itertools.count()

    def send(case, existing):
        # Made-up names and ids are a 404 before anything else is looked at.
        parameters = case.path_parameters or {}
        if len(f"{parameters}{case.query}") % 4:
            parameters.update({name: existing[name] for name in parameters})
            if "name" in parameters and (case.path.endswith(("search", "members")) or len(str(case.body)) % 3 == 0):
                parameters["name"] = "c"
        if isinstance(case.body, dict) and len(str(case.body)) % 4:
            case.body = plausible(case.body)
        if case.path.endswith("events"):
            case.query = plausible(case.query)
        if case.path.endswith("/link") and case.method == "PUT":
            parameters["name"] = f"linked{next(numbers)}"
        if case.path.endswith("events") and "follow" in (case.query or {}):
            case.query["timeout"] = 0.01
        answer = case.call(base_url=service.url, timeout=None)
        statuses.add(answer.status_code)
        is_problem = answer.headers.get("content-type") == ["application/problem+json"]
        if answer.status_code >= 500 or (answer.status_code >= 400 and not is_problem):
            faults[case.operation.label] = f"{answer.status_code} for {case.as_curl_command()}"

    for operation in (each.ok() for each in description.get_all_operations()):
        if mode is GenerationMode.NEGATIVE and not (operation.query or operation.body):
            continue
        put(service.client, "g", GRAPH)
        service.client.put("/v1/graphs/c?collection=true&replace=true", json={"members": [GRAPH]}).raise_for_status()
        for name in "gc":
            service.client.put(f"/v1/graphs/{name}/watches/w", json={"pattern": "(a)"}).raise_for_status()
        existing = {"name": "g", "watch": "w", "id": job_calls.submit(service.client, "g", "(a)")["id"]}

        @settings(seeded(ROUNDS), phases=[Phase.generate])
        @given(operation.as_strategy(generation_mode=mode))
        def run(existing, case):
            send(case, existing)

        run(existing)
    assert faults == {}
    assert {200, 404, 422} <= statuses
