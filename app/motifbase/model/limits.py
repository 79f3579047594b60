"""Bounds on what one request may bring or use. Each is the setting `MOTIFBASE_` + its name in capitals."""

from dataclasses import dataclass, replace
from functools import cached_property

from motifbase.model.memory import Account

MIB = 1 << 20
GIB = 1 << 30


@dataclass(frozen=True)
class Limits:
    max_upload_bytes: int = 64 * GIB
    max_request_bytes: int = 64 * MIB
    max_decompressed_bytes: int = 256 * GIB
    max_nesting: int = 64
    max_line_bytes: int = 64 * MIB
    max_declared_vertices: int = 100_000_000
    max_pattern_vertices: int = 2_000
    max_pattern_edges: int = 100_000
    max_timeout: float = 86_400.0
    max_search_bytes: int = 2 * GIB
    max_prepared_statements: int = 512

    @cached_property
    def memory(self) -> Account:
        """Of a comparison that runs under these limits."""
        return Account.alone(self.max_search_bytes)

    def with_memory(self, memory: Account) -> "Limits":
        """A copy for one of many comparisons."""
        limits = replace(self)
        object.__setattr__(limits, "memory", memory)
        return limits
