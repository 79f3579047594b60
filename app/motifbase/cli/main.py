"""The `motifbase` command: gathers the verbs of every module in `commands/`.

Those modules import server code only inside the verbs that need it, which keeps `--help` quick.
"""

import importlib
import io
import pkgutil
import sys
import traceback
from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperGroup, TyperOption

import motifbase
from motifbase.cli import commands
from motifbase.cli.exits import ExitCode
from motifbase.cli.output import remark
from motifbase.cli.verbs import reported_failures


class _WithoutRepeats(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        found = super().resolve_command(ctx, args)
        if found[1] and not ctx.resilient_parsing:
            _refuse_repeats(ctx, found[1], list(found[2]))
        return found


def _refuse_repeats(context: Any, command: Any, words: list[str]) -> None:
    """Of an option that is given twice, the parser would keep only the last value."""
    context = typer.Context(command, context, command.name, allow_interspersed_args=not isinstance(command, TyperGroup))
    _, rest, given = command.make_parser(context).parse_args(words)
    for option, times in Counter(given).items():
        has_one_value = isinstance(option, TyperOption) and not option.multiple
        if times > 1 and has_one_value and (option.secondary_opts or not option.is_flag):
            context.fail(
                f"{' / '.join([option.opts[0], *option.secondary_opts])} is given {times} times. Give it once."
            )
    if isinstance(command, TyperGroup) and rest and (verb := command.get_command(context, rest[0])):
        _refuse_repeats(context, verb, rest[1:])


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
        cls=_WithoutRepeats,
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
