"""One small file of each text format, made up for the tests."""

GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="all" attr.name="Label" attr.type="string"/>
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>1</default></key>
<key id="c" for="node" attr.name="capital" attr.type="boolean"/>
<graph edgedefault="undirected">
<node id="Plzeň"><data key="l">City</data><data key="c"> False </data></node>
<node id="007"/><node id="lone"/>
<edge source="Plzeň" target="007"><data key="w">2.5</data><data key="l">road &amp; rail</data></edge>
<edge source="007" target="007"/>
</graph></graphml>
"""

GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed">
<attributes class="node"><attribute id="0" title="tags" type="liststring"/>
<attribute id="1" title="age" type="integer"><default>7</default></attribute></attributes>
<nodes><node id="a" label="Ada"><attvalues><attvalue for="0" value="[x, y]"/></attvalues></node>
<node id="b"><attvalues><attvalue for="1" value="30"/></attvalues></node></nodes>
<edges><edge id="0" source="a" target="b" weight="0.5" label="knows"/></edges>
</graph></gexf>
"""

GML = """Creator "someone" # a comment
graph [
  directed 1
  node [ id 1 label "Plze&#328; [CZ]" graphics [ x 1.5 y -.5 ] tag "a" tag "b" ]
  node [ id 2 label 007 size NAN ]
  edge [ source 1 target 2 weight 3 ]
]
"""

DOT = """/* a comment */ strict digraph "G" {
  rankdir=LR; node [shape=box]
  a -> {b; "c \\"d\\""} -> e:port:n [weight=2, label="go" + "es"]  // more
  subgraph cluster { node [shape=oval]; f; a }
  a [label=<<b>A</b>>]
}
"""

PAJEK = """% a comment
*Vertices 3
1 "Ada L" 0.5 0.25 box ic Red
2 Bob
3 "Cy"
*Arcs :1 "knows"
1 2 0.5
*Arcslist
2 1 3
"""

MTX = "%%MatrixMarket matrix coordinate real general\n% a comment\n4 4 2\n1 2 -.5\n  3   1 +2.\n"
DIMACS = "c a comment\np edge 4 2\nn 1 9\ne 1 2\ne 2 3\n"
LAD = "4\n2 1 2\n1 0\n1 2\n0\n"
GRF = "# nodes\n2\n0 5\n1 6\n1\n0 1 9\n0\n"
TVE = "t 3 2\nv 0 A 1\nv 1 B 2\nv 2 A 1\ne 0 1\ne 1 2 bond\n"
JSON = """{"vertices": ["a", {"id": 7, "label": "L", "properties": {"n": [1, 2.5, {"x": null}]}}],
"edges": [["a", 1.50], {"source": 7, "target": "Plzeň", "label": "to"}], "directed": false}
"""
NODE_LINK = '{"links": [{"source": 1, "target": 0, "value": 2}], "nodes": [{"name": "a"}, {"name": "b"}]}'
CSV = 'Source,Target,Label,weight,note\nPlzeň,007,road,1.5,"a, ""b""\nc"\n007,NA,,2,\n'
NEO4J = ":START_ID(A)|:END_ID(B)|:TYPE|n:int[]|ok:boolean\n1|1|to|1;2|true\n"
KONECT = "% sym positive\n% 2 3 3\n1 2 1 100\n2\t3 1 200\n"
NETWORKX = "a b {}\nb c {'weight': 2.5, 'label': 'x y'}\n"
SIF = "A pp B C\nB pd C\nlone\n"
ADJLIST = "a b c d\nb c\nc\nd\n"
MATRIX = ",a,b,c\na,0,2.5,0\nb,0,0,1\nc,1,0,0\n"
METIS = "% a comment\n4 2 011\n7 2 5\n8 1 5 3 6\n9 2 6\n1\n"
NTRIPLES = """# a comment
<http://x.org/a> <http://x.org/knows> _:b1 .
_:b1 <http://x.org/name> "Plze\\u0148 \\"P\\""@cs .
<http://x.org/a> <http://x.org/age> "30"^^<http://www.w3.org/2001/XMLSchema#integer> . # more
"""
MOLFILE = """acetate
  made up

  3  2  0  0  0  0  0  0  0  0999 V2000
    0.0000    1.5000    0.0000 C   0  3
    1.0000-1234.5678    0.0000 O   0  0
    2.0000    0.0000    0.0000 O   0  0
  1  2  2  0
  1  3  1  0
M  CHG  1   3  -1
M  END
"""
MOLFILE_V3000 = """


  0  0  0     0  0            999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 3 2 0 0 0
M  V30 BEGIN ATOM
M  V30 1 C 0 1.5 0 0
M  V30 2 O 1 -1234.5678 0 0
M  V30 3 O 2 0 0 0 -
M  V30 CHG=-1
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 2 1 2
M  V30 2 1 1 3
M  V30 END BOND
M  V30 END CTAB
M  END
"""
AGE = "start_id,start_vertex_type,end_id,end_vertex_type,km\n1,City,1,Country,5\n"


