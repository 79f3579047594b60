"""Finding out that a graph has a property, which a query without results must, reads little of it."""

from motifbase.model.graph import Graph, Vertex
from motifbase.storage.graphs import scanning
from motifbase.storage.graphs.names import properties_met
from tests.edits import edit_graph


def test_a_common_property_is_met_in_a_sample_and_a_rare_one_is_searched_for_once(runtime, store, monkeypatch):
    def slices_until(name):
        with runtime.database.snapshot("graph") as snapshot:
            return next((i for i, met in enumerate(properties_met(snapshot, "vertex property", [name])) if met), None)

    monkeypatch.setattr(scanning, "BATCH_BYTES", 1 << 16)
    vertices = [Vertex(str(i), None, {"early" if i < 7_000 else "late": "x" * 50}) for i in range(10_000)]
    store(Graph((*vertices, Vertex("last", None, {"rare": 1})), ()))
    assert slices_until("late") == slices_until("early") == 1
    assert slices_until("rare") > 0 == slices_until("rare")
    edit_graph(runtime, "graph", {}, {"vertices": ["last"]})
    assert slices_until("rare") is None
