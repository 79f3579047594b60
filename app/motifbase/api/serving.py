"""Runs the service in this process until a signal stops it."""

import asyncio
import gc
import math
import signal
import socket
import sys
import threading
from typing import Any

import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from motifbase.api.access import check_exposure
from motifbase.api.app import create_app
from motifbase.api.intake import HAS_ARRIVED
from motifbase.api.logs import configure_logging
from motifbase.model.errors import Unavailable
from motifbase.service.graphs.demo import DEMO_NAME, DEMO_QUERY, load_demo
from motifbase.service.jobs.worker import JobWorker
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.service.warmup import Warmup
from motifbase.settings import Settings

# Clients and load balancers keep idle connections for up to a minute, and must be the ones to close them.
_KEEP_ALIVE_SECONDS = 75
# For requests that were cut short to say so
_LAST_WORDS_SECONDS = 2
_MOST_HEADER_BYTES = 1 << 20


class _Transport:
    """Sends a response's head together with what follows at once. Apart, the client would wake for each."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport, self._head = transport, b""
        self.is_closing = transport.is_closing

    def write(self, data: bytes) -> None:
        if head := self._head:
            self._head = b""
            self._transport.write(b"".join((head, data)))
        elif type(data) is bytes and data.startswith(b"HTTP/"):
            self._head = data
            asyncio.get_running_loop().call_soon(self._flush)
        else:
            self._transport.write(data)

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def _flush(self) -> None:
        head, self._head = self._head, b""
        if head and not self.is_closing():
            self._transport.write(head)


def _bounding_headers(seconds: float) -> type[HttpToolsProtocol]:
    """uvicorn times only the silence after an answer, and any byte ends that timer. Nor does it bound their size."""

    class Protocol(HttpToolsProtocol):
        _timer: asyncio.TimerHandle | None = None
        # None except while headers arrive
        _header_bytes: int | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(_Transport(transport))  # type: ignore[arg-type]
            self._allow(seconds)

        def on_message_begin(self) -> None:
            super().on_message_begin()
            self._header_bytes = 0

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            if self._header_bytes is not None and not self.transport.is_closing():
                # Most headers arrive in one piece, and need no timer.
                if not self._header_bytes:
                    self._allow(seconds)
                self._header_bytes += len(data)
                if self._header_bytes > _MOST_HEADER_BYTES:
                    self.send_400_response("The request's headers exceed 1 MiB.")

        def on_headers_complete(self) -> None:
            self._header_bytes = None
            super().on_headers_complete()

        def on_message_complete(self) -> None:
            super().on_message_complete()
            self.scope["state"][HAS_ARRIVED] = True

        def on_response_complete(self) -> None:
            super().on_response_complete()
            self._allow(_KEEP_ALIVE_SECONDS + seconds)

        def connection_lost(self, exc: Exception | None) -> None:
            super().connection_lost(exc)
            if self._timer:
                self._timer.cancel()

        def _allow(self, delay: float) -> None:
            if self._timer:
                self._timer.cancel()
            self._timer = self.loop.call_later(delay, self._close_unless_answering)

        def _close_unless_answering(self) -> None:
            if self.cycle is None or self.cycle.response_complete:
                self.transport.close()

    return Protocol


class Server(uvicorn.Server):
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        config = uvicorn.Config(
            create_app(runtime),
            log_config=None,
            access_log=False,
            http=_bounding_headers(runtime.settings.stall_timeout),
            ws="none",
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=math.ceil(runtime.settings.shutdown_timeout) + _LAST_WORDS_SECONDS,
        )
        super().__init__(config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        stop = self._runtime.part(Scheduler).stop
        asyncio.get_running_loop().call_later(self._runtime.settings.shutdown_timeout, stop)
        try:
            await super().shutdown(sockets)
        finally:
            stop()


def serve(settings: Settings, demo: bool = False) -> None:
    configure_logging(settings)
    exit_on_signals()
    # Reading a number takes quadratic time, so a request must not bring one of a million digits.
    sys.set_int_max_str_digits(sys.int_info.default_max_str_digits)
    with _bind(settings.host, settings.port) as listener, Runtime(settings) as runtime:
        check_exposure(runtime)
        if demo:
            load_demo(runtime)
        runtime.part(JobWorker)
        server = Server(runtime)
        runtime.part(Warmup).start()
        _drop_stalled_peers(listener, settings.stall_timeout)
        listener.listen(server.config.backlog)
        threading.Thread(target=_announce, args=(runtime, _url(listener), demo), daemon=True).start()
        server.run([listener])


def exit_on_signals() -> None:
    """Turn the signals that ask us to stop into an orderly exit, so that the embedded database stops too."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    # A closed terminal, unless under nohup
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def _bind(host: str, port: int) -> socket.socket:
    """Before all else, so that a taken port is reported at once."""
    try:
        # IPv4 first, since "localhost" often has both and clients try 127.0.0.1.
        family, kind, protocol, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        raise Unavailable(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    return listener


def _drop_stalled_peers(listener: socket.socket, seconds: float) -> None:
    """Closing a connection waits for its unread bytes to leave, so the system must give up on them too."""
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, min(math.ceil(2000 * seconds), 2**31 - 1))


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _announce(runtime: Runtime, url: str, demo: bool) -> None:
    print(f"Listening on {url}", flush=True)
    warmup = runtime.part(Warmup)
    if not warmup.wait(5):
        print("Compiling the kernels. Later starts reuse them.", flush=True)
        warmup.wait()
    if warmup.failed:
        return
    # Numba leaves very many objects behind, and each full collection would pause requests to walk them.
    gc.freeze()
    print(f"Motifbase is ready. The console is at {url}/", flush=True)
    if demo:
        print(f"Try:\n  curl {url}/v1/graphs/{DEMO_NAME}/match -d '{DEMO_QUERY}'", flush=True)
