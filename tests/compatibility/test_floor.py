"""All that a release offered is still there: routes, settings, verbs and flags, and the client's names."""

import copy
import json
import pkgutil
from functools import reduce
from operator import getitem

import pytest

from tests.compatibility.floor import breaches
from tests.compatibility.releases import RELEASES, snapshot_file
from tests.compatibility.surface import surface

COUNT = "routes", "POST /v1/graphs/{name}/count"
QUERY = "schemas", "QueryRequest"
FIELDS = *QUERY, "properties"
VERB = "commands", "motifbase count"
CALL = "python", "motifbase.client.Client.count"
GONE = object()


def released(commit):
    return json.loads(snapshot_file(commit).read_text())


@pytest.mark.parametrize("commit", RELEASES)
def test_nothing_released_is_removed_or_changed(client, commit):
    found = breaches(released(commit), surface(client.get("/openapi.json").json()))
    assert not found, "\n".join(found)


@pytest.mark.parametrize("commit", RELEASES)
def test_an_installed_command_still_finds_its_function(commit):
    assert callable(pkgutil.resolve_name(released(commit)["entry points"]["motifbase"]))


def breaches_after(path, value):
    before = released(RELEASES[0])
    after = copy.deepcopy(before)
    holder = reduce(getitem, path[:-1], after)
    if value is GONE:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return "\n".join(breaches(before, after))


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        (COUNT, GONE, "no longer: POST /v1/graphs/{name}/count"),
        ((*COUNT, "roles"), ["admin"], "is for reader"),
        ((*COUNT, "required"), ["name in path", "body", "more in query"], "count: more in query"),
        ((*FIELDS, "limit"), GONE, ".limit"),
        ((*FIELDS, "limit", "anyOf", 0, "maximum"), 10, ".limit: maximum"),
        ((*FIELDS, "mode", "enum"), ["monomorphism"], "may be 'induced'"),
        ((*FIELDS, "distinct", "default"), True, "defaults to False"),
        ((*FIELDS, "pattern", "anyOf", 1, "required"), ["edges"], "newly required"),
        ((*QUERY, "required"), ["pattern", "mode"], "newly required"),
        (("schemas", "ImportedGraph", "properties", "size"), GONE, "gives 201 application/json .size"),
        (("schemas", "ImportedGraph", "required"), [], "always has size"),
        (("settings", "MOTIFBASE_THREADS"), GONE, "MOTIFBASE_THREADS"),
        (("settings", "MOTIFBASE_PORT", "default"), 80, "defaults to 8000"),
        ((*VERB, "-n"), GONE, "count -n exists"),
        ((*VERB, "argument 3"), ["is str", "is required"], "newly required"),
        ((*CALL, "pattern"), ["is at 3", "goes by name", "is required"], "pattern is at 2"),
        ((*CALL, "more"), ["goes by name", "is required"], "newly required"),
        (("python", "motifbase.client.Busy"), GONE, "motifbase.client.Busy"),
        (("entry points", "motifbase"), "motifbase:main", "motifbase runs"),
    ],
)
def test_a_removal_or_a_change_is_noticed(path, value, said):
    assert said in breaches_after(path, value)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ((*FIELDS, "more"), {"type": "object", "required": ["inner"]}),
        ((*FIELDS, "storage", "enum"), ["auto", "memory", "database", "more"]),
        ((*FIELDS, "limit", "anyOf", 0, "minimum"), GONE),
        ((*QUERY, "required"), []),
        (("settings", "MOTIFBASE_MORE"), {"type": "integer"}),
        (("commands", "motifbase more"), {"argument 1": ["is required"]}),
        ((*VERB, "--more"), ["is bool", "defaults to False"]),
        ((*CALL, "pattern"), ["is at 2", "goes by name", "defaults to None"]),
    ],
)
def test_an_addition_passes(path, value):
    assert breaches_after(path, value) == ""
