"""Dataframes, whose columns play the roles that they would in a file."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.client.conversion.arrow_values import ArrowValues, of_column, of_list
from motifbase.client.conversion.parts import Attributes, as_list, present, taken
from motifbase.formats.cells.column_types import settle_types
from motifbase.formats.cells.columns import ValueColumn
from motifbase.formats.input.source import Origin, shown
from motifbase.formats.json_columns import check_digits
from motifbase.formats.python_values import number_of
from motifbase.formats.readers.tables.columns.roles import find_roles
from motifbase.formats.readers.tables.columns.spaces import Spaces
from motifbase.formats.readers.tables.columns.unfit_rows import rows_without_ids
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportOptions, ImportReport


class Frame:
    """`part` is edges or vertices."""

    def __init__(self, frame: Any, part: str, options: ImportOptions, report: ImportReport) -> None:
        self.origin = origin = Origin.of_table(None, part, options, report)
        origin.name = None
        self.columns = _columns(frame)
        self._names = names = list(self.columns)
        if not names:
            raise InvalidInput("The dataframe has no columns.")
        sample = zip(*(_texts(values[:SAMPLE_ROWS]).to_pylist() for values in self.columns.values()), strict=True)
        self._roles = roles = find_roles(origin, names, True, list(map(list, sample)))
        if roles.lists_edges != (part == "edges"):
            raise InvalidInput("The dataframe seems to list vertices. If it lists edges, pass `source` and `target`.")
        self.keys = [names[key] for key in roles.keys]
        self.label = None if roles.label is None else names[roles.label]
        self.spaces = Spaces(origin, names, replace(roles, space_columns=()))
        unfit = rows_without_ids(origin, roles, lambda index: _texts(self.columns[names[index]]), lambda row: row + 1)
        if unfit is not None:
            self.columns = taken(self.columns, np.flatnonzero(~unfit.to_numpy(zero_copy_only=False)))

    def nodes(self) -> list[Any]:
        """A column for each key. In an id space a node is text, such as `user:7`."""
        return [
            [f"{prefix}{node}" for node in as_list(self.columns[key])] if prefix else self.columns[key]
            for prefix, key in zip(self.spaces.prefixes, self.keys, strict=True)
        ]

    def attributes(self) -> Attributes:
        kept = {*self._roles.properties, *self._roles.space_columns} - {*self._roles.keys} | {self._roles.label}
        return {name: self.columns[name] for index, name in enumerate(self._names) if index in kept}

    def settle_values(self) -> None:
        """Gives the properties what they would become in a stored graph."""
        typed: dict[str, ValueColumn] = {}
        for name, values in self.attributes().items():
            if getattr(values, "dtype", None) == np.float32:
                # By its shortest digits, so that 0.1 stays 0.1
                self.columns[name] = pa.array(values).cast(pa.string()).cast(pa.float64()).to_numpy()
            if name == self.label or isinstance(values, np.ndarray):
                continue
            if not isinstance(values, ArrowValues):
                values = self.columns[name] = self._plain(name, values)
            elif not values.are_texts:
                continue
            typed[name] = ValueColumn(name, self.origin)
            typed[name].observe(as_list(values))
        settle_types([column.texts for column in typed.values()])
        changed = {name: each for name, each in typed.items() if each.is_changed()}
        self.columns |= {name: each.converted(as_list(self.columns[name])) for name, each in changed.items()}

    def _plain(self, name: str, values: list[Any]) -> list[Any]:
        if decimals := [f"{value:f}" for value in values if isinstance(value, Decimal)]:
            with self.origin.placing(f"In the column {shown(name)}: "):
                check_digits(pa.array(decimals))
        return [number_of(value) if isinstance(value, Decimal) else value for value in map(present, values)]


def _texts(values: Any) -> pa.Array:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        return pa.array(values).cast(pa.string())
    if isinstance(values, ArrowValues) and values.are_texts:
        return pc.utf8_slice_codeunits(values.array.cast(pa.string()), 0, 200).fill_null("")
    texts = ("" if value is None else str(value)[:200] for value in map(present, as_list(values)))
    return pa.array([text.encode(errors="replace") for text in texts], pa.string())


def _columns(frame: Any) -> Attributes:
    """A named pandas index counts as a column."""
    if not hasattr(frame, "__arrow_c_stream__"):
        raise InvalidInput(f"Beside a dataframe of edges, `vertices` is a dataframe, not a {type(frame).__name__}.")
    if hasattr(type(frame), "iloc"):
        # Not through Arrow, which would refuse nodes and values that are objects
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        columns = [(str(name), _series(each)) for name, each in (frame.reset_index(named) if named else frame).items()]
    else:
        table, columns = pa.table(frame), []
        for name, each in zip(table.column_names, table.columns, strict=True):
            are_numbers = not each.null_count and (pa.types.is_integer(each.type) or pa.types.is_floating(each.type))
            columns.append((name, each.to_numpy() if are_numbers else of_column(each)))
    if len(dict(columns)) < len(columns):
        raise InvalidInput("Two columns of the dataframe have the same name. Rename one.")
    return dict(columns)


def _series(series: Any) -> Any:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufb":
        return series.to_numpy(copy=True)
    if getattr(series.dtype, "storage", None) == "pyarrow":
        return of_column(pa.table({"values": series})["values"])
    return of_list(series.astype(object).where(series.notna(), None).tolist())
