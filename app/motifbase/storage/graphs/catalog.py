"""Which name means which graph: publishing, retiring, and dropping what is retired."""

import dataclasses
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from motifbase.model.errors import Conflict, InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.model.messages import hinted
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.graphs.statistics import Tallies, label_statistics
from motifbase.storage.postgres.calls import Call
from motifbase.storage.postgres.connections import DEFINED, Connection, Lock
from motifbase.storage.postgres.database import GRAPH_NAME, Database, unknown_graph
from motifbase.storage.postgres.faults import Locked
from motifbase.storage.postgres.partitions import Partitions

_IS_WATCHED = "EXISTS (SELECT FROM motifbase.watches WHERE graph = graphs.name AND code IS NULL)"
_IS_LINKED = "EXISTS (SELECT FROM motifbase.links WHERE graph_key = key)"
_NAMED_AND_LINKED = f"SELECT FROM motifbase.graphs WHERE name = %s AND {_IS_LINKED}"
# The oldest transaction whose changes a search on each standby may not see. With `hot_standby_feedback` they tell us.
STANDBYS_OLDEST = (
    "SELECT oldest FROM (SELECT backend_xmin FROM pg_stat_replication UNION ALL SELECT xmin FROM pg_replication_slots "
    "WHERE active AND slot_type = 'physical') told (oldest) WHERE oldest IS NOT NULL"
)


class Held(NamedTuple):
    """A graph as its writer found it."""

    partitions: Partitions
    name: str | None
    version: int
    multigraph: bool
    tallies: Tallies
    statistics: dict[str, Any]
    is_watched: bool = False
    is_linked: bool = False


def check_new_name(database: Database, name: str, replace: bool, may_be_linked: bool = False) -> None:
    """Refuse early what `publish` would refuse only after the whole load."""
    if not GRAPH_NAME.fullmatch(name):
        raise InvalidInput(
            f"{name[:100]!r} cannot name a graph. Use 1 to 63 letters, digits, '_', '.' or '-', "
            "starting with a letter or a digit.",
            "invalid_name",
        )
    if not replace and exists(database, name):
        raise _taken(name)
    if replace and not may_be_linked and database.fetch(_NAMED_AND_LINKED, [name]):
        raise linked(name)


def exists(database: Database, name: str) -> bool:
    return bool(database.fetch("SELECT FROM motifbase.graphs WHERE name = %s", [name]))


def read_tallies(database: Database, name: str) -> Tallies:
    for (tallies,) in database.fetch("SELECT tallies FROM motifbase.graphs WHERE name = %s", [name]):
        return Tallies.from_json(tallies)
    raise unknown_graph(name)


def new_key(connection: Connection) -> int:
    [(key,)] = connection.execute("SELECT nextval(pg_get_serial_sequence('motifbase.graphs', 'key'))")
    return int(key)


def protect(connection: Connection, key: int) -> None:
    """Keep `drop_retired` off this graph until the transaction ends."""
    connection.execute(f"SELECT pg_advisory_xact_lock({Lock.LOAD}, %s)", [key])


def record_unnamed(connection: Connection, partitions: Partitions, tallies: Tallies) -> None:
    """Until `publish` it counts as retired, so whatever is committed of it goes if the rest never is."""
    record(Repository(connection, partitions, tallies.directed), Held(partitions, None, 0, False, tallies, {}), {})


def hold(connection: Connection, name: str, **settings: str) -> Held:
    """Wait for the graph's other writers, and keep them off until the transaction ends, as the settings last."""
    columns = f"key, shared, version, multigraph, tallies, statistics, {_IS_WATCHED}, {_IS_LINKED}"
    _, rows = connection.call(
        Call(_locking(name) + "".join(f", set_config('{each}', '{value}', true)" for each, value in settings.items())),
        Call(f"SELECT {columns} FROM motifbase.graphs WHERE name = $1", [name]),
    )
    if not rows:
        raise unknown_graph(name)
    [(key, shared, version, multigraph, tallies, statistics, is_watched, is_linked)] = rows
    partitions = Partitions(key, shared)
    if shared:
        partitions.pin(connection)
    return Held(partitions, name, version, multigraph, Tallies.from_json(tallies), statistics, is_watched, is_linked)


def hold_name(connection: Connection, name: str) -> None:
    """As `hold`, whether or not a graph has it."""
    connection.execute(_locking(name), prepare=False)


def publish(
    connection: Connection, partitions: Partitions, name: str, tallies: Tallies, multigraph: bool, replace: bool
) -> GraphInfo:
    """Give the name to freshly loaded partitions."""
    hold_name(connection, name)
    if replace and connection.execute(_NAMED_AND_LINKED, [name]).rowcount:
        raise linked(name)
    replaced_version = _retire(connection, name)
    if replaced_version and not replace:
        raise _taken(name)
    connection.execute("UPDATE motifbase.graphs SET name = %s WHERE key = %s", [name, partitions.key])
    graph = Repository(connection, partitions, tallies.directed)
    return record(graph, Held(partitions, name, replaced_version, multigraph, tallies, {}), label_statistics(graph))


