"""What the source's errors must keep to: documented codes, hints as data, and words for them at every door."""

import ast
import dataclasses
import re
from functools import cache
from string import Formatter

import pytest

from motifbase.api import hints as http
from motifbase.cli import hints as command_line
from motifbase.client import hints as client
from motifbase.library import hints as library
from motifbase.model import actions
from motifbase.model.importing import ImportOptions
from motifbase.model.messages import Message
from motifbase.questions.census import CENSUS
from motifbase.questions.options import READ, SEARCH
from motifbase.settings import Settings
from tests.processes import ROOT

PACKAGE = ROOT / "app/motifbase"
DOORS = ("api", "cli", "client", "library")
IMPORT_OPTIONS = {field.name for field in dataclasses.fields(ImportOptions)} | {"replace", "key"}
QUERY_OPTIONS = {*SEARCH.by_name, *READ.by_name, *CENSUS.by_name, "store", "maximum"}
OTHER_OPTIONS = {"vertices", "table", "member", "patterns", "sample", "storages", "partial"}
ROUTE = re.compile(r"/v1\b|(?<!\S)/(match|count|query|search|explain)\b|the part `|the request's|Authorization")
RAW_ADVICE = re.compile(
    rf"(?<![\w.])({'|'.join(IMPORT_OPTIONS | QUERY_OPTIONS)})=[^\"']|`({'|'.join(IMPORT_OPTIONS)})`"
    r"|([Uu]se|[Cc]hoose|Try|\bor) (algorithm|storage|mode) [\"'`]|Did you mean"
)
# These speak of fields in the user's own JSON.
OF_FILES = re.compile(r"object with `source`|edge's `")
# Where a call takes its code, if not by name
CODE_AT = dict.fromkeys(("InvalidInput", "NotFound", "Conflict", "TooLarge", "Busy", "Unavailable", "within"), 1)
CODE_AT |= {"MotifbaseError": 1, "problem": 1, "Fault": 2}


@cache
def nodes_by_file():
    return {path.relative_to(PACKAGE): list(ast.walk(ast.parse(path.read_text()))) for path in PACKAGE.rglob("*.py")}


def calls(*names):
    for nodes in nodes_by_file().values():
        for node in nodes:
            if isinstance(node, ast.Call) and (name := ast.unparse(node.func).rpartition(".")[2]) in names:
                yield name, node


def sentences(nodes):
    """Texts that are neither docstrings, templates nor the API's descriptions, with an x for what is filled in."""
    unsaid = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    unsaid |= {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    templates = {id(n.args[0]) for n in nodes if isinstance(n, ast.Call) and getattr(n.func, "id", "") == "hinted"}
    for node in nodes:
        if isinstance(node, ast.JoinedStr | ast.Constant) and id(node) not in unsaid:
            parts = getattr(node, "values", [node])
            text = "".join(str(part.value) if isinstance(part, ast.Constant) else "x" for part in parts)
            if " " in text:
                yield re.sub(r"\{[^{}]*\}|Did you mean", "x", text) if id(node) in templates else text


def test_no_layer_below_the_doors_names_a_route_or_spells_out_an_option():
    found = [
        (str(path), text)
        for path, nodes in nodes_by_file().items()
        if path.parts[0] not in DOORS and str(path) not in ("model/messages.py", "service/study/verdict.py")
        for text in sentences(nodes)
        if ROUTE.search(text) or (RAW_ADVICE.search(text) and not OF_FILES.search(text))
    ]
    assert found == []


def test_a_template_is_a_literal_that_takes_its_values_and_names_real_options_and_settings():
    known = IMPORT_OPTIONS | QUERY_OPTIONS | OTHER_OPTIONS | {f"MOTIFBASE_{n.upper()}" for n in Settings.model_fields}
    for _, call in calls("hinted"):
        template, *values = call.args
        assert isinstance(template, ast.Constant), ast.unparse(call)
        fields = [field for _, field, *_ in Formatter().parse(template.value) if field is not None]
        assert {field.partition("=")[0] for field in fields if field} <= known, template.value
        assert fields.count("") == len(values) or isinstance(values[-1], ast.Starred), template.value


def codes_in_source():
    given = [call.args[CODE_AT[name]] for name, call in calls(*CODE_AT) if len(call.args) > CODE_AT[name]]
    for nodes in nodes_by_file().values():
        given += [node.value for node in nodes if isinstance(node, ast.keyword) and node.arg == "code"]
        lines = [line for node in nodes if isinstance(node, ast.ClassDef) for line in node.body]
        given += [line.value for line in lines if isinstance(line, ast.Assign) and ast.unparse(line.targets) == "code"]
    return {node.value for node in given if isinstance(node, ast.Constant) and isinstance(node.value, str)}


def documented(heading):
    section = (ROOT / "docs/api.md").read_text().partition(f"### {heading}\n")[2].partition("\n#")[0]
    return {name for cell in re.findall(r"^\| (`[^|]*)\|", section, re.M) for name in re.findall(r"`(\w+)`", cell)}


def test_every_code_is_documented_and_every_documented_code_is_in_use():
    assert len(codes_in_source()) > 50 and codes_in_source() - documented("Codes") == set()
    texts = {node.value for nodes in nodes_by_file().values() for node in nodes if isinstance(node, ast.Constant)}
    assert documented("Codes") - texts == set()


ACTIONS = {each.hints[0].name for each in vars(actions).values() if isinstance(each, Message)}


def test_every_action_is_documented():
    section = (ROOT / "docs/api.md").read_text().partition("### Hints\n")[2].partition("\n#")[0]
    assert {name for name in ACTIONS if f"`{name}`" not in section} == set()


@pytest.mark.parametrize(
    ("door", "unmet"),
    [(http, ()), (command_line, ()), (client, ()), (library, ("list_graphs", "list_jobs", "send_token"))],
)
def test_every_door_has_words_for_the_actions_that_it_can_meet(door, unmet):
    assert {*door.ACTIONS, *unmet} == ACTIONS
    assert door is http or not any(map(ROUTE.search, door.ACTIONS.values()))


def test_the_console_has_words_for_every_action():
    table = (PACKAGE / "console/lib/hints.js").read_text().partition("const ACTIONS")[2].partition("]);")[0]
    assert set(re.findall(r'\["(\w+)",', table)) == ACTIONS
