"""Probes for supervisors and load balancers."""

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict
from starlette.concurrency import run_in_threadpool

import motifbase
from motifbase.api.dependencies import RuntimeDependency
from motifbase.service.warmup import Warmup

router = APIRouter(tags=["Health"])


class Health(BaseModel):
    model_config = ConfigDict(json_schema_extra={"examples": [{"status": "ok", "version": "0.1.0"}]})

    status: str
    version: str


@router.get("/healthz")
async def check_alive() -> Health:
    """The process lives."""
    return Health(status="ok", version=motifbase.__version__)


@router.get("/readyz")
async def check_ready(runtime: RuntimeDependency) -> Health:
    """The kernels are compiled and the database answers; otherwise 503."""
    runtime.part(Warmup).check()
    await run_in_threadpool(runtime.database.ping)
    return await check_alive()
