from itertools import combinations

import networkx as nx
import pytest

from tests.job_calls import ended, submit

TOURNAMENT = {"edges": list(combinations(range(16), 2))}


@pytest.fixture(scope="module", autouse=True)
def graphs(put):
    put("clique", nx.complete_graph(40, nx.DiGraph))
    put("social", nx.powerlaw_cluster_graph(300, 5, 0.7, seed=1))


def test_a_count_that_timed_out_is_shown_as_a_lower_bound_beside_its_estimate(page, expect, press, client):
    summary = client.post("/v1/graphs/clique/count", json={"pattern": TOURNAMENT, "estimate": True}).json()
    page.route("**/count", lambda route: route.fulfill(json=summary | {"status": "timeout"}))
    page.goto("/#/search?graph=clique&pattern=(a)-->(b)&limit=1")
    expect(status := page.get_by_label("Results").get_by_role("status")).to_contain_text("Limit reached")
    press("Count all")
    expect(page.locator(".tally")).to_have_text(f"At least {summary['count']:,} embeddings")
    expect(status).to_contain_text("About {estimate:,} ({low:,} to {high:,})".format_map(summary))


def test_a_job_shows_its_estimate(page, expect, client):
    job = ended(client, submit(client, "clique", TOURNAMENT, store=False, estimate=True))
    page.goto(f"/#/jobs/{job['id']}")
    expect(page.locator(".status").first).to_contain_text(f"About {job['summary']['estimate']:,}")


def test_an_estimated_census_shows_no_lower_bound_as_a_count(page, expect, client):
    fields, as_job = {"size": 3, "algorithm": "sampling"}, {"Prefer": "respond-async"}
    job = ended(client, client.post("/v1/graphs/social/census", json=fields, headers=as_job).json())
    page.goto(f"/#/jobs/{job['id']}")
    expect(page.locator(".total")).to_have_text([f"About {motif['estimate']:,}" for motif in job["census"]["motifs"]])
    expect(page.get_by_text("shapes occur")).to_have_count(0)
    expect(page.get_by_text("Timed out")).to_have_count(0)
