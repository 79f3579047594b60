"""The four tables of one graph, from their creation to their drop."""

from collections.abc import Collection
from typing import Any

from psycopg import sql
from sqlalchemy.dialects import postgresql
from sqlalchemy.schema import CreateColumn

from motifbase.storage.postgres import tables
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.tables import SCHEMA

# Each parent's columns, spelt out: `LIKE parent` would lock it for a whole import, and so hold up every drop.
_PARENTS = {
    table.name: ", ".join(str(CreateColumn(column).compile(dialect=postgresql.dialect())) for column in table.columns)
    for table in (tables.vertices, tables.edges, tables.labels, tables.lists)
}

# With fewer labels than this, reading them all is as quick as an index.
_LABELS_WORTH_INDEXING = 1_000


class Partitions:
    def __init__(self, key: int) -> None:
        self.key = key
        self._tables = {parent: sql.Identifier(SCHEMA, f"{parent}_{key}") for parent in _PARENTS}
        self.vertices, self.edges, self.labels, self.lists = self._tables.values()

    def statement(self, text: str, **parts: Any) -> sql.Composed:
        """`text` with {vertices}, {edges}, {labels}, {lists} and {key} filled in."""
        return sql.SQL(text).format(**self._tables, key=self.key, **parts)

    def create(self, connection: Connection, parents: Collection[str] = _PARENTS) -> None:
        """Make the tables, bare and detached. The check spares `attach` a scan."""
        self._for_each(
            connection,
            "CREATE TABLE {table} ({columns}, CHECK (graph_key = {key})); "
            "ALTER TABLE {table} ALTER graph_key SET DEFAULT {key}",
            parents,
        )
        # A row that fits a page is then left as it is. Compressed, it would be several times slower to read.
        connection.execute(self.statement("ALTER TABLE {lists} SET (toast_tuple_target = 8000)"))

    def has_lists(self, connection: Connection) -> bool:
        """A graph from the first release has none at first. Unlike to_regclass, a query sees another's new table."""
        found = "SELECT FROM pg_class WHERE relnamespace = %s::regnamespace AND relname = %s"
        return bool(connection.execute(found, [SCHEMA, f"lists_{self.key}"]).rowcount)

    def index(self, connection: Connection, labelled_edges: bool, parallel_edges: bool, label_count: int) -> None:
        label = ", label" if labelled_edges else ""
        # Looking for equal keys takes a tenth of a build.
        options = f"WITH (deduplicate_items = {parallel_edges})"
        steps = [
            "ALTER TABLE {vertices} ADD PRIMARY KEY (number)",
            # A B-tree would refuse ids of more than 2,704 bytes.
            "CREATE INDEX ON {vertices} USING hash (id)",
            f"CREATE INDEX ON {{edges}} (source, target{label}) {options}",
            f"CREATE INDEX ON {{edges}} (target, source{label}) {options}",
            "ALTER TABLE {labels} ADD PRIMARY KEY (code)",
            # A small sample serves the planner until autovacuum takes the usual one.
            "SET LOCAL default_statistics_target = 20",
            "ANALYZE {vertices} (number, label, out_degree, in_degree, loops, id), {edges} (source, target, label)",
            # These bind every later change. A load takes its ends from its own list of vertices, so checking those
            # rows too could find nothing, and would take nearly as long as building both indexes.
            "ALTER TABLE {edges} ADD FOREIGN KEY (source) REFERENCES {vertices} (number) NOT VALID, "
            "ADD FOREIGN KEY (target) REFERENCES {vertices} (number) NOT VALID",
        ]
        if label_count >= _LABELS_WORTH_INDEXING:
            steps += [
                "CREATE INDEX ON {labels} USING hash (name)",
                "CREATE INDEX ON {labels} (code) WHERE members IS NOT NULL",
                "CREATE INDEX ON {labels} (vertex_count DESC, code)",
                "CREATE INDEX ON {labels} (edge_count DESC, code)",
                "ANALYZE {labels}",
            ]
        connection.execute(self.statement("; ".join(steps)))

    def index_lists(self, connection: Connection) -> None:
        """The rows are in order, so workers would only add their own cost."""
        connection.execute(
            self.statement(
                "SET LOCAL max_parallel_maintenance_workers = 0; ALTER TABLE {lists} ADD PRIMARY KEY (list, first); "
                "SET LOCAL max_parallel_maintenance_workers = DEFAULT; "
                "SET LOCAL default_statistics_target = 5; ANALYZE {lists} (list, first)"
            )
        )

    def attach(self, connection: Connection, parents: Collection[str] = _PARENTS) -> None:
        self._for_each(connection, "ALTER TABLE {parent} ATTACH PARTITION {table} FOR VALUES IN ({key})", parents)

    def pin(self, connection: Connection) -> None:
        """Keep the tables from being dropped until the transaction ends. They only ever go together."""
        connection.execute(self.statement("LOCK {vertices}, {edges}, {labels} IN ACCESS SHARE MODE"), prepare=False)

    def drop(self, connection: Connection) -> None:
        """Raises LockNotAvailable, rather than wait, if the tables are pinned or an import is attaching its own."""
        connection.execute(
            self.statement(
                "LOCK {vertices}, {edges}, {labels} NOWAIT; SET LOCAL lock_timeout = '200ms'; "
                "DROP TABLE IF EXISTS {vertices}, {edges}, {labels}, {lists}"
            )
        )

    def _for_each(self, connection: Connection, text: str, parents: Collection[str]) -> None:
        steps = [
            self.statement(text, table=table, parent=sql.Identifier(SCHEMA, parent), columns=sql.SQL(_PARENTS[parent]))
            for parent, table in self._tables.items()
            if parent in parents
        ]
        connection.execute(sql.SQL("; ").join(steps))
