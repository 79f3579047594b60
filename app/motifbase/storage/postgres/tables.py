"""The declared schema. The migrations must produce exactly this.

`vertices`, `edges`, `labels` and `lists` hold the rows of all small graphs. Any other graph has four tables of its own
with the same columns (see partitions.py). A further table needs only a `graph_key` that cascades, as `facts` has, to be
dropped, backed up and restored with its graph.
"""

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import JSONB

SCHEMA = "motifbase"
# A table that exists only from the start of a restore to its end
UNFINISHED_RESTORE = "unfinished_restore"

# The transaction's setting that says which graph's rows the views `chosen_vertices` and so on show and take
CHOSEN_GRAPH = "motifbase.graph"

metadata = sa.MetaData(schema=SCHEMA)


def _chosen_key() -> sa.Column[int]:
    chosen = sa.text(f"current_setting('{CHOSEN_GRAPH}')::int")
    return sa.Column("graph_key", sa.Integer, nullable=False, server_default=chosen)


graphs = sa.Table(
    "graphs",
    metadata,
    sa.Column("key", sa.Integer, sa.Identity(), primary_key=True),
    # Null once the graph is replaced or deleted, until no query reads it and its rows are dropped
    sa.Column("name", sa.Text(collation="C"), unique=True),
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("directed", sa.Boolean, nullable=False),
    sa.Column("multigraph", sa.Boolean, nullable=False),
    sa.Column("vertex_count", sa.BigInteger, nullable=False),
    sa.Column("edge_count", sa.BigInteger, nullable=False),
    sa.Column("number_bound", sa.Integer, nullable=False),
    sa.Column("has_loops", sa.Boolean, nullable=False),
    sa.Column("has_parallel_edges", sa.Boolean, nullable=False),
    sa.Column("statistics", sa.JSON, nullable=False),
    # What an edit needs in order to keep `statistics` true without reading the graph
    sa.Column("tallies", JSONB, nullable=False),
    sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
    # Null unless it is a collection
    sa.Column("member_count", sa.BigInteger),
    # Whether its rows lie in the shared tables. Null until a graph of the first release is converted.
    sa.Column("shared", sa.Boolean),
    # The name that it had, if it was replaced and that name's watches have yet to pass it
    sa.Column("kept_for", sa.Text(collation="C")),
    sa.Index("retired_graphs", "key", postgresql_where=sa.text("name IS NULL")),
)

vertices = sa.Table(
    "vertices",
    metadata,
    _chosen_key(),
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("out_degree", sa.Integer, nullable=False),
    sa.Column("in_degree", sa.Integer, nullable=False),
    sa.Column("loops", sa.Integer, nullable=False),
    sa.Column("label", sa.Integer),
    sa.Column("id", sa.Text(collation="C"), nullable=False),
    sa.Column("properties", JSONB),
    sa.PrimaryKeyConstraint("graph_key", "number"),
)

# An undirected edge is one row with source <= target.
edges = sa.Table(
    "edges",
    metadata,
    _chosen_key(),
    sa.Column("source", sa.Integer, nullable=False),
    sa.Column("target", sa.Integer, nullable=False),
    sa.Column("label", sa.Integer),
    sa.Column("properties", JSONB),
    # With its ends, the edge's identity. An edit gives a new edge the next after the greatest between its ends.
    sa.Column("ordinal", sa.Integer, nullable=False, server_default=sa.text("0")),
    sa.PrimaryKeyConstraint("graph_key", "source", "target", "ordinal"),
    sa.Index("edges_by_target", "graph_key", "target", "source"),
    sa.ForeignKeyConstraint(["graph_key", "source"], [vertices.c.graph_key, vertices.c.number]),
    sa.ForeignKeyConstraint(["graph_key", "target"], [vertices.c.graph_key, vertices.c.number]),
)

# Codes run from 0 without gaps, and serve vertices and edges alike. A row is one label, with a `name`, or a vertex's
# set of several, with `members`. Each member has a row too, which counts the set's vertices. A set's counts are 0.
labels = sa.Table(
    "labels",
    metadata,
    _chosen_key(),
    sa.Column("code", sa.Integer, nullable=False),
    sa.Column("vertex_count", sa.BigInteger, nullable=False),
    sa.Column("edge_count", sa.BigInteger, nullable=False),
    sa.Column("name", sa.Text(collation="C")),
    # A list of names, by code point
    sa.Column("members", JSONB),
    sa.PrimaryKeyConstraint("graph_key", "code"),
)

