"""Probes for supervisors and load balancers."""

import asyncio

from fastapi import APIRouter
from pydantic import BaseModel

import motifbase
from motifbase.api.dependencies import RuntimeDependency
from motifbase.api.schemas.describing import examples
from motifbase.model.errors import Unavailable
from motifbase.model.messages import hinted
from motifbase.service.warmup import Warmup

router = APIRouter(tags=["Health"])


class Health(BaseModel):
    model_config = examples({"status": "ok", "version": "0.1.0"})

    status: str
    version: str


@router.get("/healthz")
async def check_alive() -> Health:
    """The process lives."""
    return Health(status="ok", version=motifbase.__version__)


@router.get("/readyz")
async def check_ready(runtime: RuntimeDependency) -> Health:
    """The kernels are compiled, the database answers, and jobs and watches are being worked on; otherwise 503."""
    runtime.part(Warmup).check()
    seconds = runtime.settings.pool_timeout
    try:
        # Not on the requests' threads, which a frozen database may hold to the last
        await asyncio.wait_for(asyncio.to_thread(runtime.database.ping), seconds)
    except TimeoutError:
        raise Unavailable(
            hinted("The database does not answer within {:g} s ({MOTIFBASE_POOL_TIMEOUT}).", seconds),
            "database_unavailable",
        ) from None
    runtime.duties.check()
    return await check_alive()
