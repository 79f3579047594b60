import bz2
import gzip
import lzma

import pyarrow as pa
import pytest

from motifbase.formats.input import source
from motifbase.model.errors import TooLarge
from motifbase.model.limits import Limits
from tests.formats import samples
from tests.formats.packing import zipped
from tests.formats.reader import pairs, read, refusal

COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", asbytes=True)]
COMPRESSORS += [lambda data: zipped({"graph": data})]


@pytest.mark.parametrize(("name", "text"), samples.SAMPLES)
def test_every_format_as_people_save_it(name, text):
    expected = read(text).graph
    encoded = [text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")]
    respaced = [text.replace("\n", "\r\n"), text.replace("\n", "\r"), "\n\n" + text + "\n \n", text.rstrip()]
    for data in encoded + respaced + [compress(text.encode()) for compress in COMPRESSORS]:
        assert read(data).graph == expected, data


@pytest.mark.parametrize(("name", "text"), samples.SAMPLES)
def test_where_a_chunk_ends_changes_nothing(monkeypatch, name, text):
    expected = read(text).graph
    for size in (1, 2, 7, 30):
        monkeypatch.setattr(source, "CHUNK_BYTES", size)
        assert read(text.replace("\n", "\r\n")).graph == expected, size


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_truncated_compression_is_refused_by_name(compress):
    data = compress("".join(f"{n} {n * n}\n" for n in range(50_000)).encode())
    assert refusal(("edges", "cut", data[:-9])).detail.startswith("cut: The")
    assert "truncated" in refusal(data[: len(data) // 2]).detail


@pytest.mark.parametrize("compress", COMPRESSORS[:4])
def test_joined_compressed_streams(compress):
    assert read(compress(b"1 2\n") + compress(b"2 3\n")).pairs == pairs("1-2 2-3")


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", "Zürich,Café"),
        ("cp1250", "Šťastný,Žďár\nČeské Budějovice,Ústí nad Labem\nPřerov,Třebíč"),
        ("cp1252", "François,Hélène\nZoé,Benoît\nNîmes,Genève"),
        ("cp1252", "José,Muñoz\nMaría,García\nIbáñez,Málaga\nA Coruña,Córdoba"),
        ("cp1252", "Søren,Bjørn\nTromsø,Västerås"),
        ("cp1252", "£5,£1200"),
        ("cp1252", "5 €,€12"),
        ("cp1250", "Łódź,Kraków\nMichał,Wałęsa\nGdańsk,Dąbrowski"),
        ("cp1250", "Plzeň,b"),
        ("cp1253", "Αθήνα,Πάτρα\nΜαρία,Νίκος"),
        ("cp932", "東京,大阪\n佐藤,さくら"),
        ("gb18030", "北京,上海\n广州,深圳\n王伟,张敏"),
        ("cp1251", "Москва,Тверь\nКазань,Самара"),
    ],
)
def test_a_code_page_is_recognised_and_named(page, names):
    text = "source,target\n" + "a,b\n" * 5000 + names
    found = read(text.encode(page))
    assert (found.pairs, found.report.detected[0]["encoding"]) == (read(text).pairs, page)
    assert page in found.report.warnings[0]


def test_later_text_that_the_code_page_lacks_is_refused(monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 30)
    refused = refusal("source,target\nZürich,Café\n".encode("cp1252") + b"a,b\n" * 20 + b"a\x81,b\n")
    assert (refused.line, "`encoding`" in refused.detail) == (23, True)


def test_a_given_encoding():
    found = read("source,target\nCafé,b\n".encode("mac_roman"), encoding="mac_roman")
    assert (found.pairs, found.report.warnings) == (pairs("Café-b"), [])
    assert "unknown" in refusal("a,b", encoding="base64").detail


def test_a_declared_encoding():
    assert "è" in read("digraph { charset=latin1; è }".encode("latin-1")).vertices
    assert "è" in read('{"graph": {"type": "text/html; charset=latin1"}, "nodes": ["è"], "links": []}').vertices
    assert "Plzeň" in read(samples.GRAPHML.replace("UTF-8", "windows-1250").encode("cp1250")).vertices


def test_a_damaged_line_among_utf8():
    data = "Plzeň,Brno\n".encode() + b"caf\xe9,x\nb,c\n"
    assert refusal(data).line == 2
    assert read(data, on_error="skip").pairs == pairs("Plzeň-Brno b-c")


@pytest.mark.parametrize(
    ("data", "setting"),
    [
        (gzip.compress(b"1 2\n" * 300_000, mtime=0), "DECOMPRESSED_BYTES"),
        ("a,b\nc," + "d" * 5000 + "\n", "LINE_BYTES"),
        ('{"vertices": ["' + "d" * 5000 + '"]}', "LINE_BYTES"),
        ('graph [ name "' + "d\n" * 5000, "LINE_BYTES"),
        ("<graphml><graph><desc>" + "d\n" * 5000, "LINE_BYTES"),
        ('<graphml><graph id="' + "d" * 5000, "LINE_BYTES"),
        ('{"vertices": [{"id": 1, "properties": {"a": ' + "[" * 99 + "]" * 99 + "}}]}", "NESTING"),
        ("[" * 100_000, "NESTING"),
        ("<graphml>" + "<a>" * 100_000, "NESTING"),
        ("graph [" + " a [" * 100_000, "NESTING"),
        ("graph " + "{" * 100_000, "NESTING"),
        ("p edge 99999999999999999999 0\n", "DECLARED_VERTICES"),
        ("*Vertices 2000000000\n", "DECLARED_VERTICES"),
        ("%%MatrixMarket matrix coordinate real general\n1 2000000000 0\n", "DECLARED_VERTICES"),
        ("2000000000\n0\n", "DECLARED_VERTICES"),
        (":~~~~~~~~\n", "DECLARED_VERTICES"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_limits_name_their_setting(data, setting):
    limits = Limits(max_decompressed_bytes=1_000_000, max_line_bytes=1000)
    assert f"MOTIFBASE_MAX_{setting}" in refusal(data, kind=TooLarge, limits=limits).detail


@pytest.mark.parametrize(
    "declaration", ['[<!ENTITY e "x">]', '[<!ENTITY e SYSTEM "secret.txt">]', 'SYSTEM "graphml.dtd"']
)
@pytest.mark.parametrize("use", ['<node id="a"><data key="k">&e;</data></node>', '<node id="a&e;"/>'])
def test_entities_are_never_expanded(declaration, use):
    assert "entit" in refusal(f"<!DOCTYPE graphml {declaration}><graphml><graph>{use}</graph></graphml>").detail


def test_a_doctype_without_entities_is_harmless():
    text = '<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml><graph><node id="a"/></graph></graphml>'
    assert list(read(text).vertices) == ["a"]
