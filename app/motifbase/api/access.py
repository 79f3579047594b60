"""Who may call what: by token once one was made, and before that only callers on this machine."""

import ipaddress
import re
from functools import lru_cache

from fastapi import Response

from motifbase.api.call import Call
from motifbase.api.problems import problem
from motifbase.api.uploads import is_upload
from motifbase.model import actions
from motifbase.model.access import Role
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.service.runtime import Runtime
from motifbase.service.tokens import Keyring, KnownTokens
from motifbase.settings import ENV_PREFIX

_CHALLENGE = 'Bearer realm="motifbase"'
_INVALID_TOKEN = {"WWW-Authenticate": f'{_CHALLENGE}, error="invalid_token"'}
_HOW_TO_MAKE = "`motifbase token create NAME` on the server makes one."
_FOR_ADMINS = re.compile(r"/v1/graphs/[^/]+/(verify|link)\W*")
_SUBGRAPH = re.compile(r"/v1/graphs/[^/]+/subgraph\W*")
_AUTHORITY = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+?)\.?)(?::[0-9]*)?")
# What proxies, tunnels and load balancers add to a request, and no caller on this machine has a reason to send
_FORWARDING = re.compile(
    rb"via|cdn-loop|x-varnish|x-amzn-trace-id|(x-)?(original-)?forwarded(-.*)?|x-original-(host|ur[il])"
    rb"|(.*-)?(real|client|connecting|proxyuser)-?ip(v6)?|(x-envoy|tailscale)-.*"
)


@lru_cache(64)
def role_for(method: str, path: str) -> Role | None:
    """The least role that may make the request. None where anyone may."""
    if path in ("/", "/docs", "/healthz", "/readyz") or path.startswith("/console/"):
        return None
    if path.startswith(("/metrics", "/v1/comparisons")) or _FOR_ADMINS.fullmatch(path):
        return Role.ADMIN
    if _SUBGRAPH.fullmatch(path) or is_upload(method, path):
        return Role.WRITER
    # No other POST changes a graph, and the job routes keep each caller to their own jobs.
    if method in ("GET", "HEAD", "POST") or path.startswith("/v1/jobs/"):
        return Role.READER
    return Role.WRITER


def check_exposure(runtime: Runtime) -> None:
    """Refuse to serve other machines with no token, unless told to."""
    settings = runtime.settings
    if not (_is_loopback(settings.host) or settings.allow_anonymous or runtime.part(Keyring).known.required):
        raise InvalidInput(
            f"There is no token, so Motifbase listens on loopback only, not on {settings.host}. Make one with "
            "`motifbase token create NAME --role admin`, or pass --allow-anonymous to let anyone who can reach "
            "the port read, change and delete every graph."
        )


class Gate:
    def __init__(self, runtime: Runtime) -> None:
        settings = runtime.settings
        self._keyring = runtime.part(Keyring)
        self._is_exposed = not _is_loopback(settings.host)
        self._allows_strangers = settings.allow_anonymous
        self._is_closed = self._is_exposed and not self._allows_strangers
        self._allowed_hosts = {_host_of(name.strip().lower()) for name in settings.allowed_hosts.split(",")} - {""}
        self._allowed_hosts.add(settings.host.lower())

    def refusal(self, call: Call, needed: Role | None) -> Response | None:
        """None lets the request in. The holder of its token is then its `principal`."""
        if (known := self._keyring.known).required or self._is_closed:
            return _check_token(call, known, needed) if needed else None
        return (self._check_caller(call.headers) if needed else None) or self._check_site(call.headers)

    def _check_caller(self, headers: dict[bytes, bytes]) -> Response | None:
        """A proxy makes every caller look local. And whoever sends a token believes that it protects the service."""
        if not self._allows_strangers and (sign := _sign_of_a_proxy(*headers)):
            return problem(
                403,
                "foreign_caller",
                f"Without tokens the service answers only callers on its own machine, and the header "
                f"{sign.decode('latin-1')[:100]!r} shows that a proxy forwarded this request. Use a token: "
                f"{_HOW_TO_MAKE} Or start it with --allow-anonymous, if the proxy decides who may call.",
            )
        scheme, _, credentials = headers.get(b"authorization", b"").strip().partition(b" ")
        # Other credentials may be meant for a proxy that decides who may call.
        if credentials if scheme.lower() == b"bearer" else scheme and not self._allows_strangers:
            return problem(
                401,
                "invalid_token",
                "This service has no tokens, so it cannot know this one. If it is meant to be open, send none. If not, "
                "run `motifbase token create NAME` with the service's own --data-dir or "
                f"{ENV_PREFIX}DATABASE_URL: a token that was made in another database protects nothing.",
                _INVALID_TOKEN,
            )
        return None

    def _check_site(self, headers: dict[bytes, bytes]) -> Response | None:
        """Keeps out web pages, which can make a browser on this machine call us, also under a name of their own."""
        host = headers.get(b"host", b"localhost").decode("latin-1").lower()
        name = _host_of(host)
        if not (name in self._allowed_hosts or _is_loopback(name) or (self._is_exposed and _address(name))):
            return problem(
                403,
                "foreign_caller",
                hinted(
                    "Without tokens the service does not answer to the Host {!r}. Call it as localhost, "
                    "list the name in {MOTIFBASE_ALLOWED_HOSTS}, or use a token: {}",
                    host[:100],
                    _HOW_TO_MAKE,
                ),
            )
        if b"origin" in headers:
            origin = headers[b"origin"].decode("latin-1").lower()
            if origin.partition("://")[2] != host:
                return problem(
                    403,
                    "foreign_caller",
                    f"Without tokens the service answers only its own pages, not the Origin {origin[:100]!r}. "
                    "A proxy in between must pass the Host header on.",
                )
        return None


def _check_token(call: Call, known: KnownTokens, needed: Role) -> Response | None:
    scheme, _, token = call.headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() != b"bearer":
        detail = hinted("This service needs a token. {} {}", actions.SEND_TOKEN, _HOW_TO_MAKE)
        return problem(401, "token_required", detail, {"WWW-Authenticate": _CHALLENGE})
    if (principal := known.holder(token.strip())) is None:
        detail = f"The token is unknown or revoked. Check that it was copied whole. {_HOW_TO_MAKE}"
        return problem(401, "invalid_token", detail, _INVALID_TOKEN)
    call.principal = principal
    if not principal.role.includes(needed):
        detail = f"The token {principal.name!r} has the role {principal.role}. Use one with the role {needed}."
        return problem(403, "role_too_low", detail, {"WWW-Authenticate": f'{_CHALLENGE}, error="insufficient_scope"'})
    return None


@lru_cache(8)
def _sign_of_a_proxy(*header_names: bytes) -> bytes | None:
    return next(filter(_FORWARDING.fullmatch, header_names), None)


@lru_cache(8)
def _host_of(authority: str) -> str:
    """The name or address without its port. Empty if there is none."""
    found = _AUTHORITY.fullmatch(authority[:300])
    return found["address"] or found["name"] if found else ""


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


@lru_cache(64)
def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
