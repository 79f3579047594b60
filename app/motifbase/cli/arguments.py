"""Patterns, graphs and queries as they are written on the command line."""

import dataclasses
import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, cast

import typer
from rich.cells import cell_len

from motifbase.cli.output import visible
from motifbase.cli.verbs import Limit, Timeout
from motifbase.client import InvalidInput
from motifbase.client.queries import QueryOptions, ReadOptions, given
from motifbase.model.queries.query import Algorithm, Mode, ReadAlgorithm, ReadMode, Storage, SymmetryLevel

PATTERN_HELP = (
    "Pattern text such as '(a)-->(b)', a JSON object, smiles:TEXT, graph:NAME or graph:NAME/MEMBER for a stored graph, "
    "or @FILE (@- for stdin)."
)
PatternArgument = Annotated[str, typer.Argument(metavar="PATTERN", help=PATTERN_HELP)]
QueryText = Annotated[
    str, typer.Argument(metavar="TEXT", help="A query such as 'MATCH (a) RETURN count(*)', or @FILE (@- for stdin).")
]
GraphArgument = Annotated[
    str, typer.Argument(help="A stored graph's NAME or NAME/MEMBER, a JSON graph object, or @FILE with one.")
]
ModeOption = Annotated[Mode | None, typer.Option(help="What counts as an embedding. Default: monomorphism.")]
Distinct = Annotated[bool, typer.Option("--distinct", help="Report symmetric copies once: a triangle, not six.")]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--param", "-p", metavar="NAME=VALUE", help="The value of $NAME: JSON, or else text. May repeat."),
]
_LINE_END = re.compile(r"\r\n|[\n\v\f\r\x85\u2028\u2029]")
_STORED = re.compile(r"graph:([^\s/]+)(?:/(.+))?", re.DOTALL)


@dataclasses.dataclass
class QueryFlags:
    mode: ModeOption = None
    distinct: Distinct = False
    limit: Limit = None
    timeout: Timeout = None
    returning: Annotated[
        list[str] | None, typer.Option("--return", metavar="VERTEX", help="Report only this vertex. May repeat.")
    ] = None
    labels: Annotated[bool, typer.Option("--labels", help="Report each vertex's label too.")] = False
    properties: Annotated[bool, typer.Option("--properties", help="Report each vertex's properties too.")] = False
    algorithm: Annotated[Algorithm | None, typer.Option(help="Default: auto.", rich_help_panel="Engine")] = None
    storage: Annotated[Storage | None, typer.Option(help="Default: auto.", rich_help_panel="Engine")] = None
    symmetry: Annotated[SymmetryLevel | None, typer.Option(help="Default: full.", rich_help_panel="Engine")] = None
    order: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="The vertices that plan matches first.", rich_help_panel="Engine"),
    ] = None
    partition: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="A class by which to break symmetry. May repeat.", rich_help_panel="Engine"),
    ] = None

    def options(self) -> QueryOptions:
        def names(text: str) -> list[str]:
            return [name.strip() for name in text.split(",")]

        listed = {
            "order": self.order and names(self.order),
            "partition": list(map(names, self.partition or ())) or None,
        }
        return cast(QueryOptions, dataclasses.asdict(self) | listed)


@dataclasses.dataclass
class EstimateFlags:
    estimate: Annotated[
        bool | None,
        typer.Option(help="Whether an estimate will do. Default: only at a timeout.", rich_help_panel="Estimate"),
    ] = None
    error: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Estimate this closely. Default: 0.05.", rich_help_panel="Estimate"),
    ] = None
    confidence: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="How often its interval holds. Default: 0.95.", rich_help_panel="Estimate"),
    ] = None
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="For all that is random. Default: 0.", rich_help_panel="Estimate")
    ] = None

    def option(self) -> bool | dict[str, Any] | None:
        accuracy = given(error=self.error, confidence=self.confidence, seed=self.seed)
        if accuracy and self.estimate is False:
            raise InvalidInput(f"--{min(accuracy)} is for an estimate. Leave it out, or --no-estimate.")
        return accuracy or self.estimate


