"""A query for five neighbours, with a new parameter each time, beside a uvicorn that does nothing.

Both are asked in turns over one kept-alive connection each, by a client that does little more than write and read.
"""

import json
import random
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any

from scripts.benchmarks.harness import ROOT, checked, print_table, running_service
from scripts.benchmarks.peers import duration
from scripts.benchmarks.timing import parser_for

_NEIGHBORS = 5
_ROUNDS = 20
_QUERY = "MATCH (a)-->(b) WHERE id(a) = $id RETURN id(b)"


async def idle_app(scope: dict[str, Any], receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "http.response.start", "status": 200, "headers": [(b"content-length", b"2")]})
    await send({"type": "http.response.body", "body": b"{}"})


class _Line:
    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def post(self, path: str, fields: dict[str, Any]) -> tuple[bytes, float]:
        """The response, and the seconds that it took."""
        body = json.dumps(fields).encode()
        head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n".encode()
        started, answer = time.perf_counter(), b""
        self._socket.sendall(head + body)
        while not answer.endswith((b"{}", b"}}\n", b"\r\n0\r\n\r\n")) or (
            b"chunked" in answer and answer.endswith(b"}\n")
        ):
            answer += self._socket.recv(1 << 16)
        return answer, time.perf_counter() - started


@contextmanager
def _idle_server() -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        options = "--fd", str(listener.fileno()), "--log-level", "warning", "--lifespan", "off", "--no-server-header"
        command = [sys.executable, "-m", "uvicorn", f"{__name__}:idle_app", *options]
        with subprocess.Popen(command, cwd=ROOT, pass_fds=[listener.fileno()]) as process:
            try:
                yield listener.getsockname()[1]
            finally:
                process.terminate()


def main(arguments: list[str]) -> None:
    options, rng = parser_for(__doc__).parse_args(arguments), random.Random(1)
    size, each_round = (1000, 10) if options.quick else (200_000, 200)
    lists = {str(v): {str(w) for w in rng.sample(range(size), _NEIGHBORS)} for v in range(size)}
    rows = "".join(f"{v}\t{w}\n" for v, neighbors in lists.items() for w in neighbors)
    with running_service() as service, _idle_server() as idle_port:
        checked(service.client.put("/v1/graphs/tiny", content=f"source\ttarget\n{rows}"))
        service.post("/v1/graphs/tiny/count", {"pattern": "(a)", "storage": "memory"})
        ours, idle = _Line(int(service.url.rpartition(":")[2])), _Line(idle_port)
        ids, times = iter(rng.sample(list(lists), 2 * _ROUNDS * each_round)), {"idle": [], "query": [], "match": []}
        for _ in range(_ROUNDS):
            times["idle"] += [
                idle.post("/", {"query": _QUERY, "parameters": {"id": "1"}})[1] for _ in range(each_round)
            ]
            for route in ("query", "match"):
                for id in (next(ids) for _ in range(each_round)):
                    pattern = {"vertices": [{"id": "a", "host_id": id}], "edges": [["a", "b"]]}
                    fields = {"query": _QUERY, "parameters": {"id": id}} if route == "query" else {"pattern": pattern}
                    answer, seconds = ours.post(f"/v1/graphs/tiny/{route}", fields)
                    lines = [json.loads(line) for line in answer.splitlines() if line.startswith((b'{"row', b'{"emb'))]
                    if {line["row"][0] if route == "query" else line["embedding"]["b"] for line in lines} != lists[
                        id
                    ] - ({id} if route == "match" else set()):
                        raise SystemExit(f"The neighbours of {id} are wrong: {answer!r}")
                    times[route].append(seconds)
    names = {"idle": "uvicorn doing nothing", "query": "/query with a parameter", "match": "/match, a new pattern"}
    table = [
        [names[kind], duration(median(each)), median(each) / median(times["idle"])] for kind, each in times.items()
    ]
    print_table(f"Five neighbours among {size * _NEIGHBORS:,} edges", ["request", "median", "ratio"], table)
