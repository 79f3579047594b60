"""Decides whether a table lists edges or vertices, and what each of its columns is for."""

import re
from collections.abc import Set
from dataclasses import dataclass

from motifbase.formats.input.collector import LABEL_FIELDS
from motifbase.formats.input.source import Origin, shown
from motifbase.formats.names_in_labels import are_names, note_names
from motifbase.formats.readers.tables.columns import names as naming
from motifbase.formats.readers.tables.columns import pairs
from motifbase.formats.readers.tables.columns.ends import Ends, Evidence, listed
from motifbase.formats.readers.tables.columns.names import Heading
from motifbase.formats.readers.tables.columns.values import TOTALS, no_ids_among
from motifbase.model.messages import hinted, option

_VERTEX_FILE = re.compile(r"node|vert(ex|ices)", re.IGNORECASE)
_AGE_SPACES = ("startvertextype", "endvertextype")


@dataclass
class Roles:
    # The source and target columns, or a vertex table's one id column
    keys: tuple[int, ...]
    label: int | None
    properties: dict[int, Heading]
    # AGE's columns that give each end's id space, row by row
    space_columns: tuple[int, ...]
    # The words that, in place of an id, may stand for none or for a row of totals
    no_ids: Set[str]

    @property
    def lists_edges(self) -> bool:
        return len(self.keys) == 2

    @property
    def rows_a_batch(self) -> int:
        """Every row's JSON repeats the names, so a wide table goes in smaller batches."""
        return 1 + (32 << 20) // (32 + sum(len(heading.name) + 8 for heading in self.properties.values()))


def find_roles(
    source: Origin,
    names: list[str],
    has_header: bool,
    sample: list[list[str]],
    *,
    is_export: bool = False,
    other_ends: Set[str] = frozenset(),
) -> Roles:
    """It also tells the source what the table is. `other_ends` are some ids from the tables of edges beside it."""
    sample = [row for row in sample if TOTALS.isdisjoint(row[:2])] or sample
    evidence, relation = Evidence(source, names, has_header, sample), None
    if _lists_vertices(source, names, has_header, evidence, other_ends):
        keys: tuple[int, ...] = (_find_id(source, names, evidence),)
        source.part.kind = "vertices"
    else:
        *ends, relation = _find_ends(source, names, sample, evidence)
        keys = tuple(ends)
        are_named = source.options.source or evidence.pairs or all(naming.is_id_of_a_kind(names[key]) for key in keys)
        if not are_named and evidence.describes(other_ends):
            raise source.ambiguous(
                "Each row describes a vertex of another file. "
                + hinted("Give it as {vertices}, or if it lists edges, set {source} and {target}.")
            )
        are_numbers = all(evidence.values(key).kind == "integer" for key in keys)
        first, second = (names[key] for key in keys)
        if (
            has_header
            and source.options.id_spaces is None
            and pairs.name_unlike_things(first, second, surely=not are_numbers)
        ):
            source.part.unlike_ends = first, second
    plains = [naming.plain(name) for name in names]
    is_age = len(keys) == 2 and set(_AGE_SPACES) <= set(plains) and source.options.id_spaces is not False
    spaces = tuple(map(plains.index, _AGE_SPACES)) if is_age else ()
    free = [index for index in range(len(names)) if index not in keys + spaces]
    label = _find_label(source, names, free, len(keys) == 2, relation)
    if label is not None and not is_export and _holds_names(source, names, sample, keys, label):
        label = None
    kept = [i for i in free if i != label and not _numbers_rows(names, evidence, i)]
    columns = dict(zip(("source", "target") if len(keys) == 2 else ("id",), keys, strict=True)) | {"label": label}
    source.detected["table"] = "edges" if len(keys) == 2 else "vertices"
    source.detected.update({role: None if index is None else names[index] for role, index in columns.items()})
    properties = _properties(names, kept)
    if len(keys) == 1 and (named := _id_property(names[keys[0]], evidence, keys[0])):
        properties = {keys[0]: named} | {i: column for i, column in properties.items() if column.name != named.name}
    is_exact = is_export or source.options.exact
    no_ids = set() if is_exact else no_ids_among(row[key] for row in sample for key in keys) | TOTALS
    return Roles(keys, label, properties, spaces, no_ids)


