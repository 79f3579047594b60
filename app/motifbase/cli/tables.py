"""The rows of a read query, printed as they arrive."""

import sys
from collections.abc import Sequence
from itertools import chain
from typing import Any, Literal

from motifbase.cli import output, rows
from motifbase.client import Rows


def print_rows(stream: Rows, format: Literal["table", "csv", "json"]) -> None:
    if format == "json":
        rows.write_lines([output.json_text({"columns": stream.columns})])
        rows.print_json_stream(stream, lambda row: {"row": row})
    else:
        (_print_csv if format == "csv" else _print_table)(stream)
        rows.remark_on(stream.summary, "row")
    rows.exit_on_timeout(stream.summary)


def _print_table(stream: Rows) -> None:
    batches = stream.batches()
    first = next(batches, []) if sys.stdout.isatty() else []
    numeric = {at for row in first[: rows.SAMPLE_ROWS] for at, value in enumerate(row) if type(value) in (int, float)}
    batches = chain([[stream.columns, *first]], batches)
    rows.print_lines(([list(map(_cell, row)) for row in batch] for batch in batches), numeric)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return rows.escaped(value)
    return str(value) if type(value) is int else output.json_text(value)


def _print_csv(stream: Rows) -> None:
    """Written here and not by the service, whose CSV has no summary to tell of warnings and errors."""
    import pyarrow as pa

    from motifbase.formats.values import to_json
    from motifbase.formats.writers.edgelist_writer import csv_rows

    def cells(values: Sequence[Any]) -> pa.Array:
        return pa.array([v if v is None or isinstance(v, str) else to_json(v) for v in values], pa.string())

    destination = output.standard_output()
    for batch in chain([[stream.columns]], stream.batches()):
        destination.writelines([csv_rows([cells(column) for column in zip(*batch, strict=True)])])
        sys.stdout.flush()
