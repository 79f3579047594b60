"""Signs that appended files were not written as the graph's were."""

import json
from collections.abc import Sequence
from typing import Any

from motifbase.assembly.assembling import Assembly
from motifbase.formats.cells.column_types import DATE_ADVICE, SERIAL_DATE
from motifbase.formats.input.source import shown
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportReport
from motifbase.model.messages import did_you_mean, hinted
from motifbase.model.queries.time_reading import is_date
from motifbase.model.suggestions import closest
from motifbase.service.browsing.properties import list_properties
from motifbase.service.runtime import Runtime

_SAMPLE_ROWS, _SAMPLE_BYTES = 100, 1 << 20


def doubt_ids(stored: str, given: str, report: ImportReport) -> None:
    cause = (
        f"The files share no id with the graph: they have ids such as {given[:60]!r}, and it such as {stored[:60]!r}."
    )
    has_tables = any("table" in said for said in report.detected)
    if has_tables and report.options.id_spaces is None and (":" in stored) != (":" in given):
        advice = hinted(" Use {id_spaces=true} if the graph was imported with it, and otherwise {id_spaces=false}.")
        raise InvalidInput(cause + advice, "ambiguous_file")
    report.warnings.append(cause)


def doubt_dates(runtime: Runtime, graph: str, assembly: Assembly, report: ImportReport, deadline: Deadline) -> None:
    """The reader knows Excel's numbers for dates only by their column's name, but the graph shows what that holds."""
    for owners in ("vertices", "edges"):
        serials = {
            name: numbers[0]
            for name, values in _first_values(assembly, owners).items()
            if (numbers := [value for value in values if isinstance(value, int | float)])
            and all(SERIAL_DATE.fullmatch(str(number)) for number in numbers)
            and not any(f"in the column {shown(name)}" in warning for warning in report.warnings)
        }
        for stored in list_properties(runtime, graph, True, deadline)[owners]["properties"] if serials else ():
            if (name := stored["name"]) in serials and is_date(stored["example"]):
                cause = f"The graph's {shown(name)} holds dates, so {serials[name]} may be Excel's number for a date."
                report.warnings.append(f"{cause} {DATE_ADVICE}")


def advice_on_key(key: Sequence[str], assembly: Assembly) -> str:
    """If the edges have a property that is named nearly as a key that they lack."""
    names = _first_values(assembly, "edges")
    near = (closest(name, names.keys() - set(key)) for name in key if name not in names)
    return next((" " + did_you_mean(name) for name in near if name), "")


def _first_values(assembly: Assembly, owners: str) -> dict[str, list[Any]]:
    rows = assembly.staging.described_rows if owners == "vertices" else assembly.edges.batches()
    batch, size = next(iter(rows), None), 0
    values: dict[str, list[Any]] = {}
    for text in batch["properties"].drop_null()[:_SAMPLE_ROWS] if batch and "properties" in batch.schema.names else ():
        if (size := size + text.as_buffer().size) > _SAMPLE_BYTES:
            break
        for name, value in json.loads(text.as_py()).items():
            values.setdefault(name, []).append(value)
    return values
