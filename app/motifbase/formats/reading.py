"""The way in: uploaded files become batches of vertices and edges. assembly/files/ bounds and cancels this."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from motifbase.formats.input import archives
from motifbase.formats.input.detection import detect_format
from motifbase.formats.input.file_labels import assign_labels, labelled
from motifbase.formats.input.lookalikes import refuse_by_names
from motifbase.formats.input.members import Roll, as_member
from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.collections import tudataset
from motifbase.formats.readers.tables.columns.spaces import table_name
from motifbase.model import actions
from motifbase.model.allowance import Allowance
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, EdgeBatch, ImportOptions, ImportReport, Part, Upload
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted, option

# Each module is imported when first needed. It has `read(source)`, or `read_all(sources)` if its files belong together.
# One whose files may hold several graphs has `read_members(source, roll)`, which without a roll may stand for `read`.
_READERS = {
    "edgelist": "tables.files",
    "xlsx": "tables.files",
    "parquet": "tables.files",
    "zip": "tables.exported",
    "json": "json.documents",
    "graphml": "exchange.graphml",
    "gml": "exchange.gml",
    "gexf": "exchange.gexf",
    "pajek": "exchange.pajek",
    "dot": "exchange.dot",
    "adjlist": "adjacency.lists",
    "sif": "adjacency.sif",
    "matrix": "adjacency.matrix",
    "mtx": "adjacency.matrix_market",
    "dimacs": "benchmarks.dimacs",
    "graph6": "benchmarks.graph6",
    "lad": "benchmarks.lad",
    "grf": "benchmarks.grf",
    "tve": "benchmarks.tve",
    "metis": "benchmarks.metis",
    "ntriples": "ntriples",
    "molfile": "molfile",
    "mediawiki": "mediawiki.links",
    "smiles": "collections.smiles",
    "sdf": "collections.sdf",
    "tudataset": "collections.tudataset",
}

_TABLES = {"edgelist", "xlsx", "parquet"}
# One graph may come in many such files. A file of any other format is a graph by itself.
_DIVISIBLE = _TABLES | {"zip", "json", "adjlist", "sif", "ntriples", "mediawiki"}
# These mean an edge that is listed again as a parallel one.
_PARALLEL = ("dot", "sparse6")


def read_graph(
    uploads: Sequence[Upload],
    options: ImportOptions,
    limits: Limits,
    report: ImportReport,
    allowance: Allowance,
    earlier_members: int = 0,
) -> Iterator[Batch]:
    """Repeats are not merged here. The report has the files' word on the kind of graph once the batches end."""
    if options.format is not None and options.format not in _READERS:
        raise InvalidInput(f"The format {shown(options.format)} is unknown. Use one of {', '.join(_READERS)}.")
    if options.decimal not in (None, ".", ","):
        raise InvalidInput(hinted("{decimal} must be a point or a comma."), "invalid_option")
    report.options = options
    with ExitStack() as cleanup:
        sources = _opened([Source(upload, options, limits, report, allowance) for upload in uploads], cleanup)
        groups = _by_reader(sources)
        roll = Roll(earlier_members) if options.collection and _READERS["zip"] not in groups else None
        report.collection = options.collection
        readings = (_read_members(*group, roll) if roll else _read(*group) for group in groups.items())
        yield from labelled((batch for reading in readings for batch in reading), sources)
        _check_outcome(sources)
        directions = {kind for source in sources for kind in _directions(source)}
        report.directed = directions != {False} if options.directed is None else options.directed
        _say_what_repeats_mean(sources)
        report.may_be_empty = all(map(_may_be_empty, sources))
        if report.directed and len(directions) == 2:
            if roll:
                raise InvalidInput(
                    hinted("A collection cannot mix directed and undirected edges. Use {directed=false}."), "bad_file"
                )
            report.notes.append(
                "The graph mixes directed and undirected edges; each undirected one is stored both ways."
            )
            report.parts.append(Part(is_mirrored=True, is_parallel=any(s.part.is_parallel for s in sources)))
            for reader, group in groups.items():
                yield from _mirrored_edges(reader, group)
    report.read_share = 1.0


