"""The nine shapes of LDBC's Labelled Subgraph Query Benchmark, counted beside DuckDB and Ladybug."""

import io
import statistics
import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from scripts.benchmarks import peers
from scripts.benchmarks.harness import checked, print_table, running_service
from scripts.benchmarks.peers import Measurement, Timed
from scripts.benchmarks.social_generator import Network, social_network
from scripts.benchmarks.timing import Caller, parser_for

_TAGGED_REPLY = "MATCH (t:Tag)<-[:HAS_TAG]-(m:Message)<-[:REPLY_OF]-(c:Comment)-[:HAS_TAG]->(u:Tag) WHERE t <> u"
_TAGGED_REPLY_SQL = (
    "FROM message_has_tag mt JOIN comment_reply_of r ON r.t = mt.s JOIN comment_has_tag_tag ct ON ct.s = r.s "
    "WHERE mt.t <> ct.t"
)
_INTERESTS = "MATCH (p:Person)-[:KNOWS]-(q:Person)-[:KNOWS]-(r:Person)-[:HAS_INTEREST]->(:Tag) WHERE p <> r"
_INTERESTS_SQL = (
    "FROM knows pq JOIN knows qr ON qr.s = pq.t JOIN person_has_interest_tag i ON i.s = qr.t WHERE pq.s <> qr.t"
)
_MESSAGE = "MATCH (:Tag)<-[:HAS_TAG]-(m:Message)-[:HAS_CREATOR]->(:Person)"
_MESSAGE_SQL = (
    "FROM message_has_tag mt JOIN message_has_creator mc ON mc.s = mt.s "
    "{0} JOIN person_likes l ON l.t = mt.s {0} JOIN comment_reply_of r ON r.t = mt.s"
)
# Each without its `RETURN count(*)` and `SELECT count(*)`
QUERIES = {
    "q1": (
        "MATCH (:Country)<-[:IS_PART_OF]-(:City)<-[:IS_LOCATED_IN]-(:Person)<-[:HAS_MEMBER]-(:Forum)"
        "-[:CONTAINER_OF]->(:Post)<-[:REPLY_OF]-(:Comment)-[:HAS_TAG]->(:Tag)-[:HAS_TYPE]->(:TagClass)",
        "FROM city_is_part_of_country cc JOIN person_is_located_in_city pc ON pc.t = cc.s "
        "JOIN forum_has_member_person m ON m.t = pc.s JOIN forum_container_of_post fp ON fp.s = m.s "
        "JOIN comment_reply_of_post r ON r.t = fp.t JOIN comment_has_tag_tag ct ON ct.s = r.s "
        "JOIN tag_has_type_tagclass tc ON tc.s = ct.t",
    ),
    "q2": (
        "MATCH (p:Person)-[:KNOWS]-(q:Person), (p)<-[:HAS_CREATOR]-(:Comment)-[:REPLY_OF]->(:Post)-[:HAS_CREATOR]->(q)",
        "FROM comment_reply_of_post r JOIN comment_has_creator_person cc ON cc.s = r.s "
        "JOIN post_has_creator_person pc ON pc.s = r.t JOIN knows k ON k.s = cc.t AND k.t = pc.t",
    ),
    "q3": (
        "MATCH (n:Country) "
        + "".join(f"MATCH ({p}:Person)-[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(n) " for p in "pqr")
        + "MATCH (p)-[:KNOWS]-(q)-[:KNOWS]-(r)-[:KNOWS]-(p)",
        "FROM knows pq JOIN lives p ON p.s = pq.s JOIN lives q ON q.s = pq.t AND q.t = p.t "
        "JOIN knows qr ON qr.s = pq.t "
        "JOIN lives r ON r.s = qr.t AND r.t = p.t JOIN knows rp ON rp.s = qr.t AND rp.t = pq.s",
    ),
    "q4": (f"{_MESSAGE}, (m)<-[:LIKES]-(:Person), (m)<-[:REPLY_OF]-(:Comment)", _MESSAGE_SQL.format("")),
    "q5": (_TAGGED_REPLY, _TAGGED_REPLY_SQL),
    "q6": (_INTERESTS, _INTERESTS_SQL),
    "q7": (
        f"{_MESSAGE} OPTIONAL MATCH (m)<-[:LIKES]-(:Person) OPTIONAL MATCH (m)<-[:REPLY_OF]-(:Comment)",
        _MESSAGE_SQL.format("LEFT"),
    ),
    "q8": (
        f"{_TAGGED_REPLY} AND NOT (c)-[:HAS_TAG]->(t)",
        f"{_TAGGED_REPLY_SQL} AND NOT EXISTS (SELECT 1 FROM comment_has_tag_tag x WHERE x.s = r.s AND x.t = mt.t)",
    ),
    "q9": (
        f"{_INTERESTS} AND NOT (p)-[:KNOWS]-(r)",
        f"{_INTERESTS_SQL} AND NOT EXISTS (SELECT 1 FROM knows x WHERE x.s = pq.s AND x.t = qr.t)",
    ),
}
_DERIVED = """
CREATE TABLE knows AS SELECT s, t FROM person_knows_person UNION ALL SELECT t, s FROM person_knows_person;
CREATE TABLE message_has_tag AS FROM post_has_tag_tag UNION ALL FROM comment_has_tag_tag;
CREATE TABLE message_has_creator AS FROM post_has_creator_person UNION ALL FROM comment_has_creator_person;
CREATE TABLE person_likes AS FROM person_likes_post UNION ALL FROM person_likes_comment;
CREATE TABLE comment_reply_of AS FROM comment_reply_of_post UNION ALL FROM comment_reply_of_comment;
CREATE VIEW lives AS SELECT p.s, c.t FROM person_is_located_in_city p JOIN city_is_part_of_country c ON c.s = p.t;
"""


