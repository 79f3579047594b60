"""What a study's rows advise: a storage, an algorithm, and the settings to change."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from motifbase.model.limits import MIB
from motifbase.service.graphs.footprints import Footprint
from motifbase.service.study.rows import Row, best_rows, leaders, leading_algorithms, slowdown, winner

# A copy grows with edits, and with what other patterns derive from it.
_HEADROOM = 1.25
_PLACES = {"memory": "in memory", "database": "in the database"}


class Space(NamedTuple):
    """In bytes."""

    copy: Footprint
    # The most that one pattern derived from the copy, and kept with it
    derived: int
    # All neighbour lists
    lists: int
    database_budget: int
    search_limit: int
    # Whether the rows of memory ran on files, since the graph does not fit
    is_mapped: bool = False

    @property
    def has_copy(self) -> bool:
        return self.copy.fits or self.is_mapped


def build_verdict(rows: Sequence[Row], space: Space, agree: bool, repeats: int) -> dict[str, Any]:
    # Times of wrong answers advise nothing.
    rows = rows if agree else []
    leading = {storage: leading_algorithms(rows, storage) for storage in _PLACES}
    fronts = {storage: best_rows(rows, names[0], storage) for storage, names in leading.items() if names}
    faster = leaders(fronts)
    storage = winner(faster) if space.has_copy or not fronts else "database"
    # Between equals, `auto` takes memory.
    place = storage or "memory"
    settings = _settings(rows, space, storage, memory_lost=faster == ["database"] and "memory" in fronts)

    text = [_on_memory(space)]
    if fronts:
        text += [_on_storage(fronts, storage, space.has_copy), *_on_algorithm(rows, leading[place], place)]
        text += ["One warm run of each shows no spread. Raise the repeats before you rely on this."] * (repeats == 1)
    elif agree:
        text.append(
            "No run that a query can ask for finished, so nothing is advised. Raise the timeout, or set a limit."
        )
    else:
        text.append("The answers differ, so no storage or algorithm is advised. Please report it.")
    text += [f"Set {each['name']}={each['value']} {each['purpose']}." for each in settings]
    text += ["No setting needs to change."] * (bool(fronts) and not settings)
    return {
        "memory_bytes": space.copy.nbytes,
        "memory_measured": space.copy.measured,
        "derived_bytes": space.derived,
        "memory_budget_bytes": space.copy.budget,
        "fits": space.copy.fits,
        "storage": storage,
        "algorithm": winner(leading[place]),
        "leaders": leading[place],
        "settings": settings,
        "text": text,
    }


def _on_memory(space: Space) -> str:
    copy = space.copy
    takes, side = "takes" if copy.measured else "would take about", "within" if copy.fits else "more than"
    text = (
        f"In memory the graph {takes} {_size(copy.nbytes)}, {side} the budget of {_size(copy.budget)} for all graphs."
    )
    text += " So its copy was mapped from files in the data folder." * space.is_mapped
    return text + f" A pattern adds up to {_size(space.derived)}." * bool(space.derived)


def _on_storage(fronts: dict[str, list[Row]], storage: str | None, has_copy: bool) -> str:
    if storage is None:
        return "Neither storage wins: the ranges of their fastest algorithms overlap."
    [other] = _PLACES.keys() - {storage}
    if not has_copy:
        reason = "the graph does not fit in memory"
    elif other in fronts:
        reason = f"{_PLACES[other]} the fastest algorithm {_lag(fronts[other], fronts[storage])}"
    else:
        reason = f"no run finished {_PLACES[other]}"
    return f'Choose storage "{storage}": {reason}.'


def _on_algorithm(rows: Sequence[Row], leading: list[str], storage: str) -> list[str]:
    place = _PLACES[storage]
    if not leading:
        return [f"No run finished {place}, so no algorithm is advised."]
    front = best_rows(rows, leading[0], storage)
    if len(leading) > 1:
        text = [f"No algorithm wins {place}: the ranges of {_listed(leading)} overlap."]
    elif rest := leading_algorithms([row for row in rows if row.algorithm not in (leading[0], "auto")], storage):
        lag = _lag(best_rows(rows, rest[0], storage), front)
        text = [f'Choose algorithm "{leading[0]}": {place} the next best, {rest[0]}, {lag}.']
    else:
        text = [f'Choose algorithm "{leading[0]}": it had no rival that finished {place}.']
    if leading != ["auto"] and (auto := best_rows(rows, "auto", storage)):
        chosen = list(dict.fromkeys(row.chosen for row in auto if row.chosen))
        # Where it took a leader for every pattern, a gap is noise, or the little that choosing costs.
        keeps_up = (chosen and set(chosen) <= set(leading)) or "auto" in leaders({"auto": auto, "front": front})
        took = f" took {_listed(chosen)}, and" if chosen else ""
        outcome = "need not be overridden" if keeps_up else f"{_lag(auto, front)}, so name the algorithm in queries"
        text.append(f'The default, "auto",{took} {outcome}.')
    return text


def _settings(rows: Sequence[Row], space: Space, storage: str | None, memory_lost: bool) -> list[dict[str, str]]:
    settings = []
    if (needed := space.copy.nbytes + space.derived) > space.copy.budget and not memory_lost:
        purpose = "to hold this graph in memory, and add what other graphs need"
        settings.append(_setting("MEMORY_CACHE", _HEADROOM * needed, purpose))
    # A cache gives up lists in batches, so one that overflowed may end far from full.
    crowded = any(row.storage == "database" and 2 * row.resident_bytes >= space.database_budget for row in rows)
    if storage == "database" and crowded and space.lists > space.database_budget:
        purpose = "if the graph stays in the database, so that each search there has room for all its lists"
        settings.append(_setting("DATABASE_CACHE", cache := _HEADROOM * space.lists, purpose))
        if 2 * cache > space.search_limit:
            settings.append(_setting("MAX_SEARCH", 2 * cache, "since that cache may take only half of it"))
    return settings


def _setting(name: str, size: float, purpose: str) -> dict[str, str]:
    return {"name": f"MOTIFBASE_{name}_BYTES", "value": f"{math.ceil(size / MIB)}MiB", "purpose": purpose}


def _lag(rows: Sequence[Row], front: Sequence[Row]) -> str:
    done, wanted = (sum(row.finished for row in each) for each in (rows, front))
    if done < wanted or (ratio := slowdown(rows, front)) is None:
        return f"finishes {done} of {len(rows)} patterns, against {wanted}"
    return f"takes {ratio:,.{2 if ratio < 2 else 1}f} times as long"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _size(count: int) -> str:
    power = min(4, max(0, count.bit_length() - 1) // 10)
    return f"{count / 1024**power:,.4g} {('B', 'KiB', 'MiB', 'GiB', 'TiB')[power]}"
