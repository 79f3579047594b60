import json
import os
import subprocess
from urllib.parse import urlencode

import pytest

from motifbase.language.functions import AGGREGATES, FUNCTIONS
from motifbase.model import actions
from motifbase.model.messages import hinted, hints_json
from motifbase.procedures.registry import PROCEDURES


@pytest.fixture(scope="module", autouse=True)
def graphs(put):
    people = {"Plzeň": 180, "Brno": 400, "Prague": 1400}
    cities = [{"id": id, "label": "City", "properties": {"people": count}} for id, count in people.items()]
    trains = [
        {"source": source, "target": target, "label": "night train", "properties": {"price": 9}}
        for source, target in (("Plzeň", "Prague"), ("Brno", "Prague"), ("Prague", "Vienna"))
    ]
    put("rail", {"vertices": cities, "edges": trains})


def ask(page, query, **more):
    page.goto(f"/#/query?{urlencode({'graph': 'rail', 'query': query, **more})}")


def column(page, number):
    return page.locator(f"[role=rowgroup] [role=gridcell]:nth-child({number + 1})")


def test_the_editor_completes_from_the_graph(page, expect):
    ask(page, "")
    text, options = page.get_by_label("Query", exact=True), page.get_by_role("listbox").get_by_role("option")
    text.focus()
    for typed, offered in [
        ("mat", ["MATCH"]),
        (" (town:", ["City"]),
        (")-[ride:tr", ["night train"]),
        ("]->() WHERE ride.", ["price"]),
        (' > 1 AND id(town) = "plz', ["Plzeň"]),
        (" RETURN toUp", ["toUpper"]),
        ("id(town)), tow", ["town"]),
        (".p", ["people"]),
    ]:
        page.keyboard.type(typed)
        expect(options.locator("> :first-child")).to_have_text(offered)
        page.keyboard.press("Tab")
    expect(text).to_have_value(
        'MATCH (town:City)-[ride:`night train`]->() WHERE ride.price > 1 AND id(town) = "Plzeň" '
        "RETURN toUpper(id(town)), town.people"
    )
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("gridcell")).to_have_text(["1", "PLZEŇ", "180"])
    page.keyboard.type(" + co")
    expect(options.first).to_be_visible()
    page.keyboard.press("Enter")
    assert text.input_value().endswith(" + co\n")


def test_the_editor_offers_what_goes_with_a_label(page, expect, put):
    vertices = [
        {"id": "Ada", "label": "Person", "properties": {"born": 1815, "name": "Ada"}},
        {"id": "Notes", "label": "Book", "properties": {"pages": 65}},
        {"id": "Science", "label": "Shelf"},
    ]
    edges = [
        {"source": "Ada", "target": "Notes", "label": "wrote", "properties": {"year": 1843}},
        {"source": "Notes", "target": "Science", "label": "stands_on", "properties": {"height": 1.5}},
    ]
    put("books", {"vertices": vertices, "edges": edges})
    ask(page, "", graph="books")
    options = page.get_by_role("listbox").get_by_role("option")
    page.get_by_label("Query", exact=True).focus()
    for typed, offered in [
        ("MATCH (p:Person)-[e:", ["wrotePerson → Book", "stands_onBook → Shelf"]),
        ("wrote]->(b:Book {", ["pagesinteger, of Book"]),
        ("}), (s:Shelf)<-[:", ["stands_onBook → Shelf", "wrotePerson → Book"]),
        ("stands_on {", ["heightfloat, of stands_on"]),
        ("}]-(any) RETURN p.", ["borninteger, of Person", "nametext, of Person"]),
        ("born, e.", ["yearinteger, of wrote"]),
        ("year, any.", ["borninteger, of vertices", "nametext, of vertices", "pagesinteger, of vertices"]),
    ]:
        page.keyboard.type(typed)
        expect(options).to_have_text(offered)


