import re

import pyarrow as pa
import pytest

from motifbase.formats.input import source
from motifbase.formats.readers.mediawiki import pages
from motifbase.formats.reading import read_graph
from motifbase.model.allowance import Allowance
from motifbase.model.importing import ImportOptions, ImportReport, Upload
from motifbase.model.limits import Limits
from tests.formats.reader import read, refusal
from tests.formats.samples import dump

BIG = 2**40
ODD = "It's_(a),(b);\\\"é"
ODD_SQL = "'It\\'s_(a),(b);\\\\\\\"é'"
PAGE = dump(
    "page",
    "page_id page_namespace page_title page_random page_is_redirect page_lang",
    f"(1,0,'A',0.5,0,NULL),({BIG},0,{ODD_SQL},1e-05,0,'x'),(3,0,'R1',0,1,NULL),(4,4,'R2',0,1,NULL),"
    "(5,0,'Loop1',0,1,NULL),(6,0,'Loop2',0,1,NULL),(7,0,'Abroad',0,1,NULL),(8,14,'A',0,0,NULL),(9,0,'Lone',0,0,NULL)",
)
REDIRECT = dump(
    "redirect",
    "rd_from rd_namespace rd_title rd_interwiki rd_fragment",
    f"(3,4,'R2','',''),(4,0,{ODD_SQL},NULL,NULL),(5,0,'Loop2','',''),(6,0,'Loop1','',''),(7,0,'Lone','de','')",
)
TARGETS = [(0, "'A'"), (0, "'R1'"), (0, "'Loop1'"), (0, "'Abroad'"), (0, "'Missing'"), (14, "'A'")]
LINKS = [(1, 1), (BIG, 0), (BIG, 1), (1, 2), (1, 3), (1, 4), (1, 5), (3, 0), (8, 0)]
LINKTARGET = dump(
    "linktarget", "lt_id lt_namespace lt_title", ",".join(f"({BIG + n},{s},{t})" for n, (s, t) in enumerate(TARGETS))
)
NEW = dump("pagelinks", "pl_from pl_from_namespace pl_target_id", ",".join(f"({f},0,{BIG + n})" for f, n in LINKS))
OLD = dump(
    "pagelinks", "pl_from pl_namespace pl_title", ",".join(f"({f},{TARGETS[n][0]},{TARGETS[n][1]})" for f, n in LINKS)
)
EXPECTED = [("A", ODD), (ODD, "A")]


@pytest.mark.parametrize("links", [[OLD], [NEW, LINKTARGET]])
@pytest.mark.parametrize("chunk", [3, 1 << 20])
def test_both_schemas(monkeypatch, links, chunk):
    monkeypatch.setattr(source, "CHUNK_BYTES", chunk)
    found = read(*links, REDIRECT, PAGE)
    assert (list(found.vertices), found.pairs) == (["A", ODD, "Lone"], EXPECTED)
    assert found.report.dropped == {
        "links from redirects": 1,
        "links from other namespaces": 1,
        "links to missing pages or other namespaces": 2,
        "links to redirects that lead to no vertex": 2,
        "self-links": 1,
    }


@pytest.mark.parametrize(
    "links",
    [
        OLD.replace("),(", "),\n("),
        OLD.replace("),(", ");\nINSERT INTO `pagelinks` VALUES ("),
        OLD.replace("VALUES", "(`pl_from`, `pl_namespace`, `pl_title`) VALUES\n").replace(",0,", ", 0, _binary "),
        OLD.replace("'R1'", "0x5231"),
        OLD.replace("`pagelinks`", "`mw_pagelinks`"),
    ],
)
def test_ways_to_write_rows(links):
    assert read(links, REDIRECT, PAGE).pairs == EXPECTED


def test_namespaces():
    assert read(OLD, REDIRECT, PAGE, namespaces=(0, 14)).pairs == [*EXPECTED, ("A", "Category:A"), ("Category:A", "A")]


def test_a_table_without_rows():
    found = read(dump("pagelinks", "pl_from pl_namespace pl_title", ""), REDIRECT, PAGE)
    assert (len(found.vertices), found.edges) == (3, [])


@pytest.mark.parametrize("missing", ["page", "pagelinks", "redirect", "linktarget"])
def test_a_missing_dump_is_named(missing):
    dumps = {"page": PAGE, "pagelinks": NEW, "redirect": REDIRECT, "linktarget": LINKTARGET}
    assert f"`{missing}` is missing" in refusal(*(text for name, text in dumps.items() if name != missing)).detail


