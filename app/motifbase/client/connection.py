"""HTTP to one service: addresses, tokens, retries, and refusals as exceptions."""

import ipaddress
import json
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import Any, Self
from urllib.parse import quote

import httpx

from motifbase.client.answers import parse_json
from motifbase.client.conversion import json_value
from motifbase.client.errors import BrokenStream, Checked, NotAllowed, ServiceFault, Unreachable, check_status
from motifbase.client.hints import in_python
from motifbase.client.queries import given
from motifbase.formats.values import strict_json
from motifbase.model.errors import Busy, Conflict, InvalidInput, MotifbaseError, NotFound, TooLarge, Unavailable
from motifbase.model.messages import with_hints

DEFAULT_URL = "http://127.0.0.1:8000"
# The service keeps to a search's own timeout, and an import takes as long as it takes: only connecting is timed.
TIMEOUTS = httpx.Timeout(None, connect=10.0)
# Each open stream holds a connection, so waiting for a free one could last for ever.
POOL = httpx.Limits(max_connections=None, max_keepalive_connections=8, keepalive_expiry=2.0)
LONGEST_PAUSE = 10.0

REFUSALS: dict[int, type[MotifbaseError]] = {
    401: NotAllowed,
    403: NotAllowed,
    404: NotFound,
    409: Conflict,
    410: NotFound,
    413: TooLarge,
    429: Busy,
    503: Unavailable,
}


def segment(name: str) -> str:
    """A name as one step of a path."""
    if not isinstance(name, str):
        raise InvalidInput(
            f"A stored graph is given by its name, not as a {type(name).__name__}. Store it first with "
            "client.import_graph(name, graph), or search it in this process with motifbase.Graph(graph)."
        )
    # The service decodes a path before it routes it, so a slash cannot be escaped.
    if not name or "/" in name:
        raise InvalidInput(f"{name!r} is no graph's name or job's id: those are not empty, and have no slash.")
    return quote(name, safe="", errors="replace").replace(".", "%2E")


def body_chunks(response: httpx.Response) -> Iterator[bytes]:
    with closing(response):
        try:
            yield from response.iter_bytes()
        except httpx.RequestError as error:
            raise BrokenStream(f"The connection broke before the answer ended: {error}") from error


def _parse_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url if "://" in url else f"http://{url}")
        if parsed.scheme in ("http", "https") and parsed.host:
            return parsed
    except httpx.InvalidURL:
        pass
    raise InvalidInput(f"The service's URL must be an HTTP address such as {DEFAULT_URL}.")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def error_of(problem: Mapping[str, Any]) -> MotifbaseError:
    """The exception for one of the service's problem objects."""
    status = problem["status"]
    kind = REFUSALS.get(status, InvalidInput if 400 <= status < 500 else ServiceFault)
    place = {name: problem.get(name) for name in ("file", "line", "column")}
    error = kind(in_python(with_hints(str(problem["detail"]), problem.get("hints"))), problem.get("code"), **place)
    # In the service's own words, for a command's --json
    error.problem = problem  # type: ignore[attr-defined]
    return error


def _refusal(response: httpx.Response) -> MotifbaseError:
    status = response.status_code
    try:
        return error_of({**json.loads(b"".join(body_chunks(response))), "status": status})
    except (ValueError, KeyError, TypeError, BrokenStream):
        detail = f"{response.url.host} answered HTTP {status} {response.reason_phrase}, and gave no reason."
        return error_of({"status": status, "detail": detail})


def _pause(response: httpx.Response) -> float:
    asked = response.headers.get("Retry-After", "")
    return min(float(asked), LONGEST_PAUSE) if asked.isdecimal() else 1.0


class Connection:
    def __init__(self, url: str | None = None, *, token: str | None = None, retries: int = 3) -> None:
        """`url` and `token` default to MOTIFBASE_URL and MOTIFBASE_TOKEN.

        A request that changes nothing is repeated up to `retries` times while the service says that it is busy.
        """
        address = _parse_url(url or os.environ.get("MOTIFBASE_URL") or DEFAULT_URL)
        token = (token or os.environ.get("MOTIFBASE_TOKEN") or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InvalidInput("A token has only printable ASCII characters. Check that it was copied whole.")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retries = retries
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=TIMEOUTS,
            limits=POOL,
            # No proxy can reach this machine's loopback, and an explicit transport ignores the proxy variables.
            transport=httpx.HTTPTransport(limits=POOL) if _is_loopback(address.host) else None,
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def _open(
        self,
        method: str,
        path: str,
        *,
        body: Any = None,
        headers: Mapping[str, str] | None = None,
        repeatable: bool = False,
        **request: Any,
    ) -> httpx.Response:
        """Send a request, and return its successful response with the body still unread."""
        if body is not None:
            request["content"] = encode_json(body)
            headers = {"Content-Type": "application/json", **(headers or {})}
        retries = self._retries if repeatable or method == "GET" else 0
        while True:
            response = self._send(self._http.build_request(method, path, headers=headers, **request))
            if response.is_success:
                return response
            refusal = _refusal(response)
            if not retries or not isinstance(refusal, Busy | Unavailable):
                raise refusal
            retries -= 1
            time.sleep(_pause(response))

    def _send(self, request: httpx.Request) -> httpx.Response:
        try:
            return self._http.send(request, stream=True)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            raise Unreachable(
                f"No service answers at {self.url} ({error}). Start one with `motifbase serve`, or set MOTIFBASE_URL."
            ) from error
        except httpx.RequestError as error:
            raise BrokenStream(f"The connection to {self.url} broke before an answer came: {error}") from error

    def _call(self, method: str, path: str, **request: Any) -> Any:
        text = b"".join(body_chunks(self._open(method, path, **request)))
        try:
            return parse_json(text) if text else None
        except ValueError:
            raise Unreachable(f"What answers at {self.url} is not a Motifbase service.") from None

    def _ask(self, kind: Callable[[Any], Checked], path: str, body: Any, partial: bool, **request: Any) -> Checked:
        """A question that changes nothing, and whose answer has a status."""
        return check_status(kind(self._call("POST", path, body=body, repeatable=True, **request)), partial)

    def _paged(self, path: str, field: str, **parameters: Any) -> Iterator[Any]:
        cursor = None
        while True:
            page = self._call("GET", path, params=given(cursor=cursor, **parameters))
            yield from page[field]
            if (cursor := page["next"]) is None:
                return


def encode_json(body: Any) -> bytes:
    try:
        return strict_json(json.dumps(body, default=json_value)).encode()
    except ValueError as error:
        raise InvalidInput(f"The request cannot be written as JSON: {error}.") from None
