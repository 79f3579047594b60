"""Finds the program for as many of a plan's first steps as one can take."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from motifbase.execution.context import Context
from motifbase.execution.fusion.assembler import Assembler, Binding, Unfit, Upkeep, Value
from motifbase.execution.fusion.gathering import MOST_HELD, Gathering, Table
from motifbase.execution.fusion.kernels.values import LAST
from motifbase.execution.fusion.loops import ROWS_TO_SHARE
from motifbase.execution.fusion.traversal import Traversal
from motifbase.graph.host import Host
from motifbase.graph.indexes.store import Store
from motifbase.graph.remembering import with_newest
from motifbase.model.arrays import Int64s
from motifbase.model.queries.expression import Variable, variables
from motifbase.model.queries.plan import (
    ACROSS_ROWS,
    Aggregate,
    Distinct,
    Extend,
    Filter,
    LeftJoin,
    Limit,
    Project,
    Sort,
    Union,
)
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.liveness import Wanted, subqueries, wanted_by
from motifbase.planning.prepared import Prepared
from motifbase.planning.sharing import places_to_share
from motifbase.planning.shortlist import Shortlist

# Of the plans whose programs a version remembers
_MOST_KNOWN = 256
# So many runs of a program save about what one wastes that gives up late.
_WASTE = 4


class Program(NamedTuple):
    """For one version of a graph. It gives all the rows of its steps, or gives up having given none."""

    # How many steps it stands for, and the one that each instruction belongs to
    length: int
    steps: list[int]
    code: Int64s
    words: Int64s
    register_count: int
    bindings: list[Binding]
    upkeep: list[Upkeep]
    arrays: list[np.ndarray]
    # The last has the result, with these names. Then come the columns that are left to the general path.
    tables: list[Table]
    names: list[str]
    extensions: tuple[Extend, ...]
    # Unless its first table takes all rows before it gives any, one thread runs it, and only for a moment.
    is_patient: bool
    # See Gathering
    merging: int
    theirs: int


class Record:
    """How a plan's programs have fared on all versions of a loaded graph."""

    def __init__(self, length: int) -> None:
        # How many of its steps are worth trying
        self.length, self._credit = length, _WASTE

    def note_success(self) -> None:
        self._credit = min(self._credit + 1, 4 * _WASTE)

    def note_waste(self, step: int) -> None:
        """A run has worked for long, and then given up at that step."""
        self._credit -= _WASTE
        if self._credit < 0:
            self.length, self._credit = min(step, self.length), _WASTE


_records = WeakKeyDictionary[Store, dict[Prepared, Record]]()


def program_for(prepared: Prepared, host: Host, context: Context) -> tuple[Program | None, Record]:
    indexes = host.indexes
    assert indexes
    store, (made_for, program, record) = indexes.store, indexes.programs.get(prepared, (None, None, None))
    if not (record or (record := _records.get(store, {}).get(prepared))):
        record = Record(len(prepared.steps) - isinstance(prepared.steps[-1], Project))
        _records[store] = with_newest(_records.get(store, {}), {prepared: record}, _MOST_KNOWN)
    if made_for != (store.generation, record.length):
        program = _longest(prepared, record.length, host, context)
        made = (store.generation, record.length), program, record
        indexes.programs = with_newest(indexes.programs, {prepared: made}, _MOST_KNOWN)
    return program, record


def _longest(prepared: Prepared, length: int, host: Host, context: Context) -> Program | None:
    while length := _worth_trying(prepared.steps, length):
        compiler = _Compiler(prepared, length, host, context)
        try:
            return compiler.program()
        except Unfit:
            length = compiler.place
    return None


def _worth_trying(steps: Plan, most: int) -> int:
    """Rows that are not gathered must be few, and only the first loop is shared among threads."""
    across = [place for place in range(most) if isinstance(steps[place], ACROSS_ROWS)]
    if not (across and _is_patient(steps[across[0] : most])):
        return 0 if _is_long(steps) else most
    for place in range(across[0], most):
        if isinstance(step := steps[place], Sort) and step.limit:
            break
        if _is_long(steps) and not _is_quick(step):
            return place
    return most