def record(graph: Repository, held: Held, of_labels: dict[str, Any]) -> GraphInfo:
    """Write the description of a graph's next version."""
    info = next_info(held, of_labels)
    return dataclasses.replace(info, updated_at=store(graph, info, held.tallies))


def next_info(held: Held, of_labels: dict[str, Any]) -> GraphInfo:
    """Without its time. `of_labels` has those of their statistics that changed."""
    tallies = held.tallies
    return GraphInfo(
        key=held.partitions.key,
        name=held.name or "",
        version=held.version + 1,
        directed=tallies.directed,
        multigraph=held.multigraph,
        vertex_count=tallies.vertex_count,
        edge_count=tallies.edge_count,
        number_bound=tallies.number_bound,
        has_loops=tallies.loops > 0,
        has_parallel_edges=tallies.parallel_edges > 0,
        member_count=tallies.member_count,
        statistics=held.statistics | tallies.statistics() | of_labels,
    )


def store(graph: Repository, info: GraphInfo, tallies: Tallies, commits: bool = False) -> datetime:
    """Makes it the graph's description, and gives its time."""
    row = vars(info) | {"name": info.name or None, "shared": graph.partitions.shared}
    row |= {"statistics": orjson.dumps(info.statistics).decode(), "tallies": orjson.dumps(tallies.to_json()).decode()}
    del row["updated_at"]
    columns = [*row, "updated_at"]
    stored = graph.queue(
        f"INSERT INTO motifbase.graphs ({', '.join(columns)}) VALUES ({'%s, ' * len(row)} clock_timestamp()) "
        f"ON CONFLICT (key) DO UPDATE SET {', '.join(f'{column} = excluded.{column}' for column in columns[2:])} "
        "RETURNING updated_at",
        *row.values(),
    )
    if commits:
        graph.queue("COMMIT")
    graph.flush()
    return stored[0][0]


def delete_graph(database: Database, name: str) -> None:
    with database.transaction() as transaction:
        hold_name(transaction.connection, name)
        if not _retire(transaction.connection, name):
            raise unknown_graph(name)
        transaction.connection.execute("DELETE FROM motifbase.watches WHERE graph = %s", [name])
        kept = "name IS NULL AND kept_for = %s"
        transaction.connection.execute(f"UPDATE motifbase.graphs SET kept_for = NULL WHERE {kept}", [name])


def drop_retired(database: Database) -> int:
    """Drop the retired graphs that nothing reads, and tell how many must wait."""
    waiting = 0
    unprotected = f"key = %s AND name IS NULL AND pg_try_advisory_xact_lock({Lock.LOAD}, key)"
    # The primary does not see a standby's locks, and dropping a table would cancel its readers there.
    on_standby = f"NOT shared AND EXISTS ({STANDBYS_OLDEST} AND age(oldest) >= age(graphs.xmin))"
    for key, shared, may_be_read in database.fetch(
        f"SELECT key, shared, {on_standby} FROM motifbase.graphs WHERE name IS NULL AND kept_for IS NULL"
    ):
        if may_be_read:
            waiting += 1
            continue
        try:
            with database.transaction() as transaction:
                connection = transaction.connection
                if connection.execute(f"SELECT FROM motifbase.graphs WHERE {unprotected} FOR UPDATE", [key]).rowcount:
                    Partitions(key, shared).drop(connection)
                    # Only now, since it takes the graph's facts and log along, and the drop may have to wait
                    for table in "members", "journal", "link_rows":
                        connection.execute(f"DELETE FROM motifbase.{table} WHERE graph_key = %s", [key])
                    connection.execute("DELETE FROM motifbase.graphs WHERE key = %s", [key])
        except Locked:
            waiting += 1
    return waiting


def _locking(name: str) -> str:
    """Writers of one name take turns, until their transactions end. Readers never wait."""
    if not GRAPH_NAME.fullmatch(name):
        raise unknown_graph(name)
    return f"SELECT pg_advisory_xact_lock({Lock.GRAPH_NAME}, hashtext('{name}'))"


def _retire(connection: Connection, name: str) -> int:
    """Free a name that is held, and give the version that held it, or 0."""
    row = connection.execute(
        f"UPDATE motifbase.graphs SET name = NULL, kept_for = CASE WHEN {_IS_WATCHED} THEN name END "
        "WHERE name = %s RETURNING version, "
        f"(SELECT pg_notify('{DEFINED}', kept_for) WHERE kept_for IS NOT NULL)",
        [name],
    ).fetchone()
    return row[0] if row else 0


def linked(name: str) -> Conflict:
    return Conflict(f"The graph {name!r} follows tables. Change those, or unlink the graph first.", "graph_linked")


def _taken(name: str) -> Conflict:
    return Conflict(
        hinted("A graph named {!r} exists. Choose another name, or use {replace=true}.", name), "name_taken"
    )