def test_a_dump_cut_anywhere_is_named():
    for end in range(20, OLD.index("ENABLE KEYS"), 3):
        refused = refusal(("dump", "links.sql", OLD[:end]), REDIRECT, PAGE)
        assert (refused.file, "truncated" in refused.detail) == ("links.sql", True)


def test_a_row_that_does_not_fit_has_its_line():
    assert refusal(OLD.replace("(3,0,'A')", "\n(3,'A')"), REDIRECT, PAGE).line == 10


def test_a_wiki_that_migrates_has_titles_in_old_rows_and_ids_in_new_ones():
    rows = f"(1,0,'R1',NULL),({BIG},0,'',{BIG}),(9,NULL,NULL,{BIG + 1}),(9,0,'A',{BIG})"
    links = dump("pagelinks", "pl_from pl_namespace pl_title pl_target_id", rows)
    assert read(links, LINKTARGET, REDIRECT, PAGE).pairs == [*EXPECTED, ("Lone", ODD), ("Lone", "A")]
    assert "`linktarget` is missing" in refusal(links, REDIRECT, PAGE).detail


@pytest.mark.parametrize("banner", ["-- MariaDB dump 10.19\n", ""])
def test_a_dump_that_starts_in_the_sandbox_and_ends_before_its_rows(banner):
    start = "/*M!999999\\- enable the sandbox mode */ \n" + banner + OLD[OLD.index("CREATE") : OLD.index("/*!40000")]
    assert "truncated" in refusal(start, REDIRECT, PAGE).detail


def test_redirects_are_other_names():
    assert read(OLD, REDIRECT, PAGE).vertices == {"A": (None, {}), ODD: (None, {"aliases": ["R1"]}), "Lone": (None, {})}
    assert read(OLD, REDIRECT, PAGE, namespaces=(0, 4)).vertices[ODD][1] == {"aliases": ["R1", "Project:R2"]}


CATEGORY_PAGE = dump(
    "page",
    "page_id page_namespace page_title page_is_redirect",
    "(1,0,'A',0),(2,0,'B',0),(3,0,'R',1),(4,14,'A',0),(5,14,'Top',0),(6,14,'Moved',1),(7,14,'Astray',1),(8,2,'U',0)",
)
CATEGORY_REDIRECT = dump("redirect", "rd_from rd_namespace rd_title", "(3,0,'B'),(6,14,'Top'),(7,0,'A')")
CATEGORIES = ["A", "Top", "Moved", "Astray", "Red"]
MEMBERSHIPS = [(1, 0), (4, 1), (2, 2), (2, 3), (2, 4), (3, 0), (8, 0), (5, 1)]
CATEGORY_TARGETS = dump(
    "linktarget", "lt_id lt_namespace lt_title", ",".join(f"({n},14,'{t}')" for n, t in enumerate(CATEGORIES, 1))
)
PAGE_LINKS = dump("pagelinks", "pl_from pl_namespace pl_title", "(1,0,'R'),(1,14,'A')")
ESCAPES = bytes.maketrans(b"\0\n\r\x1a", b"0nrZ")
# Every byte, as mysqldump escapes it, and what would end a row or a statement
SORT_KEY = re.sub(rb"[\0\n\r\x1a\\'\"]", lambda found: b"\\" + found[0].translate(ESCAPES), bytes(range(256)))
SORT_KEY = b"'" + SORT_KEY + b"\\'),(9);\\\\'"
DEFINITIONS = {
    "cl_from": "int(8) unsigned NOT NULL DEFAULT 0",
    "cl_to": "varbinary(255) NOT NULL DEFAULT ''",
    "cl_sortkey": "varbinary(230) NOT NULL DEFAULT ''",
    "cl_timestamp": "timestamp NOT NULL DEFAULT current_timestamp() ON UPDATE current_timestamp()",
    "cl_type": "enum('page','subcat','file') NOT NULL DEFAULT 'page'",
    "cl_target_id": "bigint(20) unsigned DEFAULT NULL",
}


