"""Files that are not read, known by their start, so that none passes for a table and the refusal says what it is."""

import re

from motifbase.formats.input.source import Source
from motifbase.formats.readers.tables.text.records import Dialect
from motifbase.model.errors import MotifbaseError
from motifbase.model.messages import hinted

_UNPACK = "Unpack it and import the graph's own files."
_AS_ROWS = "Save the graph with one edge a row."
_AS_GRAPHML = "Save the graph as GraphML."

# What the file is, and what to do
_BY_BYTES = {
    rb"(?s)PK\x03\x04|.{257}ustar[\0 ]": ("an archive within an archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7z or RAR archive", _UNPACK),
    rb"\xd0\xcf\x11\xe0": ("an old Excel file, or one with a password", "Save the sheet as xlsx or CSV."),
    rb"%PDF-\d|\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a PDF or a picture, not a graph", ""),
    rb"SQLite format 3\x00": ("an SQLite database", "Export its edge table as CSV."),
    rb"ARROW1\x00": ("an Arrow file", "Save it as Parquet."),
    rb"\x80[\x04\x05]\x95": ("a Python pickle", "Save the graph as GraphML or node-link JSON."),
    rb"\x93NUMPY|MATLAB \d|\x89HDF|RD[XA]\d\n|X\n\0\0\0": ("data of NumPy, MATLAB, HDF5 or R", "Save it as CSV."),
}
_BY_TEXT = {
    r"version https://git-lfs": ("a Git LFS pointer, not the file itself", "Fetch the file with `git lfs pull`."),
    r"(?:\.\./)*(?:\.git)?/annex/objects/": ("a git-annex pointer", "Fetch the file with `git annex get`."),
    r"[45]0\d:? (?:Not Found|Forbidden|Bad Gateway)\n\Z": ("a web server's error message", "Download the file again."),
    r"(?i)nodedef>": ("a GDF file, which is not read", _AS_GRAPHML),
    r"(?i)dl\b[^\n]{0,80}\s*\bn[rc]? ?[= ] ?\d": ("a UCINET DL file, which is not read", "Save the graph as Pajek."),
    r"(?i)\*node data\b": ("a VNA file, which is not read", "Save the graph as Pajek."),
    r"(?:#[^\n]*+\s*+)*+LEDA\.GRAPH|\(tlp ": ("a LEDA or Tulip file, which is not read", _AS_GRAPHML),
    r"(?i)(?:#[^\n]*+\s*+)*+@?(?:prefix\s+[\w-]*:|base)\s*<": ("RDF in Turtle", "Convert it to N-Triples."),
    r"(?:```mermaid|(?:%%[^\n]*+\s*+)*+(?:graph|flowchart) +(?:T[DB]|BT|LR|RL)\b)": ("a Mermaid diagram", _AS_ROWS),
    r"(?:[#;][^\n]*+\s*+)*+\[[\w .-]++\]\s++[\w.-]++ *=": ("a file of settings", ""),
    r"```": ("text between the fences of Markdown", "Remove the lines of backticks."),
    r"@startuml": ("a PlantUML diagram", _AS_ROWS),
    r"(?i)(?:CREATE|MERGE|MATCH) *\(": ("a Cypher script", "Export the graph as CSV or GraphML."),
    r"#!/|(?:from [\w.]+ )?import [\w.]+(?: as \w+)?\n": ("a program", "Import the file that it writes."),
    r"(?:[^\n]*+\n){0,20}?[ |+]*:?---+:? *[|+][-=+|: ]*\n": ("a table drawn in Markdown or text", "Save it as CSV."),
    r"(?:\w+ *= *)?[\[{] *\(|\w+ *= *[\[{]": ("a list printed by Python, in brackets", _AS_ROWS),
    r"(?:#[^\n]*+\n)*+\S++ \d++\n(?:\S++ \d++\n)*+[^\s{]++ \{": ("a multiline adjacency list", _AS_ROWS),
    r">\S[^\n]*+\n[A-Z]{20}": ("sequences in FASTA", ""),
    r"\((?:[^\s()]*+\()*+[^\n]*\)[^\s()]*;\s*\Z": ("a tree in Newick's format", _AS_ROWS),
    r"(?:---\n)?(?:#[^\n]*+\n)*+(?:[\w-]++: [^\n]*+\n)*+[\w-]++:\n(?: *- | +\w+:\s)": ("YAML", _AS_ROWS),
}
_ATOM = r"(?:Cl|Br|[BCNOPSFIcnops]|\[[^\]\s]++\])"
_SMILES = re.compile(rf"{_ATOM}(?:{_ATOM}|[-=#()/\\.%\d])*+")
_XML_KINDS = {
    "XGMML": ("XGMML, which is not read", "Export the network from Cytoscape as GraphML or SIF."),
    "<rdf:RDF": ("RDF in XML", "Convert it to N-Triples."),
    "<mediawiki": ("a wiki's XML dump", "Import its SQL dumps of page, pagelinks, redirect and linktarget."),
    "<html": ("a web page in HTML, not a graph", "Download the raw file, and not the page that shows it."),
}
# Data sets that are known by the names of their files
_BY_NAMES = {
    (r"num-node-(list|dict)\.csv",): (
        "a data set of the Open Graph Benchmark (OGB), which is not read",
        hinted("If it is a single graph, {include=edge.csv.gz} takes its edges alone."),
    ),
    (r"stops\.txt", r"stop_times\.txt"): (
        "a GTFS timetable, which is not read",
        "Make a table with a row for each ride from one stop to the next.",
    ),
}


