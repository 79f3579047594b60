"""Joins the dumps of page, redirect, linktarget and pagelinks. Memory grows with the pages, not with the links."""

import re
from collections.abc import Generator, Iterator

import numpy as np
import pyarrow as pa

from motifbase.formats.input.collector import HEARTBEAT, NUMBERED_BATCH_ROWS
from motifbase.formats.input.source import Source
from motifbase.formats.readers.mediawiki.dump import Table, find_tables
from motifbase.formats.readers.mediawiki.lookup import ABSENT, IdMap
from motifbase.formats.readers.mediawiki.pages import DEAD_END, REDIRECT, Pages, read_pages
from motifbase.formats.readers.mediawiki.tuples import INTEGER, TEXT
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, EdgeBatch
from motifbase.model.messages import hinted

# A wiki may prefix the names of its tables, so they are known by a column.
_KEY_COLUMNS = {"page": "page_title", "pagelinks": "pl_from", "redirect": "rd_from", "linktarget": "lt_id"}


def read_all(sources: list[Source]) -> Iterator[Batch]:
    tables = _find_dumps(sources)
    links = tables["pagelinks"]
    links.source.directed = True
    namespaces = links.source.options.namespaces or (0,)
    parts = []
    for part in read_pages(tables["page"], namespaces):
        parts.append(part)
        yield HEARTBEAT
    pages = Pages(parts, namespaces)
    if "redirect" in tables:
        pages.follow_redirects(tables["redirect"])
    elif pages.has_redirects:
        raise _missing(["redirect"])
    if not len(pages.vertex_ids):
        links.source.warn(hinted("No page lies in the namespaces {}; {namespaces} chooses others.", list(namespaces)))
    links.source.begin()
    yield from pages.vertices(NUMBERED_BATCH_ROWS)
    wanted = {"pl_from": INTEGER}
    wanted |= {"pl_namespace": INTEGER, "pl_title": TEXT} if (has_titles := "pl_title" in links.columns) else {}
    wanted |= {"pl_target_id": INTEGER} if "pl_target_id" in links.columns or not has_titles else {}
    by_id = None
    for rows in links.rows(wanted):
        targets = (
            pages.targets(rows.integers[1], rows) if has_titles else np.full(len(rows.integers[0]), ABSENT, np.int32)
        )
        # While a wiki migrated it had both forms: its oldest rows lack the id, and its newest the title.
        untitled = (np.diff(rows.offsets) == 0) & (rows.integers[-1] != 0)
        if "pl_target_id" in wanted and untitled.any():
            if "linktarget" not in tables:
                raise _missing(["linktarget"])
            by_id = by_id or (yield from _link_targets(tables["linktarget"], pages))
            targets = np.where(untitled, by_id.find(rows.integers[-1]), targets)
        yield _edges(links.source, pages, rows.integers[0], targets)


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
    needed = ["page", "pagelinks"]
    if "pagelinks" in tables and "pl_title" not in tables["pagelinks"].columns:
        needed.append("linktarget")
    if missing := [role for role in needed if role not in tables]:
        raise _missing(missing)
    if len(wikis) > 1:
        raise InvalidInput(
            f"The dumps come from different wikis, {' and '.join(sorted(wikis))}. Give those of one.", "bad_file"
        )
    return tables


def _missing(roles: list[str]) -> InvalidInput:
    names, files = " and ".join(f"`{role}`" for role in roles), " and ".join(f"*-{role}.sql.gz" for role in roles)
    return InvalidInput(
        f"The MediaWiki dump of {names} is missing. Give {files} together with the other dumps.", "bad_file"
    )


def _link_targets(table: Table, pages: Pages) -> Generator[Batch, None, IdMap]:
    ids, targets = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
    for rows in table.rows({"lt_id": INTEGER, "lt_namespace": INTEGER, "lt_title": TEXT}):
        found = pages.targets(rows.integers[1], rows)
        ids.append(rows.integers[0][found != ABSENT])
        targets.append(found[found != ABSENT])
        yield HEARTBEAT
    return IdMap(np.concatenate(ids), np.concatenate(targets))


def _edges(dump: Source, pages: Pages, page_ids: np.ndarray, targets: np.ndarray) -> EdgeBatch:
    sources, kept = pages.sources(page_ids), np.ones(len(targets), bool)
    for reason, applies in (
        ("links from redirects", sources == REDIRECT),
        ("links from other namespaces", sources == ABSENT),
        ("links to missing pages or other namespaces", targets == ABSENT),
        ("links to redirects that lead to no vertex", targets == DEAD_END),
        ("self-links", sources == targets),
    ):
        dump.drop(reason, int(np.count_nonzero(kept & applies)))
        kept &= ~applies
    return EdgeBatch(*(pa.DictionaryArray.from_arrays(ends[kept], pages.vertex_ids) for ends in (sources, targets)))
