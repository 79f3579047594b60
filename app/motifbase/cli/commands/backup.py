"""The verbs that copy the whole database to a file, and back."""

from pathlib import Path
from typing import Annotated

import typer

from motifbase.cli import output
from motifbase.cli.commands.server import AsJson, DataDir

commands = typer.Typer()


@commands.command(rich_help_panel="Server")
def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="The file to write.")],
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Write all graphs, jobs and tokens to one file. The service may keep running."""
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
