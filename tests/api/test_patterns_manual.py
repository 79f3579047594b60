"""The examples and tables of docs/patterns.md, against the live service."""

import json
import re
import shlex
from pathlib import Path

import pytest

from motifbase.language.values import OPERATORS
from motifbase.questions.options import PATTERN
from motifbase.service.graphs.demo import load_demo

MANUAL = (Path(__file__).parents[2] / "docs/patterns.md").read_text(encoding="utf-8")
# Each command, and the answer that is shown after it, if any
EXAMPLES = re.findall(r"```sh\n(.*?)```\n(?:```json\n(.*?)```)?", MANUAL, re.DOTALL)
HOST = "localhost:8000"


def send(client, command):
    words = shlex.split(command)
    method = words[words.index("-X") + 1] if "-X" in words else "POST"
    (path,) = (word.removeprefix(HOST) for word in words if word.startswith(HOST))
    return client.request(method, path, content=words[words.index("-d") + 1])


def values(text):
    decoder = json.JSONDecoder()
    while text := text.lstrip():
        value, end = decoder.raw_decode(text)
        text = text[end:]
        yield value


def section(heading):
    return MANUAL.split(f"\n## {heading}\n")[1].split("\n## ")[0]


@pytest.fixture(scope="module", autouse=True)
def graphs(service):
    for name in ("demo", "kite"):
        service.client.delete(f"/v1/graphs/{name}")
    load_demo(service.runtime)
    for command, shown in EXAMPLES:
        if not shown:
            send(service.client, command).raise_for_status()
    yield
    for name in ("demo", "kite"):
        service.client.delete(f"/v1/graphs/{name}")


@pytest.mark.parametrize(("command", "shown"), [pair for pair in EXAMPLES if pair[1]], ids=lambda text: "")
def test_an_example_gives_the_answer_shown(client, command, shown):
    *found, last = values(send(client, command).text)
    *expected, shortened = values(shown)
    assert len(found) == len(expected) and all(line in found for line in expected)
    last, shortened = last.get("summary", last), shortened.get("summary", shortened)
    assert {name: last.get(name) for name in shortened} == shortened


def test_the_table_of_modes(client):
    rows = re.findall(r"^\| `(\w+)` \|[^|]+\|[^|]+\| (\d+) \| (\w+) \|", section("Modes"), re.MULTILINE)
    assert len(rows) == 4
    for mode, *counts in rows:
        for distinct, count in zip((False, True), counts, strict=True):
            query = {"pattern": "(a)--(b)--(c)", "mode": mode, "distinct": distinct}
            assert str(client.post("/v1/graphs/kite/count", json=query).json().get("count", "refused")) == count


def test_the_table_of_syntax(client):
    cells = re.findall(r"^\| (`+ ?\(.*?) \|", section("Pattern text"), re.MULTILINE)
    texts = [text.replace("\\|", "|") for cell in cells for text in cell.strip("` ").split("`, `")]
    assert len(texts) > 10
    for text in texts:
        assert client.post("/v1/graphs/demo/count", json={"pattern": text}).json()["status"] == "complete", text


def test_every_field_and_operator_is_described(client):
    query = {"pattern": "(a)--(b)", "symmetry": "exploratory", "algorithm": "sql"}
    names = {*PATTERN.by_name, *OPERATORS}
    for route in ("count", "explain"):
        names |= set(client.post(f"/v1/graphs/kite/{route}", json=query).json())
    assert {name for name in names if f"`{name}`" not in MANUAL} == set()
