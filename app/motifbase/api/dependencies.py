"""What routes ask FastAPI for. Dependencies are async, because a sync one costs a trip to a thread."""

from typing import Annotated

from fastapi import Depends, Path, Request

from motifbase.service.runtime import Runtime


async def _runtime(request: Request) -> Runtime:
    return request.app.state.runtime


RuntimeDependency = Annotated[Runtime, Depends(_runtime)]
GraphName = Annotated[str, Path(description="The graph's name.", examples=["demo"])]
