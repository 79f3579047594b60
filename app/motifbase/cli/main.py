"""The `motifbase` command: gathers the verbs of every module in `commands/`.

Those modules import server code only inside the verbs that need it, which keeps `--help` quick.
"""

import importlib
import io
import pkgutil
import sys
import traceback
from typing import Annotated

import typer

import motifbase
from motifbase.cli import commands
from motifbase.cli.exits import ExitCode
from motifbase.cli.output import remark
from motifbase.cli.verbs import reported_failures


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
    # Counts are exact, however many digits that takes.
    sys.set_int_max_str_digits(0)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe gets UTF-8 whatever the locale; a terminal gets escapes for what it cannot show.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    try:
        with reported_failures():
            build_app()(prog_name="motifbase")
    except Exception:
        # Python's own exit code would be 1, which here means "no".
        remark(traceback.format_exc(), "red")
        sys.exit(ExitCode.FAILED)
