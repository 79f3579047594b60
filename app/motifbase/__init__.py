"""Motifbase: exact graph pattern matching, in this process or as a service over PostgreSQL.

`motifbase.Graph` searches a graph in this process, and `motifbase.Client` talks to a service. Each loads on first use.

>>> import motifbase
>>> motifbase.Graph([(1, 2), (2, 3), (3, 1)]).count("(a)-->(b)-->(c)")
3
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from motifbase.client import (
        Client,
        GraphExportWarning,
        GraphImportWarning,
        InvalidInput,
        MotifbaseError,
        QueryWarning,
        SearchTimeout,
    )
    from motifbase.library.comparing import canonical_form, common_subgraphs, distance, extension, isomorphism
    from motifbase.library.graph import Graph

    __version__: str

__all__ = [
    "Client",
    "Graph",
    "GraphExportWarning",
    "GraphImportWarning",
    "InvalidInput",
    "MotifbaseError",
    "QueryWarning",
    "SearchTimeout",
    "canonical_form",
    "common_subgraphs",
    "distance",
    "extension",
    "isomorphism",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        home = "library.graph" if name == "Graph" else "library.comparing" if name.islower() else "client"
        return globals().setdefault(name, getattr(importlib.import_module(f"motifbase.{home}"), name))
    if name == "__version__":
        metadata = importlib.import_module("importlib.metadata")
        try:
            return metadata.version("motifbase")
        except metadata.PackageNotFoundError:
            return "0+source"
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
