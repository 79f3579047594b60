"""The service's reader of requests, whose patterns may be stored graphs."""

from functools import partial
from typing import Any

from motifbase.language.pattern_object import refuse_unknown_fields
from motifbase.language.values import check_size, checked_name
from motifbase.model.arrays import GraphArrays
from motifbase.model.atoms import STATE_PROPERTIES
from motifbase.model.pattern import Pattern
from motifbase.questions.molecules import graph_as_pattern
from motifbase.questions.reading import RequestReader
from motifbase.service.graphs.members import read_member
from motifbase.service.queries.options import MATCHERS
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.graph_reader import read_arrays


def request_reader(runtime: Runtime) -> RequestReader:
    """A part of the runtime."""
    return RequestReader(runtime.limits, MATCHERS, partial(_stored_pattern, runtime=runtime))


def resolve_pattern(given: Any, runtime: Runtime) -> Pattern:
    return runtime.part(request_reader).resolve(given)


def _stored_pattern(obj: dict[str, Any], runtime: Runtime) -> Pattern:
    refuse_unknown_fields(obj, ("graph", "member"), "A pattern that names a stored graph")
    name = checked_name(obj["graph"], 'The pattern\'s "graph"')
    if obj.get("member") is not None:
        member = checked_name(obj["member"], 'The pattern\'s "member"')
        one = read_member(runtime, name, member, lambda vertices: check_size(vertices, 0, runtime.limits))
        return graph_as_pattern(GraphArrays.from_graph(one), runtime.limits)
    with runtime.database.snapshot(name) as snapshot:
        check_size(snapshot.info.vertex_count, snapshot.info.edge_count, runtime.limits)
        graph = read_arrays(snapshot, STATE_PROPERTIES)
    return graph_as_pattern(graph, runtime.limits)