def _opened(uploads: list[Source], cleanup: ExitStack) -> list[Source]:
    """The files that are not empty, with those of each archive in its place."""
    sources, empty = [], []
    for number, source in enumerate(uploads, 1):
        source.number = number
        if archives.is_archive(source):
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(dir=source.upload.path.parent))
            sources += archives.files_of(source, Path(folder))
        elif source.head:
            sources.append(source)
        else:
            source.part.kind = "vertices" if source.upload.part == "vertices" else "edges"
            source.begin()
            source.warn("The file is empty.")
            empty.append(source)
    if not sources:
        raise InvalidInput("The file is empty. " + actions.IMPORT_FILE, "empty_import")
    assign_labels(sources + empty)
    size = sum(source.size for source in sources)
    for source in sources:
        source.share_of_import, source.is_alone = source.size / size, len(sources) == 1
        source.report.detected.append(source.detected)
    return sources


def _by_reader(sources: list[Source]) -> dict[str, list[Source]]:
    groups: dict[str, list[Source]] = {}
    options = sources[0].options
    refuse_by_names(sources)
    is_dataset = options.format == "tudataset" or (not options.format and tudataset.is_among(sources))
    if is_dataset and not options.collection:
        raise InvalidInput(
            hinted("The files hold several graphs, as a TUDataset. Use {collection=true} to keep them as members."),
            "several_graphs",
        )
    is_export = options.format in (None, "zip") and any(source.path.name == archives.MANIFEST for source in sources)
    for source in sorted(sources, key=lambda source: source.upload.part != "vertices"):
        with source.unless_spare():
            source.detected["format"] = name = "tudataset" if is_dataset else "zip" if is_export else _format_of(source)
            source.part.kind = "edges" if name in _DIVISIBLE or options.collection else "graph"
            groups.setdefault(_READERS[name], []).append(source)
    if groups:
        _check_options(sources, {source.detected["format"] for source in sources if not source.left_out})
    packed = [source for source in sources if source.upload.archive and source.part.kind == "graph"]
    if len(packed) > 1:
        listed = ", ".join(shown(source.path.name) for source in packed[:10])
        raise InvalidInput(
            f"The archive holds several graphs: {listed}. "
            + hinted("Choose one with {include}, or use {collection=true} for all."),
            "several_graphs",
        )
    return groups


def _format_of(source: Source) -> str:
    chosen, is_sheet = source.options.format, source.upload.archive == "xlsx"
    if is_sheet and chosen in (None, "edgelist", "xlsx"):
        return "xlsx"
    # A vertex table may stand beside a graph of any format.
    if not chosen or (not source.is_alone and source.upload.part == "vertices" and chosen != "edgelist"):
        chosen = detect_format(source)
    elif chosen == "xlsx":
        raise source.error(hinted("This is not an xlsx workbook. Leave {format} out."))
    # All of a collection's molecules must agree on what is aromatic.
    return "sdf" if chosen == "molfile" and source.options.collection else chosen


def _check_options(sources: list[Source], formats: set[str]) -> None:
    """A parameter that could change nothing is a mistake, and is never ignored."""
    options = sources[0].options
    if options.include and not any(source.upload.archive for source in sources):
        raise InvalidInput(
            hinted("{include} chooses among an archive's files or a workbook's sheets. Leave it out."), "unsupported"
        )
    with_fields = _TABLES | {"json", "graphml", "gml", "gexf", "dot", "pajek", "ntriples"}
    for names, served in (
        (("header",), {"edgelist", "xlsx", "matrix", "adjlist", "sif"}),
        (("delimiter",), {"edgelist", "matrix", "adjlist", "sif"}),
        (("decimal",), with_fields - {"ntriples"} | {"matrix"}),
        (("source", "target", "id_spaces"), _TABLES | {"json"}),
        (("vertex_id", "dates"), with_fields - {"ntriples"}),
        (("vertex_label", "edge_label"), with_fields | {"tve", "grf", "dimacs", "sif", "molfile", "smiles", "sdf"}),
        (("namespaces",), {"mediawiki"}),
    ):
        for name in names:
            if getattr(options, name) not in (None, "") and not formats & served:
                found = " and ".join(sorted(formats))
                raise InvalidInput(
                    hinted(
                        "{} does not apply to {} files. Leave it out, or choose another {format}.", option(name), found
                    ),
                    "unsupported",
                )


