"""Everything that the command line prints. Results go to stdout, and remarks and progress to stderr.

Users' text reaches a terminal only through `visible` or `json_text`, and is never read as Rich markup.
"""

import codecs
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

from motifbase.formats.values import strict_json
from motifbase.model.errors import InvalidInput

# Control characters, line separators, the marks that reorder text, and the surrogates that cannot be encoded
_UNSAFE = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
UNSAFE = re.compile(f"[{_UNSAFE}]")
_UNSAFE_WITHIN_LINES = re.compile(f"(?![\t\n]|\r\n)[{_UNSAFE}]")
# A file or a pipe has no width to wrap at.
_UNWRAPPED = 10_000


def _escape(found: re.Match[str]) -> str:
    return found[0].encode("unicode_escape").decode()


def visible(text: str) -> str:
    """One line, with whatever a terminal would obey spelled out."""
    return UNSAFE.sub(_escape, text)


def visible_lines(text: str) -> str:
    return _UNSAFE_WITHIN_LINES.sub(_escape, text)


def json_text(value: Any) -> str:
    return UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", strict_json(json.dumps(value, ensure_ascii=False)))


def plain(value: Any) -> str:
    """Any JSON value, for people."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {plain(inner)}" for name, inner in value.items() if inner not in (None, {}, []))
    if isinstance(value, list | tuple):
        return ", ".join(map(plain, value))
    return "-" if value is None else str(value)


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def estimate(fields: Mapping[str, Any]) -> str | None:
    """Of a summary or a shape, if it has one."""
    return "about {estimate:,} ({low:,} to {high:,})".format_map(fields) if "estimate" in fields else None


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{plain(seconds * 1000.0)} ms" if seconds < 1 else f"{plain(float(seconds))} s"


def _console(stderr: bool = False) -> Console:
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _UNWRAPPED
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def say(text: str = "") -> None:
    print(visible_lines(text))


def remark(text: str, style: str = "dim") -> None:
    sys.stdout.flush()
    _console(stderr=True).print(Text(visible_lines(text), style), soft_wrap=True)


def _print_table(table: Table, rows: Iterable[Sequence[Any]]) -> None:
    for row in rows:
        table.add_row(*(Text(visible(plain(cell))) for cell in row))
    console = _console()
    with console.capture() as captured:
        console.print(table)
    for line in captured.get().splitlines():
        print(line.rstrip())


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A header that starts with ">" is that of a right-aligned column."""
    columns = [
        Column(Text(visible(header.lstrip(">"))), justify="right" if header[0] == ">" else "left", overflow="fold")
        for header in headers
    ]
    _print_table(Table(*columns, box=None, pad_edge=False, header_style="bold"), rows)


def facts(pairs: Iterable[tuple[str, Any]]) -> None:
    """Names and values in two columns. Those without a value are left out."""
    columns = Column(style="bold", no_wrap=True), Column(overflow="fold")
    known = [(name, value) for name, value in pairs if value not in (None, "", [], {})]
    _print_table(Table(*columns, box=None, pad_edge=False, show_header=False), known)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """Gives `show(text, share)`, where a share of None is unknown. The bar appears only on a terminal."""
    console = _console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        tasks = {False: bar.add_task("", total=None, visible=False), True: bar.add_task("", total=1.0, visible=False)}

        def show(text: str, share: float | None) -> None:
            # A task cannot lose its total, and stops its clock at 100%: hence two tasks, and a share kept below 1.
            for known, task in tasks.items():
                is_shown = known == (share is not None)
                bar.update(task, description=visible(text), completed=min(share or 0, 0.999), visible=is_shown)

        yield show


class _TerminalBytes:
    def writelines(self, chunks: Iterable[bytes]) -> None:
        for text in codecs.iterdecode(chunks, "utf-8", "backslashreplace"):
            sys.stdout.write(visible_lines(text))


def destination(file: Path | None, format: str | None) -> Path | BinaryIO:
    """Where a download goes. Without a file that is stdout: the exact bytes, unless a terminal would obey them."""
    if file is not None and str(file) != "-":
        return file
    if sys.stdout.isatty() and format in ("parquet", "arrow", "zip"):
        raise InvalidInput(f"The format {format} is binary. Name a file, or redirect the output.")
    return standard_output()


def standard_output() -> BinaryIO:
    return cast(BinaryIO, _TerminalBytes()) if sys.stdout.isatty() else sys.stdout.buffer
