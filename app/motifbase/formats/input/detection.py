"""Tells a file's format from its content, and from its name where the content leaves a doubt."""

import re
from pathlib import PurePosixPath

from motifbase.formats.input import compression
from motifbase.formats.input.source import HEAD_BYTES, Source

_ENDINGS = {
    "edgelist": ".csv .tsv .tab .edges .edgelist .el .ncol",
    "json": ".json .jsonl .ndjson .cyjs",
    "graphml": ".graphml .graphmlz",
    "gml": ".gml",
    "gexf": ".gexf",
    "pajek": ".net .paj",
    "mtx": ".mtx",
    "dimacs": ".clq .col .dimacs .gr",
    "graph6": ".g6 .s6 .d6",
    "dot": ".dot .gv",
    "lad": ".lad",
    "grf": ".grf",
    "parquet": ".parquet .pq",
    "mediawiki": ".sql",
}
_DOT_COMMENTS = r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+"
_GML_PAIRS = r'(?:\s++|#[^\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[-+.\d]++))*+'
_SIGNATURES = {
    "mtx": r"\s*%%?MatrixMarket",
    # A brace may also open a GUID, and two brackets a wiki link.
    "json": r'(?:\s++|//[^\n]*+)*+(?:\{(?![0-9a-f-]{36}\})|\[\s*(?:[{"]|\[\s*["\d\[\]-]|\]\s*\Z))',
    "pajek": r"(?:\s++|%[^\n]*+)*+(?:\*network\b|(?:[^\n]*+\n){0,20}?[ \t]*\*vertices[ \t]+\d)",
    "gml": _GML_PAIRS + r"graph\s*\[",
    "dot": _DOT_COMMENTS + rf'(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[^\s{{,;"]++)?{_DOT_COMMENTS}\{{',
    "dimacs": r"(?:\s++|c\b[^\n]*+)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s",
    "tve": r"(?:\s++|#[^\n]*+)*+(?:t[ \t][^\n]*\s+v[ \t]+\d+\s|t[ \t]+(?:#|\d+)[ \t]+\d+\s*\Z|v 0 \S+\s+v 1 )",
    "mediawiki": r"\s*(?:-- (?:MySQL|MariaDB) dump|/\*M?!\d|(?:--[^\n]*+|\s++)*+(?:DROP|CREATE) TABLE |INSERT INTO )",
    "graph6": r"\s*>>(?:graph|sparse|digraph)6<<",
}
_FOREIGN = {
    rb"(?s).{257}ustar": "a tar archive. Unpack it and import the graph's own files",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive. Unpack it and import the graph's own files",
    rb"\xd0\xcf\x11\xe0": "an Excel or office document. Save the sheet as CSV and import that",
    rb"%PDF-\d|\x89PNG|\xff\xd8\xff": "a PDF or a picture, not a graph",
    rb"SQLite format 3\x00": "an SQLite database. Export its edge table as CSV",
    rb"ARROW1\x00": "an Arrow file. Save it as Parquet",
    rb"\x80[\x04\x05]\x95": "a Python pickle. Save the graph as GraphML or node-link JSON",
    rb"(?i)nodedef>": "a GDF file, which is not read. Save the graph as GEXF or GraphML",
    rb"(?i)\s*dl[ ,\r\n]+n ?= ?\d": "a UCINET DL file, which is not read. Save the graph as Pajek or GraphML",
    rb"@prefix |<https?://\S+> <https?://": "RDF, which is not read. Export subject, predicate and object as CSV",
}


def detect_format(source: Source) -> str:
    head = source.head
    if head.startswith(b"PAR1") and b"\0" in head:
        return "parquet"
    if compression.detect_compression(head):
        raise source.error("The file is compressed twice. Unpack it once.")
    for magic, what in _FOREIGN.items():
        if re.match(magic, head):
            raise source.error(f"This is {what}.")
    if source.encoding is None and b"\0" in head and _is_binary_grf(source):
        return "grf"
    text, named = source.sample, _format_by_name(source)
    if text.lstrip().startswith("<") and (xml := _xml_format(source, text)):
        return xml
    for name, signature in _SIGNATURES.items():
        if re.match(signature, text, re.IGNORECASE | re.DOTALL):
            return name
    if named in ("edgelist", "lad", "grf", "graph6") or source.upload.part == "vertices" or source.options.delimiter:
        return named if named in ("lad", "grf", "graph6") else "edgelist"
    if named == "mtx" and re.match(r"(?:\s++|%[^\n]*+)*+(\d+)[ \t]+\1[ \t]+\d+\s", text):
        return named
    # Collections such as Network Repository give plain edge lists these endings.
    fallback = "edgelist" if named in (None, "pajek", "mtx", "dimacs") else named
    return _format_without_keywords(text, whole=len(head) < HEAD_BYTES) or fallback or "edgelist"


def _format_by_name(source: Source) -> str | None:
    path = PurePosixPath((source.upload.filename or "").lower())
    ending = PurePosixPath(path.stem).suffix if path.suffix in compression.ENDINGS else path.suffix
    return next((name for name, endings in _ENDINGS.items() if ending in endings.split()), None)


def _xml_format(source: Source, text: str) -> str | None:
    if root := re.search(r"<(?:\w+:)?(graphml|gexf)[\s>/]", text):
        return root[1]
    if re.match(r"\s*<(?:\?xml|!doctype|html|mediawiki)", text, re.IGNORECASE):
        mend = " For a wiki, import its SQL dumps of page, pagelinks, redirect and linktarget." * ("<mediawiki" in text)
        raise source.error(f"This is XML or HTML, but neither GraphML nor GEXF.{mend}")
    return None


def _is_binary_grf(source: Source) -> bool:
    """MIVIA's 16-bit words: a vertex count, then only degrees and vertex numbers, none above it."""
    words = [int.from_bytes(source.head[at : at + 2], "little") for at in range(0, min(len(source.head), 4096), 2)]
    return len(source.head) % 2 == 0 and max(words) == words[0] and words[0] < len(source.head) // 2


def _format_without_keywords(text: str, whole: bool) -> str | None:
    lines = [line.split() for line in text.split("\n", 200)[: 200 if whole else -1]]
    rows = [row for row in lines if row and not row[0].startswith("#")]
    if not rows or len(rows[0]) != 1:
        return None
    if all(len(row) == 1 and _is_graph6(row[0]) for row in rows):
        return "graph6"
    if not re.fullmatch(r"[0-9]{1,18}", rows[0][0]) or len(rows) < 2:
        return None
    count = int(rows[0][0])
    listed = rows[1 : count + 1]
    numbered = all(len(row) == 2 and row[0] == str(index) for index, row in enumerate(listed))
    if numbered and (len(rows) > count + 1 or len(lines) >= 200):
        return "grf"
    return "lad" if all(row[0] == str(len(row) - 1) for row in listed) else None


def _is_graph6(word: str) -> bool:
    if not re.fullmatch(r"[:&]?[?-~]+", word):
        return False
    count = ord(word[0]) - 63
    return word[0] in ":&~" or len(word) == 1 + (count * (count - 1) // 2 + 5) // 6
