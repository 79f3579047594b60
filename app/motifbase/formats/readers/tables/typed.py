"""What tables whose columns have types share, in Parquet, in PostgreSQL and in dataframes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from motifbase.formats.input.source import Origin, shown
from motifbase.formats.readers.tables.columns.names import Heading, heading
from motifbase.formats.readers.tables.columns.roles import Roles
from motifbase.formats.readers.tables.text.column_types import ColumnType
from motifbase.model.errors import MotifbaseError


class TextTypes:
    """Of the text columns of an import's tables, which may hold dates or amounts. Those of one name share a type."""

    def __init__(self) -> None:
        self._types: dict[tuple[bool, Heading], ColumnType] = {}

    def of(self, origin: Origin, roles: Roles, index: int) -> ColumnType:
        column = roles.properties[index]._replace(is_list=False)
        return self._types.setdefault((roles.lists_edges, column), ColumnType(column, origin.options, is_text=True))

    def settle(self) -> None:
        marks = {kind.decimal_mark for kind in self._types.values()}
        for kind in self._types.values():
            kind.settle(",", marks)


def with_plain_type(roles: Roles, names: list[str]) -> Roles:
    """Here Gephi's column `type` is a property like any other."""
    if roles.direction is None:
        return roles
    return replace(roles, properties=roles.properties | {roles.direction: heading(names[roles.direction])})


@contextmanager
def naming_the_column(origin: Origin, name: str) -> Iterator[None]:
    try:
        yield
    except MotifbaseError as refusal:
        raise origin.error(f"In the column {shown(name)}: {refusal.detail}", kind=type(refusal)) from None
