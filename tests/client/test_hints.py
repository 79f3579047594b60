"""The client's errors and warnings have the service's code and hints, and name Python's arguments and methods."""

import pytest

from motifbase.client import Conflict, GraphImportWarning, InvalidInput, JobFailed, NotFound


@pytest.fixture(scope="module", autouse=True)
def graph(api):
    api.import_graph("g", {"edges": [["a", "b"]]})


def test_a_refusal_has_its_code_and_hints(api):
    with pytest.raises(Conflict, match=r"or use replace=True\.") as caught:
        api.import_graph("g", {"edges": []})
    (hint,) = caught.value.hints
    assert (caught.value.code, hint.kind, hint.name, hint.value) == ("name_taken", "option", "replace", True)
    assert caught.value.detail[hint.start : hint.end] == "replace=True"


def test_a_refusal_names_methods_and_keeps_the_users_text(api):
    with pytest.raises(NotFound, match=r"Client\.graphs\(\) lists"):
        api.graph("none")
    with pytest.raises(InvalidInput, match=r"Client\.query\. Or .* with `returning`"):
        api.count("g", "MATCH (a) RETURN a")
    with pytest.raises(InvalidInput, match='`returning` names "header=true"'):
        api.count("g", "(a)", returning=["header=true"])


def test_a_warning_and_a_failed_job_name_arguments(api, tmp_path):
    (file := tmp_path / "edges.csv").write_text("source,target,w\na,b,1\na,b,2\n")
    with pytest.warns(GraphImportWarning, match="multigraph=True"):
        api.import_graph("h", file, multigraph=False)
    file.write_text("source,target\na,b\nc\n")
    with pytest.raises(JobFailed, match='on_error="skip"') as caught:
        api.wait(api.submit_import("i", file))
    assert (caught.value.code, caught.value.hints[0].name) == ("bad_row", "on_error")
