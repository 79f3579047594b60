"""The `motifbase` command: gathers the verbs of every module in `commands/`.

Those modules import server code only inside the verbs that need it, which keeps `--help` quick.
"""

import importlib
import pkgutil
from typing import Annotated

import typer

import motifbase
from motifbase.cli import commands


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"motifbase {motifbase.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Exact graph pattern matching over PostgreSQL."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        name="motifbase",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").commands)
    return app


def main() -> None:
    build_app()(prog_name="motifbase")
