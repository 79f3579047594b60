"""Takes a query straight to its route. FastAPI's routing and solving of arguments cost more than a light query."""

from collections.abc import Sequence

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from motifbase.api.problems import REFUSALS, response_to


class Shortcut:
    def __init__(self, app: ASGIApp, routes: Sequence[BaseRoute]) -> None:
        """Of these routes, which are posted to, it serves those that take only a graph's name and the request."""
        self._app = app
        self._routes = [route for route in routes if isinstance(route, APIRoute) and not route.dependant.query_params]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        for route in self._routes if scope.get("method") == "POST" else ():
            if found := route.path_regex.match(scope["path"]):
                scope["route"], request = route, Request(scope, receive, send)
                try:
                    response = await route.endpoint(found["name"], request)
                except REFUSALS as error:
                    response = await response_to(request, error)
                await response(scope, receive, send)
                return
        await self._app(scope, receive, send)
