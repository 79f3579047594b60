"""Random edits of a graph, and what they should make of it."""

from dataclasses import asdict, replace

from motifbase.formats.graph_json import graph_from_object
from motifbase.model.graph import Edge, Vertex
from motifbase.model.labels import members_of
from motifbase.model.limits import Limits


def graph_of(**fields):
    return graph_from_object(fields, Limits())


def as_json(vertices, edges):
    listed = [{"id": v.id, "labels": list(members_of(v.label)), "properties": v.properties} for v in vertices]
    return {"vertices": listed, "edges": list(map(asdict, edges))}


def edited(graph, old_ids, old_edges, new_vertices, new_edges):
    def describes(wanted, edge):
        ends = [(edge.source, edge.target), (edge.target, edge.source)][: 1 if graph.directed else 2]
        return (
            (wanted.source, wanted.target) in ends
            and wanted.label in (None, edge.label)
            and wanted.properties.items() <= edge.properties.items()
        )

    edges = [edge for edge in graph.edges if not any(describes(wanted, edge) for wanted in old_edges)]
    edges = [edge for edge in edges if not {edge.source, edge.target} & set(old_ids)]
    vertices = {vertex.id: vertex for vertex in graph.vertices if vertex.id not in old_ids}
    for new in new_vertices:
        old = vertices.get(new.id, new)
        vertices[new.id] = Vertex(new.id, new.label or old.label, old.properties | new.properties)
    for new in new_edges:
        same = [
            i for i, old in enumerate(edges) if old.label == new.label and describes(replace(new, properties={}), old)
        ]
        if same and not graph.multigraph:
            edges[same[0]] = replace(edges[same[0]], properties=edges[same[0]].properties | new.properties)
        else:
            edges.append(new)
    items = as_json(vertices.values(), edges)
    return graph_of(directed=graph.directed, multigraph=graph.multigraph, **items)


def random_edit(rng, graph, ids, vertex_traits, edge_traits):
    """A PATCH's body, and the graph after it. Only `ids` are touched. The traits are a label and properties."""
    old_ids = [vertex.id for vertex in graph.vertices if vertex.id in ids and rng.random() < 0.06]
    near = [edge for edge in graph.edges if edge.source in ids and edge.target in ids]
    old_edges = [replace(edge, properties={}) for edge in near if rng.random() < len(near) / 60]
    new_edges = [Edge(*rng.choices(ids, k=2), *edge_traits()) for _ in range(rng.choice((0, 1, 1, 2, 4)))]
    new_ends = {end for e in new_edges for end in (e.source, e.target)} - ({v.id for v in graph.vertices} - {*old_ids})
    new_vertices = [Vertex(id, *vertex_traits()) for id in sorted({*new_ends, *rng.sample(ids, rng.randrange(2))})]
    body = {"add": as_json(new_vertices, new_edges), "remove": as_json(map(Vertex, old_ids), old_edges)}
    return body, edited(graph, old_ids, old_edges, new_vertices, new_edges)
