"""Comparing two graphs."""

from contextlib import closing
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from motifbase.api.dependencies import GraphName, WarmRuntime
from motifbase.api.schemas import comparisons as schema
from motifbase.api.schemas.describing import answers
from motifbase.api.streaming import stream, until_hang_up
from motifbase.formats.values import to_json
from motifbase.questions.comparisons import Question
from motifbase.service.comparisons.run import ComparisonRun
from motifbase.service.comparisons.stream import MEDIA_TYPE, CommonSubgraphStream
from motifbase.service.scheduling import Scheduler
from motifbase.similarity.common.search import Parameters

router = APIRouter(prefix="/v1", tags=["two graphs"])

_LINES = (
    '{"mapping":{"a":"x","b":"y"}}\n'
    '{"summary":{"status":"complete","count":1,"seconds":0.002,"algorithm":"koch","states":5}}\n'
)
_MAPPINGS = answers(_LINES, "The mappings, then the summary", MEDIA_TYPE)


@router.post("/isomorphism", response_model=schema.IsomorphismAnswer)
async def isomorphism(body: schema.IsomorphismRequest, request: Request, runtime: WarmRuntime) -> Response:
    """Say whether two graphs are the same but for their ids, with a mapping or with what tells them apart."""
    run = ComparisonRun(runtime, body.timeout)
    return await _respond(request, run, run.isomorphism(body.left, body.right, body.algorithm))


@router.get("/graphs/{name}/canonical-form", response_model=schema.CanonicalFormAnswer)
async def canonical_form(
    name: GraphName,
    request: Request,
    runtime: WarmRuntime,
    timeout: Annotated[float | None, Query(gt=0, allow_inf_nan=False, description=schema.TIMEOUT_HELP)] = None,
    member: Annotated[str | None, Query(description="Of a collection: only this member.")] = None,
) -> Response:
    """A digest that is equal exactly for isomorphic graphs, the number of automorphisms, and the orbits."""
    run = ComparisonRun(runtime, timeout)
    return await _respond(request, run, run.canonical_form({"graph": name, "member": member}))


@router.post("/canonical-form", response_model=schema.CanonicalFormAnswer)
async def canonical_form_of(body: schema.CanonicalFormRequest, request: Request, runtime: WarmRuntime) -> Response:
    """The canonical form of a graph that need not be stored."""
    run = ComparisonRun(runtime, body.timeout)
    return await _respond(request, run, run.canonical_form(body.graph))


@router.post("/common-subgraphs", response_class=Response, responses=_MAPPINGS)
async def common_subgraphs(body: schema.CommonSubgraphsRequest, request: Request, runtime: WarmRuntime) -> Response:
    """Stream every maximal common induced subgraph once, or one largest."""
    parameters = Parameters(body.connected, body.maximum, body.min_size, body.limit, body.algorithm)
    run = ComparisonRun(runtime, body.timeout)
    mappings = CommonSubgraphStream(run, parameters)
    try:
        await until_hang_up(request, mappings.open(body.left, body.right), run.deadline)
    except BaseException:
        run.close()
        raise
    return stream(mappings.chunks(), MEDIA_TYPE, run.deadline, run.close)


@router.post("/distance", response_model=schema.DistanceAnswer)
async def distance(body: schema.DistanceRequest, request: Request, runtime: WarmRuntime) -> Response:
    """The fewest insertions and deletions of single edges and isolated vertices that make left isomorphic to right."""
    run = ComparisonRun(runtime, body.timeout)
    return await _respond(request, run, run.distance(body.left, body.right, body.algorithm, body.walk_length))


@router.post("/extension", response_model=schema.ExtensionAnswer)
async def extension(body: schema.ExtensionRequest, request: Request, runtime: WarmRuntime) -> Response:
    """The fewest vertices and edges to add so that the host contains the pattern. Nothing is changed."""
    run = ComparisonRun(runtime, body.timeout)
    return await _respond(request, run, run.extension(body.host, body.pattern, body.algorithm, body.walk_length))


async def _respond(request: Request, run: ComparisonRun, question: Question) -> Response:
    with closing(run):
        answer = await until_hang_up(request, run.answer(question, to_json), run.deadline)
        if run.deadline.passed:
            run.runtime.part(Scheduler).check_running()
    return Response(answer, media_type="application/json")
