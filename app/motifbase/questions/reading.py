"""From the fields of a request, as they arrive or as a job stored them, to a Request."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

from motifbase.execution.expressions.evaluation import constant_value
from motifbase.language.binding import bind_pattern
from motifbase.language.pacing import reading_until
from motifbase.language.parameters import signature_of
from motifbase.language.query_text import parse_query
from motifbase.matching.matcher import Matcher
from motifbase.model.blocking import may_block
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.limits import Limits
from motifbase.model.memory import Account
from motifbase.model.messages import hinted
from motifbase.model.pattern import Pattern
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.plan import Project
from motifbase.model.queries.query import DEFAULT_TIMEOUT, Columns, Storage
from motifbase.model.queries.statement import Request, Statement
from motifbase.procedures.registry import PROCEDURES
from motifbase.questions.accuracy import accuracy_of
from motifbase.questions.fields import checked_timeout
from motifbase.questions.options import COUNT, PATTERN, READ, SEARCH
from motifbase.questions.parameters import with_times
from motifbase.questions.patterns import pattern_query, read_pattern

# Up to here a text is parsed in about a millisecond.
_QUICK_CHARACTERS = 600
# Bytes of JSON, and a pattern's vertices. No larger statement is kept, so their number bounds the cache's memory.
SMALL_REQUEST, _MOST_KEPT_VERTICES = 8192, 64
_SHAPING = "mode", "distinct", "algorithm", "symmetry", "limit", "return", "order", "partition", "pattern"


def unread_request(columns: tuple[str, ...] = ()) -> Request:
    """Stands for one whose time ran out while it was read. Its run ends as a timeout."""
    return Request(Statement((Project(()),), Columns(columns)), timeout=0, is_small=False)


class StatementCache:
    """The least recently used go first. Threads may share it."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._statements: OrderedDict[Hashable, Statement] = OrderedDict()

    def __len__(self) -> int:
        return len(self._statements)

    def get(self, key: Hashable) -> Statement | None:
        with self._lock:
            if statement := self._statements.get(key):
                self._statements.move_to_end(key)
            return statement

    def keep(self, key: Hashable, statement: Statement) -> None:
        with self._lock:
            self._statements[key] = statement
            if len(self._statements) > self._size:
                self._statements.popitem(last=False)


class RequestReader:
    """Its calls block, unless the request `is_small`: its fields take SMALL_REQUEST bytes at most."""

    def __init__(
        self,
        limits: Limits,
        matchers: Mapping[str, type[Matcher]],
        read_stored: Callable[[dict[str, Any]], Pattern] | None = None,
    ) -> None:
        """`read_stored` reads a pattern that names a stored graph."""
        self._limits, self._matchers, self._read_stored = limits, matchers, read_stored
        self.statements = StatementCache(limits.max_prepared_statements)

    def pattern(
        self,
        fields: Mapping[str, Any],
        deadline: Deadline | None = None,
        /,
        *,
        counting: bool = False,
        by_member: bool = False,
        is_small: bool = False,
        default_timeout: float | None = DEFAULT_TIMEOUT,
    ) -> Request:
        """The deadline is for the reading itself. Raises TimedOut."""
        if "estimate" in fields and not counting:
            raise InvalidInput(
                hinted("Only a count has an {estimate}. Ask for a count, or leave it out."), "unsupported"
            )
        values = (COUNT if counting else SEARCH if by_member else PATTERN).checked(fields)
        timeout, given = checked_timeout(values["timeout"], self._limits, default_timeout), values["pattern"]
        is_stored = isinstance(given, dict) and "graph" in given
        shape = counting, values.get("first"), repr([fields.get(name) for name in _SHAPING]) if is_small else ""
        if is_stored or not (statement := self.statements.get(shape)):
            if not is_small or (isinstance(given, str) and len(given) > _QUICK_CHARACTERS):
                may_block()
            with reading_until(None if is_small else deadline):
                query = pattern_query(fields, values, self._matchers, self.resolve)
            statement = bind_pattern(query, counting)
            if is_small and not is_stored and len(query.pattern.vertices) <= _MOST_KEPT_VERTICES:
                self.statements.keep(shape, statement)
        accuracy = accuracy_of(values, timeout) if counting else None
        return Request(statement, {}, self._storage(statement, values["storage"]), timeout, is_small, 0.0, accuracy)

    def query(
        self,
        fields: Mapping[str, Any],
        deadline: Deadline,
        *,
        is_small: bool = False,
        default_timeout: float | None = DEFAULT_TIMEOUT,
    ) -> Request:
        """The deadline is for the reading itself. Raises TimedOut."""
        values = READ.checked(fields)
        timeout, text = checked_timeout(values["timeout"], self._limits, default_timeout), values["query"]
        parameters, how, signature = values["parameters"] or {}, (values["mode"], values["algorithm"]), None
        if is_small:
            signature = signature_of(parameters := with_times(parameters))
        else:
            may_block()
            with reading_until(deadline):
                parameters = with_times(parameters)
        statement = self.statements.get(shape := (text, how, signature))
        if not (statement and statement.serves(parameters)):
            if len(text) > _QUICK_CHARACTERS:
                may_block()
            # A small request is read to its end, so that its answer has its columns.
            with reading_until(None if is_small else deadline):
                evaluate = partial(self._evaluate, deadline)
                statement = parse_query(text, parameters, *how, self._limits, evaluate, PROCEDURES)
            if signature is not None:
                self.statements.keep(shape, statement)
        return Request(statement, parameters, self._storage(statement, values["storage"]), timeout, is_small)

    def resolve(self, given: Any) -> Pattern:
        """Pattern text, a pattern object, SMILES or a stored graph."""
        if isinstance(given, dict) and given.keys() & {"graph", "smiles"}:
            may_block()
            if "graph" in given and self._read_stored:
                return self._read_stored(given)
        return read_pattern(given, self._limits)

    def _evaluate(self, deadline: Deadline, expression: Expression) -> Any:
        may_block()
        try:
            return constant_value(expression, deadline, Account.alone(self._limits.max_search_bytes))
        except TimedOut:
            raise InvalidInput(
                "Time ran out while SKIP or LIMIT was worked out. Give a number or a parameter.", "timeout"
            ) from None

    def _storage(self, statement: Statement, storage: Storage) -> Storage:
        if not (matcher := self._matchers.get(statement.algorithm)):
            return storage
        if matcher.needs_memory and storage == "database":
            raise InvalidInput(
                f'Algorithm "{matcher.name}" {matcher.needs_memory}, so it cannot run on storage "database". '
                + hinted("Use {storage=memory}, or {algorithm=auto}."),
                "unsupported",
            )
        return "database" if matcher.runs_in_database else storage
