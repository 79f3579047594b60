"""The verbs that run on the server's machine."""

from pathlib import Path
from typing import Annotated

import typer

from motifbase.cli import output

commands = typer.Typer()

DataDir = Annotated[
    Path | None, typer.Option(help="The folder of the embedded database.", show_default="MOTIFBASE_DATA_DIR")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


@commands.command(rich_help_panel="Server")
def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(help="The port; 0 picks a free one.", show_default="8000")] = None,
    data_dir: DataDir = None,
    demo: Annotated[bool, typer.Option("--demo", help="Load a small sample graph named demo.")] = False,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Serve other machines and proxies although there is no token.")
    ] = False,
) -> None:
    """Run the service, on the PostgreSQL at MOTIFBASE_DATABASE_URL or else on an embedded one."""
    from motifbase.api import serving
    from motifbase.settings import read_settings

    settings = read_settings(host=host, port=port, data_dir=data_dir, allow_anonymous=allow_anonymous or None)
    serving.serve(settings, demo)


@commands.command(rich_help_panel="Server")
def migrate(data_dir: DataDir = None, as_json: AsJson = False) -> None:
    """Bring the database to this release's schema. `serve` does so too."""
    from motifbase.service.runtime import Runtime
    from motifbase.settings import read_settings

    with Runtime(read_settings(data_dir=data_dir)) as runtime:
        revision = runtime.schema_revision
    text = f"The schema is at revision {revision}, the newest."
    output.say(output.json_text({"revision": revision}) if as_json else text)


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


@commands.command(rich_help_panel="Server")
def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="The file to write.")],
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Write all graphs, watches, jobs and tokens to one file. The service may keep running."""
    from motifbase.service.backup import back_up
    from motifbase.settings import read_settings

    back_up(read_settings(data_dir=data_dir), file)
    size = file.stat().st_size
    output.say(output.json_text({"file": str(file), "bytes": size}) if as_json else f"Wrote {size:,} bytes to {file}.")


@commands.command(rich_help_panel="Server")
def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A file that `backup` wrote.")],
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Load a backup into a new data folder or an empty database."""
    from motifbase.service import backup
    from motifbase.settings import read_settings

    backup.restore(read_settings(data_dir=data_dir), file)
    output.say(output.json_text({"file": str(file)}) if as_json else f"Restored {file}.")
