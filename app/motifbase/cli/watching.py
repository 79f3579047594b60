"""Following a job, and showing what came of it."""

from typing import Annotated

import typer

from motifbase.cli import output, rows
from motifbase.cli.census_table import print_census
from motifbase.cli.descriptions import print_import
from motifbase.cli.exits import ExitCode
from motifbase.cli.hints import in_flags
from motifbase.cli.reports import print_report
from motifbase.cli.verbs import Service
from motifbase.client import Client, Job
from motifbase.model.message_fields import message_in

Detach = Annotated[bool, typer.Option("--detach", help="Print the job's id and return at once.")]


def watch(client: Client, job_id: str) -> Job:
    """The job once it is done. Ctrl-C ends the watching, and not the job."""
    try:
        with output.progress_bar() as show:

            def on_progress(job: Job) -> None:
                found = f", {job.count:,} found" if job.count else ""
                show(f"Job {job.id}: {job.stage or job.state}{found}", job.progress if job.state == "running" else None)

            return client.wait(job_id, on_progress=on_progress)
    except KeyboardInterrupt:
        output.remark(f"The job goes on. To stop it: motifbase jobs cancel {job_id}", "yellow")
        raise typer.Exit(ExitCode.INTERRUPTED) from None


def print_job(job: Job) -> None:
    output.facts(
        [
            ("Job", job.id),
            ("Kind", job.kind),
            ("Graph", job.graph),
            ("State", job.state),
            ("Progress", None if job.state == "done" else f"{int(job.progress * 100)}%"),
            ("Count", job.count),
            ("Estimate", output.estimate(job.summary or {})),
            ("Status", job.status),
            ("Detail", job.detail and in_flags(message_in(job))),
        ]
    )
    if job.report:
        output.say()
        print_report(job.report)
    if job.census:
        output.say()
        print_census(job.census)
    if job.result:
        output.say()
        print_import(job.result)


def show_outcome(service: Service, job: Job) -> None:
    service.show(job, print_job)
    rows.exit_on_timeout(job)
    if job.report and job.report["agree"] is False:
        raise typer.Exit(ExitCode.NO)
