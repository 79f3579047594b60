"""The examples and tables of docs/queries.md, against the live service."""

import json
import re
from pathlib import Path

import pytest

from motifbase.language.functions import AGGREGATES, FUNCTIONS
from motifbase.questions.options import READ
from motifbase.service.graphs.demo import load_demo
from tests.api.test_patterns_manual import send, values
from tests.searches import query

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/queries.md").read_text(encoding="utf-8")
QUESTIONS = re.findall(r"```cypher ?(\w*)\n(.*?)```\n```text\n(.*?)```", MANUAL, re.DOTALL)
REQUESTS = re.findall(r"```sh\n(curl[^`]*)```\n```json\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture(scope="module", autouse=True)
def graphs(service):
    load_demo(service.runtime)
    [payments] = re.findall(r"```csv\n(.*?)```", MANUAL, re.DOTALL)
    service.client.put("/v1/graphs/payments?multigraph=true", content=payments).raise_for_status()


def cell(text):
    try:
        return json.loads(text)
    except ValueError:
        return text


def test_every_example_is_found():
    assert (len(QUESTIONS), len(REQUESTS)) == (MANUAL.count("```cypher"), MANUAL.count("```json"))


@pytest.mark.parametrize("storage", ["memory", "database"])
@pytest.mark.parametrize(("graph", "text", "shown"), QUESTIONS, ids=lambda text: "")
def test_a_question_has_the_answer_shown(client, graph, text, shown, storage):
    columns, rows, summary = query(client, graph or "demo", text, storage=storage)
    assert [columns, *rows] == [list(map(cell, re.split(" {2,}", line.strip()))) for line in shown.splitlines()]
    assert (summary["status"], summary.get("warnings")) == ("complete", None)


@pytest.mark.parametrize(("command", "shown"), REQUESTS, ids=lambda text: "")
def test_a_request_has_the_answer_shown(client, command, shown):
    *found, last = values(send(client, command).text)
    *expected, shortened = values(shown)
    assert found == expected
    assert shortened["summary"].items() <= last["summary"].items()


def test_the_readmes_query(client):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    [(body, shown)] = re.findall(r"/query -H 'Accept: text/csv' -d '(.*?)'\n```\n\n```\n(.*?)```", readme, re.DOTALL)
    assert client.post("/v1/graphs/demo/query", content=body, headers={"Accept": "text/csv"}).text == shown


def test_what_is_listed_as_refused_is_refused_by_name(client):
    texts = re.findall(r"^\|[^|]+\| `(.*?)` \|", MANUAL.split("| refused |")[1].split("\n\n")[0], re.MULTILINE)
    assert len(texts) > 5
    for text in texts:
        answer = client.post("/v1/graphs/demo/query", json={"query": text})
        assert (answer.status_code, "not supported" in answer.json()["detail"]) == (422, True), text


def test_every_field_and_function_is_described():
    names = {re.sub("^(to.*)(ornull|list)$", r"\1", name) for name in (*FUNCTIONS, *AGGREGATES)}
    assert {name for name in (*names, *READ.by_name) if f"`{name}`" not in MANUAL.lower()} == set()