def _read(module: str, sources: list[Source]) -> Iterator[Batch]:
    reader = import_module(f"motifbase.formats.readers.{module}")
    if hasattr(reader, "read_all"):
        yield from reader.read_all(sources)
        return
    for source in sources:
        source.begin()
        with source.unless_spare():
            yield from reader.read(source) if hasattr(reader, "read") else reader.read_members(source, None)


def _read_members(module: str, sources: list[Source], roll: Roll) -> Iterator[Batch]:
    reader = import_module(f"motifbase.formats.readers.{module}")
    if hasattr(reader, "read_all_members"):
        yield from reader.read_all_members(sources, roll)
        return
    for source in sources:
        if source.upload.part == "vertices" or source.detected["format"] == "mediawiki":
            raise source.error(
                hinted("In a collection each file holds whole graphs. Leave this file, or {collection}, out.")
            )
        if hasattr(reader, "read_members"):
            source.begin()
            yield from reader.read_members(source, roll)
        else:
            yield from as_member(source, roll, _read(module, [source]))


def _check_outcome(sources: list[Source]) -> None:
    read = [source for source in sources if not source.left_out]
    refusal = next((source.left_out for source in sources if source.left_out), None)
    if refusal and all(source.part.kind == "vertices" for source in read):
        raise refusal
    options, report = read[0].options, read[0].report
    report.format = max(reversed(read), key=lambda source: source.part.kind != "vertices").detected["format"]
    if {source.detected.get("table") for source in read} == {"edges"} and (options.vertex_id or options.vertex_label):
        raise InvalidInput(
            hinted("{vertex_id} and {vertex_label} need a vertex table. Give one as {vertices}."), "unsupported"
        )
    if not (options.include or options.collection):
        # A header in a file of its own is no part.
        with_edges = {id(part) for part in report.parts if part.kind != "vertices"}
        _check_mixture([source for source in read if source.upload.archive and id(source.part) in with_edges])


def _check_mixture(with_edges: list[Source]) -> None:
    """Beside the edges, an archive may hold other pairs, such as each vertex and its community."""
    has_bare_pairs = any(source.detected.get("header") is False for source in with_edges)
    if has_bare_pairs and len({(table_name(source), source.path.suffix) for source in with_edges}) > 1:
        names = ", ".join(shown(source.path.name) for source in with_edges[:10])
        raise InvalidInput(
            hinted("Each of {} may hold the edges. Choose among them with {include}; `*` takes all.", names),
            "ambiguous_file",
        )


def _say_what_repeats_mean(sources: list[Source]) -> None:
    options, report = sources[0].options, sources[0].report
    said = {source.multigraph for source in sources if source.part.kind != "vertices" and not source.left_out}
    of_files = True if any(source.multigraph for source in sources) else False if said == {False} else None
    report.multigraph = of_files if options.multigraph is None else options.multigraph
    for source in sources:
        if source.multigraph is None and source.detected.get("dialect", source.detected.get("format")) in _PARALLEL:
            source.part.is_parallel, source.part.lists_edges_once = True, source.directed is False


def _may_be_empty(source: Source) -> bool:
    """A graph object says so itself, as does a file that we exported. A table without rows is more often a mishap."""
    if source.detected.get("format") in ("graphml", "zip"):
        return source.multigraph is not None
    is_collection = source.options.collection and source.detected.get("format") == "json"
    return is_collection or source.detected.get("dialect") in ("motifbase", "node-link")


def _directions(source: Source) -> set[bool]:
    return source.edge_directions or (set() if source.directed is None else {source.directed})


def _mirrored_edges(reader: str, sources: list[Source]) -> Iterator[Batch]:
    twins = [source.unreported() for source in sources]
    for twin in twins:
        twin.mirroring, twin.report = True, twins[0].report
    if any(False in _directions(source) for source in sources):
        if sources[0].detected["format"] in ("mtx", "graph6", "lad", "metis"):
            raise sources[0].error("This file is undirected and another is directed. Import them as two graphs.")
        yield from (batch for batch in labelled(_read(reader, twins), twins) if isinstance(batch, EdgeBatch))
