"""The bodies of /query, /match, /count and /explain. They are only described here: `questions/` checks them."""

from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from motifbase.questions.census import CENSUS, SIGNIFICANCE
from motifbase.questions.options import PATTERN, READ, SEARCH, Options


def _object(required: tuple[str, ...] = (), /, **fields: Any) -> dict[str, Any]:
    schema = {"type": "object", "properties": fields, "additionalProperties": False}
    return {**schema, "required": list(required)} if required else schema


def _array(items: dict[str, Any], **bounds: int) -> dict[str, Any]:
    return {"type": "array", "items": items, **bounds}


# Patterns are described here for OpenAPI only: their reader is quicker than nested models, and its refusals clearer.
_TEXT, _FLAG, _NAME = {"type": "string"}, {"type": "boolean"}, {"type": ["string", "number"]}
_SCALAR = {"type": ["string", "number", "boolean"]}
_TESTS = _object(
    **dict.fromkeys(("eq", "ne", "lt", "lte", "gt", "gte"), _SCALAR),
    **{"in": _array(_SCALAR), "contains": _TEXT, "starts_with": _TEXT},
)
_CONDITIONS = {"type": "object", "additionalProperties": _TESTS}
_LABEL = {"anyOf": [_NAME, *(_object((word,), **{word: _array({}, minItems=1)}) for word in ("any", "all"))]}
_DEMANDS = {"label": _LABEL, "where": {"anyOf": [_CONDITIONS, _array(_CONDITIONS)]}, "properties": {"type": "object"}}
_VERTEX_DEMANDS = {**_DEMANDS, "labels": _array(_NAME), "host_id": _NAME, "host_ids": _array(_NAME)}
_VERTEX = {"anyOf": [_NAME, _object(("id",), id=_NAME, anonymous=_FLAG, **_VERTEX_DEMANDS)]}
_EDGE = {
    "anyOf": [
        _array(_NAME, minItems=2, maxItems=2),
        _object(("source", "target"), source=_NAME, target=_NAME, directed=_FLAG, **_DEMANDS),
    ]
}
PATTERN_OBJECT_SCHEMA = _object(
    vertices=_array(_VERTEX), edges=_array(_EDGE), absent=_array(_EDGE), directed=_FLAG, multigraph=_FLAG
)
_NAMES = _array(_NAME, minItems=1)

STORED_SCHEMA = _object(("graph",), graph=_TEXT, member=_NAME)

_PATTERN = {"anyOf": [_TEXT, PATTERN_OBJECT_SCHEMA, STORED_SCHEMA, _object(("smiles",), smiles=_TEXT)]}
PatternField = Annotated[Any, WithJsonSchema(_PATTERN), Field(description=PATTERN.by_name["pattern"].description)]


def _described(options: Options, examples: list[Any], **structures: dict[str, Any]) -> dict[str, Any]:
    fields = {}
    for name, option in options.by_name.items():
        schema = structures.get(name, option.schema)
        fields[name] = dict(schema) if option.required else {"anyOf": [schema, {"type": "null"}]}
        fields[name] |= {
            key: value for key in ("description", "default") if (value := getattr(option, key)) not in ("", None)
        }
    required = tuple(name for name, option in options.by_name.items() if option.required)
    return (
        _object(required, **fields)
        | {"description": options.description}
        | ({"examples": examples} if examples else {})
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
    "return": {"anyOf": [_NAMES, _object(vertices=_NAMES, labels=_FLAG, properties=_FLAG)]},
    "order": _NAMES,
    "partition": _array(_NAMES),
}
_CENSUS_EXAMPLES: list[Any] = [{"size": 3, "significance": {"samples": 20, "seed": 1}}]

BODIES = {
    "QueryRequest": _described(PATTERN, QUERY_EXAMPLES, **_STRUCTURES),
    "SearchRequest": _described(SEARCH, QUERY_EXAMPLES, **_STRUCTURES),
    "ReadRequest": _described(READ, READ_EXAMPLES),
    "CensusBody": _described(CENSUS, _CENSUS_EXAMPLES, significance=_described(SIGNIFICANCE, [])),
}
AnyQueryField = Annotated[dict[str, Any], WithJsonSchema({"oneOf": [BODIES["QueryRequest"], BODIES["ReadRequest"]]})]
