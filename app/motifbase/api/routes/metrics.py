"""Metrics for Prometheus."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from motifbase.api.dependencies import RuntimeDependency
from motifbase.api.schemas.describing import answers
from motifbase.service.metrics import Metrics

router = APIRouter(tags=["Health"])

_EXAMPLE = "# TYPE motifbase_searches_under_way gauge\nmotifbase_searches_under_way 2.0\n"


@router.get("/metrics", response_class=Response, responses=answers(_EXAMPLE, "", "text/plain"))
def read_metrics(runtime: RuntimeDependency) -> Response:
    """This process's metrics, in Prometheus's text format."""
    return Response(generate_latest(runtime.part(Metrics).registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)
