"""The verb that runs jobs without serving HTTP."""

from typing import Annotated

import typer

from motifbase.cli.commands.server import DataDir

commands = typer.Typer()


@commands.command(rich_help_panel="Server")
def worker(
    slots: Annotated[
        int | None, typer.Option(min=1, help="Jobs to run at once.", show_default="MOTIFBASE_JOB_SLOTS")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Run queued jobs, from the PostgreSQL at MOTIFBASE_DATABASE_URL or else from the embedded one."""
    from motifbase.api.logs import configure_logging
    from motifbase.api.serving import exit_on_signals
    from motifbase.model.errors import InvalidInput
    from motifbase.service.data_folder import require_database
    from motifbase.service.jobs.worker import JobWorker
    from motifbase.service.runtime import Runtime
    from motifbase.settings import read_settings

    settings = read_settings(job_slots=slots, data_dir=data_dir)
    if not settings.job_slots:
        raise InvalidInput("MOTIFBASE_JOB_SLOTS is 0, so this worker would run nothing. Give --slots.")
    require_database(settings)
    configure_logging(settings)
    exit_on_signals()
    with Runtime(settings) as runtime:
        job_worker = runtime.part(JobWorker)
        print(f"Waiting for jobs, to run {settings.job_slots} at once.", flush=True)
        job_worker.closing.wait()
