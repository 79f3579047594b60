"""Streams of results, and how a search ended."""

import sys
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import typer
from rich.cells import cell_len

from motifbase.cli import output
from motifbase.cli.exits import ExitCode
from motifbase.client import Incomplete, Stream

# So many decide how wide the columns are, and which hold numbers.
SAMPLE_ROWS = 200


def print_json_stream(stream: Stream[Any], line: Callable[[Any], Mapping[str, Any]]) -> None:
    """The service's NDJSON, summary included."""
    try:
        for batch in stream.batches():
            write_lines([output.json_text(line(row)) for row in batch])
    except Incomplete as error:
        if error.answer is not None:
            write_lines([output.json_text({"summary": error.answer})])
        raise
    write_lines([output.json_text({"summary": stream.summary})])


def print_embedding_stream(stream: Stream[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json_stream(stream, lambda embedding: {"embedding": embedding})
    else:
        print_lines([header_of(batch[0])] * (not n) + _rows(batch) for n, batch in enumerate(stream.batches()))
        remark_on(stream.summary, "embedding")
    exit_on_timeout(stream.summary)


def print_lines(batches: Iterable[list[list[str]]], to_the_right: Container[int] = ()) -> None:
    """Aligned for a terminal, by the header and first rows in the first batch. Otherwise tab-separated."""
    widths: list[int] = []

    def aligned(cells: Sequence[str]) -> str:
        padded = []
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            padded.append(padding + cell if column in to_the_right else cell + padding)
        return "  ".join(padded).rstrip()

    for rows in batches:
        widths = widths or [max(map(cell_len, column)) for column in zip(*rows[: SAMPLE_ROWS + 1], strict=True)]
        write_lines(list(map(aligned if sys.stdout.isatty() else "\t".join, rows)))


def escaped(text: str) -> str:
    """A cell that can be read back: the backslash that starts an escape is itself escaped."""
    return text if text.isprintable() and "\\" not in text else output.visible(text.replace("\\", "\\\\"))


def header_of(embedding: Mapping[str, Any]) -> list[str]:
    return [
        escaped(name if field == "id" else f"{name}.{field}")
        for name, vertex in embedding.items()
        for field in (_parts(vertex) if isinstance(vertex, dict) else ["id"])
    ]


def _rows(batch: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    rows = [list(embedding.values()) for embedding in batch]
    # Nearly every batch is bare ids with nothing to escape, and one test of them all is far quicker than one of each.
    if all(isinstance(cell, str) for cell in rows[0]) and escaped(text := "".join(chain.from_iterable(rows))) == text:
        return rows
    return [cells_of(embedding) for embedding in batch]


def cells_of(embedding: Mapping[str, Any]) -> list[str]:
    cells = []
    for vertex in embedding.values():
        if isinstance(vertex, str):
            cells.append(escaped(vertex))
        else:
            cells += [
                output.json_text(part) if isinstance(part, dict) else escaped(part or "")
                for part in _parts(vertex).values()
            ]
    return cells


def _parts(vertex: Mapping[str, Any]) -> Mapping[str, Any]:
    """Only some vertices have several labels, so those share the cell of one."""
    if "labels" not in vertex:
        return vertex
    return {name: part for name, part in vertex.items() if name != "labels"} | {"label": ";".join(vertex["labels"])}


def write_lines(lines: Sequence[str]) -> None:
    sys.stdout.write("\n".join(lines) + "\n")
    sys.stdout.flush()


def remark_on(summary: Mapping[str, Any], noun: str) -> None:
    found = output.counted(summary["count"], noun)
    if "seconds" in summary:
        found += f" in {output.duration(summary['seconds'])}"
    if engine := ", ".join(summary[name] for name in ("algorithm", "storage") if summary.get(name)):
        found += f" ({engine})"
    ending = {
        "complete": "That is all.",
        "limit": "" if summary.get("next") else "The limit was reached: there may be more.",
    }
    output.remark(f"{found}. {ending.get(summary['status'], '')}".rstrip())


def exit_on_timeout(answer: Mapping[str, Any], consequence: str = "there may be more") -> None:
    if answer.get("status") == "timeout":
        output.remark(f"Time ran out, so {consequence}. Raise --timeout for the whole answer.", "yellow")
        raise typer.Exit(ExitCode.PARTIAL)