def _lists_vertices(
    source: Origin, names: list[str], has_header: bool, evidence: Evidence, other_ends: Set[str]
) -> bool:
    if source.upload.part == "vertices":
        return True
    if not has_header or any(pair.rank.tier < pairs.Tier.UNSURE for pair in evidence.pairs if pair.is_sure):
        return False
    if any(naming.heading(name).kind == "id" for name in names):
        return True
    if source.options.source and _chosen(source, names, "source", required=False) is not None:
        return False
    is_gephi = [naming.plain(name) for name in names[:2]] in (["id", "label"], ["label", "id"], ["id"])
    if naming.find_id(names) is not None and (is_gephi or _VERTEX_FILE.search(source.path.name)):
        return True
    # Without one such column, or the ids of other files, it might as well be edges that share no vertex.
    is_keyed = naming.find_id(names) is not None or not {"name", "title"}.isdisjoint(map(naming.plain, names))
    is_keyed = is_keyed or evidence.describes(other_ends)
    return not source.is_alone and is_keyed and evidence.suggests_vertices()


def _find_id(source: Origin, names: list[str], evidence: Evidence) -> int:
    for index in (_chosen(source, names, "vertex_id"), naming.find_id(names)):
        if index is not None:
            return index
    return next((index for index in range(len(names)) if not _numbers_rows(names, evidence, index)), 0)


def _find_ends(source: Origin, names: list[str], sample: list[list[str]], evidence: Evidence) -> Ends:
    if len(names) < 2:
        raise source.lookalike(
            f"a plain list: {shown(sample[0][0] if sample else names[0])} has one column, but an edge needs two",
            hinted("Set {delimiter} or {format} if it was misjudged, or give a list of vertices as {vertices}."),
            source.detected.get("first_line"),
        )
    first, second = _chosen(source, names, "source"), _chosen(source, names, "target")
    if first is None:
        if second is None:
            return evidence.ends()
        first = evidence.other_end(second)
    second = evidence.other_end(first) if second is None else second
    if first == second:
        raise source.error(hinted("{source} and {target} name the same column."), code="invalid_option")
    return Ends(first, second, evidence.relation(first, second))


def _find_label(source: Origin, names: list[str], free: list[int], of_edges: bool, relation: int | None) -> int | None:
    option = "edge_label" if of_edges else "vertex_label"
    if getattr(source.options, option) is not None:
        return _chosen(source, names, option)
    marked = [index for index in free if naming.heading(names[index]).kind in ("label", "type")]
    called_so = [index for index in free if naming.heading(names[index]).name.lower() in LABEL_FIELDS]
    return next(iter(marked + called_so), relation if relation in free else None)


def _holds_names(source: Origin, names: list[str], sample: list[list[str]], keys: tuple[int, ...], label: int) -> bool:
    of_edges = len(keys) == 2
    if names[label].lower() != "label" or (source.options.edge_label if of_edges else source.options.vertex_label):
        return False
    labels, ids = ([row[index] for row in sample] for index in (label, keys[0]))
    is_gephi = (names[keys[0]], names[label]) == ("Id", "Label")
    if found := are_names(labels, None if of_edges else ids, for_display=is_gephi):
        note_names(source, names[label], next(filter(None, labels)), of_edges)
    return found


def _id_property(name: str, evidence: Evidence, index: int) -> Heading | None:
    """neo4j-admin keeps a named id as text, unless told otherwise. LDBC tells it so for its `id:ID(Person)`."""
    heading = naming.heading(name)
    if heading.kind != "id" or not heading.name:
        return None
    if heading.id_type:
        return Heading(heading.name, "string" if heading.id_type == "string" else "long")
    is_ldbc = heading.name == "id" and heading.space and evidence.values(index).kind == "integer"
    return Heading(heading.name, "" if is_ldbc else "string")


def _properties(names: list[str], columns: list[int]) -> dict[int, Heading]:
    properties: dict[int, Heading] = {}
    taken: set[str] = set()
    for index in columns:
        if (heading := naming.heading(names[index])).kind != "ignore":
            name = naming.property_name(heading.name) if heading.name else heading.kind or f"column_{index + 1}"
            while name in taken:
                name = f"{name}_{index + 1}"
            taken.add(name)
            properties[index] = heading._replace(name=name)
    return properties


def _numbers_rows(names: list[str], evidence: Evidence, index: int) -> bool:
    """As R and pandas do in a column without a name."""
    is_unnamed = (index == 0 or names[index].startswith("__")) and naming.is_row_number(names[index])
    return is_unnamed and (evidence.values(index).kind != "text" or not evidence.values(index).present)


def _chosen(source: Origin, names: list[str], parameter: str, required: bool = True) -> int | None:
    """The column that a parameter gives by name, or by number from 1."""
    wanted = getattr(source.options, parameter)
    if not wanted:
        return None
    index = naming.find_named(names, wanted)
    if index is None and re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    if index is None and required:
        cause = option(parameter) + f" names the column {shown(wanted)}, but the columns are {listed(names)}."
        raise source.error(cause + " Give one of those, or its number from 1.", code="invalid_option")
    return index
