"""The Python client. It speaks only HTTP, and imports no server code."""

import importlib
from typing import TYPE_CHECKING, Any

from motifbase.client.answers import (
    CanonicalForm,
    Census,
    Distance,
    Embedding,
    Event,
    Explanation,
    Extension,
    GraphDescription,
    Isomorphism,
    Job,
    Member,
    Summary,
    Verification,
    Watch,
)
from motifbase.client.errors import (
    BrokenStream,
    GraphExportWarning,
    GraphImportWarning,
    Incomplete,
    JobFailed,
    NotAllowed,
    QueryWarning,
    SearchTimeout,
    ServiceFault,
    Unreachable,
)
from motifbase.model.errors import Busy, Conflict, InvalidInput, MotifbaseError, NotFound, TooLarge, Unavailable

if TYPE_CHECKING:
    from motifbase.client.client import Client
    from motifbase.client.streams import Rows, Stream

__all__ = [
    "BrokenStream",
    "Busy",
    "CanonicalForm",
    "Census",
    "Client",
    "Conflict",
    "Distance",
    "Embedding",
    "Event",
    "Explanation",
    "Extension",
    "GraphDescription",
    "GraphExportWarning",
    "GraphImportWarning",
    "Incomplete",
    "InvalidInput",
    "Isomorphism",
    "Job",
    "JobFailed",
    "Member",
    "MotifbaseError",
    "NotAllowed",
    "NotFound",
    "QueryWarning",
    "Rows",
    "SearchTimeout",
    "ServiceFault",
    "Stream",
    "Summary",
    "TooLarge",
    "Unavailable",
    "Unreachable",
    "Verification",
    "Watch",
]


def __getattr__(name: str) -> Any:
    """What speaks HTTP loads on first use, so that the library can share the rest."""
    if name == "Client":
        return importlib.import_module("motifbase.client.client").Client
    if name in ("Rows", "Stream"):
        return getattr(importlib.import_module("motifbase.client.streams"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
