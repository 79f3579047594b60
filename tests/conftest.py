"""Fixtures on a real PostgreSQL. Each test module has a database of its own, so their order does not matter."""

import itertools
import secrets
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from fnmatch import fnmatchcase
from typing import NamedTuple

import httpx
import psycopg
import pytest
from xdist.scheduler import LoadFileScheduling

from motifbase.model.messages import Message
from motifbase.service.imports.loading import store_graph
from motifbase.service.runtime import Runtime
from motifbase.settings import Settings
from motifbase.storage.ingest import bulk_load
from motifbase.storage.postgres.embedded import EmbeddedServer
from tests import strategies
from tests.servers import system_postgres

# Left out of the quick tier, like tests marked `slow`. Each is the start of a test's id, where * stands for any text.
SLOW = (
    # Installations, browsers and other processes
    "tests/test_acceptance.py",
    "tests/test_packaging.py::test_an_installed_command",
    "tests/library/test_notebook.py",
    "tests/library/test_process.py",
    "tests/api/test_faults.py",
    "tests/api/test_operating.py",
    "tests/cli/test_backup.py",
    "tests/cli/test_server.py",
    "tests/cli/test_terminal.py",
    "tests/compatibility/test_upgrade.py",
    "tests/console/test_*_page.py",
    "tests/console/test_*_pages.py",
    "tests/console/test_tokens.py",
    "tests/kernels/test_cache.py::test_a_cached_kernel",
    "tests/service/cluster/",
    "tests/service/jobs/test_recovery.py",
    "tests/service/test_outages.py",
    "tests/service/links/test_following.py",
    "tests/cli/test_link_verbs.py",
    "tests/storage/postgres/test_embedded.py",
    "tests/storage/postgres/test_servers.py",
    "tests/storage/postgres/test_backup.py",
    "tests/*/test_warmup.py",
    "*::test_warming_up",
    # Waiting for time to pass
    "tests/api/test_access.py",
    "tests/api/test_fairness.py",
    "tests/storage/postgres/test_database.py",
    "*::test_*endless",
    "*::test_*timeout",
    # Large inputs
    "tests/api/test_limits.py",
    "tests/formats/readers/test_public_files.py",
    "tests/matching/test_hard_instances.py",
    "tests/matching/test_scale.py",
    "*::test_*_large_",
    "*::test_*_larger_",
    "*::test_cfi_pairs",
    "*::test_database_storage_is_exact_on_a_graph_many_times_its_cache",
    # Long random or exhaustive searches
    "tests/api/test_schemathesis.py",
    "tests/*_fuzz.py",
    "tests/procedures/test_odd_values.py",
    "*::test_all_1044_graphs",
    "*::test_every_graph_of_up_to",
)
# What --bounds-checks runs. The first proves that the checks are on, so no other run has it.
BOUNDS_PROOF = "tests/kernels/test_bounds_checks.py"
BOUNDS_CHECKED = (
    BOUNDS_PROOF,
    "tests/matching/",
    "tests/symmetry/",
    "tests/counting/test_sampling.py::test_samples_of_three",
    "tests/counting/test_sampling.py::test_long_lists",
    "tests/procedures/test_cheapest_paths.py::test_in_memory",
    "tests/execution/test_fusion.py",
    "tests/execution/test_read_queries.py::test_shortest",
    "tests/execution/test_read_queries.py::test_trees",
)


def pytest_addoption(parser):
    add = parser.getgroup("motifbase").addoption
    add("--quick", action="store_true", help="leave out slow tests, and try fewer random cases")
    add("--bounds-checks", action="store_true", help="only the matchers' tests; needs NUMBA_BOUNDSCHECK=1")
    add("--fresh-seeds", action="store_true", help="draw other random cases, from a seed that is printed")
    add("--seed", type=int, help="draw the random cases of this seed")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    option = config.option
    if hasattr(config, "workerinput"):
        option.seed = config.workerinput["seed"]
    elif option.fresh_seeds and option.seed is None:
        option.seed = secrets.randbits(32)
    if option.seed is not None:
        option.hypothesis_seed = option.seed
    strategies.run_seed, strategies.quick = option.seed, option.quick


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["seed"] = node.config.option.seed


class _WithoutRetries(LoadFileScheduling):
    """xdist would give a test that ended its process to one process after another, until it gave up the run."""

    def remove_node(self, node):
        waiting = [(file, test) for file in self.assigned_work[node].values() for test in file if not file[test]]
        file, crashed = waiting[0] if waiting else ({}, None)
        file[crashed] = True
        super().remove_node(node)
        return crashed


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return _WithoutRetries(config, log) if config.option.dist == "loadfile" else None


def pytest_report_header(config):
    return [] if config.option.seed is None else [f"Repeat this run's random cases with --seed {config.option.seed}"]


def pytest_terminal_summary(terminalreporter, config):
    for line in pytest_report_header(config):
        terminalreporter.write_line(line)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    def among(item, starts):
        return any(fnmatchcase(item.nodeid.partition("[")[0], f"{start}*") for start in starts)

    kept, dropped = [], []
    for item in items:
        if among(item, SLOW):
            item.add_marker("slow")
        wanted = among(item, BOUNDS_CHECKED) if config.option.bounds_checks else not among(item, [BOUNDS_PROOF])
        too_slow = config.option.quick and item.get_closest_marker("slow")
        (kept if wanted and not too_slow else dropped).append(item)
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept


@pytest.fixture(scope="session", autouse=True)
def no_hint_is_lost():
    """An f-string would turn a message into plain text, which no door could put in its own words."""

    def formatted(message, spec):
        is_ours = sys._getframe(1).f_globals["__name__"].startswith("motifbase.")
        assert not (is_ours and message.hints), f"Join it with + or hinted: {message!r}"
        return format(str(message), spec)

    Message.__format__ = formatted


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


@pytest.fixture
def own_tables(monkeypatch):
    """Every graph that is stored gets tables of its own, as if it were large."""
    monkeypatch.setattr(bulk_load, "MOST_SHARED_ROWS", -1)


@pytest.fixture(params=["shared", "own_tables"])
def either_tables(request):
    """The test runs with small graphs in the shared tables, and again with tables of their own."""
    if request.param == "own_tables":
        request.getfixturevalue("own_tables")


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
    with system_postgres() as url:
        yield url


@contextmanager
def serving(runtime):
    from motifbase.api.serving import Server

    # Kernels compile as the tests come to need them.
    server = Server(runtime)
    server.config.port, server.config.timeout_graceful_shutdown = 0, 2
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
        # A test that has failed is no longer under the time limit.
        thread.join(60)
        assert not thread.is_alive(), "the service did not stop"
