"""One graph's vertices, edges, labels and lists: four tables of its own or, if it is small, its rows in shared ones.

Statements are the same for both. A small graph is reached through views, which show the graph that the transaction
has chosen.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from psycopg import sql
from sqlalchemy.dialects import postgresql
from sqlalchemy.schema import CreateColumn

from motifbase.storage.postgres import tables
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.tables import CHOSEN_GRAPH, SCHEMA

# Of vertices and edges together. So many take about as much room as empty tables and their indexes would.
MOST_SHARED_ROWS = 2_000
# Shared rows are read in one piece.
_MOST_SHARED_BYTES = 2 << 20
# With fewer labels than this, reading them all is as quick as an index.
_LABELS_WORTH_INDEXING = 1_000

# Rows come in this order, and go in the reverse.
_PARTS = {table.name: table for table in (tables.vertices, tables.edges, tables.labels, tables.lists)}
_DEFINITIONS = {
    part: ", ".join(str(CreateColumn(column).compile(dialect=postgresql.dialect())) for column in table.columns)
    for part, table in _PARTS.items()
}
_OPTIONS = {
    # A row that fits a page is then left as it is. Compressed, it would be several times slower to read.
    # Edits mostly rewrite long rows, so the usual fifth of dead ones would take more room than all that live.
    "lists": "ALTER TABLE {lists} SET (toast_tuple_target = 8000, autovacuum_vacuum_scale_factor = 0.02)",
    # It has no key, and PostgreSQL refuses to change a published table whose rows it cannot name.
    "edges": "ALTER TABLE {edges} REPLICA IDENTITY FULL",
}
# For an index whose rows are in order already, to which workers would only add their own cost
_WITHOUT_WORKERS = (
    "SET LOCAL max_parallel_maintenance_workers = 0; %s; SET LOCAL max_parallel_maintenance_workers = DEFAULT"
)
# More is no quicker. Each process needs 32 MB to take part, and a share of the table keeps the sort to one merge.
_EDGE_SORT_MEMORY = (
    "SELECT set_config('maintenance_work_mem', greatest(pg_relation_size('{edges}') / 100000, "
    "32768 * (1 + current_setting('max_parallel_maintenance_workers')::int))::text, true)"
)
# It serves the planner until autovacuum takes the usual one.
_SMALL_SAMPLE = "SET LOCAL default_statistics_target = 20"
_STORED_BYTES = (
    "SELECT (SELECT coalesce(sum(pg_column_size(id) + coalesce(pg_column_size(properties), 0)), 0) FROM {vertices}) "
    "+ (SELECT coalesce(sum(pg_column_size(properties)), 0) FROM {edges}) "
    "+ (SELECT coalesce(sum(64 + coalesce(pg_column_size(name), pg_column_size(members))), 0) FROM {labels})"
)


@dataclass(frozen=True)
class Partitions:
    key: int
    shared: bool = False

    def relation(self, part: str) -> sql.Identifier:
        return sql.Identifier(SCHEMA, f"chosen_{part}" if self.shared else f"{part}_{self.key}")

    def table(self, part: str) -> sql.Identifier:
        """For COPY, which takes no view."""
        return sql.Identifier(SCHEMA, part) if self.shared else self.relation(part)

    def statement(self, text: str, **parts: Any) -> sql.Composed:
        """`text` with {vertices}, {edges}, {labels}, {lists} and {key} filled in."""
        relations = {part: self.relation(part) for part in _PARTS}
        return sql.SQL(text).format(**relations, key=self.key, **parts)

    def measures_sql(self, part: str) -> str:
        """A table's bytes and blocks, by which it is cut into slices. Shared rows count as one block."""
        name = self.relation(part).as_string()
        blocks = f"pg_relation_size('{name}') / current_setting('block_size')::int"
        return "0, 1" if self.shared else f"pg_table_size('{name}'), {blocks}"

    def slice_sql(self, part: str, first: int, stop: int, blocks: int) -> str:
        """For a FROM clause: the rows in some of its `blocks`. Without literal bounds the planner may scan them all."""
        name = self.relation(part).as_string()
        if self.shared:
            return f"(SELECT * FROM {name} ORDER BY ctid) slice" if first < stop else f"{name} WHERE false"
        whole = first == 0 and stop >= blocks
        return name if whole else f"{name} WHERE ctid >= '({first},0)' AND ctid < '({stop},0)'"

    def pin(self, connection: Connection) -> None:
        """Before any other statement: makes the rows reachable, and keeps them so until the transaction ends."""
        # The tables only ever go together. Composing this from identifiers would take longer than running it.
        lock = f"LOCK {', '.join(f'{SCHEMA}.{part}_{self.key}' for part in ('vertices', 'edges', 'labels'))}"
        # An edge's handle is the place of its row, which VACUUM FULL would change.
        choose = f"SET LOCAL {CHOSEN_GRAPH} = {self.key}; LOCK {SCHEMA}.edges"
        connection.execute(f"{choose if self.shared else lock} IN ACCESS SHARE MODE", prepare=False)

    def create(self, connection: Connection, parts: Collection[str] = _PARTS) -> None:
        """Make room for the rows. Tables are bare, since indexing after a load is many times faster."""
        if self.shared:
            # A plan that was made while the tables were small would scan them for each new row.
            connection.execute("SET LOCAL enable_seqscan = off")
            self.pin(connection)
            return
        steps = [
            f"CREATE TABLE {{{part}}} ({_DEFINITIONS[part]}, CHECK (graph_key = {{key}})); "
            f"ALTER TABLE {{{part}}} ALTER graph_key SET DEFAULT {{key}}"
            for part in parts
        ]
        self._run(connection, [*steps, *(_OPTIONS[part] for part in parts if part in _OPTIONS)])

    def is_heavy(self, connection: Connection) -> bool:
        """Whether its texts are too much for the shared tables, however few its rows."""
        [(stored,)] = connection.execute(self.statement(_STORED_BYTES))
        return bool(stored > _MOST_SHARED_BYTES)

    def moved(self, connection: Connection, parts: Sequence[str] = tuple(_PARTS)) -> "Partitions":
        """Moves the rows out of the shared tables, or into them. Readers of shared rows go on undisturbed."""
        home = Partitions(self.key, not self.shared)
        home.create(connection)
        for part in parts:
            columns = sql.SQL(", ").join(map(sql.Identifier, _PARTS[part].columns.keys()))
            copy = sql.SQL("INSERT INTO {0} ({1}) SELECT {1} FROM {2} ORDER BY ctid")
            connection.execute(copy.format(home.table(part), columns, self.relation(part)), prepare=False)
        self._remove(connection)
        if not home.shared:
            home.index_lists(connection)
            [(label_count,)] = connection.execute(home.statement("SELECT count(*) FROM {labels}"))
            home.index_vertices(connection, label_count)
            for end in ("source", "target"):
                home.index_edges(connection, end, labelled=True, parallel=True)
            home.analyze_edges(connection)
            home.bind_edges(connection)
        connection.execute("UPDATE motifbase.graphs SET shared = %s WHERE key = %s", [home.shared, self.key])
        return home

    def has_lists(self, connection: Connection) -> bool:
        return self.shared or self._has(connection, "lists")

    def index_edges(self, connection: Connection, end: str, labelled: bool, parallel: bool) -> None:
        columns = ("source, target" if end == "source" else "target, source") + ", label" * labelled
        # Looking for equal keys takes a tenth of a build.
        index = f"{_EDGE_SORT_MEMORY}; CREATE INDEX ON {{edges}} ({columns}) WITH (deduplicate_items = {parallel})"
        self._run(connection, [_WITHOUT_WORKERS % index if end == "source" else index])

    def analyze_edges(self, connection: Connection) -> None:
        self._run(connection, [_SMALL_SAMPLE, "ANALYZE {edges} (source, target, label)"])

    def bind_edges(self, connection: Connection) -> None:
        """For later changes. A load takes its ends from its own vertices, so a long check could find nothing."""
        keys = (f"ADD FOREIGN KEY ({end}) REFERENCES {{vertices}} (number) NOT VALID" for end in ("source", "target"))
        self._run(connection, ["ALTER TABLE {edges} " + ", ".join(keys)])

    def index_vertices(self, connection: Connection, label_count: int) -> None:
        """And the labels."""
        steps = [
            _WITHOUT_WORKERS % "ALTER TABLE {vertices} ADD PRIMARY KEY (number)",
            # An index larger than this is filled in the order of its buckets, which is quicker.
            "SET LOCAL maintenance_work_mem = '8MB'",
            # A B-tree would refuse ids of more than 2,704 bytes.
            "CREATE INDEX ON {vertices} USING hash (id)",
            "SET LOCAL maintenance_work_mem = DEFAULT",
            "ALTER TABLE {labels} ADD PRIMARY KEY (code)",
            _SMALL_SAMPLE,
            "ANALYZE {vertices} (number, label, out_degree, in_degree, loops, id)",
        ]
        if label_count >= _LABELS_WORTH_INDEXING:
            steps += [
                "CREATE INDEX ON {labels} USING hash (name)",
                "CREATE INDEX ON {labels} (code) WHERE members IS NOT NULL",
                "CREATE INDEX ON {labels} (vertex_count DESC, code)",
                "CREATE INDEX ON {labels} (edge_count DESC, code)",
                "ANALYZE {labels}",
            ]
        self._run(connection, steps)

    def index_lists(self, connection: Connection) -> None:
        key = _WITHOUT_WORKERS % "ALTER TABLE {lists} ADD PRIMARY KEY (list, first)"
        self._run(connection, [key, "SET LOCAL default_statistics_target = 5", "ANALYZE {lists} (list, first)"])

    def drop(self, connection: Connection) -> None:
        """Raises Locked, rather than wait, if tables of its own are pinned."""
        if not self.shared:
            connection.execute("SET LOCAL lock_timeout = '200ms'")
            # A reader pins this one first. A load that failed may have left only others.
            if self._has(connection, "vertices"):
                self._run(connection, ["LOCK {vertices} NOWAIT"])
        self._remove(connection)

    def _has(self, connection: Connection, part: str) -> bool:
        """Unlike to_regclass, a query sees another's new table."""
        found = "SELECT FROM pg_class WHERE relnamespace = %s::regnamespace AND relname = %s"
        return bool(connection.execute(found, [SCHEMA, f"{part}_{self.key}"]).rowcount)

    def _remove(self, connection: Connection) -> None:
        if self.shared:
            deletions = (f"DELETE FROM {SCHEMA}.{part} WHERE graph_key = {{key}}" for part in reversed(_PARTS))
            self._run(connection, ["SET LOCAL enable_seqscan = off", *deletions])
        else:
            self._run(connection, ["DROP TABLE IF EXISTS {vertices}, {edges}, {labels}, {lists}"])

    def _run(self, connection: Connection, steps: Iterable[str]) -> None:
        connection.execute(self.statement("; ".join(steps)), prepare=False)