@dataclasses.dataclass
class ReadFlags:
    param: Parameters = None
    mode: Annotated[ReadMode | None, typer.Option(help="What counts as a match. Default: edges differ.")] = None
    timeout: Timeout = None
    algorithm: Annotated[ReadAlgorithm | None, typer.Option(help="Default: auto.", rich_help_panel="Engine")] = None
    storage: Annotated[Storage | None, typer.Option(help="Default: auto.", rich_help_panel="Engine")] = None

    def options(self) -> ReadOptions:
        return ReadOptions(mode=self.mode, timeout=self.timeout, algorithm=self.algorithm, storage=self.storage)

    def parameters(self) -> dict[str, Any]:
        return read_parameters(self.param)


def read_parameters(pairs: list[str] | None) -> dict[str, Any]:
    values = assignments(pairs, "--param", "NAME=VALUE", "city=Brno")
    return {name: _json_or_text(value) for name, value in values.items()}


def assignments(pairs: list[str] | None, flag: str, form: str, example: str) -> dict[str, str]:
    found = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not (name and equals):
            raise InvalidInput(f"{flag} takes {form}, as in {flag} {example}, not {pair!r}.")
        if name in found:
            raise InvalidInput(f"{flag} gives {name!r} twice. Give it once.")
        found[name] = value
    return found


def _json_or_text(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        # Python would also read NaN and Infinity, which JSON lacks.
        return json.loads(text, parse_constant=str)
    return text


def read_text(name: str) -> str:
    """A file, or stdin for "-", in UTF-8 or with a byte-order mark in UTF-16."""
    data = sys.stdin.buffer.read() if name == "-" else Path(name).expanduser().read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InvalidInput(f"{name} is not UTF-8 text. Save it as UTF-8.") from None


def text_or_file(argument: str) -> str:
    return read_text(argument[1:]) if argument.startswith("@") else argument


def json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except json.JSONDecodeError as error:
        detail = f"At line {error.lineno}, column {error.colno}: This is not JSON: {error.msg}."
        raise InvalidInput(detail, "syntax_error", line=error.lineno, column=error.colno) from None
    except RecursionError:
        raise InvalidInput("This JSON is nested too deeply.") from None
    if not isinstance(value, dict):
        raise InvalidInput("The JSON must be an object, in braces.")
    return value


def read_pattern(argument: str) -> str | dict[str, Any]:
    if stored := _STORED.fullmatch(argument):
        return given(graph=stored[1], member=stored[2])
    if argument.startswith("smiles:"):
        return {"smiles": argument.removeprefix("smiles:")}
    text = text_or_file(argument)
    return json_object(text) if text.lstrip().startswith("{") else text


def read_graph(argument: str) -> str | dict[str, Any]:
    graph = read_pattern(argument)
    if isinstance(graph, str) and argument.startswith("@"):
        raise InvalidInput(f"{argument[1:]} holds no JSON graph object. Import the file, and give the graph's name.")
    return read_pattern(f"graph:{graph}") if isinstance(graph, str) and _is_member(graph) else graph


def _is_member(argument: str) -> bool:
    """Rather than the path of a file that lacks its @."""
    return "/" in argument.strip("/") and not argument.startswith((".", "/")) and not Path(argument).is_file()


@contextmanager
def pointing_at(argument: str, read: Callable[[str], Any] = read_pattern) -> Iterator[Any]:
    """Gives what it reads, and adds to a syntax error the line at fault with a mark under its column."""
    text = read(argument)
    try:
        yield text
    except InvalidInput as error:
        if isinstance(text, str) and error.column:
            line = "".join(_LINE_END.split(text)[(error.line or 1) - 1 :][:1])
            error.add_note(f"  {visible(line)}\n  {' ' * cell_len(visible(line[: error.column - 1]))}^")
        raise
