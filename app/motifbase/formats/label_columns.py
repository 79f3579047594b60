"""The labels of a batch of vertices: strings, or lists of strings where some vertex may have several."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.labels import LabelSet, members_of

LISTS = pa.list_(pa.string())

_MEMBER = re.compile(r"(?:\\[\\;]|[^;])+")


def label_column(labels: Sequence[LabelSet | None]) -> pa.Array:
    if any(isinstance(each, tuple) for each in labels):
        return pa.array([members_of(each) or None for each in labels], LISTS)
    return pa.array(labels, pa.string())


def one_label(label: str | None, count: int) -> pa.Array | None:
    return pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), pa.array([label])) if label else None


def filled_labels(labels: pa.Array | None, label: str | None, count: int) -> pa.Array | None:
    """With the label in each row that has none."""
    if labels is None or labels.null_count == count:
        return one_label(label, count)
    return pc.coalesce(labels, pa.scalar([label] if are_lists(labels) else label, labels.type))


def are_lists(labels: pa.Array | None) -> bool:
    return labels is not None and pa.types.is_list(labels.type)


def first_labels(labels: pa.Array) -> pa.Array:
    return pc.list_element(labels, 0) if are_lists(labels) else labels


def several_labels(labels: pa.Array) -> pa.Array:
    """Lists, and null for each vertex with fewer than two."""
    if not are_lists(labels):
        return pa.nulls(len(labels), LISTS)
    return pc.if_else(pc.greater(pc.list_value_length(labels), 1), labels, pa.scalar(None, LISTS))


def as_lists(labels: pa.Array) -> pa.Array:
    # No stored label has a NUL to split at.
    return labels if are_lists(labels) else pc.split_pattern(labels.cast(pa.string()), "\0")


def with_items(lists: pa.Array, items: pa.Array) -> pa.Array:
    """The same lists, with other `values`."""
    return pa.Array.from_buffers(LISTS, len(lists), lists.buffers()[:2], offset=lists.offset, children=[items])


def joined_labels(labels: pa.Array) -> pa.Array:
    """`A;B`, as neo4j-admin has them. A backslash marks a semicolon or a backslash within a label."""
    lists = as_lists(labels)
    return pc.binary_join(with_items(lists, pc.replace_substring_regex(lists.values, r"[\\;]", r"\\\0")), ";")


def split_labels(cells: pa.Array) -> pa.Array:
    """The reverse of `joined_labels`."""
    if not pc.match_substring_regex(cells, r"[\\;]").true_count:
        return cells
    coded = cells.dictionary_encode()
    texts = coded.dictionary.to_pylist()
    lists = [[re.sub(r"\\([\\;])", r"\1", member) for member in _MEMBER.findall(text)] for text in texts]
    return pa.array(lists, LISTS).take(coded.indices)
