"""The part of the mixed load that keeps two watched graphs changing at a constant size: one edited, and one linked."""

import json
import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import httpx
import psycopg

from scripts.benchmarks.harness import checked
from scripts.benchmarks.load_requests import TimedClient, expect

_PAYMENTS_AN_ACCOUNT, _BATCH = 10, 50
_RETURNS = "MATCH (a)-[x]->(b)-[y]->(a) WHERE x.ref < y.ref RETURN x.ref, y.ref"
_TABLES = """
CREATE TABLE accounts (id int PRIMARY KEY);
CREATE TABLE payments (ref int8 PRIMARY KEY, payer int REFERENCES accounts, payee int REFERENCES accounts, note text);
INSERT INTO accounts SELECT generate_series(0, {accounts} - 1);
CREATE PUBLICATION motifbase FOR ALL TABLES
"""


class Payment(NamedTuple):
    ref: int
    payer: int
    payee: int
    # A text that no other has
    note: str

    @property
    def edge(self) -> dict[str, Any]:
        ends = {"source": f"accounts:{self.payer}", "target": f"accounts:{self.payee}"}
        return ends | {"label": "payments", "properties": {"ref": self.ref, "note": self.note}}


class Changer(TimedClient):
    """One client. It alone changes its graph: through the service or, given a `source`, in that."""

    def __init__(
        self, client: httpx.Client, rng: random.Random, accounts: int, source: psycopg.Connection | None
    ) -> None:
        super().__init__(client)
        self._rng, self._accounts, self._source, self._refs = rng, accounts, source, count()
        self._graph = f"/v1/graphs/{'linked' if source else 'edited'}"
        self._payments = [self._new_payment() for _ in range(_PAYMENTS_AN_ACCOUNT * accounts)]
        if source:
            source.execute(_TABLES.format(accounts=accounts))
            self._change([], self._payments)
            checked(client.put(f"{self._graph}/link", json={"source": "bank"}))
        else:
            checked(client.put(self._graph, json={"multigraph": True, "edges": [each.edge for each in self._payments]}))
        self._cursor = checked(client.put(f"{self._graph}/watches/returns", json={"query": _RETURNS}))["version"]
        self._watched = self._returns()
        self.mix = {
            self.change_one: 100,
            self.change_many: 2,
            self.look_up_a_change: 20,
            self.sum_after_changes: 1,
            self.events: 0.1,
        }

    def change_one(self) -> None:
        self._replace(1)

    def change_many(self) -> None:
        self._replace(_BATCH)

    def look_up_a_change(self) -> None:
        [payment] = self._replace(1)
        text = "MATCH (a)-[p]->(b) WHERE p.note = $note RETURN id(a), p.ref"
        expect(self._rows(text, note=payment.note), [[payment.edge["source"], payment.ref]], payment)

    def sum_after_changes(self) -> None:
        total = [len(self._payments), sum(each.ref for each in self._payments)]
        expect(self._rows("MATCH ()-[p]->() RETURN count(*), sum(p.ref)"), [total], "a sum after changes")

    def events(self) -> None:
        self._sync()
        answer = self._ask("GET", f"{self._graph}/watches/returns/events?after={self._cursor}&timeout=100")
        *events, last = map(json.loads, answer.content.splitlines())
        for event in events:
            self._watched[tuple(event["row"])] += 1 if event["change"] == "added" else -1
        self._cursor, self._watched = last["summary"]["version"], Counter({k: n for k, n in self._watched.items() if n})
        expect(self._watched, self._returns(), f"the events of {self._graph}")

    def _replace(self, how_many: int) -> list[Payment]:
        places = self._rng.sample(range(len(self._payments)), how_many)
        old, new = [self._payments[place] for place in places], [self._new_payment() for _ in places]
        for place, payment in zip(places, new, strict=True):
            self._payments[place] = payment
        self._change(old, new)
        return new

    def _change(self, old: Sequence[Payment], new: Sequence[Payment]) -> None:
        removal, added = {"remove": {"edges": [each.edge for each in old]}}, {"edges": [each.edge for each in new]}
        if self._source:
            with self._source.transaction(), self._source.cursor() as cursor:
                cursor.execute("DELETE FROM payments WHERE ref = ANY(%s)", [[each.ref for each in old]])
                cursor.executemany("INSERT INTO payments VALUES (%s, %s, %s, %s)", new)
        elif len(new) == 1:
            self._ask("PATCH", self._graph, removal | {"add": added})
        else:
            self._ask("PATCH", self._graph, removal)
            self._ask("POST", f"{self._graph}/append?key=ref", added)

    def _new_payment(self) -> Payment:
        """A few accounts take part in many."""
        payer, payee = (int(self._accounts * self._rng.random() ** 2) for _ in range(2))
        return Payment(ref := next(self._refs), payer, payee, f"payment {ref}")

    def _returns(self) -> Counter[tuple[int, ...]]:
        between = defaultdict(list)
        for ref, payer, payee, _ in self._payments:
            between[payer, payee].append(ref)
        backs = ((refs, between.get(pair[::-1], ())) for pair, refs in between.items())
        return Counter((x, y) for refs, back in backs for y in back for x in refs if x < y)

    def _rows(self, text: str, **parameters: Any) -> list[Any]:
        self._sync()
        query = {
            "query": text,
            "parameters": parameters,
            "storage": self._rng.choices(["memory", "database"], [9, 1])[0],
        }
        _, *rows, _ = map(json.loads, self._ask("POST", f"{self._graph}/query", query).content.splitlines())
        return [each["row"] for each in rows]

    def _sync(self) -> None:
        if self._source:
            self._ask("POST", f"{self._graph}/link/sync")