# Neighbour lists, derived from `edges`. A list's entries ascend by far end and ordinal, and a long one takes several
# rows. An undirected edge is in the list of each end. An empty list has no row. All bytes are big-endian int4s.
lists = sa.Table(
    "lists",
    metadata,
    # The vertex's number, plus 2^31 for the edges that enter it in a directed graph
    sa.Column("list", sa.BigInteger, nullable=False),
    # The row's first entry, as far end * 2^32 + ordinal
    sa.Column("first", sa.BigInteger, nullable=False),
    _chosen_key(),
    # The vertex's number and how many entries the row has, so that a reader computes nothing for each row
    sa.Column("head", sa.LargeBinary, nullable=False),
    sa.Column("neighbors", sa.LargeBinary, nullable=False),
    # Null if no entry has a label, and otherwise -1 for each that has none
    sa.Column("labels", sa.LargeBinary),
    # Null if all are 0
    sa.Column("ordinals", sa.LargeBinary),
    sa.PrimaryKeyConstraint("graph_key", "list", "first"),
)

# Derived from `vertices`, a row for each 96 numbers
facts = sa.Table(
    "facts",
    metadata,
    sa.Column("graph_key", sa.Integer, sa.ForeignKey(graphs.c.key, ondelete="CASCADE"), primary_key=True),
    sa.Column("block", sa.Integer, primary_key=True),
    # Big-endian int4s: each vertex's number, label or -1, out_degree, in_degree and loops
    sa.Column("records", sa.LargeBinary, nullable=False),
)

# The keys that each edit touched; a reader takes their present rows from its snapshot. A missing version means reload.
changes = sa.Table(
    "changes",
    metadata,
    sa.Column("graph_key", sa.Integer, sa.ForeignKey(graphs.c.key, ondelete="CASCADE"), primary_key=True),
    sa.Column("version", sa.BigInteger, primary_key=True),
    # Big-endian int4s: the numbers of the vertices that were added, removed or changed
    sa.Column("vertices", sa.LargeBinary, nullable=False),
    # Big-endian int4s: each (source, target), as `edges` has them, between which edges came or went
    sa.Column("pairs", sa.LargeBinary, nullable=False),
    # The `updated_at` of the version before. After a restore, a copy's version may be one that no longer came to be.
    sa.Column("follows", sa.DateTime(timezone=True)),
)


def _graph_key_checked_at_commit() -> sa.Column[int]:
    """The check locks the graph's row, which would keep it from being replaced or deleted while it is packed."""
    graph = sa.ForeignKey(graphs.c.key, ondelete="CASCADE", deferrable=True, initially="DEFERRED")
    return sa.Column("graph_key", sa.Integer, graph, primary_key=True)


