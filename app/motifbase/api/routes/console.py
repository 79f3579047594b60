"""The web console and the API reference: static files, under a policy that lets nothing else run."""

import hashlib
from functools import cache
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from motifbase.model.errors import NotFound

FOLDER = Path(__file__).resolve().parents[2] / "console"
# Not `mimetypes`: some systems' tables call a script plain text, and a browser then refuses the module.
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_OWN_FILES_ONLY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With Trusted Types required and no policy allowed, the browser refuses to parse any string as HTML.
_POLICY = f"{_OWN_FILES_ONLY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
# Swagger UI renders the routes' descriptions as HTML, and its style sheet holds its icons.
_REFERENCE_POLICY = f"{_OWN_FILES_ONLY}; img-src 'self' data:"
_REFERENCE = "reference/index.html"
_SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css")
HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # Checked at each load, so that an upgrade never mixes old modules with new ones
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


class Asset(NamedTuple):
    content: bytes
    media_type: str
    etag: str


@cache
def _assets() -> dict[str, Asset]:
    """A request only ever picks a key of this table, so no path from outside reaches the file system."""
    own = (path for path in FOLDER.rglob("*") if path.suffix in MEDIA_TYPES)
    contents = {path.relative_to(FOLDER).as_posix(): path.read_bytes() for path in own}
    swagger = resources.files("fastapi_swagger.resources")
    contents |= {f"reference/{name}": (swagger / name).read_bytes() for name in _SWAGGER_FILES}
    return {
        name: Asset(content, MEDIA_TYPES[Path(name).suffix], f'"{hashlib.sha256(content).hexdigest()[:16]}"')
        for name, content in contents.items()
    }


@router.api_route("/", methods=["GET", "HEAD"])
def console_page(request: Request) -> Response:
    return console_file(request, "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
def api_reference(request: Request) -> Response:
    return console_file(request, _REFERENCE)


@router.api_route("/console/{path:path}", methods=["GET", "HEAD"])
def console_file(request: Request, path: str) -> Response:
    asset = _assets().get(path)
    if asset is None:
        raise NotFound("The console has no such file. Its page is at /.", "unknown_route")
    policy = _REFERENCE_POLICY if path == _REFERENCE else _POLICY
    headers = {**HEADERS, "Content-Security-Policy": policy, "ETag": asset.etag}
    if request.headers.get("If-None-Match") == asset.etag:
        return Response(status_code=304, headers=headers)
    return Response(asset.content, media_type=asset.media_type, headers=headers)
