"""The three tables of one graph, from their creation to their drop."""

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
    for table in (tables.vertices, tables.edges, tables.labels)
}

# With fewer labels than this, reading them all is as quick as an index.
_LABELS_WORTH_INDEXING = 1_000


class Partitions:
    def __init__(self, key: int) -> None:
        self.key = key
        self._tables = {parent: sql.Identifier(SCHEMA, f"{parent}_{key}") for parent in _PARENTS}
        self.vertices, self.edges, self.labels = self._tables.values()

    def statement(self, text: str, **parts: Any) -> sql.Composed:
        """`text` with {vertices}, {edges}, {labels} and {key} filled in."""
        return sql.SQL(text).format(**self._tables, key=self.key, **parts)

    def create(self, connection: Connection) -> None:
        """Make the tables, bare and detached. The check spares `attach` a scan."""
        self._for_each(
            connection,
            "CREATE TABLE {table} ({columns}, CHECK (graph_key = {key})); "
            "ALTER TABLE {table} ALTER graph_key SET DEFAULT {key}",
        )

    def index(self, connection: Connection, labelled_edges: bool, label_count: int) -> None:
        label = ", label" if labelled_edges else ""
        steps = [
            "ALTER TABLE {vertices} ADD PRIMARY KEY (number)",
            # A B-tree would refuse ids of more than 2,704 bytes.
            "CREATE INDEX ON {vertices} USING hash (id)",
            f"CREATE INDEX ON {{edges}} (source, target{label})",
            f"CREATE INDEX ON {{edges}} (target, source{label})",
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

    def attach(self, connection: Connection) -> None:
        self._for_each(connection, "ALTER TABLE {parent} ATTACH PARTITION {table} FOR VALUES IN ({key})")

    def pin(self, connection: Connection) -> None:
        """Keep the tables from being dropped until the transaction ends."""
        connection.execute(self.statement("LOCK {vertices}, {edges}, {labels} IN ACCESS SHARE MODE"), prepare=False)

    def drop(self, connection: Connection) -> None:
        """Raises LockNotAvailable, rather than wait, if the tables are pinned or an import is attaching its own."""
        connection.execute(
            self.statement(
                "LOCK {vertices}, {edges}, {labels} NOWAIT; SET LOCAL lock_timeout = '200ms'; "
                "DROP TABLE {vertices}, {edges}, {labels}"
            )
        )

    def _for_each(self, connection: Connection, text: str) -> None:
        steps = [
            self.statement(text, table=table, parent=sql.Identifier(SCHEMA, parent), columns=sql.SQL(_PARENTS[parent]))
            for parent, table in self._tables.items()
        ]
        connection.execute(sql.SQL("; ").join(steps))
