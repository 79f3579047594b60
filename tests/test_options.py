"""Type checkers and Typer need their options written out. These tests hold them to the service's declarations."""

from typing import get_args, get_type_hints

import pytest
import typer

from motifbase.api.schemas import comparisons
from motifbase.cli.main import build_app
from motifbase.client import Client
from motifbase.client.queries import CensusOptions, CountOptions, QueryOptions, ReadOptions
from motifbase.questions.census import CENSUS
from motifbase.questions.options import COUNT, PATTERN, READ, SEARCH
from motifbase.questions.subgraph import SUBGRAPH

# What a door spells otherwise, by the field that it becomes
_FIELDS = {
    **dict.fromkeys(("returning", "labels", "properties"), "return"),
    **dict.fromkeys(("node_match", "edge_match"), "pattern"),
    **dict.fromkeys(("error", "confidence", "seed"), "estimate"),
    **{"text": "query", "param": "parameters", "undirected": "directed", "samples": "significance"},
}
_NO_FIELDS = {"graph", "url", "as_json", "as_csv", "detach", "store", "count"}
_JSON_TYPES = {bool: "boolean", int: "integer", float: "number"}


def values_of(optional):
    return list(get_args(get_args(optional)[0]))


@pytest.mark.parametrize(
    ("typed", "options", "arguments"),
    [
        (QueryOptions, PATTERN, ()),
        (CountOptions, COUNT, ()),
        (ReadOptions, READ, ("query", "parameters")),
        (CensusOptions, CENSUS, ("size",)),
    ],
)
def test_the_client_has_each_option_with_its_type_and_choices(typed, options, arguments):
    hints = get_type_hints(typed)
    assert {_FIELDS.get(name, name) for name in (*hints, *arguments)} == options.by_name.keys()
    for name in hints.keys() & options.by_name.keys():
        schema = options.by_name[name].schema
        if "enum" in schema:
            assert values_of(hints[name]) == schema["enum"]
        elif schema.get("type") in _JSON_TYPES.values():
            assert _JSON_TYPES[get_args(hints[name])[0]] == schema["type"]


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("match", PATTERN),
        *((verb, COUNT) for verb in ("count", "explain", "jobs submit")),
        *((verb, READ) for verb in ("query", "jobs query")),
        ("search", SEARCH),
        ("subgraph", SUBGRAPH),
        ("census", CENSUS),
    ],
)
def test_a_verb_has_each_option_with_its_choices_and_default(verb, options):
    command = typer.main.get_command(build_app())
    for word in verb.split():
        command = command.commands[word]
    flags = {flag.name: flag for flag in command.params if flag.name not in _NO_FIELDS}
    assert {_FIELDS.get(name, name) for name in flags} == options.by_name.keys()
    for name in flags.keys() & options.by_name.keys():
        flag, option = flags[name], options.by_name[name]
        assert option.required or flag.default in (None, option.default)
        if "enum" in option.schema:
            assert list(get_args(flag.type_descriptor.annotation)) == option.schema["enum"]
            assert option.default is None or f"Default: {option.default}." in flag.help


@pytest.mark.parametrize(
    ("call", "body"),
    [
        (Client.isomorphism, comparisons.IsomorphismRequest),
        (Client.common_subgraphs, comparisons.CommonSubgraphsRequest),
        (Client.distance, comparisons.DistanceRequest),
        (Client.extension, comparisons.ExtensionRequest),
    ],
)
def test_the_client_has_each_option_of_a_comparison(call, body):
    hints = get_type_hints(call)
    assert hints.keys() - {"partial", "return", "node_match", "edge_match"} == body.model_fields.keys()
    assert values_of(hints["algorithm"]) == list(get_args(body.model_fields["algorithm"].annotation))
