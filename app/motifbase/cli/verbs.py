"""What the verbs that call a service share: groups of options, the client, and the handling of failures."""

import dataclasses
import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn, TypeVar

import typer

from motifbase.cli import output
from motifbase.cli.exits import ExitCode, exit_code, problem
from motifbase.cli.hints import in_flags, running_verb
from motifbase.client import Client, GraphExportWarning, GraphImportWarning, MotifbaseError, NotAllowed, QueryWarning

_OUR_WARNINGS = QueryWarning, GraphImportWarning, GraphExportWarning

Answer = TypeVar("Answer")
GraphName = Annotated[str, typer.Argument(metavar="GRAPH", help="The name of a stored graph.")]
NewName = Annotated[str, typer.Argument(metavar="NAME", help="What to call the new graph.")]
Replace = Annotated[bool, typer.Option("--replace", help="Replace a graph of that name, atomically.")]
OutputFile = Annotated[Path | None, typer.Argument(metavar="FILE", help="Default: stdout.")]
Timeout = Annotated[float | None, typer.Option(metavar="SECONDS", help="Give up after this long.")]
Limit = Annotated[int | None, typer.Option("--limit", "-n", min=0, metavar="N", help="Stop after this many results.")]


@dataclasses.dataclass
class Service:
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="The service. Default: MOTIFBASE_URL, else port 8000 here."),
    ] = None
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, as the HTTP API gives it.")] = False

    @functools.cached_property
    def client(self) -> Client:
        return Client(self.url)

    def show(self, answer: Answer, for_people: Callable[[Answer], None]) -> None:
        if self.as_json:
            print(output.json_text(answer))
        else:
            for_people(answer)


class Verbs(typer.Typer):
    def verb(self, panel: str | None = None, name: str | None = None) -> Callable[[Callable[..., None]], object]:
        """Adds a `verb`, which `--help` lists under the panel."""
        return lambda function: self.command(name, rich_help_panel=panel)(verb(function))


def verb(function: Callable[..., None]) -> Callable[..., None]:
    """Lets a Typer command take dataclasses, whose fields become its options, and reports its failures."""
    signature = inspect.signature(function)
    groups: dict[str, Any] = {
        name: each.annotation
        for name, each in signature.parameters.items()
        if dataclasses.is_dataclass(each.annotation)
    }
    parameters = [each for name, each in signature.parameters.items() if name not in groups]
    if "context" not in signature.parameters:
        parameters.append(inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context))
    for group in reversed(groups.values()):
        parameters += inspect.signature(group).parameters.values()

    @functools.wraps(function)
    def command(**values: Any) -> None:
        context = values["context"] if "context" in signature.parameters else values.pop("context")
        as_json = values.get("as_json", False)
        running_verb.set(context)
        with reported_failures(as_json), _remarked_warnings(as_json):
            for name, group in groups.items():
                values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            function(**values)
            sys.stdout.flush()

    by_keyword = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    command.__signature__ = signature.replace(parameters=by_keyword)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


@contextmanager
def reported_failures(as_json: bool = False) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain when it flushed at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(ExitCode.BROKEN_PIPE) from None
    except (MotifbaseError, OSError) as error:
        _fail(error, as_json)


@contextmanager
def _remarked_warnings(as_json: bool) -> Iterator[None]:
    """JSON has them in its summary or report."""
    with warnings.catch_warnings():
        for category in _OUR_WARNINGS:
            warnings.simplefilter("ignore" if as_json else "always", category)
        warnings.showwarning = lambda warning, *_, **__: _remark_warning(warning)
        yield


def _remark_warning(warning: Warning | str) -> None:
    text = warning.args[0] if isinstance(warning, _OUR_WARNINGS) else str(warning)
    output.remark(f"Warning: {in_flags(text)}", "yellow")


def _fail(error: MotifbaseError | OSError, as_json: bool) -> NoReturn:
    fields = problem(error)
    if as_json:
        print(output.json_text(fields), file=sys.stderr)
    else:
        detail = in_flags(error.detail) if isinstance(error, MotifbaseError) else fields["detail"]
        notes = getattr(error, "__notes__", [])
        if isinstance(error, NotAllowed) and not error.hints:
            notes = ["Set MOTIFBASE_TOKEN to a token that allows this."]
        output.remark("\n".join([f"Error: {detail}", *notes]), "red")
    raise SystemExit(exit_code(error)) from None
