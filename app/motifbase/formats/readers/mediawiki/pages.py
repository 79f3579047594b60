"""A wiki's pages: which are vertices, and where each redirect finally leads."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.collector import BATCH_BYTES
from motifbase.formats.input.source import shown
from motifbase.formats.json_columns import json_lists, json_objects, json_strings
from motifbase.formats.readers.mediawiki.dump import Rows, Table
from motifbase.formats.readers.mediawiki.lookup import ABSENT, IdMap, TitleIndex, Titles
from motifbase.formats.readers.mediawiki.tuples import INTEGER, LENGTH, TEXT
from motifbase.model.arrays import Texts
from motifbase.model.importing import ALIASES, VertexBatch

# Where a page may lead, besides a vertex's number and ABSENT
REDIRECT, DEAD_END = -2, -3
# The namespace
CATEGORY = 14

_CANONICAL = ("", "User", "Project", "File", "MediaWiki", "Template", "Help", "Category")
_NAMESPACE_NAMES = {2 * number: name for number, name in enumerate(_CANONICAL)} | {
    2 * number + 1: f"{name}_talk" if name else "Talk" for number, name in enumerate(_CANONICAL)
}


def read_pages(table: Table, namespaces: tuple[int, ...]) -> "Pages":
    """The chosen namespaces' pages, and every redirect, since a chain may pass through another namespace."""
    numbers, titles = [np.empty((3, 0), np.int64)], [pa.array([], pa.large_string())]
    wanted = {"page_id": INTEGER, "page_namespace": INTEGER, "page_is_redirect": INTEGER, "page_title": TEXT}
    for rows in table.rows(wanted):
        kept = np.isin(rows.integers[1], namespaces) | (rows.integers[2] != 0)
        kept[_unstorable(table, rows, kept)] = False
        numbers.append(rows.integers[:, kept])
        titles.append(_as_arrow(rows).filter(kept).cast(pa.large_string()))
    # The pieces are freed before the indexes are built.
    numbers, titles = [np.concatenate(numbers, axis=1)], [pa.concat_arrays(titles)]
    return Pages(numbers[0], titles[0], namespaces)


class Pages:
    """Titles are large strings, since they may pass 2 GB in all."""

    def __init__(self, numbers: np.ndarray, titles: pa.Array, namespaces: tuple[int, ...]) -> None:
        ids, spaces, redirects = numbers
        self._titles, self._spaces, self._is_redirect = titles, spaces.copy(), redirects != 0
        self._aliases = np.flatnonzero(self._is_redirect & np.isin(spaces, namespaces))
        self.has_redirects = len(self._aliases) > 0
        self.vertex_ids = self._names(np.flatnonzero(~self._is_redirect))
        # By vertex, and never empty
        self.is_category = np.append(spaces[~self._is_redirect] == CATEGORY, False)
        self._by_id = IdMap(ids, np.arange(len(ids), dtype=np.int32))
        self._by_title = TitleIndex(Titles(self._spaces, *Texts.of(titles)))
        own = np.where(self._is_redirect, REDIRECT, np.cumsum(~self._is_redirect) - 1)
        # The extra item answers for the page ABSENT.
        self._as_source = np.append(own, ABSENT).astype(np.int32)
        self._as_target = np.where(self._as_source == REDIRECT, DEAD_END, self._as_source)

    def follow_redirects(self, table: Table) -> None:
        wanted = {"rd_from": INTEGER, "rd_namespace": INTEGER, "rd_title": TEXT}
        if "rd_interwiki" in table.columns:
            wanted["rd_interwiki"] = LENGTH
        following = np.arange(len(self._is_redirect), dtype=np.int32)
        for rows in table.rows(wanted):
            pages = self._by_id.find(rows.integers[0])
            targets = self._by_title.find(Titles(rows.integers[1], rows.offsets, rows.text))
            to_other_wiki = rows.integers[2:].any(axis=0)
            usable = (self._as_source[pages] == REDIRECT) & (targets != ABSENT) & ~to_other_wiki
            following[pages[usable]] = targets[usable]
        # Each round doubles the steps taken. A cycle or a broken chain still stands on a redirect at the end.
        for _ in range(len(following).bit_length()):
            further = following[following]
            if np.array_equal(further, following):
                break
            following = further
        self._as_target[:-1] = self._as_target[following]

    def vertices(self) -> Iterator[VertexBatch]:
        """The titles of the redirects that lead to a page are its other names."""
        owners = self._as_target[self._aliases]
        order = np.argsort(owners, kind="stable")
        aliases, offsets = self._aliases[order], np.searchsorted(owners[order], np.arange(len(self.vertex_ids) + 1))
        # The bytes of the ids and aliases before each vertex
        sizes = np.append(0, pc.binary_length(self._titles).to_numpy()[aliases].cumsum())[offsets]
        sizes += Texts.of(self.vertex_ids).offsets
        starts = np.unique(sizes.searchsorted(np.arange(sizes[0], sizes[-1], BATCH_BYTES), "right") - 1)
        for start, stop in pairwise([*starts.tolist(), len(self.vertex_ids)]):
            bounds = offsets[start : stop + 1]
            names = json_strings(self._names(aliases[bounds[0] : bounds[-1]]).cast(pa.string()))
            lists = pa.ListArray.from_arrays(bounds - bounds[0], names, mask=pa.array(np.diff(bounds) == 0))
            yield VertexBatch(self.vertex_ids[start:stop], None, json_objects({ALIASES: json_lists(lists)}))

    def sources(self, page_ids: np.ndarray) -> np.ndarray:
        """A vertex's number, REDIRECT or ABSENT."""
        return self._as_source[self._by_id.find(page_ids)]

    def targets(self, namespaces: np.ndarray, rows: Rows) -> np.ndarray:
        """For the titles in `rows`: a vertex's number, DEAD_END or ABSENT."""
        return self._as_target[self._by_title.find(Titles(namespaces, rows.offsets, rows.text))]

    def _names(self, pages: np.ndarray) -> pa.Array:
        titles, spaces = self._titles.take(pages), self._spaces[pages]
        if not spaces.any():
            return titles
        present, positions = np.unique(spaces, return_inverse=True)
        names = [_NAMESPACE_NAMES.get(number, f"Namespace_{number}") for number in present.tolist()]
        prefixes = pa.array([name and f"{name}:" for name in names], titles.type).take(positions)
        return pc.binary_join_element_wise(prefixes, titles, pa.array([""], titles.type)[0])


def _as_arrow(rows: Rows) -> pa.Array:
    return Texts(rows.offsets, rows.text).as_arrow(pa.large_binary())


def _unstorable(table: Table, rows: Rows, kept: np.ndarray) -> list[int]:
    titles = _as_arrow(rows)
    try:
        titles.cast(pa.large_string())
        if rows.text.all() and np.diff(rows.offsets).all():
            return []
    except pa.ArrowInvalid:
        pass
    bad = []
    for row, title in enumerate(titles.to_pylist()):
        if kept[row] and (not title or b"\0" in title or title.decode(errors="ignore").encode() != title):
            table.source.reject(f"The title {shown(title)} of page {rows.integers[0, row]} is not valid text.", None)
            bad.append(row)
    return bad
