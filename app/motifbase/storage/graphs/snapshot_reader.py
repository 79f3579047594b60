"""Reads a snapshot for one query. It counts the reads, and remembers the names and the last rows that it has met."""

import threading
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from motifbase.graph.properties.label_codes import LabelCodes
from motifbase.model.arrays import Int32s
from motifbase.model.labels import Label, names_in
from motifbase.model.limits import Limits
from motifbase.model.memory import Account
from motifbase.model.pattern import Where
from motifbase.model.queries.statement import NameKind, Reads, Statement
from motifbase.storage.graphs.stored_rows import KEYS, Field, Part, Rows, property_field
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.indexing import indexes_sql
from motifbase.storage.postgres.packing import fetch_beside
from motifbase.storage.postgres.weights import WEIGHT

PROPERTY_KINDS: dict[Part, NameKind] = {"vertices": "vertex property", "edges": "edge property"}
# For so few rows a round trip costs more than a few further columns, which later steps are likely to want.
FEW_ROWS = 4096
_MOST_PROPERTIES_AHEAD = 8
_IS_SHORT = f"{WEIGHT} < 1000"
_REMEMBERED_READS, MOST_REMEMBERED_ROWS = 6, 4 * FEW_ROWS


class SnapshotReader:
    def __init__(self, snapshot: Snapshot, asker: Statement | None = None, memory: Account | None = None) -> None:
        """It reads ahead what the `asker` names."""
        self.snapshot, self.info, self.asker = snapshot, snapshot.info, asker
        self.memory = memory or Limits().memory
        self.tables = {part: snapshot.partitions.relation(part).as_string() for part in ("vertices", "edges", "labels")}
        self._reads = asker.reads if asker else Reads()
        self.recent: dict[Part, tuple[Rows, ...]] = {"vertices": (), "edges": ()}
        self.database_queries = self.database_rows = 0
        # For warnings: names that the graph was seen to have, or to lack
        self.seen: dict[tuple[NameKind, str], bool] = {}
        self._codes = LabelCodes()
        self._labels_lock = threading.Lock()
        self._counting = threading.Lock()

    def size_of(self, part: Part) -> int:
        return self.info.vertex_count if part == "vertices" else self.info.edge_count

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        with self._labels_lock:
            if unseen := {label for label in labels if ("vertex label", label) not in self.seen}:
                named = (name for kind, name in self._reads.named if "label" in kind and (kind, name) not in self.seen)
                self._read_labels(unseen.union(named))
            return self._codes.of(labels)

    def codes_meeting(self, label: Label) -> Int32s:
        self.label_codes(list(names_in(label)))
        with self._labels_lock:
            return self._codes.meeting(label)

    def _read_labels(self, names: set[str]) -> None:
        parameters, table = Parameters(), self.tables["labels"]
        listed = texts_sql(names, parameters)
        select = f"SELECT code, name, members, vertex_count > 0, edge_count > 0 FROM {table} WHERE"
        rows = self.fetch(f"{select} name = ANY({listed}) UNION ALL {select} members ?| {listed}", parameters)
        self.count_reads(rows=len(rows))
        self._codes.add((code, tuple(members) if members else name) for code, name, members, *_ in rows)
        uses = {name: used for _, name, _, *used in rows}
        for name in names:
            self.seen["vertex label", name], self.seen["edge label", name] = uses.get(name, (False, False))

    @cached_property
    def index_names(self) -> set[str]:
        """Of the indexes that lookups have brought about, and that are ready."""
        return {name for name, is_valid in self.fetch(indexes_sql(self.info.key), Parameters()) if is_valid}

    def note_met(self, kind: NameKind, where: Where, is_met: bool) -> None:
        """Whatever meets a condition has its property."""
        if is_met:
            self.seen.update({(kind, condition.property): True for condition in where})

    def select(
        self, part: Part, rows: str, parameters: Parameters, *fields: Field, ahead: bool, prepare: bool = True
    ) -> Rows:
        """From `rows`, as SQL. With `ahead`, also the asker's properties, unless some row has long ones."""
        wanted = dict.fromkeys((KEYS[part], *fields))
        names = self._reads.vertex_properties if part == "vertices" else self._reads.edge_properties
        likely = map(property_field, sorted(names)) if ahead and len(names) <= _MOST_PROPERTIES_AHEAD else ()
        further = [field for field in likely if field not in wanted]
        columns = [field.aggregate for field in wanted]
        columns += [f"{field.aggregate} FILTER (WHERE {_IS_SHORT})" for field in further]
        statement = f"SELECT {f'bool_and({_IS_SHORT})' if further else 'false'}, {', '.join(columns)} FROM {rows}"
        [(are_short, *packed)] = self.fetch(statement, parameters, prepare)
        found = Rows(KEYS[part], dict(zip([*wanted, *further * bool(are_short)], packed, strict=False)))
        self.count_reads(rows=len(found.keys))
        if ahead and 0 < len(found.keys) <= MOST_REMEMBERED_ROWS:
            self.recent[part] = (found, *self.recent[part])[:_REMEMBERED_READS]
        return found

    def fetch(self, statement: str, parameters: Parameters, prepare: bool = True) -> list[tuple[Any, ...]]:
        self.count_reads(queries=1)
        return fetch_beside(self.snapshot, statement, parameters.values, prepare)

    def count_reads(self, queries: int = 0, rows: int = 0) -> None:
        with self._counting:
            self.database_queries += queries
            self.database_rows += rows


def texts_sql(texts: Iterable[str], parameters: Parameters) -> str:
    # PostgreSQL's text cannot hold NUL, so no such name is stored.
    return parameters.add(tuple(text for text in texts if "\0" not in text), "text[]")
