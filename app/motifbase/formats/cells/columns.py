"""Columns of values that have types already, as in JSON, GML or a dataframe, read by the rules for a table's."""

import json
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from motifbase.formats.cells.column_types import ColumnType, settle_types
from motifbase.formats.input.source import Origin, Source
from motifbase.formats.python_values import as_double
from motifbase.formats.readers.tables.columns.names import Heading
from motifbase.formats.values import to_json
from motifbase.model.importing import Batch

# Motifbase's own files say exactly what is to be stored.
OWN_DIALECT = "motifbase"

Reader = Callable[[Source], Iterator[Batch]]


class ValueColumn:
    """Where values are not typed, an integer is one only by its looks, and among codes such as SW1A it is a code."""

    def __init__(self, name: str, origin: Origin, are_typed: bool = True) -> None:
        self._origin, self._are_typed, self._kinds = origin, are_typed, set[type]()
        self.texts = ColumnType(Heading(name), origin.options, is_text=True)

    def observe(self, values: list[Any]) -> None:
        self._kinds.update(map(type, values))
        if str in self._kinds and self.texts.is_open:
            self.texts.observe(_texts_among(values), self._origin)

    def is_changed(self) -> bool:
        """Once the type of its `texts` is settled."""
        self._kinds |= {int, float} if self.texts.has_doubles else {int} if self.texts.kind == "number" else set()
        return self.texts.kind != "text" or {int, float} <= self._kinds or self._are_codes

    @property
    def _are_codes(self) -> bool:
        return not self._are_typed and self._kinds == {int, str} and self.texts.has_codes

    def converted(self, values: list[Any]) -> list[Any]:
        if self._are_codes:
            return list(map(str, values))
        if self.texts.kind != "text":
            read = iter(_parsed(self.texts.to_json(_texts_among(values), self._origin), "null"))
            values = [next(read) if type(value) is str else value for value in values]
        return list(map(as_double, values)) if float in self._kinds else values


def with_settled_columns(read: Reader, are_typed: bool = True) -> Reader:
    """The reader's batches wait on disk until every value of each property is seen."""
    return lambda source: _settled(source, read, are_typed)


def _settled(source: Source, read: Reader, are_typed: bool) -> Iterator[Batch]:
    columns: dict[tuple[type, str], ValueColumn] = {}

    def surveyed(batch: Batch) -> Batch:
        for name, values in _by_name(_rows(batch)).items():
            if (key := (type(batch), name)) not in columns:
                columns[key] = ValueColumn(name, source, are_typed)
            columns[key].observe(values)
        return batch

    # A reading that gives only some of the edges must settle their columns as the first did.
    if source.mirroring and not _is_own(source):
        whole = source.unreported()
        whole.mirroring = False
        for batch in read(whole):
            surveyed(batch)
    with tempfile.TemporaryFile(dir=source.upload.path.parent) as spool:
        waiting = 0
        for batch in read(source):
            if _is_own(source) or (batch.properties is None and not waiting):
                yield batch
                continue
            pickle.dump(surveyed(batch), spool)
            # A default value is copied to every item, so a few lines can stand for any amount of text.
            source.allowance.check_expansion(spool.tell())
            waiting += 1
        settle_types([column.texts for column in columns.values()])
        changing = {key: column for key, column in columns.items() if column.is_changed()}
        spool.seek(0)
        for _ in range(waiting):
            batch = pickle.load(spool)
            yield _converted(batch, {name: each for (kind, name), each in changing.items() if kind is type(batch)})


def _converted(batch: Batch, columns: dict[str, ValueColumn]) -> Batch:
    if not columns or not (rows := _rows(batch)):
        return batch
    for name, column in columns.items():
        having = [row for row in rows if name in row]
        for row, value in zip(having, column.converted([row[name] for row in having]), strict=True):
            if value is None and row[name] is not None:
                del row[name]
            else:
                row[name] = value
    return batch._replace(properties=pa.array([to_json(row) if row else None for row in rows], pa.string()))


def _is_own(source: Source) -> bool:
    return source.detected.get("dialect") == OWN_DIALECT


def _rows(batch: Batch) -> list[dict[str, Any]]:
    return [] if batch.properties is None else _parsed(batch.properties, "{}")


def _by_name(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    columns = defaultdict(list)
    for row in rows:
        for name, value in row.items():
            columns[name].append(value)
    return columns


def _texts_among(values: list[Any]) -> pa.Array:
    return pa.array([value for value in values if type(value) is str], pa.string())


def _parsed(texts: pa.Array, null: str) -> list[Any]:
    return list(json.loads(f"[{','.join(texts.fill_null(null).to_pylist())}]"))