# Derived from the properties of `vertices` and `edges` at one version. A row has some of one property's values.
pieces = sa.Table(
    "pieces",
    metadata,
    _graph_key_checked_at_commit(),
    sa.Column("position", sa.Integer, primary_key=True),
    # "vertices" or "edges"
    sa.Column("owners", sa.Text, nullable=False),
    # Null if there were too many names, and the values are whole objects
    sa.Column("name", sa.Text(collation="C")),
    # Whether jsonb's text can be written again from the values
    sa.Column("is_plain", sa.Boolean, nullable=False),
    sa.Column("first", sa.BigInteger, nullable=False),
    # An Arrow IPC stream of `items` and `values`, and its CRC-32. An item plus `first` is a vertex's number, or an
    # edge's rank by source, target and ordinal.
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# A row of nulls for the version of a graph's pieces, and a row for each edit since. A missing one voids the pieces.
outdated = sa.Table(
    "outdated",
    metadata,
    _graph_key_checked_at_commit(),
    sa.Column("version", sa.BigInteger, primary_key=True),
    # As in `changes`, but each pair is followed by the number of edges that it gained, which moves later ranks
    sa.Column("vertices", sa.LargeBinary),
    sa.Column("pairs", sa.LargeBinary),
)

# A B-tree would refuse a long name.
INDEXED_NAME = '"left"({}, 200)'

# Those of collections. A member owns the vertex numbers from `start` up to `stop`. Its position is never used again.
members = sa.Table(
    "members",
    metadata,
    sa.Column("graph_key", sa.Integer, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("position", sa.BigInteger, primary_key=True),
    sa.Column("stop", sa.Integer, nullable=False),
    sa.Column("name", sa.Text(collation="C"), nullable=False),
    sa.Column("properties", JSONB),
    sa.Index("members_by_name", "graph_key", sa.text(INDEXED_NAME.format("name"))),
)

# They belong to a graph's name, and so outlast a replacement. `records.Watch` says what the columns mean.
watches = sa.Table(
    "watches",
    metadata,
    sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
    sa.Column("graph", sa.Text(collation="C"), nullable=False),
    sa.Column("name", sa.Text(collation="C"), nullable=False),
    # JSON that jsonb might refuse
    sa.Column("definition", sa.Text, nullable=False),
    sa.Column("is_incremental", sa.Boolean, nullable=False),
    sa.Column("start", sa.BigInteger, nullable=False),
    sa.Column("since", sa.BigInteger, nullable=False),
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("event_bytes", sa.BigInteger, nullable=False, server_default=sa.text("0")),
    sa.Column("code", sa.Text),
    sa.Column("detail", sa.Text),
    sa.UniqueConstraint("graph", "name"),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("watch", sa.BigInteger, sa.ForeignKey(watches.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("version", sa.BigInteger, primary_key=True),
    sa.Column("last", sa.Integer, primary_key=True),
    sa.Column("lines", sa.LargeBinary, nullable=False),
)

# What each version of a watched graph touched, as it was before. A foreign key would double its cost to a large edit.
journal = sa.Table(
    "journal",
    metadata,
    sa.Column("graph_key", sa.Integer, primary_key=True),
    # A pair of ends, or a vertex or a member with a negative target
    sa.Column("source", sa.Integer, primary_key=True),
    sa.Column("target", sa.Integer, primary_key=True),
    sa.Column("version", sa.BigInteger, primary_key=True),
    sa.Column("image", sa.Text, nullable=False),
    sa.Index("journal_by_version", "graph_key", "version"),
)

# Of the graphs that follow tables. `Link` and `Lease` (storage/links/records.py) explain the columns.
links = sa.Table(
    "links",
    metadata,
    sa.Column("graph_key", sa.Integer, sa.ForeignKey(graphs.c.key, ondelete="CASCADE"), primary_key=True),
    sa.Column("mapping", sa.JSON, nullable=False),
    sa.Column("holder", sa.BigInteger, nullable=False),
    sa.Column("asked", sa.BigInteger, nullable=False),
    sa.Column("answered", sa.BigInteger, nullable=False),
    # The graph has all that the source had committed by then.
    sa.Column("synced_at", sa.DateTime(timezone=True), nullable=False),
    sa.Column("compared", sa.JSON),
    sa.Column("error", sa.JSON),
)

# A row for each vertex and edge of a linked graph, by the entry of the mapping and the key of the row that gave it
link_rows = sa.Table(
    "link_rows",
    metadata,
    sa.Column("graph_key", sa.Integer, primary_key=True),
    sa.Column("part", sa.Integer, primary_key=True),
    sa.Column("key", sa.Text(collation="C"), primary_key=True),
    # As the source computes it
    sa.Column("digest", sa.Uuid, nullable=False),
    # With `source` and `target` it finds the edge. A vertex has its id in `source`.
    sa.Column("properties_digest", sa.Uuid),
    sa.Column("source", sa.Text(collation="C"), nullable=False),
    sa.Column("target", sa.Text(collation="C")),
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("digest", sa.LargeBinary, primary_key=True),
    sa.Column("name", sa.Text(collation="C"), nullable=False),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
    sa.Column("revoked_at", sa.DateTime(timezone=True)),
    sa.Index("tokens_in_force", "name", unique=True, postgresql_where=sa.text("revoked_at IS NULL")),
)
