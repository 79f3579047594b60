"""Adds, changes and removes the rows of edges. Each step first reads all that lie between the given ends."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import number_runs, unpack
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import EdgeBatch
from motifbase.model.messages import hinted
from motifbase.model.repeats import starts_of_runs
from motifbase.storage.edits.label_rows import CODE_SQL
from motifbase.storage.edits.ledger import Ledger
from motifbase.storage.edits.revisions import Revision, are_given, folded, last_rows, taken
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.ingest.binary_copy import json_array, place_array, text_array
from motifbase.storage.postgres import packing
from motifbase.storage.postgres.packing import PACKED_PLACES, packed_ints, packed_pairs, packed_texts

_READ = f"SELECT {packed_pairs('source', 'target')}, {packed_pairs(CODE_SQL, 'ordinal')}, {PACKED_PLACES}"
_SELECT = "SELECT source, target, label, ordinal, properties, ctid FROM {edges}"
# One scan for each source. Only the index by source gives this order, unless the planner sees that the source is one.
_OF_PAIRS = (
    f"FROM unnest(%s::int4[], %s::int4[], %s::int4[]) asked (near, first, last), LATERAL ({_SELECT} "
    "WHERE source = ANY(ARRAY[near]) AND target = ANY((%s::int4[])[first:last]) ORDER BY source, target) stored"
)
_FITS = (
    "((named IS NULL OR EXISTS (SELECT FROM {labels} WHERE code = stored.label AND name = named)) AND "
    "NOT EXISTS (SELECT FROM jsonb_each(wanted) WHERE value IS DISTINCT FROM properties -> key))"
)
# Takes the columns of a batch, and whether the graph is directed
_LIKE = (
    f"{_READ}, {packed_ints('position::int4')}, {packed_ints(_FITS + '::int4')} "
    "FROM (SELECT *, row_number() OVER (PARTITION BY source_id, target_id) = 1 AS leads "
    "FROM unnest(%b::text[], %b::text[], %b::text[], %b::jsonb[]) "
    "WITH ORDINALITY given (source_id, target_id, named, wanted, position)) asked, "
    "LATERAL (SELECT number AS one FROM {vertices} WHERE id = source_id OFFSET 0) sources, "
    "LATERAL (SELECT number AS other FROM {vertices} WHERE id = target_id OFFSET 0) targets, "
    "LATERAL (SELECT CASE WHEN %s::bool OR one < other THEN one ELSE other END AS near) nears, "
    f"LATERAL ({_SELECT} WHERE source = near AND target = CASE near WHEN one THEN other ELSE one END OFFSET 0) stored"
    f" WHERE leads OR {_FITS}"
)
_SOME_AT = (
    f"SELECT {packed_pairs('source', 'target')} FROM (SELECT source, target FROM {{edges}} "
    "WHERE source = ANY(%s::int4[]) OR target = ANY(%s::int4[]) LIMIT %s::int8) found"
)
# As texts, since one file may have made 7 of what another made 7.0 or "7"
_KEY_VALUES = (
    "ARRAY(SELECT CASE jsonb_typeof(properties -> name) WHEN 'number' THEN trim_scale((properties -> name)::numeric)"
    "::text ELSE properties ->> name END FROM unnest(%b::text[]) name)"
)
_KEYS_OF_GIVEN = (
    f"SELECT {packed_texts('known::text')}, min(properties::text) FILTER (WHERE array_position(known, NULL) > 0) "
    f"FROM (SELECT properties, {_KEY_VALUES} AS known FROM unnest(%b::jsonb[]) properties OFFSET 0) given"
)
_ADD = (
    "INSERT INTO {edges} (source, target, label, ordinal, properties) SELECT unnest(%s::int4[]), unnest(%s::int4[]), "
    f"nullif(unnest(%s::int4[]), {NO_LABEL}), unnest(%s::int4[]), unnest(%b::jsonb[])"
)


_SET_ROLE = (
    "SELECT set_config('session_replication_role', %s::text, true) "
    "WHERE has_parameter_privilege('session_replication_role', 'SET')"
)
# Checking the ends takes twice as long as adding the edge, but that setting costs the session its plans.
_WORTH_UNCHECKING = 1000


class GivenEdges(NamedTuple):
    # Packed, as their rows have them
    ends: Int64s
    labels: Int32s
    properties: pa.Array | None
    versions: Int32s


class _Stored(NamedTuple):
    ends: Int64s
    labels: Int32s
    ordinals: Int32s
    places: Int64s

    @classmethod
    def of(cls, ends: bytes | None, details: bytes | None, places: bytes | None) -> "_Stored":
        return cls(packing.unpack_keys(ends), *packing.unpack_pairs(details), packing.unpack_places(places))

    def take(self, rows: np.ndarray) -> "_Stored":
        return _Stored._make(column[rows] for column in self)


class _Meeting(NamedTuple):
    """The stored edges between some given ones' ends. The arrays run over the stored and then over the given."""

    stored: _Stored
    # As `_numbered` gives them: for the ends; for the ends and label; and for those with the values of the key
    pairs: Int64s
    links: Int64s
    identities: Int64s