def categorylinks(without=None, sort_key=SORT_KEY):
    """With both columns, old rows have only the title and new ones only the id."""
    rows = []
    for place, (page, category) in enumerate(MEMBERSHIPS):
        title = b"" if not without and place % 2 else CATEGORIES[category].encode()
        target = b"NULL" if not without and title else b"%d" % (category + 1)
        cells = b"%d" % page, b"'%b'" % title, sort_key, b"'2025-02-17 13:31:43'", b"'page'", target
        rows.append(b"(%b)" % b",".join(cell for name, cell in zip(DEFINITIONS, cells, strict=True) if name != without))
    columns = "".join(f"  `{name}` {kind},\n" for name, kind in DEFINITIONS.items() if name != without)
    text = dump("categorylinks", "", "ROWS").replace("  KEY `k`", columns + "  KEY cl_timestamp")
    return text.encode().replace(b"ROWS", b",".join(rows))


@pytest.mark.parametrize("without", ["cl_to", "cl_target_id", None])
@pytest.mark.parametrize("sort_key", [SORT_KEY, b"_binary " + SORT_KEY, b"0x00FF27"], ids=["raw", "marked", "hex"])
@pytest.mark.parametrize("chunk", [3, 1 << 20])
def test_categories_in_every_layout(monkeypatch, without, sort_key, chunk):
    monkeypatch.setattr(source, "CHUNK_BYTES", chunk)
    found = read(categorylinks(without, sort_key), CATEGORY_TARGETS, PAGE_LINKS, CATEGORY_REDIRECT, CATEGORY_PAGE)
    assert list(found.vertices) == ["A", "B", "Category:A", "Category:Top"]
    assert found.vertices["Category:Top"][1] == {"aliases": ["Category:Moved"]}
    assert [edge[:3] for edge in found.edges] == [
        ("A", "B", "links_to"),
        ("A", "Category:A", "links_to"),
        ("A", "Category:A", "in_category"),
        ("Category:A", "Category:Top", "in_category"),
        ("B", "Category:Top", "in_category"),
    ]
    assert found.report.warnings == []
    assert found.report.dropped == {
        "category links from redirects": 1,
        "category links from other namespaces": 1,
        "category links to missing pages or other namespaces": 1,
        "category links to redirects that lead to no category": 1,
        "categories within themselves": 1,
    }


def test_categories_alone_in_one_file_or_left_out():
    pages, old = (CATEGORY_REDIRECT, CATEGORY_PAGE), categorylinks("cl_target_id")
    assert read(old, *pages, namespaces=(14,)).edges == [("Category:A", "Category:Top", "in_category", {})]
    assert read("".join([*pages, PAGE_LINKS]).encode() + old).graph == read(old, PAGE_LINKS, *pages).graph
    found = read(old, PAGE_LINKS, *pages, namespaces=(0,))
    assert found.graph == read(PAGE_LINKS, *pages).graph
    assert found.edges == [("A", "B", None, {})]
    assert "categories were left out" in found.report.warnings[0]
    assert "`linktarget` is missing" in refusal(categorylinks("cl_to"), PAGE_LINKS, *pages).detail
    relabelled = read(old, PAGE_LINKS, *pages, file_labels=["1=member"])
    assert {edge[2] for edge in relabelled.edges} == {"links_to", "member"}


def test_no_array_with_short_offsets_holds_all_the_titles(monkeypatch, tmp_path):
    monkeypatch.setattr(pages, "BATCH_BYTES", 100)
    rows = ",".join(f"({n},{14 * (n % 3 == 0)},'{n:020}',{n % 2})" for n in range(2, 202))
    redirects = ",".join(f"({n + 1},{14 * (n % 3 == 0)},'{n:020}')" for n in range(2, 202, 2))
    text = dump("page", "page_id page_namespace page_title page_is_redirect", rows) + PAGE_LINKS
    (tmp_path / "wiki").write_text(text + dump("redirect", "rd_from rd_namespace rd_title", redirects))
    uploads, options = [Upload(tmp_path / "wiki")], ImportOptions(namespaces=(0, 14))
    *vertices, edges = read_graph(uploads, options, Limits(), ImportReport(), Allowance())
    described = [batch for batch in vertices if len(batch.ids)]
    assert sum(len(batch.ids) - batch.properties.null_count for batch in described) == 100
    assert max(len(batch.ids) for batch in described) <= 3
    assert {edges.sources.dictionary.type, *(batch.ids.type for batch in described)} == {pa.large_string()}
