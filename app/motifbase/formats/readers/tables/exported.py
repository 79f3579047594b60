"""The tables of our own zip export. Their layout is known, so nothing is guessed."""

import json
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.archives import MANIFEST
from motifbase.formats.input.source import Source
from motifbase.formats.json_columns import json_objects, without_blanks
from motifbase.formats.label_columns import LISTS, are_lists
from motifbase.formats.readers.tables.columns.names import property_name
from motifbase.formats.readers.tables.parquet import as_json, checked_rows, export_notes, opened
from motifbase.model.importing import Batch, EdgeBatch, MemberBatch, VertexBatch
from motifbase.model.member_ids import SEPARATOR, escaped_names, split_ids
from motifbase.model.messages import hinted

# Each table's first columns. A member's id is its name.
KEYS = {"members": ("id",), "vertices": ("id",), "edges": ("source", "target")}
_CHANGED = hinted("Export the graph again, or read its tables like any others with {include=*.parquet}.")


def read_all(sources: list[Source]) -> Iterator[Batch]:
    files, report = {source.path.name: source for source in sources}, sources[0].report
    manifest = files.get(MANIFEST, sources[0])
    try:
        said = json.loads(manifest.sample)
        directed, multigraph, is_collection = (said[name] is True for name in ("directed", "multigraph", "collection"))
    except (ValueError, LookupError, TypeError, RecursionError):
        raise manifest.error(
            hinted("This is not the {} of a zip export. Leave {format} out. {}", MANIFEST, _CHANGED)
        ) from None
    tables = list(KEYS)[not is_collection :]
    if sorted(source.path.name for source in sources) != sorted([MANIFEST, *(f"{name}.parquet" for name in tables)]):
        raise manifest.error(f"An export is imported alone, with its tables of {', '.join(tables)}. " + _CHANGED)
    if report.collection and not is_collection:
        raise manifest.error(hinted("The exported graph is no collection. Leave {collection} out."), code="unsupported")
    report.collection, report.is_exact, names = is_collection, True, pa.array([], pa.string())
    for source in sources:
        source.directed, source.multigraph = directed, multigraph
    for table in tables:
        source = files[f"{table}.parquet"]
        source.begin()
        for *ids, labels, properties in _rows(source, KEYS[table]):
            if table == "members":
                names = pa.concat_arrays([names, escaped_names(ids[0])])
                yield MemberBatch(ids[0], properties)
                continue
            if is_collection and not _lie_within(ids, names):
                raise source.error("A row lies outside the members, or between two. " + _CHANGED)
            yield EdgeBatch(ids[0], ids[1], labels, properties) if ids[1:] else VertexBatch(ids[0], labels, properties)
        if table == "members" and len(names.unique()) < len(names):
            raise source.error("Two members have one name. " + _CHANGED)


def _lie_within(ids: list[pa.Array], names: pa.Array) -> bool:
    if any(pc.match_substring(column, SEPARATOR).false_count for column in ids):
        return False
    owners = [split_ids(column)[0] for column in ids]
    return owners[0] == owners[-1] and not pc.is_in(owners[0].unique(), names).false_count


def _rows(source: Source, keys: tuple[str, ...]) -> Iterator[list[pa.Array | None]]:
    with opened(source) as file:
        schema = file.schema_arrow
        if not (said := export_notes(schema)) or schema.names[: len(keys)] != [*keys]:
            raise source.error("The table is not as it was exported. " + _CHANGED)
        for rows in checked_rows(source, file):
            columns = dict(zip(schema.names, rows.columns, strict=True))
            ids = [without_blanks(columns.pop(key).cast(pa.string())) for key in keys]
            if any(column.null_count for column in ids):
                raise source.error("A row has no id. " + _CHANGED)
            if "label" in columns:
                labels = without_blanks(columns.pop("label").cast(pa.string()))
            else:
                labels = columns.pop("labels").cast(LISTS) if are_lists(columns.get("labels")) and not ids[1:] else None
            texts = {property_name(name): as_json(source, name, column, said) for name, column in columns.items()}
            yield [*ids, labels, json_objects(texts)]
