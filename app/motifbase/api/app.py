"""The HTTP application: the routes of every module in `routes/`."""

import importlib
import pkgutil
from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute

import motifbase
from motifbase.api import routes
from motifbase.api.access import role_for
from motifbase.api.bodies import decode_bodies_aside
from motifbase.api.problems import MEDIA_TYPE, Problem, install_handlers
from motifbase.api.schemas.queries import BODIES
from motifbase.service.queries.options import engine_of
from motifbase.service.runtime import Runtime


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI's description, with our errors in place of its own, and with tokens."""
        if self.openapi_schema:
            return self.openapi_schema
        description = super().openapi()
        schemas = description["components"]["schemas"]
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        schemas |= {**BODIES, **problem.pop("$defs"), "Problem": problem}
        for name in ("HTTPValidationError", "ValidationError"):
            schemas.pop(name, None)
        content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
        description["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in description["paths"].items():
            for method, operation in operations.items():
                if role := role_for(method.upper(), path):
                    # The empty alternative stands for a service that has no tokens.
                    operation["security"] = [{"token": [role.value]}, {}]
                operation["responses"].pop("422", None)
                operation["responses"]["4XX"] = {"description": "A refusal", "content": content}
                operation["responses"]["503"] = {"description": "Not available now; try again", "content": content}
        return description


def create_app(runtime: Runtime) -> FastAPI:
    app = _Application(
        title="Motifbase",
        summary="Exact graph pattern matching over PostgreSQL",
        version=motifbase.__version__,
        # FastAPI's own pages load their scripts from a CDN.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
    )
    app.state.runtime = runtime
    # A bad setting stops the start, and not the first query.
    runtime.part(engine_of)
    # Added to the application's own list: matching a request against included routers costs several times more.
    for module in pkgutil.iter_modules(routes.__path__):
        app.router.routes += importlib.import_module(f"{routes.__name__}.{module.name}").router.routes
    for route in app.router.routes:
        if isinstance(route, APIRoute) and route.body_field:
            decode_bodies_aside(route)
    install_handlers(app)
    return app
