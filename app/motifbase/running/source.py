"""Where a run gets its graph."""

from motifbase.graph.host import Host
from motifbase.model.deadline import Deadline
from motifbase.model.hosts.elements import Elements
from motifbase.model.memory import Account
from motifbase.model.queries.statement import Assumed, Name
from motifbase.questions.warnings import Inquiry, known_to


class Source:
    """One version of a graph, for as long as one run lasts. This one is at hand; a subclass opens a stored graph."""

    storage: str = "memory"
    # Its run's, from before it is opened
    memory: Account | None = None

    def __init__(self, host: Host | None) -> None:
        self.host = host

    def open(self, deadline: Deadline) -> Host:
        """Blocks. It may be asked again, and then gives the same."""
        assert self.host
        return self.host

    def note_growth(self) -> None:
        """Planning or the run is over, and may have derived views or indexes."""

    @property
    def reason(self) -> str:
        return "The graph is in this process."

    @property
    def elements(self) -> Elements:
        assert self.host
        return self.host.elements

    @property
    def version(self) -> int:
        return self.host.info.version if self.host else 0

    @property
    def database_queries(self) -> int:
        return self.host.database_queries if self.host else 0

    @property
    def database_rows(self) -> int:
        return self.host.database_rows if self.host else 0

    @property
    def waits(self) -> bool:
        """Its searches wait for the database, and so must not take the threads that compute."""
        return False

    @property
    def is_serial(self) -> bool:
        """More threads than one would not be quicker."""
        return False

    @property
    def is_held(self) -> bool:
        """There is something for `close` to give back, which may block."""
        return False

    def known(self, assumed: Assumed) -> dict[Name, bool]:
        """Whether the graph has each, as far as can be told without a round trip."""
        assert self.host
        return known_to(self.host, assumed)

    def warnings(self, assumed: Assumed) -> list[str]:
        """Blocks."""
        assert self.host
        return Inquiry(self.host, assumed, self.known(assumed)).warnings()

    def interrupt(self) -> None:
        """From any thread: cancel what a turn is waiting for."""

    def close(self) -> None:
        pass