def refuse_by_names(sources: list[Source]) -> None:
    for names, (what, advice) in _BY_NAMES.items():
        found = [[source for source in sources if re.fullmatch(name, source.path.name.lower())] for name in names]
        if all(found):
            raise found[0][0].lookalike(what, advice)


def refuse_by_bytes(source: Source) -> None:
    for magic, (what, advice) in _BY_BYTES.items():
        if re.match(magic, source.head):
            raise source.lookalike(what, advice)


def refuse_by_text(source: Source) -> None:
    """`format=edgelist` overrides it."""
    text = source.sample.strip() + "\n"
    for start, (what, advice) in _BY_TEXT.items():
        if re.match(start, text):
            raise source.lookalike(
                what, f"{advice} ".lstrip() + hinted("If it is a table of edges, use {format=edgelist}.")
            )
    if source.path.suffix.lower() == ".tgf" or _is_trivial_graph(text):
        raise source.lookalike("Trivial Graph Format (TGF), which is not read", _AS_GRAPHML)
    if source.path.suffix.lower() == ".lgl" or _is_lgl(text):
        raise source.lookalike("an LGL file, which is not read", _AS_ROWS)
    if is_smiles(source):
        advice = hinted(
            "Use {collection=true} to keep them as members. If it is a table of edges, set {source} and {target}."
        )
        raise source.lookalike("molecules in SMILES, which are several graphs", advice)


def is_smiles(source: Source) -> bool:
    if source.path.suffix.lower() in (".smi", ".smiles"):
        return True
    is_table = source.upload.part == "vertices" or source.options.source
    has_column = source.options.collection and smiles_header(source.sample)
    return not is_table and bool(has_column or _lists_molecules(source.sample.strip() + "\n"))


def smiles_header(text: str) -> tuple[str, int] | None:
    """The delimiter and the column of SMILES, if the first row names one."""
    first = next((line for line in text.split("\n", 50) if line.strip() and not line.startswith("# ")), "")
    delimiter = next((mark for mark in "\t,;" if mark in first), " ")
    names = [name.strip().lower() for name in next(Dialect(delimiter).records(first + "\n")).cells]
    columns = sorted((name != "smiles", n) for n, name in enumerate(names) if "smiles" in name or name == "mol")
    return (delimiter, columns[0][1]) if columns and not _SMILES.fullmatch(first.split()[0]) else None


def other_xml(source: Source) -> MotifbaseError:
    known = (kind for mark, kind in _XML_KINDS.items() if mark.lower() in source.sample[:5000].lower())
    return source.lookalike(*next(known, ("XML or HTML, but neither GraphML nor GEXF", "")))


def is_prose(text: str) -> bool:
    """Whether most of it is in sentences, whose lines differ in their numbers of words and of commas."""
    lines = [line for line in text.split("\n", 200)[:200] if line.strip() and not line.startswith(("#", "%"))]
    unparted = [line for line in lines if not re.search(r"\t|[,;|][^\s\d]", line)]
    wordy = [line for line in unparted if len(re.findall(r"(?<!\S)[^\W\d_]++[,.]?(?!\S)", line)) > 4]
    even = any(len(counts := {line.count(mark) for line in lines}) == 1 and 0 not in counts for mark in ",;|")
    ends = any(re.search(r"[a-z)][.!?](?: [A-Z]|\s*$)", line) for line in wordy)
    return ends and 2 * sum(map(len, wordy)) > sum(map(len, lines)) and not (even and len(lines) > 2)


def _is_trivial_graph(text: str) -> bool:
    """Above the mark stands each vertex once, and the edges below it name only those."""
    above, mark, below = text.partition("\n#\n")
    if not mark or above.startswith("#"):
        return False
    ids = [word for line in above.split("\n") for word in line.split()[:1]]
    ends = {end for line in below.split("\n")[:-2] or [below] for end in line.split()[:2]}
    return len(set(ids)) == len(ids) and set() < ends <= set(ids)


def _is_lgl(text: str) -> bool:
    """`# vertex`, then a line for each neighbour, perhaps with a weight. Some vertex occurs in both roles."""
    rows = [line.split() for line in text.split("\n", 500)[:500] if line.strip()] if text.startswith("# ") else []
    heads, others = [row for row in rows if row[0] == "#"], [row for row in rows if row[0] != "#"]
    shaped = all(len(row) == 2 for row in heads) and all(re.fullmatch(r"[-+.\de]*", "".join(r[1:])) for r in others)
    return shaped and len(heads) > 1 and not {row[1] for row in heads}.isdisjoint(row[0] for row in others)


def _lists_molecules(text: str) -> bool:
    """Every line has a molecule and then a name. Ids such as C1 are valid SMILES too, so most must be chains."""
    rows = [re.split(r"[\s,]+", line.strip(), maxsplit=2) for line in text.split("\n", 50)[:50] if line.strip()]
    rows = rows[1:] if rows and rows[0][0].lower() == "smiles" else rows
    if not rows or not all(_SMILES.fullmatch(row[0]) for row in rows):
        return False
    chains = sum(bool(re.search(r"[(=]|[Cc]\d?[CcO]\d?[CcON]", row[0])) for row in rows)
    return 2 * chains > len(rows) and not any(row[1:] and _SMILES.fullmatch(row[1]) for row in rows)