def test_the_editor_completes_a_call(page, expect):
    ask(page, "")
    text, options = page.get_by_label("Query", exact=True), page.get_by_role("listbox").get_by_role("option")
    text.focus()
    for typed, offered in [
        ("MATCH (a) CALL (a) { MATCH (a:", ["City"]),
        (") CALL graph.di", ["distances"]),
        ("a, {wei", ["weight"]),
        (": 'price'}) yie", ["YIELD"]),
        (" node, dis", ["distance"]),
    ]:
        page.keyboard.type(typed)
        expect(options.locator("> :first-child")).to_have_text(offered)
        page.keyboard.press("Tab")
    assert text.input_value().endswith("(a:City) CALL graph.distances(a, {weight: 'price'}) YIELD node, distance")


def test_parameters_keep_their_types_in_the_address_the_history_and_curl(page, expect, press):
    ask(page, "")
    page.get_by_label("Query", exact=True).fill('RETURN $long + 1, toString($float), $text + "$none" // $never')
    expect(page.get_by_role("group", name="Parameters").locator("label")).to_have_text(["$long", "$float", "$text"])
    press("Run")
    expect(page.locator(".editor + [role=alert]")).to_contain_text("Give it one with “Parameters”.")
    for name, value in {"$long": str(2**60), "$float": "1.0", "$text": "it's"}.items():
        page.get_by_label(name, exact=True).fill(value)
    press("Run")
    cells = ["1", f"{2**60 + 1:,}", "1.0", "it's$none"]
    expect(page.get_by_role("gridcell")).to_have_text(cells)
    page.reload()
    expect(page.get_by_role("gridcell")).to_have_text(cells)
    ask(page, "RETURN 7")
    page.get_by_text("History (2)").click()
    page.get_by_role("button", name="$long = ").click()
    expect(page.get_by_role("gridcell")).to_have_text(cells)
    press("Copy as curl")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    command = page.evaluate("navigator.clipboard.readText()")
    curled = subprocess.check_output(command, shell=True, text=True, env={"PATH": os.environ["PATH"]}).splitlines()
    assert json.loads(curled[1]) == {"row": [2**60 + 1, "1.0", "it's$none"]}
    press("Clear history")
    expect(page.get_by_text("History")).to_have_count(2)
    expect(page.get_by_text("History (")).to_be_hidden()


def test_a_fault_is_marked_at_its_column_and_warnings_and_plans_are_shown(page, expect, press):
    ask(page, 'MATCH (a)\nRETURN "😀", ? a')
    expect(page.locator(".editor + [role=alert] mark")).to_have_text("?")
    assert page.locator("textarea:focus").evaluate("text => text.value.slice(text.selectionStart)") == "? a"
    ask(page, "MATCH (a:city) RETURN count(*)")
    expect(page.get_by_label("Warnings")).to_contain_text('Did you mean "City"?')
    press("Explain")
    expect(page.locator(".card", has_text="Explanation")).to_contain_text("Project")


def test_rows_sort_by_a_column_and_download_in_that_order(page, expect, press, saved):
    ask(
        page,
        'UNWIND [[9, "v10"], [null, "v9"], [$long, "=x"], [-1.5, null]] AS r RETURN r[0] AS n, r[1] AS t',
        **{"$long": 2**70},
    )
    long = f"{2**70:,}"
    for numbers in ([long, "9", "-1.5", ""], ["-1.5", "9", long, ""], ["9", "", long, "-1.5"]):
        press("n")
        expect(column(page, 1)).to_have_text(numbers)
    press("t")
    expect(column(page, 2)).to_have_text(["=x", "v9", "v10", ""])
    assert saved("Download CSV") == ['"n","t"', f'"{2**70}","\'=x"', '"","v9"', '"9","v10"', '"-1.5",""']
    columns, first, *_, summary = map(json.loads, saved("Download NDJSON"))
    assert (columns, first, summary["summary"]["count"]) == ({"columns": ["n", "t"]}, {"row": [2**70, "=x"]}, 4)


