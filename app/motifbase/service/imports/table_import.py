"""Turns the user's own PostgreSQL tables into batches. Columns play the roles that they would in a file."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

from psycopg import sql

from motifbase.formats.input.file_labels import assign_labels, labelled
from motifbase.formats.input.source import Origin, shown
from motifbase.formats.readers.tables.table import Table, read_together
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.formats.readers.tables.text.rows import Rows
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, ImportOptions, ImportReport
from motifbase.model.messages import option
from motifbase.storage.ingest import user_table
from motifbase.storage.postgres.connections import Connection

_FILE_OPTIONS = ("format", "header", "delimiter", "encoding", "namespaces", "include", "collection")


def read_tables(
    url: str, edge_tables: Sequence[str], vertex_tables: Sequence[str], options: ImportOptions, report: ImportReport
) -> Iterator[Batch]:
    for name in _FILE_OPTIONS:
        if getattr(options, name) != getattr(ImportOptions, name):
            raise InvalidInput(option(name) + " applies to files, not to a table. Leave it out.", "unsupported")
    report.options, report.format = options, "table"
    report.directed = options.directed is not False
    report.multigraph = options.multigraph
    with user_table.naming_read_faults(), user_table.connect_to_user(url) as connection:
        # A table that is named twice is read once.
        found = {
            (part, *user_table.find_table(connection, name)): name
            for part, names in (("vertices", vertex_tables), ("edges", edge_tables))
            for name in names
        }
        origins = [Origin.of_table(name, part, options, report) for (part, *_), name in found.items()]
        identifiers = [sql.Identifier(schema, table) for _, schema, table, _ in found]
        # A view has no estimate.
        read, estimate = 0, sum(max(0, rows) for *_, rows in found)
        with user_table.one_snapshot(connection, identifiers):
            tables = [_Table(connection, *each) for each in zip(identifiers, origins, strict=True)]
            assign_labels(origins)
            for batch in labelled(read_together(tables), origins):
                read += len(batch[0])
                report.read_share = min(1.0, read / estimate) if estimate else 0.0
                yield batch


class _Table(Table):
    def __init__(self, connection: Connection, table: sql.Identifier, origin: Origin) -> None:
        self._connection, self._table = connection, table
        self._columns = user_table.columns_of(connection, table)
        if not self._columns:
            raise origin.error("The table has no columns.")
        cells = sql.SQL(", ").join(sql.SQL("coalesce(left({}, 200), '')").format(each.text) for each in self._columns)
        sample = connection.execute(sql.SQL("SELECT {} FROM {} LIMIT {}").format(cells, table, SAMPLE_ROWS))
        super().__init__(origin, [column.name for column in self._columns], list(map(list, sample)))
        origin.detected["format"] = "table"
        origin.report.detected.append(origin.detected)

    def holds_text(self, index: int) -> bool:
        column = self._columns[index]
        if index in self.roles.keys:
            are_integers = column.kind == "plain" and all(row[index].lstrip("-").isdigit() for row in self.sample)
            return not are_integers
        return column.is_text

    def texts(self, wanted: list[int]) -> Generator[Rows, None, None]:
        return self._fetch([self._columns[index].text for index in wanted])

    def rows(self) -> Iterator[Rows]:
        self.origin.detected["properties"] = [heading.name for heading in self.roles.properties.values()]
        as_json = {index: column for index, column in enumerate(self._columns) if self.is_json(index)}
        doubles = {index for index, column in as_json.items() if column.holds_doubles(self._connection, self._table)}
        wanted = [column.value if index in as_json else column.text for index, column in enumerate(self._columns)]
        for rows in self._fetch(wanted):
            for index, column in as_json.items():
                with self.origin.placing(f"In the column {shown(column.name)}: "):
                    rows.columns[index] = column.as_json(rows.columns[index], index in doubles)
            yield rows

    def _fetch(self, wanted: list[sql.Composable]) -> Generator[Rows, None, None]:
        with closing(user_table.read_texts(self._connection, wanted, self._table, self.roles.rows_a_batch)) as batches:
            for columns in batches:
                no_lines = [None] * len(columns[0])
                yield Rows(columns, no_lines.copy)