def main(arguments: list[str]) -> None:
    options = parser_for(__doc__, cap=30).parse_args(arguments)
    network = social_network(0.02 if options.quick else 1)
    tables: dict[str, dict[str, tuple[Measurement, list[Measurement]]]] = {"First runs": {}, "Later runs": {}}
    with running_service(threads=2) as service, tempfile.TemporaryDirectory() as folder:
        store_in_ladybug(network, database := f"{folder}/social")
        files = {"vertices": _csv(network.vertex_table()), "edges": _csv(network.edge_table())}
        stored = checked(service.client.put("/v1/graphs/social", files=files))
        caller = Caller(service)
        caller.load("social")
        for name, (cypher, sql) in QUERIES.items():
            caller.reconnect()
            # The first run derives the lists of its labels, and the copy keeps them.
            ours = [caller.query("social", f"{cypher} RETURN count(*)", runs) for runs in (1, peers.REPEATS)]
            theirs = [
                peers.first_and_best(options.cap, duckdb, network, f"SELECT count(*) {sql}"),
                peers.first_and_best(options.cap, ladybug, database, f"{cypher} RETURN count(*)"),
            ]
            for table, own, *others in zip(tables.values(), ours, *theirs, strict=True):
                table[name] = own, others
    for runs, table in tables.items():
        rows = [
            [name, own.answer[0][0], own, *(f"{each} ({each.over(own)})" for each in others)]
            for name, (own, others) in table.items()
        ]
        title = f"{runs}, on {stored['vertex_count']:,} vertices and {stored['edge_count']:,} edges"
        print_table(title, ["query", "count", "Motifbase", "DuckDB", "Ladybug"], rows)
        ratios = (min(each.seconds for each in others) / own.seconds for own, others in table.values())
        print(f"\nAgainst the better peer of each row: {statistics.geometric_mean(ratios):.1f}× in the geometric mean.")


def duckdb(network: Network, statement: str) -> Timed:
    """A table for each kind of relationship."""
    tables = {f"{each.source}_{each.label}_{each.target}".lower(): _ends(each.ends) for each in network.relationships}
    return peers.duckdb_rows(tables, _DERIVED, statement)


def store_in_ladybug(network: Network, path: str) -> None:
    """A node has one label there, so a message is a post or a comment."""
    import ladybug

    with (
        ladybug.Database(path) as database,
        ladybug.Connection(database) as connection,
        tempfile.TemporaryDirectory() as folder,
    ):

        def copy(name: str, table: pa.Table, options: str = "") -> None:
            pyarrow.parquet.write_table(table, f"{folder}/rows.parquet")
            connection.execute(f"COPY {name} FROM '{folder}/rows.parquet' {options}")

        for kind, numbers in network.vertices.items():
            connection.execute(f"CREATE NODE TABLE `{kind}`(id INT32 PRIMARY KEY)")
            copy(f"`{kind}`", pa.table({"id": np.array(numbers, np.int32)}))
        for label in dict.fromkeys(each.label for each in network.relationships):
            kinds = [each for each in network.relationships if each.label == label]
            pairs = ", ".join(f"FROM `{each.source}` TO `{each.target}`" for each in kinds)
            connection.execute(f"CREATE REL TABLE {label}({pairs})")
            for each in kinds:
                copy(label, _ends(each.ends), f"(from='{each.source}', to='{each.target}')")


def ladybug(path: str, cypher: str) -> Timed:
    import ladybug

    connection = ladybug.Connection(ladybug.Database(path, read_only=True))
    cypher = cypher.replace(":Message", ":Post:`Comment`").replace(":Comment", ":`Comment`")
    return lambda: [connection.execute(cypher).get_next()]


def _ends(ends: np.ndarray) -> pa.Table:
    return pa.table({"s": ends[:, 0].astype(np.int32), "t": ends[:, 1].astype(np.int32)})


def _csv(table: pa.Table) -> bytes:
    pyarrow.csv.write_csv(table, file := io.BytesIO())
    return file.getvalue()
