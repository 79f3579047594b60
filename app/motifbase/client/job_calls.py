"""Work that goes on without the caller: stored searches and read queries, studies, large imports."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack

import httpx

from motifbase.client.answers import Job, JobState, Summary
from motifbase.client.connection import Connection, segment
from motifbase.client.conversion import PatternLike, pattern_object
from motifbase.client.errors import Incomplete, JobFailed, check_status, warn_of
from motifbase.client.frames import to_frame
from motifbase.client.queries import CountOptions, ReadOptions, given, query_body, read_body
from motifbase.client.streams import Destination, Rows, Stream, format_of, read_table, save
from motifbase.model.message_fields import message_in
from motifbase.model.queries.query import Mode

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

FIRST_PAUSE = 0.05
LONGEST_PAUSE = 0.5
RESULT_FORMATS = {".ndjson": "ndjson", ".jsonl": "ndjson", ".csv": "csv", ".arrow": "arrow", ".arrows": "arrow"}
REPORT_FORMATS = {".html": "html", ".htm": "html", ".csv": "csv"}


def _job_path(job: Job | str) -> str:
    return f"/v1/jobs/{segment(str(job['id'] if isinstance(job, Mapping) else job))}"


def _announced(response: httpx.Response) -> Summary:
    return Summary(status=response.headers.get("Motifbase-Status"), next=response.headers.get("Motifbase-Next"))


class JobCalls(Connection):
    """Wherever a job is asked for, its id will do."""

    def submit_search(
        self, graph: str, pattern: PatternLike, *, store: bool = True, **options: Unpack[CountOptions]
    ) -> Job:
        """A search that survives restarts and has no default timeout. With `store=False` it only counts."""
        body = {"graph": graph, "query": query_body(pattern, options), "store": store}
        return Job(self._call("POST", "/v1/jobs", body=body))

    def submit_query(
        self, graph: str, text: str, parameters: Mapping[str, Any] | None = None, **options: Unpack[ReadOptions]
    ) -> Job:
        """A read query whose rows are stored. It has no default timeout, and starts over if it loses its worker."""
        return Job(self._call("POST", "/v1/jobs", body={"graph": graph, "query": read_body(text, parameters, options)}))

    def submit_comparison(
        self,
        graph: str,
        patterns: Sequence[PatternLike] | None = None,
        *,
        sample: Mapping[str, Any] | None = None,
        algorithms: Sequence[str] | None = None,
        storages: Sequence[str] | None = None,
        symmetries: Sequence[str] | None = None,
        mode: Mode | None = None,
        distinct: bool | None = None,
        repeats: int | None = None,
        limit: int | None = None,
        timeout: float | None = None,
    ) -> Job:
        """Time patterns, or a `sample` of {"sizes", "per_size", "seed"}, across engines.

        The job gets a `report`, whose `verdict` names a storage, an algorithm and the settings to change. For
        baselines, add "vf2-textbook" or "ullmann-textbook" to `algorithms`, or "edge-table" to `storages`.
        """
        body = given(graph=graph, sample=sample, algorithms=algorithms, storages=storages, symmetries=symmetries)
        body |= given(mode=mode, distinct=distinct, repeats=repeats, limit=limit, timeout=timeout)
        if patterns is not None:
            body["patterns"] = list(map(pattern_object, [patterns] if isinstance(patterns, str) else patterns))
        return Job(self._call("POST", "/v1/comparisons", body=body))

    def jobs(self, *, state: JobState | None = None, graph: str | None = None) -> list[Job]:
        """Newest first, and without their `report` or `result`."""
        return [Job(job) for job in self._paged("/v1/jobs", "jobs", state=state, graph=graph)]

    def job(self, job: Job | str) -> Job:
        return Job(self._call("GET", _job_path(job)))

    def wait(
        self, job: Job | str, *, timeout: float | None = None, on_progress: Callable[[Job], None] | None = None
    ) -> Job:
        """The job once it is done. Raises JobFailed, or after `timeout` seconds TimeoutError, which stops no job."""
        started, pause = time.monotonic(), FIRST_PAUSE
        while True:
            job = self.job(job)
            if on_progress:
                on_progress(job)
            if job.state == "done":
                warn_of(job.summary or job.result)
                return job
            if job.state == "cancelled":
                raise JobFailed(f"Job {job.id} was cancelled.", job, code="job_cancelled")
            if job.finished:
                raise JobFailed(f"Job {job.id} failed: " + message_in(job), job, job.code)
            if timeout is not None and time.monotonic() - started >= timeout:
                raise TimeoutError(f"Job {job.id} is still {job.state} after {timeout:g} s.")
            time.sleep(pause)
            pause = min(pause * 1.5, LONGEST_PAUSE)

    def cancel_job(self, job: Job | str) -> Job:
        return Job(self._call("POST", f"{_job_path(job)}/cancel"))

    def delete_job(self, job: Job | str) -> None:
        self._call("DELETE", _job_path(job))

    def results(
        self, job: Job | str, *, cursor: str | None = None, limit: int | None = None, partial: bool = False
    ) -> Stream[Any]:
        """The stored embeddings, or a read query's Rows. The summary's `next` is the cursor of any rest."""
        response = self._open_results(job, partial, cursor=cursor, limit=limit)
        if response.headers.get("Motifbase-Kind") == "query":
            return Rows(response, partial)
        return Stream(response, "embedding", partial)

    def results_table(self, job: Job | str, *, partial: bool = False) -> "pa.Table":
        return read_table(self._open_results(job, partial, format="arrow"), partial)

    def results_frame(self, job: Job | str, *, partial: bool = False) -> "pd.DataFrame":
        return to_frame(self.results_table(job, partial=partial))

    def save_results(
        self,
        job: Job | str,
        destination: Destination,
        *,
        format: Literal["ndjson", "csv", "arrow"] | None = None,
        cursor: str | None = None,
        limit: int | None = None,
        partial: bool = False,
    ) -> Summary:
        """Write to a path or a binary file, and return the summary's `status` and `next`.

        The format defaults to what a path's ending says, else to NDJSON.
        """
        chosen = format or format_of(destination, RESULT_FORMATS)
        response = self._open_results(job, partial, format=chosen, cursor=cursor, limit=limit)
        save(response, destination)
        return _announced(response)

    def _open_results(self, job: Job | str, partial: bool, **parameters: Any) -> httpx.Response:
        """Unless `partial`, a job that has not run to its end is refused before any row is read."""
        response = self._open("GET", f"{_job_path(job)}/results", params=given(**parameters))
        summary = _announced(response)
        try:
            if not partial and (summary.status == "error" or (summary.next and parameters.get("limit") is None)):
                job = self.job(job)
                kind = JobFailed if job.state in ("failed", "cancelled") else Incomplete
                raise kind(f"Job {job.id} has not found all ({job.state}). Pass partial=True to take what it has.", job)
            if summary.status == "timeout":
                check_status(summary, partial)
        except BaseException:
            response.close()
            raise
        return response

    def save_report(
        self, job: Job | str, destination: Destination, *, format: Literal["html", "csv"] | None = None
    ) -> None:
        """Write a study's report. The format defaults to what a path's ending says, else to HTML."""
        parameters = {"format": format or format_of(destination, REPORT_FORMATS)}
        save(self._open("GET", f"{_job_path(job)}/report", params=parameters), destination)
