"""The examples of docs/comparing-graphs.md, in order, against the live service."""

import re
import shlex
from pathlib import Path
from typing import get_args

from motifbase.api.schemas import comparisons as schema
from motifbase.similarity.isomorphism.invariants import Difference
from tests.api.test_patterns_manual import HOST, values

MANUAL = (Path(__file__).parents[2] / "docs/comparing-graphs.md").read_text(encoding="utf-8")


def run_curl(client, command):
    _, *words = shlex.split(command)
    url = next(word for word in words if word.startswith(HOST))
    words.remove(url)
    options = dict(zip(words[::2], words[1::2], strict=True))
    method = options.get("-X", "POST" if "-d" in options else "GET")
    return client.request(method, url.removeprefix(HOST), content=options.get("-d")).raise_for_status()


def test_the_examples_give_the_answers_shown(start_service, new_database):
    client = start_service(database_url=new_database()).client
    examples = re.findall(r"```sh\n(.*?)```\n(?:```json\n(.*?)```)?", MANUAL, re.DOTALL)
    assert len(examples) > 10
    for command, shown in examples:
        *lines, answer = values(run_curl(client, command).text)
        *expected_lines, expected = values(shown or "{}")
        assert sorted(str(sorted(line["mapping"].items())) for line in lines) == sorted(
            str(sorted(line["mapping"].items())) for line in expected_lines
        )
        answer, expected = answer.get("summary", answer), expected.get("summary", expected)
        assert {name: answer.get(name) for name in expected} == expected, command


def test_every_field_and_choice_is_described():
    names = set(get_args(Difference))
    for model in (value for name, value in vars(schema).items() if name.endswith(("Request", "Answer"))):
        for name, field in model.model_json_schema()["properties"].items():
            names |= {name, *field.get("enum", ())}
    assert {name for name in names if f"`{name}`" not in MANUAL} == set()
