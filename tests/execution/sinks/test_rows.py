"""Hand-made batches through the sink of read queries, in each format."""

import csv
import datetime
import io
import json
import math
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.client.frames import to_frame
from motifbase.execution.batch import Batch
from motifbase.execution.columns import NULL, Edges, Repeated, Vertices, from_values
from motifbase.execution.sinks.rows import CHUNK_BYTES, RowSink
from motifbase.formats.writers.row_writers import ArrowWriter, CsvWriter, NdjsonWriter
from motifbase.formats.writers.value_types import EDGE, JSON, PATH, VERTEX
from motifbase.model.errors import InvalidInput
from motifbase.model.memory import Account
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue
from tests.execution.tables import POOLS
from tests.strategies import seeded

VERTICES = [
    {"id": 'A "b"', "labels": ["X", "Y"], "properties": {"n": 10**30, "f": 1.0}},
    {"id": "=Č", "labels": [], "properties": {}},
]
EDGES = [
    {"source": 'A "b"', "target": "=Č", "label": "to", "properties": {"w": [1]}},
    {"source": "=Č", "target": "=Č", "label": None, "properties": {}},
]


class Elements:
    def __init__(self):
        self.asked = Counter()

    def _read(self, of, field, positions):
        self.asked[of is EDGES, field] += 1
        return [of[position][field] for position in positions]

    def vertex_ids(self, numbers):
        ids = pa.array([vertex["id"] for vertex in VERTICES], pa.large_string())
        return pa.DictionaryArray.from_arrays(numbers, ids)

    def vertex_labels(self, numbers):
        return list(map(tuple, self._read(VERTICES, "labels", numbers)))

    def vertex_properties(self, numbers):
        return self._read(VERTICES, "properties", numbers)

    def edge_ends(self, handles):
        return np.array([0, 1], np.int32)[handles], np.ones(len(handles), np.int32)

    def edge_labels(self, handles):
        return pa.array(self._read(EDGES, "label", handles), pa.large_string())

    def edge_properties(self, handles):
        return self._read(EDGES, "properties", handles)


def chunks(writer, *batches, elements=None):
    """Each batch is a list of columns."""
    sink = RowSink(writer.names, elements or Elements(), writer, Account.alone(1 << 31))
    yield writer.head
    for columns in batches:
        sink.add(Batch.of(len(columns[0]), dict(zip(writer.names, columns, strict=True))))
        while (output := sink.flush()).rows:
            yield output.chunk
            for rows in output.unwritten:
                yield from writer.accept(rows)
    yield from writer.end(b"{}")


def written(writer, *columns):
    """One column, in several batches."""
    return b"".join(chunks(writer, *([column] for column in columns)))


def texts(*columns):
    return [line[8:-2] for line in written(NdjsonWriter(["x"]), *columns).decode().split("\n")[1:-2]]


def table(*columns, look_ahead=math.inf):
    writer = ArrowWriter(["x"])
    writer._room = look_ahead
    found = pa.ipc.open_stream(written(writer, *columns)).read_all()
    found.validate(full=True)
    return found.replace_schema_metadata({"summary": "{}"})


def plain(value):
    match value:
        case VertexValue(number):
            return VERTICES[number]
        case EdgeValue(handle):
            return EDGES[handle]
        case PathValue(vertices, edges):
            return {"vertices": [VERTICES[v] for v in vertices], "edges": [EDGES[e] for e in edges]}
        case list():
            return list(map(plain, value))
        case dict():
            return {key: plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, datetime.date) else value


_POSITIONS = st.integers(0, 1)
_LEAVES = [
    st.booleans(),
    st.integers(-5, 5),
    st.integers(-(2**64), 2**64),
    st.integers(-5, 5) | st.floats(allow_nan=False, allow_infinity=False),
    st.text('a"\\\n\0é😀,=', max_size=3),
    st.dates(),
    st.builds(VertexValue, _POSITIONS),
    st.builds(EdgeValue, _POSITIONS),
    st.sampled_from([PathValue((0,), ()), PathValue((0, 1, 1), (0, 1))]),
]
_ANY = st.recursive(
    st.one_of(st.none(), *_LEAVES),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text('k"', max_size=2), inner, max_size=2),
    max_leaves=5,
)
_KINDS = st.sampled_from([_ANY, *_LEAVES, *(st.lists(st.none() | leaf, max_size=2) for leaf in _LEAVES)])
BATCHES = _KINDS.flatmap(lambda kind: st.lists(st.lists(st.none() | kind, min_size=1, max_size=4), max_size=3))


@seeded(400)
@given(BATCHES, st.booleans())
def test_any_values_come_back_from_every_format(batches, typed):
    columns = [from_values(values) if typed else values for values in batches]
    expected = [plain(value) for values in batches for value in values]
    lines = texts(*columns)
    assert json.dumps([json.loads(text) for text in lines]) == json.dumps(expected)

    found = to_frame(table(*columns))["x"]
    assert found.astype(object).where(found.notna(), None).tolist() == expected

    _, *cells = csv.reader(io.StringIO(written(CsvWriter(["x"]), *columns).decode(), newline=""))
    wanted = [v if isinstance(v, str) else "" if v is None else text for v, text in zip(expected, lines, strict=True)]
    assert [cell.removeprefix("'") for [cell] in cells] == wanted


