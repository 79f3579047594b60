"""The verbs that run on the server's machine."""

from pathlib import Path
from typing import Annotated

import typer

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
def migrate(
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Bring the database to this release's schema. `serve` does so too."""
    import json

    from motifbase.service.runtime import Runtime
    from motifbase.settings import read_settings

    with Runtime(read_settings(data_dir=data_dir)) as runtime:
        revision = runtime.schema_revision
    print(json.dumps({"revision": revision}) if as_json else f"The schema is at revision {revision}, the newest.")
