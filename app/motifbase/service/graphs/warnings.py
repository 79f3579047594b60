"""Warnings of the names that a stored graph lacks. What a copy in memory cannot tell, the database is asked."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cached_property

import pyarrow as pa

from motifbase.graph.host import Host
from motifbase.graph.properties.spelling import Nearest
from motifbase.language.values import shown
from motifbase.model.errors import Unavailable
from motifbase.model.messages import hinted, mention
from motifbase.model.queries.statement import Assumed, Name, NameKind, Use
from motifbase.questions.warnings import (
    Inquiry,
    best_effort,
    columns_of,
    known_to,
    names_among,
    spellings_of,
)
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.names import (
    has_aliases,
    properties_met,
    sorts_met,
    stored_aliases,
    stored_names,
    vertices_called,
)
from motifbase.storage.postgres.database import Snapshot


def warnings_for(named: Assumed, host: Host, open_snapshot: Callable[[], Snapshot]) -> list[str]:
    """Blocks only if some name is in doubt, and never raises. A snapshot that it opens, it closes."""
    with ExitStack() as stack:
        return _StoredInquiry(host, named, lambda: stack.enter_context(open_snapshot())).warnings()


def known_without_asking(named: Assumed, host: Host) -> dict[Name, bool]:
    if isinstance(host, DatabaseHost):
        return {name: host.seen[name] for name in names_among(named) if name in host.seen}
    lacking = dict.fromkeys(names_among(named), False) if _is_complete(host) else {}
    return lacking | known_to(host, named)


def _is_complete(host: Host) -> bool:
    return host.indexes is not None and host.indexes.elements.has_all_properties


class _StoredInquiry(Inquiry):
    def __init__(self, host: Host, named: Assumed, open_snapshot: Callable[[], Snapshot]) -> None:
        super().__init__(host, named, known_without_asking(named, host))
        self._open_snapshot = open_snapshot

    @cached_property
    def _stored(self) -> DatabaseHost:
        stored, info = DatabaseHost(self._open_snapshot()), self._host.info
        if (stored.info.key, stored.info.version) != (info.key, info.version):
            raise Unavailable("The graph has changed since the query began.", "graph_changed")
        return stored

    def _look_up(self, kind: NameKind, names: list[str]) -> None:
        if not kind.endswith("property"):
            (self._stored.numbers_of if kind == "vertex id" else self._stored.label_codes)(names)
            self._known |= self._stored.seen
            return
        unmet = set(names)
        for met in properties_met(self._stored.snapshot, kind, names):
            if not (unmet := unmet.difference(met)) or self._deadline.passed:
                self._unsure.update((kind, name) for name in unmet)
                break
        self._known |= {(kind, name): name not in unmet for name in names}

    def _sorts(self, use: Use) -> Iterable[set[str]]:
        if self._host.in_memory and use.name in columns_of(self._host, use.kind):
            return super()._sorts(use)
        codes = None if use.label is None else self._stored.codes_meeting(use.label).tolist()
        return sorts_met(self._stored.snapshot, use, codes)

    @property
    def _index(self) -> Host:
        return self._host if self._host.in_memory else self._stored

    def _search_ids(self, kind: NameKind, ids: list[str], nearest: Nearest, more: Iterable[pa.Array] = ()) -> None:
        """Among aliases too."""
        is_aliased = False
        with best_effort():
            is_aliased = has_aliases(self._stored.snapshot)
        if not is_aliased:
            super()._search_ids(kind, ids, nearest)
            return
        snapshot = self._stored.snapshot
        spellings = sorted({spelling for id in ids for spelling in (id, *spellings_of(id))})
        nearest.consider(pa.array(list(vertices_called(snapshot, spellings)), pa.string()))
        super()._search_ids(kind, ids, nearest, stored_aliases(snapshot))
        near = set(nearest.found.values())
        owners = vertices_called(snapshot, sorted(near - self._index.numbers_of(list(near)).keys()))
        for id, name in nearest.found.items():
            if name in owners:
                self._hints[kind, id] = hinted(
                    "Did you mean {}, also called {}?",
                    mention("suggestion", owners[name], shown(owners[name])),
                    shown(name),
                )

    def _every_name(self, kind: NameKind) -> Iterable[pa.Array]:
        if self._host.in_memory and not kind.endswith("property"):
            return super()._every_name(kind)
        if _is_complete(self._host):
            held = columns_of(self._host, kind)
            return [pa.array(sorted(name for name in held if not held[name].is_empty), pa.string())]
        return stored_names(self._stored.snapshot, kind)
