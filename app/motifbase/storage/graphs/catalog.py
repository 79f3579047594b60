"""Which name means which graph: publishing, retiring, and dropping what is retired."""

from psycopg import errors
from psycopg.types.json import Json, Jsonb

from motifbase.model.errors import Conflict, InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.storage.graphs.statistics import Tallies, label_statistics
from motifbase.storage.postgres.connections import Connection, Lock
from motifbase.storage.postgres.database import GRAPH_NAME, INFO_COLUMNS, Database, unknown_graph
from motifbase.storage.postgres.partitions import Partitions


def check_new_name(database: Database, name: str, replace: bool) -> None:
    """Refuse early what `publish` would refuse only after the whole load."""
    if not GRAPH_NAME.fullmatch(name):
        raise InvalidInput(
            f"{name[:100]!r} cannot name a graph. Use 1 to 63 letters, digits, '_', '.' or '-', "
            "starting with a letter or a digit."
        )
    if not replace and database.fetch("SELECT FROM motifbase.graphs WHERE name = %s", [name]):
        raise _taken(name)


def new_key(connection: Connection) -> int:
    [(key,)] = connection.execute("SELECT nextval(pg_get_serial_sequence('motifbase.graphs', 'key'))")
    return int(key)


def lock_name(connection: Connection, name: str) -> None:
    """Writers of one name take turns, until their transactions end. Readers never wait."""
    if not GRAPH_NAME.fullmatch(name):
        raise unknown_graph(name)
    connection.execute(f"SELECT pg_advisory_xact_lock({Lock.GRAPH_NAME}, hashtext(%s))", [name])


def publish(
    connection: Connection, partitions: Partitions, name: str, tallies: Tallies, multigraph: bool, replace: bool
) -> GraphInfo:
    """Give the name to freshly loaded partitions."""
    replaced_version = _retire(connection, name)
    if replaced_version and not replace:
        raise _taken(name)
    partitions.attach(connection)
    return record(connection, partitions, name, replaced_version + 1, tallies, multigraph)


def record(
    connection: Connection, partitions: Partitions, name: str, version: int, tallies: Tallies, multigraph: bool
) -> GraphInfo:
    """Write the description of a graph's new version."""
    row = {
        "key": partitions.key,
        "name": name,
        "version": version,
        "directed": tallies.directed,
        "multigraph": multigraph,
        "vertex_count": tallies.vertex_count,
        "edge_count": tallies.edge_count,
        "number_bound": tallies.number_bound,
        "has_loops": tallies.loops > 0,
        "has_parallel_edges": tallies.parallel_edges > 0,
        "statistics": Json(tallies.statistics() | label_statistics(connection, partitions)),
        "tallies": Jsonb(tallies.to_json()),
    }
    columns = [*row, "updated_at"]
    [stored] = connection.execute(
        f"INSERT INTO motifbase.graphs ({', '.join(columns)}) VALUES ({'%s, ' * len(row)} clock_timestamp()) "
        f"ON CONFLICT (key) DO UPDATE SET {', '.join(f'{column} = excluded.{column}' for column in columns[2:])} "
        f"RETURNING {INFO_COLUMNS}",
        list(row.values()),
    )
    return GraphInfo(*stored)


def delete_graph(database: Database, name: str) -> None:
    with database.transaction() as transaction:
        if not _retire(transaction.connection, name):
            raise unknown_graph(name)


def drop_retired(database: Database) -> int:
    """Drop the retired graphs that nothing reads, and tell how many must wait."""
    waiting = 0
    for (key,) in database.fetch("SELECT key FROM motifbase.graphs WHERE name IS NULL"):
        try:
            with database.transaction() as transaction:
                if transaction.connection.execute("DELETE FROM motifbase.graphs WHERE key = %s", [key]).rowcount:
                    Partitions(key).drop(transaction.connection)
        except errors.LockNotAvailable:
            waiting += 1
    return waiting


def _retire(connection: Connection, name: str) -> int:
    """Free the name, and give the version that held it, or 0."""
    lock_name(connection, name)
    row = connection.execute(
        "UPDATE motifbase.graphs SET name = NULL WHERE name = %s RETURNING version", [name]
    ).fetchone()
    return row[0] if row else 0


def _taken(name: str) -> Conflict:
    return Conflict(f"A graph named {name!r} exists. Choose another name, or pass replace=true.")