def dump(table, columns, rows):
    definitions = "".join(f"  `{name}` varbinary(255) NOT NULL DEFAULT '',\n" for name in columns.split())
    return (
        f"-- MySQL dump 10.19\nCREATE TABLE `{table}` (\n{definitions}  KEY `k` (`a`,`b`)\n) ENGINE=InnoDB;\n"
        f"/*!40000 ALTER TABLE `{table}` DISABLE KEYS */;\n"
        + (rows and f"INSERT INTO `{table}` VALUES {rows};\n")
        + f"/*!40000 ALTER TABLE `{table}` ENABLE KEYS */;\n-- Dump completed\n"
    )


WIKI = (
    dump("page", "page_id page_namespace page_title page_is_redirect", "(1,0,'A',0),(2,0,'B\\'s',0),(3,0,'R',1)")
    + dump("redirect", "rd_from rd_namespace rd_title rd_interwiki", "(3,0,'A',NULL)")
    + dump("linktarget", "lt_id lt_namespace lt_title", "(7,0,'R'),(8,0,'B\\'s')")
    + dump("pagelinks", "pl_from pl_from_namespace pl_target_id", "(2,0,7),(1,0,8)")
)

SAMPLES = [
    ("graphml", GRAPHML),
    ("gexf", GEXF),
    ("gml", GML),
    ("dot", DOT),
    ("pajek", PAJEK),
    ("mtx", MTX),
    ("mtx", "%%MatrixMarket matrix array real symmetric\n2 2\n1\n0\n-2\n"),
    ("dimacs", DIMACS),
    ("lad", LAD),
    ("grf", GRF),
    ("tve", TVE),
    ("graph6", "DQc\n"),
    ("graph6", ":Fa@x^\n"),
    ("json", JSON),
    ("json", NODE_LINK),
    ("edgelist", CSV),
    ("edgelist", NEO4J),
    ("edgelist", KONECT),
    ("edgelist", NETWORKX),
    ("mediawiki", WIKI),
    ("edgelist", AGE),
    ("edgelist", "ann,likes,bob,0.5\nbob,likes,cy,1\n"),
    ("sif", SIF),
    ("adjlist", ADJLIST),
    ("adjlist", "a: b, c\nb: c\n"),
    ("matrix", MATRIX),
    ("metis", METIS),
    ("ntriples", NTRIPLES),
    ("molfile", MOLFILE),
    ("molfile", MOLFILE_V3000),
    ("json", '{"who": {"0": "a", "1": "b"}, "whom": {"0": "b", "1": "c"}}'),
    ("json", '{"a": {"b": {"w": 1}}, "b": [["c", 2]], "c": []}'),
    ("json", "[[0, 1, 0], [0, 0, 2.5], [1, 0, 0]]"),
]


def _molfile(title, elements, bonds):
    atoms = "".join(f"    0.0000    0.0000    0.0000 {element:<3} 0  0\n" for element in elements)
    lines = "".join(f"{one:3}{other:3}{kind:3}  0\n" for one, other, kind in bonds)
    return f"{title}\n\n\n{len(elements):3}{len(bonds):3}  0  0  0  0  0  0  0  0999 V2000\n{atoms}{lines}M  END\n"


BENZENE = _molfile("benzene", "CCCCCC", [(n, n % 6 + 1, 1 + n % 2) for n in range(1, 7)])
# The files of each, by name
COLLECTIONS = {
    "tudataset": {
        "D_A.txt": "1, 2\n2, 1\n3, 4\n4, 3\n4, 4\n",
        "D_graph_indicator.txt": "1\n1\n2\n2\n2\n",
        "D_graph_labels.txt": "1\n-1\n",
        "D_node_labels.txt": "0\n1\n0\n0\n7\n",
        "D_node_attributes.txt": "1.5, 2\n" * 5,
        "D_edge_labels.txt": "0\n0\n1\n1\n2\n",
    },
    "smiles": {"m.smi": "CCO ethyl alcohol\nC1=CC=CC=C1\n[13CH3][O-]\tmethoxide\t7\n"},
    "table": {"m.csv": 'mol_id,active,canonical_smiles\n007,1,CO\n"a,b",,c1ccccc1\n'},
    "sdf": {
        "m.sdf": f"{BENZENE}> <mass> (1)\n78.1\n\n> <note>\ntwo\nlines\n\n$$$$\n{_molfile('', 'OH', [(1, 2, 1)])}$$$$\n"
    },
    "tve": {"g": "t # first\nv 0 a\nv 1 b\ne 0 1 x\nt # second\nv 0 b\nt # -1\n"},
    "graph6": {"g.g6": "A_\n?\nBw\n"},
    "json": {"c": '{"members": [{"name": "p/q", "properties": {"n": 1}, "edges": [[1, 2]]}, {}], "directed": false}'},
}
