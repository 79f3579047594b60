"""CSV with a header and one column a property. Unless it must be exact, it is safe to open in a spreadsheet."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.label_columns import first_labels, joined_labels
from motifbase.formats.names_in_labels import are_names
from motifbase.formats.readers.tables.columns.values import TOTALS, no_ids_among
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.formats.spreadsheet_guard import FORMULA, guarded
from motifbase.formats.values import to_json
from motifbase.formats.writers.columns import Batches, concatenated, distinct_properties, joined, survey
from motifbase.model.graph import GraphInfo

# Semicolons and tabs too, since a spreadsheet may split at them; # and % lest the row pass for a comment.
_NEEDS_QUOTES = r'[",;|\t\r\n]|^[ #%\x{a0}\x{feff}]|[ \x{a0}]$'


def write(info: GraphInfo, keys: tuple[str, ...], batches: Batches, exact: bool = False) -> Iterator[bytes]:
    found = survey(batches())
    # Gephi's way to give the direction
    direction = ["Type"] * (len(keys) == 2 and not info.directed)
    columns = found.column_names((*keys, *map(str.lower, direction)))
    first = list(islice(chain.from_iterable(_first_rows(batch, len(keys)) for batch in batches()), SAMPLE_ROWS))
    title, as_texts = "label", first_labels
    if found.has_label_sets or are_names(
        [row[-1] for row in first], [row[0] for row in first] if len(keys) == 1 else None
    ):
        title, as_texts = (":LABEL", joined_labels) if len(keys) == 1 else (":TYPE", first_labels)
    no_ids = no_ids_among(id for row in first for id in row[:-1]) | TOTALS
    yield csv_rows(
        [pa.array([name]) for name in [*keys, *[title] * found.has_labels, *columns.values(), *direction]], exact
    )
    for batch in batches():
        objects, positions = distinct_properties(batch)
        values = [pa.array([_text(o.get(name)) for o in objects], pa.string()).take(positions) for name in columns]
        others = [*[as_texts(batch.labels)] * found.has_labels, *values]
        others += [pa.repeat("Undirected", len(positions)) for _ in direction]
        ids = [csv_cells(ids if exact else guarded(ids, no_ids), exact=True) for ids in batch[: len(keys)]]
        yield csv_lines([*ids, *(csv_cells(column, exact) for column in others)])


def _first_rows(batch: Any, keys: int) -> Iterator[tuple[str, ...]]:
    """The ids and the label, by which an import will judge the table."""
    columns = [*batch[:keys], first_labels(batch.labels).fill_null("")]
    return zip(*(column[:SAMPLE_ROWS].to_pylist() for column in columns), strict=True)


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else to_json(value)


def csv_rows(columns: list[pa.Array], exact: bool = False) -> bytes:
    """String columns as lines of CSV. Unless they must be `exact`, no cell is a formula."""
    return csv_lines([csv_cells(column, exact) for column in columns])


def csv_lines(cells: list[pa.Array]) -> bytes:
    if len(cells) == 1:
        # Readers skip an empty line.
        cells = [pc.if_else(pc.equal(cells[0], "").fill_null(True), '""', cells[0])]
    parts = [part for column in cells for part in (column, ",")]
    return concatenated(*parts[:-1], "\n")


def csv_cells(values: pa.Array, exact: bool = False) -> pa.Array:
    if not pc.match_substring_regex(values, f"{FORMULA}|{_NEEDS_QUOTES}").true_count:
        return values
    values = values if exact else guarded(values)
    quoted = joined('"', pc.replace_substring(values, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(values, _NEEDS_QUOTES), quoted, values)
