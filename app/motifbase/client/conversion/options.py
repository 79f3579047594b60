"""How a graph is read: the options that the client's imports and the library share."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from motifbase.model.errors import InvalidInput


class ReadingOptions(TypedDict, total=False):
    """What is left out, or None, is detected."""

    directed: bool | None
    multigraph: bool | None
    # Keep the graphs of a list, a dictionary or files apart, as members
    collection: bool | None
    # The attribute or column that is the label; "" for none
    vertex_label: str | None
    edge_label: str | None
    # For a dataframe or files
    source: str | None
    target: str | None
    vertex_id: str | None
    on_error: Literal["fail", "skip"] | None
    decimal: str | None
    dates: Literal["dmy", "mdy", "text"] | None
    exact: bool | None
    id_spaces: bool | None
    # For files
    format: str | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    namespaces: Sequence[int] | None
    include: str | None
    # By a file's path, a pattern of names, or its number from 1
    file_labels: Mapping[Any, str] | None


def label_rules(labels: Mapping[Any, str], sources: Sequence[object]) -> list[str]:
    """FILE=LABEL. A path goes by its number, since files travel without their folders."""
    if not (isinstance(labels, Mapping) and all(isinstance(label, str) for label in labels.values())):
        raise InvalidInput('`file_labels` gives each file a text, as in {"knows.csv": "knows"}.', "invalid_option")
    paths = {Path(each): number for number, each in enumerate(sources, 1) if isinstance(each, str | os.PathLike)}
    files = (file if isinstance(file, int) else paths.get(Path(str(file)), file) for file in labels)
    return [f"{str(file).replace('=', '?')}={label}" for file, label in zip(files, labels.values(), strict=True)]
