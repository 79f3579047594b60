"""What one import may take. A small upload may not take much, however far it expands."""

import math
from dataclasses import dataclass, field

from motifbase.model.errors import TooLarge
from motifbase.model.limits import GIB, MIB
from motifbase.model.memory import usable_memory
from motifbase.model.messages import hinted

# Of memory at the peak of arranging and loading, for a distinct id or label
VERTEX_BYTES = 90
# For the process that reads the files: its libraries, and a few copies of a block or of the longest line
READER_BYTES = 384 * MIB
# A compressed edge takes a byte or more. Only a file that repeats itself grows a thousandfold.
_ANY_UPLOAD_BYTES, _BYTES_A_BYTE = GIB, 1000
# A document that is held whole takes about twelve times its text, and xz packs that about fifteenfold.
_HELD_BYTES_A_BYTE = 250
# Over ten times slower than compressed SMILES, the slowest format
_BYTES_A_SECOND = 1000
_ADVICE = hinted("If the graph is really that large, set {MOTIFBASE_MAX_IMPORT_BYTES} higher.")


@dataclass(frozen=True)
class Allowance:
    max_import_bytes: int | None = None
    max_reading_seconds: float = 60.0
    # None where the rows come from no files
    upload_bytes: int | None = None
    machine_bytes: int = field(default_factory=usable_memory)

    @property
    def total_bytes(self) -> int:
        """The memory of all imports together."""
        return self.max_import_bytes or self.machine_bytes // 2

    @property
    def memory_bytes(self) -> int:
        return self._share(_ANY_UPLOAD_BYTES, _BYTES_A_BYTE)

    @property
    def reader_bytes(self) -> int:
        return READER_BYTES + self._share(0, _HELD_BYTES_A_BYTE)

    @property
    def reader_seconds(self) -> int:
        return math.ceil(self.max_reading_seconds) + (self.upload_bytes or 0) // _BYTES_A_SECOND

    def check_memory(self, needed: int, what: str = "The import") -> None:
        if needed > self.memory_bytes:
            raise out_of_memory(what, self.memory_bytes)

    def check_expansion(self, size: int) -> None:
        """Unpacked files and spooled rows cost no memory, but must not fill the disk either."""
        if self.upload_bytes is not None:
            most = (self.max_import_bytes or _ANY_UPLOAD_BYTES) + _BYTES_A_BYTE * self.upload_bytes
            if size > most:
                cause = f"The upload of {self.upload_bytes:,} bytes expands to more than {most // MIB:,} MiB. "
                raise TooLarge(cause + _ADVICE, "import_memory")

    def _share(self, least: int, bytes_a_byte: int) -> int:
        if self.max_import_bytes or self.upload_bytes is None:
            return self.total_bytes
        return min(self.total_bytes, least + bytes_a_byte * self.upload_bytes)


def out_of_memory(what: str, most: int) -> TooLarge:
    cause = f"{what} needs more than the {most // MIB:,} MiB of memory that it may take. "
    return TooLarge(cause + _ADVICE, "import_memory")
