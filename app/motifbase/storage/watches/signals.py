"""A service's own session, which hears of edits and events, and holds the graphs whose watches it works on."""

import selectors
from collections.abc import Collection

from psycopg import generators

from motifbase.storage.postgres.connections import ADVANCED, DEFINED, EDITED, Lock, connect
from motifbase.storage.postgres.watchdog import expecting_word_sql


class Signals:
    def __init__(self, url: str) -> None:
        self._connection, self._led = connect(url, autocommit=True), set[str]()
        self._heard, self._selector = set[tuple[str, str]](), selectors.DefaultSelector()
        self._selector.register(self._connection, selectors.EVENT_READ)
        self._connection.add_notify_handler(lambda each: self._heard.add((each.channel, each.payload)))

    def listen(self) -> None:
        self._connection.execute(f"LISTEN {EDITED}; LISTEN {ADVANCED}; LISTEN {DEFINED}")

    def lead(self, graphs: Collection[str]) -> set[str]:
        """Those of them that no other session leads. It lets go of all others, and of all unless it is asked again."""
        self._connection.execute(expecting_word_sql())
        for function, names in (
            ("pg_try_advisory_lock", set(graphs) - self._led),
            ("pg_advisory_unlock", self._led - set(graphs)),
        ):
            if names:
                turned = f"SELECT name FROM unnest(%s::text[]) name WHERE {function}({Lock.WATCHES}, hashtext(name))"
                self._led ^= {name for (name,) in self._connection.execute(turned, [list(names)])}
        return set(self._led)

    def heard(self, seconds: float) -> set[tuple[str, str]]:
        """Channels and graphs, as soon as there are any."""
        # Not by `notifies`, whose timeout our connections take for a lost server
        if not self._heard and self._selector.select(seconds):
            self._connection.wait(generators.notifies(self._connection.pgconn))
        heard, self._heard = self._heard, set()
        return heard

    def close(self) -> None:
        self._selector.close()
        self._connection.close()