def test_counts_are_charted_and_vertices_and_paths_drawn(page, expect, press):
    ask(page, "MATCH (city)<--() RETURN city, count(*) AS trains ORDER BY trains DESC")
    bars = page.get_by_label("Chart").get_by_role("listitem")
    expect(bars).to_have_text(["Prague2", "Vienna1"])
    assert bars.evaluate_all("bars => bars.map(bar => bar.style.getPropertyValue('--share'))") == ["100%", "50%"]
    press("Drawing")
    expect(page.locator(".embedding .caption")).to_have_text(["Prague", "Vienna"])
    page.locator(".embedding .vertex.match").dblclick()
    expect(page.locator(".embedding .vertex")).to_have_count(4)

    ask(page, "MATCH p = (a)<-[*2]-(b) RETURN p ORDER BY id(b)")
    expect(column(page, 1).first).to_have_text("Vienna ←night train– Prague ←night train– Brno")
    expect(page.locator(".embedding .edge")).to_have_count(3)
    column(page, 1).last.click()
    expect(page.locator(".embedding .caption.context")).to_have_text(["Brno"])
    expect(page.locator(".embedding .edge.match")).to_have_count(2)

    ask(page, 'RETURN {id: "x", source: [1, null]} AS map')
    expect(column(page, 1)).to_have_text(["{id: x, source: [1, null]}"])
    expect(page.locator(".side-view")).to_be_hidden()


def test_every_example_of_the_syntax_runs_and_every_function_is_listed(page, client):
    ask(page, "")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Syntax").click()
    syntax = opened.value
    syntax.locator("pre").first.wait_for()
    patterns, queries = (syntax.locator(".card").nth(n).locator("pre").all_text_contents() for n in (0, 1))
    assert len(patterns) > 5 and len(queries) > 10
    patterns = [{"smiles": text[7:]} if text.startswith("smiles:") else text for text in patterns]
    for body in [{"pattern": text} for text in patterns] + [{"query": q, "parameters": {"id": "x"}} for q in queries]:
        assert client.post("/v1/graphs/rail/explain", json=body).status_code == 200, body
    listed = set(", ".join(syntax.locator("code").all_text_contents()).lower().split(", "))
    forms = {"all", "any", "none", "single", "reduce", "shortestpath", "allshortestpaths"}
    assert listed == {*FUNCTIONS, *AGGREGATES, *forms}
    assert {*syntax.locator(".card").last.locator("pre").all_text_contents()} == {p.usage for p in PROCEDURES.values()}


def test_a_hint_is_put_in_the_consoles_words_and_a_users_text_is_kept(page):
    page.goto("/")
    said = {
        hinted(
            "Use {replace=true} or {on_error=skip}."
        ): "Use “Replace a graph of this name” or “Bad rows: Skip and report”.",
        hinted("{} is no {source}. {}", "😀 header=true", actions.LIST_JOBS): (
            "😀 header=true is no “Source column”. The Jobs page lists the jobs."
        ),
        "An edge's `source` is missing.": "An edge's `source` is missing.",
    }
    worded = "async given => (await import('/console/lib/hints.js')).allWorded(...given)"
    assert page.evaluate(worded, [list(map(str, said)), list(map(hints_json, said))]) == list(said.values())


def test_the_api_reference_tries_a_request_and_loads_nothing_from_elsewhere(page, expect, press, service):
    loaded = []
    page.on("request", lambda request: loaded.append(request.url))
    page.goto("/")
    page.get_by_role("link", name="API").click()
    page.get_by_text("List Graphs").click()
    press("Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"rail"')
    assert [url for url in loaded if not url.startswith((f"{service.url}/", "data:"))] == []


def test_a_query_is_saved_as_a_graph(page, expect, client):
    ask(page, "MATCH (:City)-[e]->(:City) RETURN e")
    page.get_by_role("button", name="Save as graph").click()
    page.get_by_role("dialog").get_by_label("Name", exact=True).fill("inland")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text("inland")
    assert client.get("/v1/graphs/inland").json()["size"] == 5
