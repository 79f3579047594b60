"""The option `file_labels`, from a dictionary to the rules that an import takes."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from motifbase.model.errors import InvalidInput

# By a file's path, a pattern of names, or its number from 1
FileLabels = Mapping[Any, str]


def label_rules(labels: FileLabels, sources: Sequence[object]) -> list[str]:
    """FILE=LABEL. A path goes by its number, since files travel without their folders."""
    if not (isinstance(labels, Mapping) and all(isinstance(label, str) for label in labels.values())):
        raise InvalidInput('`file_labels` gives each file a text, as in {"knows.csv": "knows"}.', "invalid_option")
    paths = {Path(each): number for number, each in enumerate(sources, 1) if isinstance(each, str | os.PathLike)}
    files = (file if isinstance(file, int) else paths.get(Path(str(file)), file) for file in labels)
    return [f"{str(file).replace('=', '?')}={label}" for file, label in zip(files, labels.values(), strict=True)]
