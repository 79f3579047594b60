"""Joins a wiki's dumps of pages, redirects and links. Memory grows with the pages and link targets, not the links."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.formats.input.source import Source
from motifbase.formats.label_columns import one_label
from motifbase.formats.readers.mediawiki.dump import Table, find_tables
from motifbase.formats.readers.mediawiki.lookup import ABSENT, IdMap
from motifbase.formats.readers.mediawiki.pages import CATEGORY, DEAD_END, REDIRECT, Pages, read_pages
from motifbase.formats.readers.mediawiki.tuples import INTEGER, TEXT
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, EdgeBatch
from motifbase.model.messages import hinted


class _Layout(NamedTuple):
    """A table of links. It names a target by title, by its id in `linktarget`, or while a wiki migrates by either."""

    noun: str
    label: str
    page: str
    # None where every target is a category
    namespace: str | None
    title: str
    target_id: str


_LINKS = {
    "pagelinks": _Layout("links", "links_to", "pl_from", "pl_namespace", "pl_title", "pl_target_id"),
    "categorylinks": _Layout("category links", "in_category", "cl_from", None, "cl_to", "cl_target_id"),
}
# A wiki may prefix the names of its tables, so they are known by a column.
_KEY_COLUMNS = {"page": "page_title", "redirect": "rd_from", "linktarget": "lt_id"}
_KEY_COLUMNS |= {role: layout.page for role, layout in _LINKS.items()}


def read_all(sources: list[Source]) -> Iterator[Batch]:
    tables = _find_dumps(sources)
    namespaces = sources[0].options.namespaces or ((0, CATEGORY) if "categorylinks" in tables else (0,))
    if CATEGORY not in namespaces and (left_out := tables.pop("categorylinks", None)):
        left_out.source.warn(hinted("The categories were left out, since {namespaces} lacks {}.", CATEGORY))
    links = {layout: tables[role] for role, layout in _LINKS.items() if role in tables}
    _require(tables, "page", *["pagelinks"] * (not links))
    if any(layout.title not in table.columns for layout, table in links.items()):
        _require(tables, "linktarget")
    pages = read_pages(tables["page"], namespaces)
    if pages.has_redirects:
        _require(tables, "redirect")
    if "redirect" in tables:
        pages.follow_redirects(tables["redirect"])
    first = next(iter(links.values())).source
    if not len(pages.vertex_ids):
        first.warn(hinted("No page lies in the namespaces {}; {namespaces} chooses others.", list(namespaces)))
    first.begin()
    yield from pages.vertices()
    join = _Join(tables, pages)
    for layout, table in links.items():
        table.source.directed = True
        if table.source is not first:
            table.source.begin()
        is_labelled = "categorylinks" in tables and not table.source.label
        yield from join.edges(table, layout, layout.label if is_labelled else None)


def _find_dumps(sources: list[Source]) -> dict[str, Table]:
    wikis = {found[1] for s in sources if (found := re.search(r"(?m)^-- Host: .*Database: (\S+)", s.sample[:1000]))}
    tables: dict[str, Table] = {}
    for source in sources:
        found_tables = find_tables(source, whole_file=len(sources) == 1)
        if not found_tables:
            raise source.error("The dump has no CREATE TABLE to give its columns: it is truncated, or not a dump.")
        roles = {role: table for table in found_tables for role, key in _KEY_COLUMNS.items() if key in table.columns}
        if not roles:
            source.note(f"The table `{found_tables[0].name}` is not needed for the link graph and was left out.")
        for role, table in roles.items():
            if tables.setdefault(role, table) is not table:
                raise source.error(f"This is a second dump of `{role}`. Give one of each table, from one wiki.")
        source.detected["tables"] = {role: table.columns for role, table in roles.items()}
    if len(wikis) > 1:
        raise InvalidInput(
            f"The dumps come from different wikis, {' and '.join(sorted(wikis))}. Give those of one.", "bad_file"
        )
    return tables


def _require(tables: dict[str, Table], *roles: str) -> None:
    if missing := [role for role in roles if role not in tables]:
        names, files = (" and ".join(map(form.format, missing)) for form in ("`{}`", "*-{}.sql.gz"))
        raise InvalidInput(
            f"The MediaWiki dump of {names} is missing. Give {files} together with the other dumps.", "bad_file"
        )


class _Join:
    def __init__(self, tables: dict[str, Table], pages: Pages) -> None:
        self._tables, self._pages = tables, pages
        self._link_targets: IdMap | None = None

    def edges(self, table: Table, layout: _Layout, label: str | None) -> Iterator[Batch]:
        wanted = {layout.page: INTEGER}
        if has_titles := layout.title in table.columns:
            wanted |= {layout.title: TEXT} | ({layout.namespace: INTEGER} if layout.namespace else {})
        if has_ids := layout.target_id in table.columns or not has_titles:
            wanted[layout.target_id] = INTEGER
        for rows in table.rows(wanted):
            page_ids, target_ids = rows.integers[0], rows.integers[-1]
            targets = np.full(len(page_ids), ABSENT, np.int32)
            if has_titles:
                namespaces = rows.integers[1] if layout.namespace else np.full_like(page_ids, CATEGORY)
                targets = self._pages.targets(namespaces, rows)
            if has_ids and (untitled := (np.diff(rows.offsets) == 0) & (target_ids != 0)).any():
                self._link_targets = self._link_targets or self._read_link_targets()
                targets = np.where(untitled, self._link_targets.find(target_ids), targets)
            sources, targets = self._kept(table.source, layout, self._pages.sources(page_ids), targets)
            ends = (pa.DictionaryArray.from_arrays(each, self._pages.vertex_ids) for each in (sources, targets))
            yield EdgeBatch(*ends)._replace(labels=one_label(label, len(sources)))

    def _read_link_targets(self) -> IdMap:
        _require(self._tables, "linktarget")
        ids, targets = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
        for rows in self._tables["linktarget"].rows({"lt_id": INTEGER, "lt_namespace": INTEGER, "lt_title": TEXT}):
            found = self._pages.targets(rows.integers[1], rows)
            ids.append(rows.integers[0][found != ABSENT])
            targets.append(found[found != ABSENT])
        return IdMap(np.concatenate(ids), np.concatenate(targets))

    def _kept(self, dump: Source, layout: _Layout, sources: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
        reasons = {
            "{} from redirects": sources == REDIRECT,
            "{} from other namespaces": sources == ABSENT,
            "{} to missing pages or other namespaces": targets == ABSENT,
            "{} to redirects that lead to no vertex": targets == DEAD_END,
        }
        if layout.namespace:
            reasons["self-links"] = sources == targets
        else:
            reasons["{} to redirects that lead to no category"] = ~self._pages.is_category.take(targets, mode="clip")
            reasons["categories within themselves"] = sources == targets
        kept = np.ones(len(targets), bool)
        for reason, applies in reasons.items():
            dump.drop(reason.format(layout.noun), int(np.count_nonzero(kept & applies)))
            kept &= ~applies
        return [sources[kept], targets[kept]]
