"""What routes ask FastAPI for. Dependencies are async, because a sync one costs a trip to a thread."""

from typing import Annotated

from fastapi import Depends, Path, Request

from motifbase.api.call import Call
from motifbase.service.runtime import Runtime
from motifbase.service.warmup import Warmup


async def _runtime(request: Request) -> Runtime:
    return request.app.state.runtime


async def _call(request: Request) -> Call:
    return request.scope["call"]


async def _warm_runtime(request: Request) -> Runtime:
    runtime = request.app.state.runtime
    await runtime.part(Warmup).over()
    return runtime


CallDependency = Annotated[Call, Depends(_call)]
RuntimeDependency = Annotated[Runtime, Depends(_runtime)]
# For searches: one that comes before the kernels are compiled waits, and does not spend its timeout on them.
WarmRuntime = Annotated[Runtime, Depends(_warm_runtime)]
GraphName = Annotated[str, Path(description="The graph's name.", examples=["demo"])]
