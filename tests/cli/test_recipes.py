import gzip

from tests.formats.samples import dump
from tests.processes import ROOT

# The last is a redirect to the third.
TITLES = ["Malta", "Sqallija", "Valletta", "Għawdex", "Belt_Valletta"]
PAGES = [(0, title) for title in TITLES] + [(14, "Malta"), (14, "Bliet")]
LINKS = [(1, 0), (2, 0), (3, 0), (0, 4), (2, 3), (0, 1), (1, 3), (2, 1)]
WIKI = {
    "page": (
        "page_id page_namespace page_title page_is_redirect",
        [(n, space, t, int(n == 4)) for n, (space, t) in enumerate(PAGES)],
    ),
    "pagelinks": ("pl_from pl_from_namespace pl_target_id", [(source, 0, target + 1) for source, target in LINKS]),
    "linktarget": ("lt_id lt_namespace lt_title", [(n, *page) for n, page in enumerate(PAGES, 1)]),
    "categorylinks": ("cl_from cl_target_id", [(0, 6), (2, 7), (3, 6), (6, 6)]),
    "redirect": ("rd_from rd_namespace rd_title", [(4, 0, "Valletta")]),
}


def test_the_recipes_run_as_written(run_page, tmp_path):
    for table, (columns, rows) in WIKI.items():
        text = dump(table, columns, ",".join(map(repr, rows)))
        (tmp_path / f"mtwiki-{table}.sql.gz").write_bytes(gzip.compress(text.encode()))
    run_page((ROOT / "docs/recipes.md").read_text(encoding="utf-8"))
