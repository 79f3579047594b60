"""What the benchmarks share: a real service on a temporary PostgreSQL, the generated link graph, and tables."""

import os
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import httpx

from motifbase.settings import ENV_PREFIX
from motifbase.storage.postgres.embedded import EmbeddedServer
from scripts.benchmarks import link_generator

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
# What topics share, closed after the last one
WHOLE_RUN = ExitStack()


@dataclass(frozen=True)
class Service:
    url: str
    database_url: str
    pid: int
    client: httpx.Client

    def import_file(self, name: str, file: Path, **parameters: Any) -> dict[str, Any]:
        with file.open("rb") as body:
            response = self.client.put(
                f"/v1/graphs/{name}",
                content=iter(lambda: body.read(1 << 20), b""),
                params={"replace": True, **parameters},
                headers={"Content-Disposition": f'attachment; filename="{file.name}"'},
            )
        return checked(response)

    def post(self, path: str, body: Any) -> Any:
        return checked(self.client.post(path, json=body))


def checked(response: httpx.Response) -> Any:
    if response.is_error:
        raise RuntimeError(f"HTTP {response.status_code}: {response.text}")
    return response.json()


@contextmanager
def running_database() -> Iterator[str]:
    """The URL of a fresh embedded PostgreSQL, tuned as a user's would be."""
    with (
        tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as folder,
        closing(EmbeddedServer(Path(folder))) as server,
    ):
        yield server.url


@contextmanager
def running_service(database_url: str | None = None, checkout: Path = ROOT, **settings: Any) -> Iterator[Service]:
    """`motifbase serve` in a process of its own, once it is ready. Without a URL it gets a fresh database."""
    with ExitStack() as stack:
        database_url = database_url or stack.enter_context(running_database())
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="motifbase-benchmark-"))
        settings = {"database_url": database_url, "data_dir": folder, "port": 0, "log_level": "warning", **settings}
        environment = os.environ | {f"{ENV_PREFIX}{name.upper()}": str(value) for name, value in settings.items()}
        environment["PYTHONPATH"] = str(checkout / "app")
        command = [sys.executable, "-m", "motifbase", "serve"]
        process = stack.enter_context(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True))
        stack.callback(process.terminate)
        assert process.stdout
        if not (greeting := process.stdout.readline()):
            raise RuntimeError("The service did not start.")
        url = greeting.split()[-1]
        client = stack.enter_context(httpx.Client(base_url=url, timeout=None, trust_env=False))
        while (response := client.get("/readyz")).is_error:
            if "could not be compiled" in response.text:
                checked(response)
            time.sleep(0.1)
        yield Service(url, database_url, process.pid, client)


def link_graph(scale: float = 1, given: Path | None = None) -> Path:
    """The generated link graph as a file of tab-separated numbers: `given`, or made once and kept in build/."""
    # A changed generator must not find the files of the last.
    version = zlib.crc32(Path(link_generator.__file__).read_bytes())
    file = given or ROOT / "build" / f"link-graph-{scale:g}-{version:08x}.tsv"
    if not given and not file.exists():
        file.parent.mkdir(exist_ok=True)
        partial = file.with_suffix(".partial")
        link_generator.write_links(partial, scale)
        partial.rename(file)
    return file


@cache
def link_database(scale: float, given: Path | None = None) -> str:
    """The URL of a database that holds the link graph as "links". The topics of one run share it."""
    with running_service(url := WHOLE_RUN.enter_context(running_database())) as service:
        service.import_file("links", link_graph(scale, given))
    return url


def quarter_of_lists(edges: int) -> int:
    """In bytes. An edge is in two lists, at four bytes each."""
    return 2 * 4 * edges // 4


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A Markdown table. Floats keep three significant digits."""
    print(f"\n### {title}\n")
    for row in [columns, ["---"] * len(columns), *rows]:
        print("|", " | ".join(map(_cell, row)), "|", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)
