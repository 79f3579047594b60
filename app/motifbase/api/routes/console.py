"""The web console: static files from the package, under a policy that lets nothing else run."""

import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from motifbase.model.errors import NotFound

FOLDER = Path(__file__).resolve().parents[2] / "console"
# Not `mimetypes`: some systems' tables call a script plain text, and a browser then refuses the module.
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
HEADERS = {
    # With Trusted Types required and no policy allowed, the browser refuses to parse any string as HTML.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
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
    assets = {}
    for path in FOLDER.rglob("*"):
        if path.suffix in MEDIA_TYPES:
            content = path.read_bytes()
            etag = f'"{hashlib.sha256(content).hexdigest()[:16]}"'
            assets[path.relative_to(FOLDER).as_posix()] = Asset(content, MEDIA_TYPES[path.suffix], etag)
    return assets


@router.api_route("/", methods=["GET", "HEAD"])
def console_page(request: Request) -> Response:
    return console_file(request, "index.html")


@router.api_route("/console/{path:path}", methods=["GET", "HEAD"])
def console_file(request: Request, path: str) -> Response:
    asset = _assets().get(path)
    if asset is None:
        raise NotFound("The console has no such file. Its page is at /.")
    headers = {**HEADERS, "ETag": asset.etag}
    if request.headers.get("If-None-Match") == asset.etag:
        return Response(status_code=304, headers=headers)
    return Response(asset.content, media_type=asset.media_type, headers=headers)
