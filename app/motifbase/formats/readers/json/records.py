"""Tables in JSON, as pandas and R write them. Fields play the roles that columns do."""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from motifbase.formats.graph_json import id_text, label_text
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.json_stream import JsonStream
from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.columns.names import is_common_name, is_placeholder
from motifbase.formats.readers.tables.columns.pairs import find_ends
from motifbase.formats.readers.tables.columns.roles import find_roles
from motifbase.formats.readers.tables.columns.spaces import Spaces, settle_spaces
from motifbase.formats.readers.tables.columns.unfit_rows import rows_without_ids
from motifbase.formats.readers.tables.text.records import MOST_COLUMNS
from motifbase.formats.values import check_value
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted


class Table(NamedTuple):
    rows: list[Any]
    # Where the rows are lists
    names: list[str] | None = None


class Records:
    """Each is an object, or a list of values in the order of `names`."""

    def __init__(self, source: Source, stream: JsonStream, sample: list[Any], names: list[str] | None = None) -> None:
        self._stream = stream
        has_header = names is not None or isinstance(sample[0], dict)
        if names is None and has_header:
            names = list(dict.fromkeys(name for item in sample if isinstance(item, dict) for name in item))
        self._names = names = names or [f"column_{number + 1}" for number in range(len(_listed(sample[0])))]
        if not 0 < len(names) <= MOST_COLUMNS:
            raise source.error(f"A table has 1 to {MOST_COLUMNS:,} columns.")
        check_value(names, source.limits)
        source.detected.update(dialect="table", header=has_header)
        rows = [item if isinstance(item, dict) else dict(zip(names, _listed(item), strict=False)) for item in sample]
        self._roles = find_roles(source, names, has_header, [[_cell(row.get(name)) for name in names] for row in rows])
        self._spaces = Spaces(source, names, replace(self._roles, space_columns=()))
        settle_spaces([self._spaces])
        used = {*self._roles.properties, *self._roles.space_columns} - {*self._roles.keys}
        self._no_properties = {name for index, name in enumerate(names) if index not in used}
        # The roles have taken account of these.
        self._source = copy.copy(source)
        self._source.options = replace(source.options, vertex_id=None, vertex_label=None, edge_label=None)
        self.collector = Collector(self._source, label_fields=())

    def add(self, item: Any) -> None:
        check_value(item, self._source.limits)
        if not isinstance(item, dict):
            if len(_listed(item)) != len(self._names):
                raise InvalidInput(f"The row has {len(_listed(item))} values, where the table has {len(self._names)}.")
            item = dict(zip(self._names, _listed(item), strict=True))
        keys = [self._names[key] for key in self._roles.keys]
        if any(isinstance(id := item.get(key), str) and id in self._roles.no_ids for key in keys):
            cells = [pa.array([_cell(item.get(name))]) for name in self._names]
            unfit = rows_without_ids(self._source, self._roles, cells.__getitem__, lambda _: self._stream.line)
            if unfit is not None and unfit.true_count:
                return
        ids = [
            prefix + id_text(item.get(key), shown(key)) for prefix, key in zip(self._spaces.prefixes, keys, strict=True)
        ]
        label = None if self._roles.label is None else label_text(item.get(self._names[self._roles.label]))
        fields = {name: value for name, value in item.items() if value is not None and name not in self._no_properties}
        if self._roles.lists_edges:
            self.collector.labelled_edge(ids[0], ids[1], label, fields)
        else:
            self.collector.vertex(ids[0], fields, None, label)


def as_table(source: Source, document: dict[str, Any]) -> Table | None:
    """A data frame in any of pandas' orientations."""
    data, columns, parts = document.get("data"), document.get("columns"), list(document.values())
    if isinstance(data, list) and isinstance(columns, list):
        return Table(data, list(map(str, columns)))
    if isinstance(data, list) and "schema" in document:
        return Table([{n: v for n, v in row.items() if n != "index"} if isinstance(row, dict) else row for row in data])
    names = list(document)
    are_placeholders = all(is_placeholder(name) and not name.isdigit() for name in names)
    are_columns = source.options.source in document or find_ends(names) is not None or are_placeholders
    if all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        return _of_lists(source, document, are_columns)
    if all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        return _of_objects(source, document, are_columns)
    return None


def _of_lists(source: Source, document: dict[str, list[Any]], are_columns: bool) -> Table | None:
    """Lists that are equally long may also be each vertex's neighbours."""
    names, rows = list(document), [list(row) for row in zip(*document.values(), strict=True)]
    if source.upload.part != "vertices" and source.options.source not in document:
        if any(isinstance(cell, str) and cell in document for row in rows[:100] for cell in row):
            return None
        if not are_columns:
            if len(names) < 2 or not (len(rows) > len(names) or any(map(is_common_name, names))):
                return None
            if not all(map(is_common_name, names)):
                raise source.ambiguous(
                    f"Each field, such as {shown(names[0])}, may be a column, or a vertex with its neighbours. "
                    + hinted("For columns, set {source} and {target}; otherwise save the graph with one edge a row.")
                )
    return Table(rows, names)


def _of_objects(source: Source, document: dict[str, dict[str, Any]], are_columns: bool) -> Table | None:
    """Either the outer names or the inner ones are the index."""
    outer, inner, parts = list(document), list(next(iter(document.values()))), list(document.values())
    is_outer_index, is_inner_index = (all(map(str.isdigit, keys)) for keys in (outer, inner))
    if source.upload.part == "vertices" and not is_inner_index and "id" not in outer + inner:
        if len(inner) > len(outer):
            return Table([[key, *(part[key] for part in parts)] for key in inner], ["id", *outer])
        return Table([{"id": name, **part} for name, part in document.items()])
    if any(isinstance(value, dict) for value in parts[0].values()) and not are_columns:
        return None
    if are_columns or (is_inner_index and (not is_outer_index or len(inner) >= len(outer))):
        return Table([[part[key] for part in parts] for key in inner], outer)
    return Table(parts) if inner and (is_outer_index or find_ends(inner)) else None


def _listed(item: Any) -> list[Any]:
    return item if isinstance(item, list) else [item]


def _cell(value: Any) -> str:
    return "" if value is None or isinstance(value, dict | list) else str(value)[:200]
