import threading
from contextlib import ExitStack

from motifbase.model.deadline import Deadline
from motifbase.service.imports.budget import ImportBudget
from motifbase.service.jobs.submitting import submit_import
from tests.job_calls import ended
from tests.processes import wait_until

LATER = {"Prefer": "wait=5, Respond-Async"}


def test_an_import_runs_as_a_job(client, runtime):
    answer = client.put("/v1/graphs/later", content="source,target\na,b\nb,c\n", headers=LATER)
    assert (answer.status_code, answer.headers["Location"]) == (202, f"/v1/jobs/{answer.json()['id']}")
    job = ended(client, answer.json())
    assert (job["kind"], job["state"], job["progress"], job["result"]["edge_count"]) == ("import", "done", 1, 2)
    assert client.put("/v1/graphs/later", content="a b", headers=LATER).status_code == 409
    assert not list(runtime.spool_dir.glob("upload-*"))


def test_a_failed_import_keeps_its_refusal(client):
    body = "source,target\na,b\nc\n"
    job = ended(client, client.put("/v1/graphs/faulty", content=body, headers=LATER).json())
    assert (job["state"], job["problem"]) == ("failed", client.put("/v1/graphs/faulty", content=body).json())
    assert job["problem"]["line"] == 3


def test_a_job_shows_a_new_stage_however_small_the_step(client, runtime):
    may_end = threading.Event()

    def load(watch):
        watch.advance("storing", 0.99)
        watch.advance("indexing", 0)
        return {"ended": may_end.wait(30)}

    job = submit_import(runtime, None, "staged", load, ExitStack())
    wait_until(lambda: client.get(f"/v1/jobs/{job.id}").json()["stage"] == "indexing")
    may_end.set()
    assert ended(client, {"id": job.id})["stage"] is None


def test_a_cancelled_import_stores_nothing(client, runtime):
    with ExitStack() as turns:
        for _ in range(runtime.settings.max_imports):
            turns.enter_context(runtime.part(ImportBudget).turn(Deadline()))
        job = client.put("/v1/graphs/unwanted", content="a b\n", headers=LATER).json()
        wait_until(lambda: client.get(f"/v1/jobs/{job['id']}").json()["stage"] == "reading")
        assert client.post(f"/v1/jobs/{job['id']}/cancel").json()["state"] == "cancelled"
    wait_until(lambda: not list(runtime.spool_dir.glob("upload-*")))
    assert client.get("/v1/graphs/unwanted").status_code == 404
