"""Looking at jobs, stopping and removing them. With an `owner`, only that owner's jobs exist."""

import json
from typing import Any

import orjson

from motifbase.model import errors
from motifbase.model.errors import Conflict, MotifbaseError
from motifbase.model.import_progress import stage_at
from motifbase.model.integers import digits
from motifbase.model.messages import with_hints
from motifbase.service.runtime import Runtime
from motifbase.storage.jobs import records
from motifbase.storage.jobs.records import Job, State

_SHOWN = (
    *("id", "kind", "graph", "version", "owner", "state", "status", "progress", "detail", "attempts"),
    *("created_at", "started_at", "finished_at", "expires_at"),
)
_OUTCOMES = {"search": "summary", "query": "summary", "census": "census", "comparison": "report", "import": "result"}


def describe(job: Job) -> dict[str, Any]:
    """For orjson to write."""
    fields = {name: getattr(job, name) for name in _SHOWN} | {"count": None}
    if job.kind == "query":
        fields["columns"] = job.request["columns"]
    if job.kind in ("search", "query"):
        fields |= {"count": orjson.Fragment(digits(job.count)), "query": _verbatim(job.request["query"])}
        fields |= {"store": job.request["store"], "stored_bytes": job.stored_bytes}
        fields["status"] = "error" if job.state == "failed" else job.status
    elif job.kind == "census":
        fields["query"] = _verbatim(job.request)
    elif job.kind == "comparison":
        fields["comparison"] = _verbatim(job.request)
    elif job.kind == "import":
        fields["stage"] = stage_at(job.progress) if job.state == "running" else None
    if job.outcome and job.state == "done":
        fields[_OUTCOMES[job.kind]] = orjson.Fragment(job.outcome)
    return fields


def refusal_of(job: Job) -> MotifbaseError | None:
    """What a failed job's request would have been refused with, had it not been a job."""
    if job.state != "failed":
        return None
    # A job that was given up as lost has no outcome, and one of an earlier release has neither code nor hints.
    stored: dict[str, Any] = json.loads(job.outcome) if job.outcome else {"kind": "Unavailable", "code": "worker_lost"}
    return getattr(errors, stored.pop("kind"))(with_hints(job.detail or "", stored.pop("hints", None)), **stored)


def find_job(runtime: Runtime, id: str, owner: str | None) -> Job:
    return records.find(runtime.database, id, owner)


def list_jobs(
    runtime: Runtime, owner: str | None, state: State | None, graph: str | None, cursor: int | None, limit: int
) -> dict[str, Any]:
    jobs = records.newest(runtime.database, owner, state, graph, cursor, limit + 1)
    following = str(jobs[limit - 1].number) if len(jobs) > limit else None
    return {"jobs": [describe(job) for job in jobs[:limit]], "next": following}


def cancel_job(runtime: Runtime, id: str, owner: str | None) -> Job:
    records.cancel(runtime.database, find_job(runtime, id, owner).id, runtime.settings.job_expiry)
    return find_job(runtime, id, owner)


def delete_job(runtime: Runtime, id: str, owner: str | None) -> None:
    records.delete(runtime.database, find_job(runtime, id, owner).id)


def report_of(job: Job) -> dict[str, Any]:
    if job.kind != "comparison":
        raise Conflict(f"Job {job.id} is of kind {job.kind}, and only a study has a report.", "no_results")
    if not job.outcome or job.state != "done":
        raise Conflict(f"Job {job.id} has no report: it is {job.state}, not done.", "no_results")
    return json.loads(job.outcome)


def _verbatim(value: Any) -> orjson.Fragment:
    """A request may hold integers beyond the 64 bits that orjson writes."""
    return orjson.Fragment(json.dumps(value, separators=(",", ":")))
