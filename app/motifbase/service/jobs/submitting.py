"""Starting jobs. What can be refused at once is refused here."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from motifbase.execution.operators.graph.census import is_directed
from motifbase.formats.values import check_value, to_json
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy
from motifbase.model.import_progress import Watch, stage_at
from motifbase.model.messages import hinted
from motifbase.model.queries.query import DEFAULT_TIMEOUT
from motifbase.questions.census import CensusRequest
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.jobs.worker import JobWorker
from motifbase.service.queries.options import MATCHERS
from motifbase.service.queries.request import request_reader
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.service.study.request import checked_request, lasting_form
from motifbase.storage.jobs import queue
from motifbase.storage.jobs.lease import Lease
from motifbase.storage.jobs.records import Job, Kind

# Each import job holds a thread and a connection while it waits for its turn.
_IMPORT_JOBS_PER_TURN = 8
_LEAST_PROGRESS_STEP = 0.005


def submit_search(runtime: Runtime, owner: str | None, graph: str, fields: dict[str, Any], store: bool) -> Job:
    statement = runtime.part(request_reader).pattern(fields, counting=not store, default_timeout=None).statement
    if matcher := MATCHERS.get(statement.algorithm):
        matcher.check_can_give(rows=store)
    request = {
        "query": fields | {"pattern": lasting_form(fields["pattern"], statement.match.pattern)},
        "store": store,
        "columns": vars(statement.columns),
    }
    return _submit(runtime, "search", owner, graph, request)


def submit_query(runtime: Runtime, owner: str | None, graph: str, fields: dict[str, Any], store: bool) -> Job:
    check_value(fields.get("parameters"), runtime.limits)
    deadline = Deadline(DEFAULT_TIMEOUT)
    with runtime.part(Scheduler).stoppable(deadline):
        columns = runtime.part(request_reader).query(fields, deadline, default_timeout=None).statement.columns.names
    return _submit(runtime, "query", owner, graph, {"query": fields, "store": store, "columns": columns})


def submit_census(runtime: Runtime, owner: str | None, graph: str, fields: dict[str, Any]) -> Job:
    is_directed(CensusRequest(fields, runtime.limits).step, runtime.database.graph_info(graph))
    return _submit(runtime, "census", owner, graph, fields)


def submit_study(runtime: Runtime, owner: str | None, graph: str, fields: dict[str, Any]) -> Job:
    request = checked_request(fields, runtime, runtime.database.graph_info(graph))
    return _submit(runtime, "comparison", owner, graph, request)


def submit_import(
    runtime: Runtime, owner: str | None, graph: str, load: Callable[..., dict[str, Any]], cleanup: ExitStack
) -> Job:
    """Runs `load(watch=...)` in this process. Once the job exists, it takes over what `cleanup` holds."""

    def work(attempt: Attempt) -> Outcome:
        recorded = 0.0

        def progress(share: float) -> None:
            nonlocal recorded
            # The last word comes just before the graph is published, and settles any race with a cancellation.
            share = round(share, 3)
            if share >= min(1, recorded + _LEAST_PROGRESS_STEP) or stage_at(share) != stage_at(recorded):
                attempt.lease.record(recorded := share)

        with held:
            return Outcome(to_json(load(watch=Watch(attempt.deadline(), progress))).encode())

    worker, places = runtime.part(JobWorker), runtime.part(_import_places)
    if not places.acquire(blocking=False):
        raise Busy(
            hinted("Too many import jobs are under way. Try again later, or raise {MOTIFBASE_MAX_IMPORTS}."),
            "too_many_imports",
        )
    cleanup.callback(places.release)
    lease = Lease.of_new_import(runtime.database.url, owner, graph)
    held = cleanup.pop_all()
    worker.run_aside(lambda: Attempt(runtime, lease, worker.closing).run(work))
    return lease.job


def _import_places(runtime: Runtime) -> threading.Semaphore:
    return threading.Semaphore(_IMPORT_JOBS_PER_TURN * runtime.settings.max_imports)


def _submit(runtime: Runtime, kind: Kind, owner: str | None, graph: str, request: dict[str, Any]) -> Job:
    runtime.part(JobWorker)
    info = runtime.database.graph_info(graph)
    return queue.submit(runtime.database, kind, owner, info, request, runtime.settings.max_queued_jobs)
