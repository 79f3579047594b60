import json

import networkx as nx
import pytest

DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
MARKUP = '<img src=x onerror="alert(1)">'


def drop(page, name, text):
    page.get_by_text("Drop a graph file here").wait_for()
    page.evaluate(DROP, [name, text])


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@pytest.mark.parametrize(
    ("name", "rows", "matched"),
    [("ring", "Ada,Ben\nBen,Cy\nCy,Ada\nCy,Dee\n", ["Ada", "Ben", "Cy"]), ("pairs", "Ada,Ben\n", ["Ada", "Ben"])],
)
def test_a_newcomer_gets_from_a_csv_to_a_drawn_embedding(page, expect, client, put, name, rows, matched):
    # The console gives up on its richer first patterns if the service is slow, as it is while kernels compile.
    put("warm", nx.cycle_graph(3, nx.DiGraph))
    client.post("/v1/graphs/warm/count", json={"pattern": "(a)-->(b)-->(c)-->(a)", "limit": 1, "timeout": 300})
    page.goto("/")
    drop(page, f"Přátelé {name} (2).csv", f"from,to\n{rows}")
    press(page, "Import")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Pratele-{name}-2")
    expect(page.get_by_label("Import report")).to_contain_text("delimiter comma")
    page.get_by_role("link", name="Search this graph").click()
    captions = page.locator(".embedding .caption.match")
    expect(captions).to_have_count(len(matched))
    assert sorted(captions.all_text_contents()) == matched


def test_a_search_waits_while_the_kernels_compile(page, expect, put):
    put("early", nx.path_graph(2))
    page.route("**/readyz", lambda route: route.fulfill(status=503, json={"detail": "The kernels are compiling."}))
    page.goto("/#/search?graph=early")
    expect(page.get_by_role("status")).to_contain_text("The kernels are compiling.")
    page.unroute("**/readyz")
    expect(page.locator(".embedding .caption.match")).to_have_count(2)
    expect(page.get_by_text("Getting ready")).to_have_count(0)


def test_a_slow_service_still_gets_a_first_embedding_drawn(page, expect, put):
    put("slow", nx.path_graph(3))
    page.route("**/count", lambda route: route.fulfill(json={"status": "timeout", "count": 0}))
    page.goto("/#/search?graph=slow")
    expect(page.locator(".embedding .caption.match")).to_have_count(2)


def test_a_bad_row_is_shown_by_its_file_and_can_be_skipped(page, expect):
    page.goto("/")
    drop(page, "gappy.csv", "source,target\na,b\nc\nd,e\n")
    press(page, "Import")
    expect(page.locator(".files + [role=alert]")).to_contain_text("ine 3")
    page.get_by_label("Bad rows").select_option("skip")
    press(page, "Import")
    expect(page.get_by_label("Skipped rows").get_by_role("cell", name="3", exact=True)).to_be_visible()


def test_a_file_is_given_a_label(page, expect, client):
    page.goto("/")
    drop(page, "friends.csv", "source,target\na,b\n")
    page.get_by_label("Label for the rows of friends.csv").fill("knows")
    press(page, "Import")
    expect(page.get_by_role("heading", level=1)).to_have_text("friends")
    assert client.get("/v1/graphs/friends").json()["statistics"]["edge_labels"] == {"knows": 1}


def test_a_preview_and_the_report_show_warnings(page, expect, client):
    page.goto("/")
    drop(page, "paid.csv", "source,target,n\n<b>a,b,5\n<b>a,b,6\n")
    expect(page.get_by_label("First edges").get_by_role("cell", name="<b>a")).to_have_count(2)
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Repeated edges").select_option("false")
    expect(page.get_by_label("Warnings")).to_contain_text("from '<b>a' to 'b'")
    assert client.get("/v1/graphs/paid").status_code == 404
    press(page, "Import")
    expect(page.get_by_role("heading", level=1)).to_have_text("paid")
    expect(page.get_by_label("Warnings")).to_contain_text("Use “Repeated edges: Keep”")


def test_the_columns_roles_are_changed_in_the_preview(page, expect, client):
    page.goto("/")
    drop(page, "roles.csv", "source,target,label,bank,kind\nAda,Ben,old,KB,card\n")
    drop(page, "nodes.csv", "id,name,job\n1,KB,bank\n")

    def give(column, role, then):
        page.get_by_label(f"Role of {column}").select_option(role)
        for other, its_role in then.items():
            expect(page.get_by_label(f"Role of {other}")).to_have_value(its_role)

    expect(page.locator(".files + [role=alert]")).to_contain_text("Name its column of ids with “Vertex id column”")
    page.get_by_label("Vertex id column").fill("id")
    press(page, "Preview")
    give("label", "property", {})
    expect(page.get_by_label("Role of label")).to_contain_text("Property: text")
    give("kind", "label", {})
    expect(page.get_by_label("Import report")).to_contain_text("label kind")
    give("target", "source", {"source": "target"})
    give("bank", "target", {"source": "property"})
    give("name", "id", {"id": "property"})
    give("job", "label", {})
    expect(page.get_by_label("Import report")).to_contain_text("label job")
    expect(page.get_by_label("First edges").get_by_role("cell")).to_have_text(["Ada", "Ben", "old", "KB", "card"])
    assert client.get("/v1/graphs/roles").status_code == 404
    press(page, "Import")
    expect(page.get_by_role("heading", level=1)).to_have_text("roles")
    stored = client.get("/v1/graphs/roles/export").json()
    edge = {"source": "Ben", "target": "KB", "label": "card", "properties": {"source": "Ada", "label": "old"}}
    assert stored["edges"] == [edge]
    assert {"id": "KB", "label": "bank", "properties": {"id": 1}} in stored["vertices"]