def test_floats_never_look_like_integers():
    numbers = [1.0, -0.0, 2.5, 1e20, 1e-7, None, math.nan, math.inf, -math.inf]
    expected = ["1.0", "-0.0", "2.5", "1e+20", "1e-7", "null", '"NaN"', '"Infinity"', '"-Infinity"']
    assert texts(pa.array(numbers)) == expected
    assert texts([[1, *numbers]]) == [f"[1,{','.join(expected)}]"]


def test_integers_are_exact_at_any_length():
    assert texts([-(10**5000), 1.0, 2**53 + 1]) == ["-1" + "0" * 5000, "1.0", "9007199254740993"]


def test_the_graph_is_asked_once_for_all_columns():
    elements = Elements()
    columns = [
        Vertices(np.array([1, NULL], np.int32)),
        Edges(range(2)),
        [{"p": PathValue((0, 1), (0,))}, [VertexValue(1)]],
        Repeated(VertexValue(0), 2),
    ]
    _, *lines, _ = b"".join(chunks(NdjsonWriter(list("abcd")), columns, elements=elements)).splitlines()
    assert [json.loads(line)["row"] for line in lines] == [
        [VERTICES[1], EDGES[0], {"p": {"vertices": VERTICES, "edges": EDGES[:1]}}, VERTICES[0]],
        [None, EDGES[1], [VERTICES[1]], VERTICES[0]],
    ]
    assert set(elements.asked.values()) == {1}


@pytest.mark.parametrize(
    ("columns", "kind"),
    [
        ([[None], [1], [2**60]], pa.int64()),
        ([[1], [2.5], [3, 4.5]], pa.float64()),
        ([[2**53 + 1], [2.5]], JSON),
        ([[2**64]], JSON),
        ([[1], ["1"]], JSON),
        ([[True], Repeated(None, 2)], pa.bool_()),
        ([[datetime.date(2020, 1, 2), "x"], Repeated("y", 2)], pa.string()),
        ([[[]], [[None]], [["a"]]], pa.list_(pa.string())),
        ([[[1]], [[1.5]]], JSON),
        ([[{"a": 1}]], JSON),
        ([Vertices(np.array([NULL], np.int32)), [VertexValue(0)]], VERTEX),
        ([[[]], [[EdgeValue(0)]]], pa.list_(EDGE)),
        ([[PathValue((0,), ())]], PATH),
        ([[None]], pa.null()),
        ([], pa.null()),
    ],
)
def test_arrow_takes_the_narrowest_type_that_holds_a_whole_column(columns, kind):
    assert table(*columns).schema.types == [kind]


def test_past_its_look_ahead_arrow_changes_no_value():
    assert table([1.5], [2], [None], look_ahead=0)["x"].to_pylist() == [1.5, 2.0, None]
    assert table([None], [1], ["a"], look_ahead=0)["x"].to_pylist() == [None, "1", '"a"']
    assert table([[]], [[1]], look_ahead=0)["x"].to_pylist() == ["[]", "[1]"]
    for first, later in ((1, 2.5), (1.5, 2**53 + 1), ("1", 1), (1, True)):
        with pytest.raises(InvalidInput, match="'x' began as"):
            table([first], [later], look_ahead=0)


def test_no_cell_of_csv_is_a_formula():
    found = b"".join(chunks(CsvWriter(["=a", "b"]), [["=1+1", "@x", -2.5], pa.array([-1, None, 2])]))
    assert found == b"'=a,b\n'=1+1,-1\n'@x,\n-2.5,2\n"


def test_chunks_stay_small_when_rows_turn_large():
    coded = pa.array(["y" * 100_000] * 99 + [None], pa.large_string()).dictionary_encode()
    found = list(chunks(NdjsonWriter(["x"]), [pa.array(range(64))], [Repeated("x" * 100_000, 100)], [coded]))
    assert sum(chunk.count(b"\n") for chunk in found) == 266
    assert max(map(len, found)) <= CHUNK_BYTES


def test_nesting_has_a_limit():
    def nested(depth):
        return [nested(depth - 1)] if depth else 1

    assert texts([nested(150)]) == table([nested(150)])["x"].to_pylist() == ["[" * 150 + "1" + "]" * 150]
    with pytest.raises(InvalidInput, match="nests deeper"):
        texts([nested(300)])


@pytest.mark.parametrize("writer", [NdjsonWriter, CsvWriter, ArrowWriter])
@pytest.mark.parametrize("rows", [3, 300])
def test_a_column_of_times_is_written_as_its_values_are(writer, rows):
    lists = [([None, *POOLS[kind]] * rows)[:rows] for kind in ("date", "moment", "span")]
    typed, plain = (b"".join(chunks(writer(list("abc")), each)) for each in (list(map(from_values, lists)), lists))
    if writer is ArrowWriter:
        typed, plain = (pa.ipc.open_stream(each).read_all() for each in (typed, plain))
    assert typed == plain
