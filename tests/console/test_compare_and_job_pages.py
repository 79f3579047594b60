import re

import networkx as nx
import pytest


@pytest.fixture(scope="module", autouse=True)
def graphs(put):
    put("ring", nx.cycle_graph(5))
    put("line", nx.path_graph(4))
    put("long-line", nx.path_graph(300))
    put("throng", nx.gnp_random_graph(150, 0.5, seed=1))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@pytest.mark.parametrize(
    ("left", "right", "question", "verdict", "marks"),
    [
        ("ring", "line", "common", "4 vertices in common", {".vertex.match": [4, 4], ".edge.match": [3, 3]}),
        ("line", "ring", "missing", "3 additions needed", {".vertex.added": [1, 1], ".edge.added": [2, 2]}),
        ("long-line", "ring", "missing", "1 addition needed", {".edge.match": [4, 4], ".edge.added": [1, 1]}),
        ("ring", "line", "distance", "3 edits apart", {".vertex.removed": [1, 0], ".edge.removed": [2, 0]}),
        ("ring", "ring", "isomorphism", "Isomorphic", {".edge.match": [5, 5]}),
        ("ring", "line", "isomorphism", "Not isomorphic: told apart by sizes", {".edge.context": [5, 3]}),
    ],
)
def test_two_graphs_are_marked_side_by_side(page, expect, left, right, question, verdict, marks):
    page.goto("/#/compare/graphs")
    for label, value in {"Left graph": left, "Right graph": right, "Question": question}.items():
        page.get_by_role("combobox", name=label).select_option(value)
    page.get_by_label("Timeout").fill("170")
    press(page, "Compare")
    expect(page.locator(".tally")).to_have_text(verdict)
    expect(page.locator(".side svg")).to_have_count(2)
    assert {mark: [side.locator(mark).count() for side in page.locator(".side").all()] for mark in marks} == marks


def test_a_compared_graph_is_expanded(page, expect):
    page.goto("/#/compare/graphs?left=long-line&right=ring&question=missing&timeout=170")
    side = page.locator(".explorer").first
    side.locator(".vertex.context").first.wait_for()
    before = side.locator(".vertex").count()
    side.locator(".vertex.context").first.dblclick()
    expect(side.locator(".vertex")).to_have_count(before + 1)


def test_a_typed_pattern_shows_its_missing_edges(page, expect):
    page.goto("/#/compare/graphs?left=ring&question=missing&timeout=170&pattern=(a)--(b)--()--(a)")
    expect(page.locator(".tally")).to_have_text("1 addition needed")
    expect(page.locator(".side .edge.added")).to_have_count(2)
    expect(page.get_by_label("Right graph", exact=True)).to_be_disabled()


def test_the_study_runs_and_is_charted(page, expect):
    page.set_viewport_size({"width": 1360, "height": 900})
    page.goto("/#/compare?graph=ring")
    page.get_by_label("Pattern sizes").fill("2, 3")
    page.get_by_label("Patterns of each size").fill("1")
    for algorithm in ("auto", "vf2", "ullmann"):
        page.get_by_label(algorithm, exact=True).uncheck()
    page.get_by_label("edge-table").check()
    press(page, "Run the study")
    expect(page.get_by_text("The answers agree")).to_be_visible()
    expect(page.locator(".plot").first.locator(".series")).to_have_count(4)
    expect(page.get_by_label("Runs").locator("tbody tr")).to_have_count(8)
    expect(page.get_by_label("Runs").get_by_role("columnheader", name="Memory")).to_be_visible()
    assert page.locator(".scroll").evaluate_all("all => all.filter(it => it.scrollWidth > it.clientWidth).length") == 0
    expect(page.get_by_text("within the budget of")).to_be_visible()
    expect(page.get_by_label("Gains").locator("tbody tr")).to_have_count(1)
    with page.expect_download() as download:
        press(page, "Download HTML")
    assert "<svg" in download.value.path().read_text()
    page.get_by_role("link", name="(v0)").first.click()
    expect(page.get_by_text("Complete", exact=True)).to_be_visible()


def test_a_search_becomes_a_job_with_results(page, expect):
    page.goto("/#/search?graph=ring&pattern=(a)--(b)--()")
    expect(page.get_by_text("Complete")).to_be_visible()
    press(page, "Run as job")
    expect(page).to_have_url(re.compile("#/jobs/"))
    expect(page.locator(".embedding .vertex.match")).to_have_count(3)
    expect(page.locator(".tally")).to_have_text("5 embeddings")
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert len(download.value.path().read_text().splitlines()) == 6


def test_a_query_job_shows_its_text_and_offers_its_rows(page, expect, client):
    job = client.post("/v1/jobs", json={"graph": "ring", "query": {"query": "UNWIND [1, 2] AS n RETURN n"}}).json()
    page.goto(f"/#/jobs/{job['id']}")
    expect(page.get_by_text("2 rows found")).to_be_visible()
    expect(page.get_by_text("UNWIND [1, 2] AS n")).to_be_visible()
    expect(page.get_by_role("gridcell")).to_have_text(["1", "1", "2", "2"])
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert download.value.path().read_text().splitlines() == ["n", "1", "2"]


def test_a_running_job_is_cancelled_and_deleted_from_the_list(page, expect, client):
    pattern = {"edges": [[i, (i + 1) % 12] for i in range(12)]}
    job = client.post("/v1/jobs", json={"graph": "throng", "query": {"pattern": pattern}, "store": False}).json()
    page.goto("/#/jobs")
    row = page.get_by_role("row").filter(has=page.locator(f"[href='#/jobs/{job['id']}']"))
    expect(row.get_by_role("progressbar")).to_be_visible()
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("Cancelled")
    row.get_by_role("button", name="Delete").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(row).to_have_count(0)
