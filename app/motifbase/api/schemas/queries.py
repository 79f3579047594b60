"""The bodies of /query, /match, /count and /explain. They are only described here: `questions/` checks them."""

from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from motifbase.api.schemas.describing import FLAG, NAME, TEXT, array_of, object_of
from motifbase.questions.census import CENSUS, SIGNIFICANCE
from motifbase.questions.options import ACCURACY, COUNT, PATTERN, READ, SEARCH, Options
from motifbase.questions.subgraph import SUBGRAPH

# Patterns are described here for OpenAPI only: their reader is quicker than nested models, and its refusals clearer.
_SCALAR = {"type": ["string", "number", "boolean"]}
_TESTS = object_of(
    **dict.fromkeys(("eq", "ne", "lt", "lte", "gt", "gte"), _SCALAR),
    **{"in": array_of(_SCALAR), "contains": TEXT, "starts_with": TEXT},
)
_CONDITIONS = {"type": "object", "additionalProperties": _TESTS}
_LABEL = {"anyOf": [NAME, *(object_of((word,), **{word: array_of({}, minItems=1)}) for word in ("any", "all"))]}
_DEMANDS = {"label": _LABEL, "where": {"anyOf": [_CONDITIONS, array_of(_CONDITIONS)]}, "properties": {"type": "object"}}
_VERTEX_DEMANDS = {**_DEMANDS, "labels": array_of(NAME), "host_id": NAME, "host_ids": array_of(NAME)}
_VERTEX = {"anyOf": [NAME, object_of(("id",), id=NAME, anonymous=FLAG, **_VERTEX_DEMANDS)]}
_EDGE = {
    "anyOf": [
        array_of(NAME, minItems=2, maxItems=2),
        object_of(("source", "target"), source=NAME, target=NAME, directed=FLAG, **_DEMANDS),
    ]
}
PATTERN_OBJECT_SCHEMA = object_of(
    vertices=array_of(_VERTEX), edges=array_of(_EDGE), absent=array_of(_EDGE), directed=FLAG, multigraph=FLAG
)
_NAMES = array_of(NAME, minItems=1)

STORED_SCHEMA = object_of(("graph",), graph=TEXT, member=NAME)

_PATTERN = {"anyOf": [TEXT, PATTERN_OBJECT_SCHEMA, STORED_SCHEMA, object_of(("smiles",), smiles=TEXT)]}
PatternField = Annotated[Any, WithJsonSchema(_PATTERN), Field(description=PATTERN.by_name["pattern"].description)]


def _described(options: Options, *examples: Any, **structures: dict[str, Any]) -> dict[str, Any]:
    fields = {}
    for name, option in options.by_name.items():
        schema = structures.get(name, option.schema)
        fields[name] = dict(schema) if option.required else {"anyOf": [schema, {"type": "null"}]}
        fields[name] |= {
            key: value for key in ("description", "default") if (value := getattr(option, key)) not in ("", None)
        }
    required = tuple(name for name, option in options.by_name.items() if option.required)
    return (
        object_of(required, **fields)
        | {"description": options.description}
        | ({"examples": list(examples)} if examples else {})
    )


def request_body(*names: str) -> dict[str, Any]:
    """For the `openapi_extra` of a route that takes one of these BODIES."""
    choices = [{"$ref": f"#/components/schemas/{name}"} for name in names]
    schema = choices[0] if len(choices) == 1 else {"oneOf": choices}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


QUERY_EXAMPLES: list[Any] = [
    {"pattern": "(a)-->(b)-->(c)-->(a)", "distinct": True, "limit": 10},
    {
        "pattern": '(a)-->(b)-->(c) WHERE id(a) = "Prague" AND NOT (a)-->(c)',
        "return": {"vertices": ["c"], "labels": True},
    },
    {
        "pattern": {
            "vertices": [{"id": "a", "label": "City", "where": {"population": {"gte": 100_000}}}],
            "edges": [["a", "b"], {"source": "b", "target": "c", "directed": False}],
        },
        "mode": "induced",
        "timeout": 10,
    },
]
READ_EXAMPLES: list[Any] = [
    {"query": "MATCH (a)-->(b)-->(c)-->(a) RETURN id(a) AS city, count(*) AS n ORDER BY n DESC LIMIT 3"},
    {"query": "MATCH (a)-[e]->(b) WHERE id(a) = $city RETURN e, b", "parameters": {"city": "Brno"}, "timeout": 10},
]
_STRUCTURES: dict[str, dict[str, Any]] = {
    "pattern": _PATTERN,
    "return": {"anyOf": [_NAMES, object_of(vertices=_NAMES, labels=FLAG, properties=FLAG)]},
    "order": _NAMES,
    "partition": array_of(_NAMES),
    "estimate": {"anyOf": [FLAG, _described(ACCURACY)]},
}
_ESTIMATE_EXAMPLE = {"pattern": "(a)--(b)--(c)--(d)--(e)--(a)", "estimate": {"error": 0.01, "seed": 1}}
_CENSUS_EXAMPLES: list[Any] = [{"size": 3, "significance": {"samples": 20, "seed": 1}}]

BODIES = {
    "QueryRequest": _described(PATTERN, *QUERY_EXAMPLES, **_STRUCTURES),
    "CountRequest": _described(COUNT, *QUERY_EXAMPLES, _ESTIMATE_EXAMPLE, **_STRUCTURES),
    "SearchRequest": _described(SEARCH, *QUERY_EXAMPLES, **_STRUCTURES),
    "ReadRequest": _described(READ, *READ_EXAMPLES),
    "SubgraphRequest": _described(SUBGRAPH, {"name": "near", "query": "MATCH p = (a)-->() RETURN p LIMIT 9"}),
    "CensusBody": _described(CENSUS, *_CENSUS_EXAMPLES, significance=_described(SIGNIFICANCE), **_STRUCTURES),
}
AnyQueryField = Annotated[dict[str, Any], WithJsonSchema({"oneOf": [BODIES["CountRequest"], BODIES["ReadRequest"]]})]