def test_a_vertex_table_is_recognised_and_a_taken_name_needs_consent(page, expect, put):
    put("staff", nx.path_graph(9))
    page.goto("/")
    drop(page, "nodes.csv", "name,label\nAda,Boss\nZoe,Temp\n")
    drop(page, "links.csv", "source,target\nAda,Ben\n")
    expect(page.get_by_label("What nodes.csv holds")).to_have_value("vertices")
    name = page.get_by_label("Name", exact=True)
    name.fill("staff")
    name.press("Enter")
    expect(name).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Replace a graph").check()
    name.press("Enter")
    expect(page.locator(".tiles dd").first).to_have_text("3")
    expect(page.locator(".card", has_text="Vertex labels")).to_contain_text("Boss")


def test_a_large_import_is_followed_as_a_job(page, expect):
    page.goto("/")
    rows = "".join(f"{i:01000},{i + 1:01000}\n" for i in range(5000))
    page.locator("[type=file]").set_input_files({"name": "long.csv", "mimeType": "text/csv", "buffer": rows.encode()})
    with page.expect_response(lambda response: response.status == 202):
        press(page, "Import")
    expect(page.get_by_label("Import report")).to_contain_text("5,000 edge rows")


def test_a_graph_is_plotted_exported_and_deleted(page, expect, put):
    put("wheel", nx.wheel_graph(9))
    page.goto("/#/graphs/wheel")
    expect(page.locator(".plot svg")).to_have_attribute(
        "aria-label", "8 vertices of degree 2–3; 0 vertices of degree 4–7; 1 vertex of degree 8–15"
    )
    with page.expect_download() as download:
        press(page, "JSON")
    assert len(json.loads(download.value.path().read_text())["edges"]) == 16
    press(page, "Delete graph")
    press(page, "Delete")
    expect(page.get_by_role("heading", name="Stored graphs")).to_be_visible()
    page.goto("/#/graphs/wheel")
    expect(page.get_by_role("alert")).to_contain_text("no graph named 'wheel'")


def test_the_exported_tables_are_imported_as_the_same_graph(page, expect, client):
    vertices = [{"id": "lone", "labels": ["City", "Capital"], "properties": {"code": "15"}}]
    client.put("/v1/graphs/towns", json={"directed": False, "vertices": vertices, "edges": [["a", "b"]]})
    page.goto("/#/graphs/towns")
    with page.expect_download() as download:
        press(page, "All tables (zip)")
    assert download.value.suggested_filename == "towns.zip"
    page.goto("/#/graphs")
    archive = {"name": "copy.zip", "mimeType": "application/zip", "buffer": download.value.path().read_bytes()}
    page.locator("input[type=file]").set_input_files(archive)
    press(page, "Import")
    expect(page.get_by_label("Import report")).to_contain_text("Imported")
    assert client.get("/v1/graphs/copy/export").json() == client.get("/v1/graphs/towns/export").json()


def test_markup_in_a_graph_stays_text(page, expect):
    vertex = {"id": MARKUP, "label": MARKUP, "properties": {MARKUP: MARKUP}}
    page.goto("/")
    drop(
        page,
        f"{MARKUP}.json",
        json.dumps({"vertices": [vertex], "edges": [{"source": MARKUP, "target": "b", "label": MARKUP}]}),
    )
    press(page, "Import")
    for title in ("Vertex labels", "Hubs", "Properties", "Questions to start from"):
        expect(page.locator(".card", has=page.get_by_role("heading", name=title))).to_contain_text(MARKUP[:20])
    assert page.locator("main img").count() == 0
    page.get_by_role("link", name="Search this graph").click()
    expect(page.get_by_role("gridcell").nth(1)).to_have_text(MARKUP)
    expect(page.locator(".embedding .caption.match").first).to_have_text(MARKUP)
    expect(page.locator(".vertex-facts")).to_contain_text(f"{MARKUP}: {MARKUP}")
    assert page.locator("main img").count() == 0
    assert "Trusted" in page.evaluate("try { document.body.innerHTML = '<b>'; } catch (error) { error.message }")


def test_the_theme_follows_the_system_until_it_is_chosen(page, expect):
    page.goto("/")
    body, light, dark = page.locator("body"), "rgb(245, 246, 250)", "rgb(14, 17, 24)"
    expect(body).to_have_css("background-color", light)
    page.emulate_media(color_scheme="dark")
    expect(body).to_have_css("background-color", dark)
    press(page, "Light theme")
    page.reload()
    expect(body).to_have_css("background-color", light)


def test_no_page_is_wider_than_a_phone(page, put):
    name = "n" * 63
    put(name, {"vertices": [{"id": "v" * 200, "label": "l" * 200}], "edges": [["v" * 200, "w"]]})
    page.set_viewport_size({"width": 360, "height": 740})
    for address, sign in {
        "graphs": "table",
        f"graphs/{name}": ".plot svg",
        f"search?graph={name}": ".embedding svg",
        f"graphs/{name}/vertex?id={'v' * 200}": ".neighbors a",
        f"graphs/{name}/path?from={'v' * 200}&to=w": ".steps",
        f"query?graph={name}&query=MATCH (a)-[e]->(b) RETURN a, e, ${name}&${name}=1": ".embedding svg",
        "query/syntax": "pre",
        f"census?graph={name}": ".tile",
        "compare": "fieldset",
        f"compare/graphs?left={name}&right={name}&question=isomorphism": ".side svg",
        "jobs": "table, .empty",
    }.items():
        page.goto(f"/#/{address}")
        page.locator(sign).first.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address
    page.goto("/")
    drop(page, f"{name}.csv", f"source,target,{name}\na,b,c\n")
    page.get_by_label("First edges").wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
