"""Reading a pattern without searching for it."""

from fastapi import APIRouter
from fastapi.responses import JSONResponse

from motifbase.api.dependencies import RuntimeDependency
from motifbase.api.schemas.describing import Body, answers, examples
from motifbase.api.schemas.queries import PATTERN_OBJECT_SCHEMA, PatternField
from motifbase.language.pattern_object import pattern_to_object
from motifbase.service.queries.request import resolve_pattern

router = APIRouter(tags=["queries"])

_EXAMPLE_ANSWER = {
    "vertices": [{"id": "a", "label": "City"}, {"id": "b"}],
    "edges": [{"source": "a", "target": "b"}],
    "absent": [{"source": "b", "target": "a"}],
}
_ANSWERS = answers(_EXAMPLE_ANSWER, "The pattern as a pattern object.", schema=PATTERN_OBJECT_SCHEMA)


class PatternRequest(Body):
    model_config = examples({"pattern": "(a:City)-->(b) WHERE NOT (b)-->(a)"})

    pattern: PatternField


@router.post("/v1/patterns", summary="Read a pattern", responses=_ANSWERS)
def read_pattern(request: PatternRequest, runtime: RuntimeDependency) -> JSONResponse:
    """Checks a pattern in any of its forms and returns it as a pattern object. Nothing is searched or stored."""
    return JSONResponse(pattern_to_object(resolve_pattern(request.pattern, runtime)))
