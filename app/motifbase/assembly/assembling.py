"""What every import does once its rows are staged: it checks them as a whole, and settles their repeats."""

from typing import Any

import numpy as np

from motifbase.assembly.doubts import doubts_about
from motifbase.assembly.edge_rows import EdgeRows
from motifbase.assembly.staging import Staging, storable
from motifbase.assembly.vertex_rows import Disagreement, VertexRows
from motifbase.formats.input.source import shown
from motifbase.formats.values import to_json
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportReport
from motifbase.model.messages import hinted
from motifbase.model.repeats import warning_of_lost


class Assembly:
    """Takes over the staged rows, which were `counted`, and completes the report. It may refuse them."""

    def __init__(self, staging: Staging, report: ImportReport, replace: bool = False) -> None:
        self.staging, self._report = staging, report
        self.ids = storable(staging.ids.finish(), "id")
        self.label_names = storable(staging.labels.texts(), "label")
        report.edge_rows = staging.edges.rows
        self._check_not_empty(replace)
        if not report.is_exact:
            report.warnings += doubts_about(staging, report)
        self.vertices = VertexRows(staging)
        report.merged_vertices = self.vertices.merged_count
        if self.vertices.disagreement:
            self._object_to(self.vertices.disagreement)
        self.edges = EdgeRows(staging, report)
        if self.edges.lost_count:
            source, target = (self.ids[end].as_py() for end in divmod(self.edges.first_lost[1], 1 << 32))
            report.warnings.append(warning_of_lost(self.edges.lost_count, source, target))

    def _check_not_empty(self, replace: bool) -> None:
        report = self._report
        if replace and (part := next((part for part in report.parts if part.doubt_of_only_row), None)):
            cause = hinted("{} has only one row, so {replace} may wipe the graph.", part.file or "The import")
            raise InvalidInput(
                hinted("{} Nothing was changed. {}", cause, part.doubt_of_only_row), "ambiguous_file", file=part.file
            )
        if (
            report.edge_rows
            or (report.collection and len(self.ids))
            or (report.may_be_empty and not report.skipped_count)
        ):
            return
        blank = next((part for part in report.parts[1:] if part.kind == "edges" and not part.vertex_rows), None)
        if len(self.ids) and not blank and not report.skipped_count:
            return
        cause = f"{(blank and blank.file) or 'The import'} holds no {'edges' if len(self.ids) else 'rows'}"
        cause += (
            hinted(", once {on_error=skip} has left out {:,}", report.skipped_count) if report.skipped_count else ""
        )
        if replace:
            why = " The first: " + report.skipped[0].reason if report.skipped else ""
            raise InvalidInput(
                hinted("{}, so {replace} would wipe the graph. Nothing was changed.{} ", cause, why)
                + 'If that is meant, delete the graph first, or import the JSON {"edges": []}.',
                "empty_import",
            )
        report.warnings.append(cause + ".")

    def _object_to(self, found: Disagreement) -> None:
        ends = np.cumsum([part.vertex_rows for part in self._report.parts])
        places = ends.searchsorted(np.flatnonzero(self.vertices.declared == found.vertex), side="right")
        files = list(dict.fromkeys(filter(None, (self._report.parts[at].file for at in np.unique(places)))))
        cause = (
            f"{' and '.join(files[:3]) + ': ' if files else ''}Rows for the vertex {shown(self.ids[found.vertex])} "
            f"disagree: {'its label' if found.property is None else shown(found.property)} is {_value(found.first)} "
            f"in one and {_value(found.later)} in another."
        )
        if self._report.options.on_error != "skip":
            raise InvalidInput(
                cause
                + hinted(
                    " If they are two vertices, choose another {vertex_id}, or use {id_spaces=true} for kinds that are "
                    "numbered apart. Else correct one, or use {on_error=skip} to keep the first value of each."
                ),
                "ambiguous_file",
            )
        self._report.warnings.append(hinted("{} Under {on_error=skip} each vertex keeps its first value.", cause))


def _value(value: Any) -> str:
    return shown(value) if isinstance(value, str) else to_json(value)[:60]
