"""Verbs for jobs."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import typer

from motifbase.cli import output, rows, tables
from motifbase.cli.arguments import (
    EstimateFlags,
    PatternArgument,
    QueryFlags,
    QueryText,
    ReadFlags,
    pointing_at,
    text_or_file,
)
from motifbase.cli.exits import ExitCode
from motifbase.cli.verbs import GraphName, Limit, OutputFile, Service, Verbs, verb
from motifbase.cli.watching import Detach, print_job, show_outcome, watch
from motifbase.client import InvalidInput, Job, JobFailed, Rows
from motifbase.client.answers import JobState
from motifbase.client.errors import warn_of
from motifbase.model.message_fields import message_in

commands = typer.Typer()
jobs = Verbs(help="Submit, watch and fetch searches and queries that go on without you.")
commands.add_typer(jobs, name="jobs", rich_help_panel="Jobs")

JobId = Annotated[str, typer.Argument(metavar="JOB", help="The id of a job.")]


@jobs.callback(invoke_without_command=True)
@verb
def list_by_default(context: typer.Context, service: Service) -> None:
    if context.invoked_subcommand is None:
        _list_jobs(service)
    elif service != Service():
        raise InvalidInput(f"Put the options after the verb: motifbase jobs {context.invoked_subcommand} ...")


@jobs.verb(name="list")
def list_jobs(
    service: Service,
    state: Annotated[JobState | None, typer.Option(help="Only the jobs in this state.")] = None,
    graph: Annotated[str | None, typer.Option(metavar="NAME", help="Only the jobs on this graph.")] = None,
) -> None:
    """List the jobs, newest first."""
    _list_jobs(service, state, graph)


def _list_jobs(service: Service, state: JobState | None = None, graph: str | None = None) -> None:
    service.show({"jobs": service.client.jobs(state=state, graph=graph)}, lambda answer: _print_jobs(answer["jobs"]))


def _print_jobs(found: Sequence[Job]) -> None:
    if not found:
        output.remark("There is no job. Try: motifbase jobs submit GRAPH PATTERN")
        return
    cells = [(job.id, job.kind, job.graph, job.state, f"{int(job.progress * 100)}%", job.count) for job in found]
    output.table(["Id", "Kind", "Graph", "State", ">Progress", ">Count"], cells)


@jobs.verb()
def submit(
    graph: GraphName,
    pattern: PatternArgument,
    service: Service,
    query: QueryFlags,
    estimating: EstimateFlags,
    store: Annotated[bool, typer.Option("--store/--no-store", help="Keep the embeddings, or only count.")] = True,
    detach: Detach = False,
) -> None:
    """Start a search that survives restarts, and watch it."""
    with pointing_at(pattern) as wanted:
        job = service.client.submit_search(graph, wanted, store=store, estimate=estimating.option(), **query.options())
    _follow(service, job, detach)


@jobs.verb()
def query(graph: GraphName, text: QueryText, service: Service, flags: ReadFlags, detach: Detach = False) -> None:
    """Start a read query whose rows are stored, and watch it."""
    with pointing_at(text, text_or_file) as asked:
        job = service.client.submit_query(graph, asked, flags.parameters(), **flags.options())
    _follow(service, job, detach)


def _follow(service: Service, job: Job, detach: bool) -> None:
    if detach:
        service.show(job, lambda _: print(job.id))
    else:
        show_outcome(service, watch(service.client, job.id))


@jobs.verb()
def show(job: JobId, service: Service) -> None:
    """Show a job as it is now."""
    found = service.client.job(job)
    service.show(found, print_job)
    warn_of(found.summary or found.result)


@jobs.verb()
def wait(job: JobId, service: Service) -> None:
    """Watch a job until it ends."""
    show_outcome(service, watch(service.client, job))


@jobs.verb()
def results(
    job: JobId,
    service: Service,
    file: OutputFile = None,
    format: Annotated[
        Literal["ndjson", "csv", "arrow"] | None, typer.Option(help="Default: by FILE, or on stdout as `match` prints.")
    ] = None,
    limit: Limit = None,
    cursor: Annotated[str | None, typer.Option(metavar="TEXT", help="Go on from where a --limit stopped.")] = None,
) -> None:
    """Print or save a search's embeddings, or a query's rows."""
    page: dict[str, Any] = {"cursor": cursor, "limit": limit, "partial": True}
    if file is not None or format is not None:
        summary = service.client.save_results(job, output.destination(file, format), format=format, **page)
    else:
        with service.client.results(job, **page) as stream:
            if isinstance(stream, Rows):
                tables.print_rows(stream, "json" if service.as_json else "table")
            else:
                rows.print_embedding_stream(stream, service.as_json)
        summary = stream.summary
    rows.exit_on_timeout(summary)
    if summary.status == "error":
        cause = message_in(summary) or "The job failed or was cancelled."
        raise JobFailed("These are not all the results. " + cause, summary, summary.code)
    if summary.next:
        reason = "The job has not finished" if limit is None else "There may be more"
        output.remark(f"{reason}. For the rest, add: --cursor {summary.next}")
        raise typer.Exit(ExitCode.PARTIAL if limit is None else ExitCode.OK)


@jobs.verb()
def report(
    job: JobId,
    service: Service,
    file: OutputFile = None,
    format: Annotated[Literal["html", "csv"] | None, typer.Option(help="Default: by FILE, else html.")] = None,
) -> None:
    """Save a study's report."""
    service.client.save_report(job, output.destination(file, format), format=format)


@jobs.verb()
def cancel(job: JobId, service: Service) -> None:
    """Stop a job."""
    service.show(service.client.cancel_job(job), print_job)


@jobs.verb()
def delete(job: JobId, service: Service) -> None:
    """Remove a job and its results."""
    service.client.delete_job(job)
    service.show({"deleted": job}, lambda _: output.say(f"Deleted job {job}."))
