"""Finds what a source has changed since it was last asked, and reads those rows from one snapshot.

Decoding and comparing only differ in how they find the keys. So a graph is always the source as some snapshot had it.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

from motifbase.storage.links.decoding import Changed, Decoder, NotDecodable, obstacle_to
from motifbase.storage.links.parts import Key, Part, Rows
from motifbase.storage.links.plugins import OWNERS_PUBLICATION
from motifbase.storage.links.relations import Relation
from motifbase.storage.links.source import Source

# Between attempts to decode, doubling
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 900.0


class Change(NamedTuple):
    part: Part
    keys: set[Key]
    # Those of the keys that still have a row
    rows: list[Rows]


class ReloadNeeded(Exception):
    """So much has changed that loading the graph again is quicker than editing it, or the graph is damaged."""


class Tracker:
    """Whoever fails to store its changes must close it. `differing` compares a part with what the graph has."""

    def __init__(self, source: Source, differing: Callable[[Part, int], set[Key]], most_keys: int) -> None:
        self._source, self._differing, self._most_keys = source, differing, most_keys
        self._relations: dict[str, Relation] = {}
        self._parts: list[Part] = []
        self._decoder: Decoder | None = None
        self._obstacle = "the mapping turns decoding off"
        self._next_attempt, self._pause = 0.0, _FIRST_PAUSE
        # The numbers of the parts of which the decoder has missed changes
        self._unknown: set[int] = set()
        self._last_snapshot = ""

    @property
    def compared(self) -> dict[str, str]:
        """The tables that are not decoded, each with the reason."""
        obstacle = (
            f"the publication {OWNERS_PUBLICATION} lacks some of its changes" if self._decoder else self._obstacle
        )
        return {part.table: obstacle_to(part) or obstacle for part in self._parts if not self._decodes(part)}

    def changes(self) -> list[Change]:
        with self._source.naming_faults():
            self._try_decoding()
            if self._is_still():
                if self._decoder:
                    self._decoder.keep_up()
                return []
        with self._source.snapshot():
            [(snapshot,)] = self._source.connection.execute("SELECT pg_current_snapshot()::text")
            self._review_parts()
            if not self._decoder or self._decoder.suits(self._parts):
                return self._changes_in(snapshot)
        self._decoder.close()
        self._decoder, self._next_attempt, self._last_snapshot = None, 0.0, ""
        return self.changes()

    def close(self) -> None:
        if self._decoder:
            self._decoder.close()
        self._source.close()

    def _decodes(self, part: Part) -> bool:
        return self._decoder is not None and self._decoder.covers(part)

    def _try_decoding(self) -> None:
        if self._decoder or not self._source.mapping.decoding or time.monotonic() < self._next_attempt:
            return
        with self._source.snapshot():
            self._review_parts()
        try:
            if not all(map(obstacle_to, self._parts)):
                self._decoder = Decoder(self._source.connect(), self._parts, self._most_keys)
                self._unknown, self._pause = {part.number for part in self._parts}, _FIRST_PAUSE
        except NotDecodable as obstacle:
            self._obstacle = str(obstacle)
        self._next_attempt, self._pause = time.monotonic() + self._pause, min(2 * self._pause, _LONGEST_PAUSE)

    def _is_still(self) -> bool:
        """Whether no transaction has ended. A standby's snapshots do not tell, and a view may change without any."""
        if self._unknown or any(part.relation.kind in "vf" for part in self._parts):
            return False
        same = "SELECT WHERE pg_current_snapshot()::text = %s AND NOT pg_is_in_recovery()"
        return self._source.connection.execute(same, [self._last_snapshot]).rowcount > 0

    def _review_parts(self) -> None:
        if (relations := self._source.relations()) == self._relations and relations:
            return
        earlier, self._parts, self._relations = self._parts, self._source.parts(relations), relations
        for part in self._parts:
            if earlier and earlier[part.number].stamp == part.stamp:
                self._parts[part.number] = earlier[part.number]
            else:
                self._unknown.add(part.number)

    def _changes_in(self, snapshot: str) -> list[Change]:
        changed: Changed = self._decoder.changed_in(snapshot) if self._decoder else {}
        found: dict[Part, set[Key]] = {}
        room = self._most_keys
        # Vertices come first, so those in which an end is looked up are settled by then.
        for part in self._parts:
            keys = changed.get(part.number, set())
            has_moved_ends = any(self._parts[number] in found for number in part.lookups)
            if keys is None or has_moved_ends or part.number in self._unknown or not self._decodes(part):
                part.survey(None)
                keys = self._differing(part, room + 1)
            elif keys and (part.survey(keys) or len(keys) > room):
                keys = self._differing(part, room + 1)
            if (room := room - len(keys)) < 0:
                raise ReloadNeeded
            if keys:
                found[part] = keys
        self._unknown, self._last_snapshot = set(), snapshot
        return [Change(part, keys, list(part.read(keys))) for part, keys in found.items()]
