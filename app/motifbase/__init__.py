"""Motifbase: graph pattern matching over PostgreSQL.

`from motifbase import Client` gives the Python client. It loads on first use, so the server does not pay for it.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from motifbase.client import Client
    from motifbase.model.errors import MotifbaseError

    __version__: str

__all__ = ["Client", "MotifbaseError"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("motifbase.client"), name)
    if name == "__version__":
        metadata = importlib.import_module("importlib.metadata")
        try:
            return metadata.version("motifbase")
        except metadata.PackageNotFoundError:
            return "0+source"
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