def _is_patient(steps: Plan) -> bool:
    """Of steps from one that looks across rows."""
    return isinstance(next((s for s in steps if isinstance(s, Aggregate | Sort | Limit)), None), Aggregate | Sort)


def _is_long(steps: Plan) -> bool:
    first = steps[0]
    return any(map(_is_long, first.branches)) if isinstance(first, Union) else getattr(first, "parts", 1) > 1


def _is_quick(step: Step) -> bool:
    """It reads no edges."""
    return isinstance(step, ACROSS_ROWS | Extend | Filter | Shortlist | Project) and not subqueries(step)


class _Compiler:
    def __init__(self, prepared: Prepared, length: int, host: Host, context: Context) -> None:
        self._all, self._steps, self._asm = prepared.steps, prepared.steps[:length], Assembler(context)
        self._traversal = Traversal(self._asm, host, prepared.subqueries, _is_long(self._all))
        self._prepared, self._is_patient = prepared, _is_patient(self._steps)
        # The first of a long scan are hubs, whose rows take far longer than the others.
        least_claim = 1 if _is_long(self._all) else ROWS_TO_SHARE
        self._gathering = Gathering(self._asm, self._traversal, least_claim * self._is_patient)
        # Of the step at hand
        self.place = 0

    def program(self) -> Program:
        asm, gathering, owners = self._asm, self._gathering, list[int]()
        for place, step in enumerate(self._steps):
            self.place = place
            following = next((each for each in self._steps[self.place :] if isinstance(each, ACROSS_ROWS)), None)
            self._traversal.is_summed = isinstance(following, Aggregate | Distinct)
            self._add(step)
            owners += [self.place] * (len(asm.code) - len(owners))
        values, extensions = self._output(sorted(self._wanted))
        last = max((place for place, step in enumerate(self._steps) if isinstance(step, ACROSS_ROWS)), default=0)
        gathering.finish(list(values.values()), LAST if all(map(_is_quick, self._steps[last:])) else MOST_HELD)
        owners += [last + 1] * (len(asm.code) - len(owners))
        return Program(
            len(self._steps),
            owners,
            asm.finished(),
            np.array(asm.words, np.int64),
            asm.register_count,
            asm.bindings,
            asm.upkeep,
            asm.arrays,
            gathering.tables,
            list(values),
            extensions,
            self._is_patient,
            gathering.merging.place,
            gathering.theirs,
        )

    @property
    def _wanted(self) -> frozenset[str]:
        return wanted_by(self._all[self.place + 1 :], Wanted()).names

    def _add(self, step: Step) -> None:
        match step:
            case Aggregate(keys, aggregations):
                self._gathering.aggregate(keys, aggregations)
            case Distinct(names) if names:
                self._gathering.aggregate(names, ())
            case Sort():
                self._gathering.sort(step, self._wanted)
            case Limit(count) if count:
                self._gathering.limit(count, self._wanted)
            # It would mix up rows whose order may show.
            case LeftJoin() | Union() if self.place and self.place not in places_to_share(self._prepared):
                raise Unfit
            case _:
                self._traversal.add(step)

    def _output(self, wanted: Sequence[str]) -> tuple[dict[str, Value], tuple[Extend, ...]]:
        expressions, values, extensions = self._traversal.expressions, dict[str, Value](), list[Extend]()
        waiting = [name for name in wanted if name in expressions.names]
        for name in waiting:
            known = expressions.names[name]
            if isinstance(known, Value) or (expressions.is_plain(known) and expressions.is_sure(known)):
                values[name] = expressions.value(Variable(name))
            else:
                extensions.append(Extend(name, known))
                waiting += variables(known)
        # Each follows those that it reads.
        return values, tuple(dict.fromkeys(reversed(extensions)))
