"""Fixtures on a real PostgreSQL. Each test module has a database of its own, so their order does not matter."""

import itertools
import os
import pwd
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import httpx
import psycopg
import pytest
import uvicorn

from motifbase.service.imports.loading import store_graph
from motifbase.service.runtime import Runtime
from motifbase.settings import Settings
from motifbase.storage.postgres.embedded import EmbeddedServer


class Service(NamedTuple):
    url: str
    client: httpx.Client
    runtime: Runtime


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    configuration = {"fsync": "off", "shared_buffers": "128MB"}
    with closing(EmbeddedServer(tmp_path_factory.mktemp("postgres"), configuration)) as server:
        yield server


@pytest.fixture(scope="session")
def new_database(postgres):
    """new_database() gives the URL of an empty database."""
    names = (f"test_{number}" for number in itertools.count())

    def create(options=""):
        name = next(names)
        with psycopg.connect(postgres.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return postgres.url.replace("/postgres?", f"/{name}?")

    return create


@pytest.fixture(scope="module")
def settings(new_database, tmp_path_factory):
    return Settings(database_url=new_database(), data_dir=tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="module")
def runtime(settings):
    with Runtime(settings) as runtime:
        yield runtime


@pytest.fixture(scope="module")
def store(runtime):
    """store(graph, name="graph") stores a model Graph, replacing any of that name, and gives its GraphInfo."""
    return lambda graph, name="graph": store_graph(runtime, name, graph, replace=True)


@pytest.fixture(scope="module")
def service(runtime):
    """A live service on loopback, on the module's runtime."""
    with serving(runtime) as service:
        yield service


@pytest.fixture(scope="module")
def client(service):
    return service.client


@pytest.fixture
def start_service(settings):
    """start_service(max_searches=1) gives another Service: other settings, and by default the same database."""
    with ExitStack() as stack:

        def start(**changes):
            runtime = stack.enter_context(Runtime(Settings(**settings.model_dump() | changes)))
            return stack.enter_context(serving(runtime))

        yield start


@pytest.fixture
def external_url():
    """The oldest PostgreSQL that the system has, on TCP, with a password."""
    found = [path for path in Path("/usr/lib/postgresql").glob("*/bin") if float(path.parent.name) >= 15]
    if not (programs := min((path for path in found if (path / "postgres").exists()), default=None)):
        pytest.skip("the system has no PostgreSQL 15 or newer")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        user = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else os.geteuid()
        os.chown(folder, user, -1)

        def call(program, *arguments, **options):
            subprocess.run([programs / program, "-D", "data", *arguments], cwd=folder, user=user, check=True, **options)

        Path(folder, "password").write_text("p@ss")
        Path(folder, "password").chmod(0o644)
        call("initdb", "-U", "owner", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--locale=C", "-N")
        call("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''")
        try:
            yield f"postgresql://owner:p%40ss@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "stop", "-m", "immediate")


@contextmanager
def serving(runtime):
    from motifbase.api.app import create_app

    # Kernels compile as the tests come to need them.
    app = create_app(runtime, warm_up=False)
    server = uvicorn.Server(uvicorn.Config(app, port=0, log_config=None, timeout_graceful_shutdown=2))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    while not server.started:
        assert thread.is_alive(), "the service did not start"
        time.sleep(0.01)
    url = f"http://127.0.0.1:{server.servers[0].sockets[0].getsockname()[1]}"
    try:
        with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:
            yield Service(url, client, runtime)
    finally:
        server.should_exit = True
        thread.join()
