"""What an import would report, as Python's warnings."""

from motifbase.client.errors import GraphImportWarning, warn
from motifbase.model.importing import ImportReport


def warn_of_report(report: ImportReport) -> None:
    if report.skipped_count:
        first = report.skipped[0]
        report.warnings.append(f"Rows skipped: {report.skipped_count:,}. The first, line {first.line}: " + first.reason)
    for text in report.warnings:
        warn(text, GraphImportWarning)
