"""Runs the service in this process until a signal stops it."""

import asyncio
import gc
import math
import signal
import socket
import sys
import threading
from functools import partial

import uvicorn

from motifbase.api.access import check_exposure
from motifbase.api.app import create_app
from motifbase.api.connection import Connection
from motifbase.api.intake import Intake
from motifbase.api.logs import configure_logging
from motifbase.assembly.files.reading import start_reader
from motifbase.model.errors import Unavailable
from motifbase.service.graphs.demo import DEMO_NAME, DEMO_QUERY, load_demo
from motifbase.service.jobs.worker import JobWorker
from motifbase.service.links.following import Followers
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.service.warmup import Warmup
from motifbase.service.watches.watcher import Watcher
from motifbase.settings import Settings

# For requests that were cut short to say so
_LAST_WORDS_SECONDS = 2


class Server(uvicorn.Server):
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._intake = runtime, Intake(app := create_app(runtime), runtime)
        config = uvicorn.Config(
            app,
            log_config=None,
            http=partial(Connection, self._intake.answer, runtime.settings.stall_timeout),  # type: ignore[arg-type]
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=math.ceil(runtime.settings.shutdown_timeout) + _LAST_WORDS_SECONDS,
        )
        super().__init__(config)

    async def on_tick(self, counter: int) -> bool:
        """Ten times a second."""
        self._intake.observer.flush()
        return await super().on_tick(counter)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        stop = self._runtime.part(Scheduler).stop
        asyncio.get_running_loop().call_later(self._runtime.settings.shutdown_timeout, stop)
        try:
            await super().shutdown(sockets)
        finally:
            stop()
            self._intake.observer.flush()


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
        runtime.part(Followers)
        server = Server(runtime)
        runtime.part(Warmup).start()
        start_reader()
        runtime.part(Watcher)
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
