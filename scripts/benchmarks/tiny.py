"""A query for five neighbours, with a new parameter each time, beside a uvicorn that does nothing.

Both are asked in turns over kept-alive connections: through http.client, and through a bare socket, whose own time is
next to none.
"""

import http.client
import json
import random
import socket
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from statistics import median
from typing import Any

from scripts.benchmarks.harness import ROOT, checked, print_table, running_service
from scripts.benchmarks.peers import duration
from scripts.benchmarks.timing import parser_for

_NEIGHBORS = 5
_ROUNDS = 20
_QUERY = "MATCH (a)-->(b) WHERE id(a) = $id RETURN id(b)"
_REQUESTS = {"idle": "uvicorn doing nothing", "query": "/query with a parameter", "match": "/match, a new pattern"}


async def idle_app(scope: dict[str, Any], receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "http.response.start", "status": 200, "headers": [(b"content-length", b"2")]})
    await send({"type": "http.response.body", "body": b"{}"})


class _HttpClient:
    def __init__(self, port: int) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port)

    def send(self, path: str, body: bytes, method: str = "POST") -> bytes:
        self._connection.request(method, path, body, {"Content-Type": "application/json"})
        return self._connection.getresponse().read()


class _BareSocket:
    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, path: str, body: bytes, method: str = "POST") -> bytes:
        head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        self._socket.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        answer = b""
        while not answer.endswith(b"\r\n0\r\n\r\n" if b"chunked" in answer else (b"}", b"}\n")):
            answer += self._socket.recv(1 << 16)
        return answer


CLIENTS = {"http.client": _HttpClient, "a bare socket": _BareSocket}


@contextmanager
def idle_server() -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        options = "--fd", str(listener.fileno()), "--log-level", "warning", "--lifespan", "off", "--no-server-header"
        command = [sys.executable, "-m", "uvicorn", f"{__name__}:idle_app", *options]
        with subprocess.Popen(command, cwd=ROOT, pass_fds=[listener.fileno()]) as process:
            try:
                yield listener.getsockname()[1]
            finally:
                process.terminate()


def _timed(client: _HttpClient | _BareSocket, route: str, id: str, neighbors: set[str]) -> float:
    pattern = {"vertices": [{"id": "a", "host_id": id}], "edges": [["a", "b"]]}
    body = json.dumps({"pattern": pattern} if route == "match" else {"query": _QUERY, "parameters": {"id": id}})
    started = time.perf_counter()
    answer = client.send(f"/v1/graphs/tiny/{route}", body.encode())
    seconds = time.perf_counter() - started
    lines = [json.loads(line) for line in answer.splitlines() if line.startswith((b'{"row', b'{"embedding'))]
    found = {line["row"][0] if route == "query" else line["embedding"]["b"] for line in lines}
    if route != "idle" and found != neighbors:
        raise SystemExit(f"The neighbours of {id} are wrong: {answer!r}")
    return seconds


def main(arguments: list[str]) -> None:
    options, rng = parser_for(__doc__).parse_args(arguments), random.Random(1)
    size, each_round = (2000, 10) if options.quick else (200_000, 200)
    lists = {str(v): {str((v + step) % size) for step in rng.sample(range(1, size), _NEIGHBORS)} for v in range(size)}
    rows = "".join(f"{v}\t{w}\n" for v, neighbors in lists.items() for w in neighbors)
    unasked, times = rng.sample(list(lists), size), defaultdict(list)
    with running_service() as service, idle_server() as idle_port:
        checked(service.client.put("/v1/graphs/tiny", content=f"source\ttarget\n{rows}"))
        service.post("/v1/graphs/tiny/count", {"pattern": "(a)", "storage": "memory"})
        ports = dict.fromkeys(_REQUESTS, int(service.url.rpartition(":")[2])) | {"idle": idle_port}
        for _, route, (name, connect) in product(range(_ROUNDS), _REQUESTS, CLIENTS.items()):
            client = connect(ports[route])
            for id in (unasked.pop() for _ in range(each_round)):
                times[route, name].append(_timed(client, route, id, lists[id]))
    medians = {key: median(each) for key, each in times.items()}
    table = [
        [
            title,
            *(f"{duration(medians[route, by])} ({medians[route, by] / medians['idle', by]:.1f}×)" for by in CLIENTS),
        ]
        for route, title in _REQUESTS.items()
    ]
    print_table(f"Five neighbours among {size * _NEIGHBORS:,} edges, medians", ["request", *CLIENTS], table)