class EdgeRows:
    def __init__(self, graph: Repository, ledger: Ledger) -> None:
        self._graph, self._ledger = graph, ledger
        # Whether a bare repeat is an edge of its own. It does not change midway, when other repeats make a multigraph.
        self.keeps_bare_repeats = ledger.multigraph

    def put(self, given: GivenEdges, key: Sequence[str] | None, whole: bool = False) -> None:
        """An edge with a row's ends, label and values of the properties in `key` takes its properties, and if `whole`
        keeps no others. With None for a key, each row with properties is an edge of its own.

        A graph that was declared simple knows an edge by its ends and label. Any other may become a multigraph.
        """
        ledger = self._ledger
        key = () if ledger.is_simple else key
        stored, pairs, links, identities = self._meet(given, key or (), is_required=not whole)
        count, properties = len(stored.ends), given.properties
        is_new, is_repeat = _are_first(links)[count:], False
        says_more = are_given(properties, len(is_new)) | whole
        if key != ():
            is_own = says_more | self.keeps_bare_repeats if key is None else says_more & _are_first(identities)[count:]
            is_new, is_repeat = is_new | is_own, bool((is_own & ~is_new).any())
        ledger.multigraph |= is_repeat
        ledger.count("merged_edges", given.versions[~is_new])

        if key is not None and says_more.any():
            properties = taken(folded(properties, identities[count:], len(identities), whole), identities[count:])
            rows = last_rows(identities[count:], len(identities), says_more)[identities[:count]]
            if (changes := rows >= 0).any():
                revision = Revision(taken(properties, rows[changes]), is_whole=whole)
                self._revise(stored.take(changes), revision, given.versions[rows[changes]])

        if len(rows := is_new.nonzero()[0]):
            rows = rows[given.ends[rows].argsort(kind="stable")]
            next_ordinals = np.zeros(len(pairs), np.int32)
            np.maximum.at(next_ordinals, pairs[:count], stored.ordinals + 1)
            ends, labels, versions = given.ends[rows], given.labels[rows], given.versions[rows]
            ordinals = next_ordinals[pairs[count:][rows]] + number_runs(ends)
            ledger.journal.keep_pairs(*unpack(ends))
            with self._unchecked() if len(rows) >= _WORTH_UNCHECKING else nullcontext():
                self._graph.queue(_ADD, *unpack(ends), labels, ordinals, json_array(taken(properties, rows)))
            ledger.note_edges(ends, labels, ordinals, +1, ordinals == 0, versions)
            ledger.count("added_edges", versions)

    def remove(self, given: GivenEdges, key: Sequence[str]) -> None:
        stored, _, _, identities = self._meet(given, key, is_required=False)
        count = len(stored.ends)
        self._remove(stored, np.isin(identities[:count], identities[count:]), self._ledger.present(count))

    def remove_numbered(self, ends: Int64s, ordinals: Int32s) -> None:
        stored = self._between(ends)
        pairs = _numbered(np.concatenate((stored.ends, ends)))
        count, edges = len(stored.ends), (pairs << 32) + np.concatenate((stored.ordinals, ordinals))
        self._remove(stored, np.isin(edges[:count], edges[count:]), self._ledger.present(count))

    def remove_at(self, numbers: Int32s) -> None:
        most = count = self._ledger.most_notes
        while count >= most:
            ends = packing.unpack_keys(self._graph.run(_SOME_AT, numbers, numbers, most)[0][0])
            if count := len(ends):
                stored = self._between(ends)
                self._remove(stored, np.ones(len(stored.ends), np.bool_), self._ledger.present(len(stored.ends)))
                self._ledger.stay_small()

    def remove_like(self, batch: EdgeBatch, versions: Int32s) -> Int64s:
        met, rows, fits = self._like(batch)
        _, firsts, edge_of = np.unique(met.places, return_index=True, return_inverse=True)
        self._remove(met.take(firsts), np.bincount(edge_of, fits) > 0, versions[rows[firsts]])
        return np.bincount(rows[fits], minlength=len(versions))

    def revise_like(self, batch: EdgeBatch, revision: Revision, versions: Int32s) -> Int64s:
        """A row that finds only the edge of an earlier row counts -1."""
        met, rows, fits = self._like(batch)
        chosen = met.take(fits.nonzero()[0][rows[fits].argsort()])
        if ((counts := np.bincount(rows[fits], minlength=len(versions))) == 1).all():
            counts[~_are_first(_numbered(chosen.places))] = -1
        if (counts == 1).all():
            self._revise(chosen, revision, versions)
        return counts

    @contextmanager
    def _unchecked(self) -> Iterator[None]:
        """Without foreign keys, if the role may do so. The ends have just been looked up, and the graph is held."""
        self._graph.queue(_SET_ROLE, "replica")
        yield
        self._graph.queue(_SET_ROLE, "origin")
        self._graph.send()

    def _meet(self, given: GivenEdges, key: Sequence[str], is_required: bool) -> _Meeting:
        stored, values = self._with_values(given, key, is_required) if key else (self._between(given.ends), None)
        pairs = _numbered(np.concatenate((stored.ends, given.ends)))
        links = _numbered((pairs << 32) + np.concatenate((stored.labels, given.labels)))
        return _Meeting(stored, pairs, links, links if values is None else _numbered((links << 32) + values))

    def _between(self, ends: Int64s) -> _Stored:
        return _Stored.of(*self._graph.run(f"{_READ} {_OF_PAIRS}", *_by_source(ends))[0])

    def _with_values(self, given: GivenEdges, key: Sequence[str], is_required: bool) -> tuple[_Stored, Int32s]:
        """The edges between their ends, and for those and then the given ones a number for their values of the key."""
        names = text_array(pa.array(key, pa.large_string()))
        properties = pa.nulls(len(given.ends)) if given.properties is None else given.properties
        of_given = self._graph.queue(_KEYS_OF_GIVEN, names, json_array(properties))
        statement = f"{_READ}, {packed_texts(_KEY_VALUES + '::text')} {_OF_PAIRS}"
        [(*found, of_stored)] = self._graph.run(statement, names, *_by_source(given.ends))
        [(values, without_key)] = of_given
        if without_key and is_required:
            raise _lacking(key, without_key)
        texts = pa.concat_arrays([packing.unpack_texts(of_stored), packing.unpack_texts(values)])
        return _Stored.of(*found), texts.dictionary_encode().indices.to_numpy()

    def _like(self, batch: EdgeBatch) -> tuple[_Stored, Int32s, Bools]:
        """Every edge between the given ends, and again for each row that it fits: with the row, and whether it fits."""
        [found] = self._graph.run(
            _LIKE, *map(text_array, batch[:3]), json_array(batch.properties), self._graph.directed
        )
        return _Stored.of(*found[:3]), packing.unpack_ints(found[3]) - 1, packing.unpack_ints(found[4]) > 0

    def _revise(self, edges: _Stored, revision: Revision, versions: Int32s) -> None:
        self._ledger.journal.keep_pairs(*unpack(edges.ends))
        [(positions,)] = self._graph.run(
            f"WITH changed AS (UPDATE {{edges}} stored SET properties = {revision.sql} "
            "FROM unnest(%b::tid[], %b::jsonb[], %b::jsonb[]) WITH ORDINALITY given (place, more, fewer, position) "
            f"WHERE stored.ctid = place AND {revision.differs_sql} RETURNING position) "
            f"SELECT {packed_ints('position::int4')} FROM changed",
            place_array(edges.places),
            *revision.parameters(),
        )
        rows = packing.unpack_ints(positions) - 1
        self._ledger.note_edges(*edges.take(rows)[:3], 0, 0, versions[rows])
        self._ledger.count("updated_edges", versions[rows])

    def _remove(self, stored: _Stored, goes: Bools, versions: Int32s) -> None:
        """`stored` has all the edges of its pairs."""
        if not goes.any():
            return
        pairs, gone = _numbered(stored.ends), stored.take(goes)
        is_last = _are_first(pairs) & (np.bincount(pairs, ~goes) == 0)[pairs]
        self._ledger.journal.keep_pairs(*unpack(gone.ends))
        self._graph.queue("DELETE FROM {edges} WHERE ctid = ANY((SELECT %b::tid[])::tid[])", place_array(gone.places))
        self._ledger.note_edges(*gone[:3], -1, is_last[goes], versions[goes])
        self._ledger.count("removed_edges", versions[goes])


def _by_source(ends: Int64s) -> tuple[np.ndarray, ...]:
    """The parameters of _OF_PAIRS: each source with its first and last place among the targets, and those."""
    sources, targets = unpack(np.sort(ends))
    starts = starts_of_runs(sources).nonzero()[0]
    return sources[starts], starts + 1, np.append(starts[1:], len(ends)), targets


def _numbered(keys: Int64s) -> Int64s:
    """Equal keys get equal numbers, which lie below their count."""
    return np.sort(keys).searchsorted(keys)


def _are_first(numbers: Int64s) -> Bools:
    firsts, rows = np.full(len(numbers), len(numbers)), np.arange(len(numbers))
    np.minimum.at(firsts, numbers, rows)
    return firsts[numbers] == rows


def _lacking(key: Sequence[str], properties: str) -> InvalidInput:
    cause = f"An edge has the properties {properties[:200]}, and so no value of {' or '.join(map(repr, key))}. "
    return InvalidInput(cause + hinted("Give it one, or choose another {key}. Nothing was changed."), "invalid_edit")
