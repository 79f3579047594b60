"""A small sample graph: Central European cities, their rivers and countries, and trains between them.

Populations are rounded, and the trains are a selection.
"""

from contextlib import suppress
from itertools import pairwise

from motifbase.model.errors import Conflict
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.service.imports.loading import store_graph
from motifbase.service.runtime import Runtime

DEMO_NAME = "demo"
# Pairs of cities on one river with a train between them
DEMO_QUERY = '{"pattern": "(a:City)-[:lies_on]->(river)<-[:lies_on]-(b:City), (a)-[:train]->(b)", "limit": 10}'

# City: country, thousands of people, rivers
_CITIES = {
    "Prague": ("Czechia", 1380, ["Vltava"]),
    "Brno": ("Czechia", 400, ["Svratka"]),
    "Ostrava": ("Czechia", 280, ["Oder"]),
    "Olomouc": ("Czechia", 100, ["Morava"]),
    "Plzeň": ("Czechia", 180, ["Berounka"]),
    "České Budějovice": ("Czechia", 100, ["Vltava"]),
    "Ústí nad Labem": ("Czechia", 90, ["Elbe"]),
    "Dresden": ("Germany", 560, ["Elbe"]),
    "Hamburg": ("Germany", 1900, ["Elbe"]),
    "Berlin": ("Germany", 3700, ["Spree", "Havel"]),
    "Munich": ("Germany", 1500, ["Isar"]),
    "Regensburg": ("Germany", 150, ["Danube"]),
    "Passau": ("Germany", 50, ["Danube", "Inn"]),
    "Linz": ("Austria", 210, ["Danube"]),
    "Vienna": ("Austria", 2000, ["Danube"]),
    "Innsbruck": ("Austria", 130, ["Inn"]),
    "Bratislava": ("Slovakia", 480, ["Danube", "Morava"]),
    "Budapest": ("Hungary", 1700, ["Danube"]),
    "Wrocław": ("Poland", 670, ["Oder"]),
    "Kraków": ("Poland", 800, ["Vistula"]),
    "Warsaw": ("Poland", 1860, ["Vistula"]),
}
_CAPITALS = {"Prague", "Berlin", "Vienna", "Bratislava", "Budapest", "Warsaw"}
# Each river flows into the next.
_WATERCOURSES = [
    ["Berounka", "Vltava", "Elbe", "North Sea"],
    ["Spree", "Havel", "Elbe"],
    ["Svratka", "Thaya", "Morava", "Danube", "Black Sea"],
    ["Isar", "Danube"],
    ["Inn", "Danube"],
    ["Oder", "Baltic Sea"],
    ["Vistula", "Baltic Sea"],
]
# Trains run both ways between neighbours on a line.
_LINES = [
    ["Hamburg", "Berlin", "Dresden", "Ústí nad Labem", "Prague", "Brno", "Bratislava", "Budapest", "Vienna", "Brno"],
    ["Prague", "Plzeň", "Regensburg", "Munich", "Innsbruck", "Linz", "České Budějovice", "Prague"],
    ["Regensburg", "Passau", "Linz", "Vienna", "Bratislava"],
    ["Prague", "Olomouc", "Ostrava", "Kraków", "Warsaw", "Berlin", "Wrocław", "Kraków"],
    ["Olomouc", "Brno", "Ostrava"],
    ["Plzeň", "České Budějovice"],
]


def demo_graph() -> Graph:
    vertices: dict[str, Vertex] = {}
    edges = []
    for course in _WATERCOURSES:
        vertices |= {name: Vertex(name, "Sea" if name.endswith(" Sea") else "River") for name in course}
        edges += [Edge(river, mouth, "flows_into") for river, mouth in pairwise(course)]
    for city, (country, thousands, rivers) in _CITIES.items():
        vertices[city] = Vertex(city, "City", {"population": thousands * 1000, "capital": city in _CAPITALS})
        vertices[country] = Vertex(country, "Country")
        edges += [Edge(city, country, "in_country"), *(Edge(city, river, "lies_on") for river in rivers)]
    for line in _LINES:
        for one, other in pairwise(line):
            properties = {"crosses_border": _CITIES[one][0] != _CITIES[other][0]}
            edges += [Edge(one, other, "train", properties), Edge(other, one, "train", properties)]
    return Graph(tuple(vertices.values()), tuple(edges))


def load_demo(runtime: Runtime) -> None:
    """A graph that already has the name stays as it is."""
    with suppress(Conflict):
        store_graph(runtime, DEMO_NAME, demo_graph())
