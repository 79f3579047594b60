"""Random edits of a graph, and what they should make of it."""

from dataclasses import asdict, replace

from motifbase.formats.graph_json import graph_from_object
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import label_set, members_of
from motifbase.model.limits import Limits
from motifbase.service.edits.committing import Committer
from motifbase.service.edits.request import read_edit
from tests.searches import query
from tests.stored import canonical


def graph_of(**fields):
    return graph_from_object(fields, Limits())


def edit_graph(runtime, name, add, remove, **more):
    """The arguments are a PATCH's fields. Gives the description and an `edit` report."""
    edit = read_edit({"add": add, "remove": remove, **more}, runtime.limits)
    return runtime.part(Committer).submit(name, edit).result()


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


class Model:
    """A graph that takes rows one at a time, as the editor should take them all at once."""

    def __init__(self, directed, declared=None):
        self.directed, self.declared, self.multigraph = directed, declared, bool(declared)
        self.vertices, self.edges = {}, []

    @property
    def graph(self):
        return Graph(tuple(self.vertices.values()), tuple(self.edges), self.directed, self.multigraph)

    def identity(self, edge, key=()):
        ends = (edge.source, edge.target) if self.directed else frozenset((edge.source, edge.target))
        return ends, edge.label, *(edge.properties.get(name) for name in key)

    def put_vertices(self, vertices, whole=False):
        for new in vertices:
            old = new if whole else self.vertices.get(new.id, new)
            self.vertices[new.id] = Vertex(new.id, new.label or old.label, old.properties | new.properties)

    def remove_vertices(self, ids):
        self.vertices = {id: vertex for id, vertex in self.vertices.items() if id not in ids}
        self.edges = [edge for edge in self.edges if not {edge.source, edge.target} & set(ids)]

    def put_edges(self, edges, key, whole=False, keeps_bare_repeats=False):
        key = () if self.declared is False else key
        for new in edges:
            self.put_vertices([Vertex(new.source), Vertex(new.target)])
            same = linked = [i for i, old in enumerate(self.edges) if self.identity(old) == self.identity(new)]
            if key is None and (new.properties or keeps_bare_repeats):
                same = []
            elif key and (new.properties or whole):
                same = [i for i in linked if self.identity(self.edges[i], key) == self.identity(new, key)]
            for i in same:
                self.edges[i] = replace(new, properties=({} if whole else self.edges[i].properties) | new.properties)
            if not same:
                self.edges.append(new)
                self.multigraph |= bool(linked)


def check_copy(client, graph):
    """The copy in memory, which may have to catch up first, holds this graph."""

    def found(text):
        return query(client, "graph", text, storage="memory")[1]

    vertices = [Vertex(v["id"], label_set(v["labels"]), v["properties"]) for (v,) in found("MATCH (v) RETURN v")]
    edges = [Edge(**edge) for (edge,) in found("MATCH ()-[e]->() RETURN DISTINCT e")]
    assert canonical(replace(graph, vertices=vertices, edges=edges)) == canonical(graph)
