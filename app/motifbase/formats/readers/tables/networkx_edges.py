"""What networkx's `write_edgelist` writes by default: two ids and a Python dictionary on each line."""

import ast
import re
import warnings
from collections.abc import Iterator
from typing import Any

from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.values import INFINITY, check_value
from motifbase.model.errors import MotifbaseError
from motifbase.model.importing import Batch

_LINE = re.compile(r"([^{]+)([ ,;\t])(\{(?:['\"].*)?\})")
_NUMPY_SCALAR = re.compile(r"(?<=: )np\.\w+\(([^()]*)\)")
_TEXT_OR_NOT_FINITE = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|\b(?:nan|inf)\b""")
_LITERALS = {"nan": "None", "inf": INFINITY}


def recognises(source: Source) -> bool:
    first = next((line for line in source.sample.split("\n", 100) if line and not line.startswith("#")), "")
    return source.upload.part != "vertices" and _LINE.fullmatch(first.strip()) is not None


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    source.detected["dialect"] = "networkx"
    collector = Collector(source)
    for number, line in source.lines(("# ",)):
        found = _LINE.fullmatch(line)
        ends = found[1].split(found[2]) if found else []
        fields = _dictionary(source, found[3]) if found else None
        if len(ends) != 2 or not all(ends) or fields is None:
            source.reject(f"{shown(line)} is not two ids and a dictionary of plain values.", number)
            continue
        collector.edge(ends[0], ends[1], fields)
        yield from collector.when_full()
    yield from collector.finish()


def _dictionary(source: Source, text: str) -> dict[str, Any] | None:
    if text == "{}":
        return {}
    text = _TEXT_OR_NOT_FINITE.sub(lambda found: _LITERALS.get(found[0], found[0]), _NUMPY_SCALAR.sub(r"\1", text))
    try:
        with warnings.catch_warnings(action="ignore"):
            fields = _as_lists(ast.literal_eval(text))
        check_value(fields, source.limits)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError, MotifbaseError):
        return None
    return fields if isinstance(fields, dict) else None


def _as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_lists(item) for name, item in value.items()}
    return [_as_lists(item) for item in value] if isinstance(value, list | tuple) else value
