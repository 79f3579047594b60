"""The sheets of an xlsx workbook as CSV, so that titles, headers and types are found as in any other table.

openpyxl refuses XML entities as long as defusedxml is installed.
"""

import codecs
import csv
import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from motifbase.formats.input.source import Source
from motifbase.formats.python_values import time_text
from motifbase.model.errors import MotifbaseError
from motifbase.model.messages import hinted

_MOST_ROWS = 1 << 20
_CHUNK_CHARACTERS = 1 << 16

# They concern styles and drawings.
warnings.filterwarnings("ignore", module="openpyxl")


def sheets(source: Source) -> Iterator[tuple[str, Iterator[bytes]]]:
    import openpyxl

    with source.seekable() as file, _reporting_damage():
        entries = zipfile.ZipFile(file).infolist()
        source.check_unpacked(sum(entry.file_size for entry in entries))
        # Only the sheets are streamed.
        held = [
            entry.file_size for entry in entries if entry.filename.endswith(".xml") and "sheets/" not in entry.filename
        ]
        if sum(held) > 4 * source.limits.max_line_bytes:
            raise source.past_limit("A quarter of the size of the workbook's texts and styles", "max_line_bytes")
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
            if sheet.sheet_state == "visible" or source.options.include:
                yield sheet.title, _as_csv(sheet)
            else:
                source.warn(
                    hinted("The hidden sheet {!r} was left out; {include} chooses the sheets to read.", sheet.title)
                )


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """openpyxl lets any exception out."""
    try:
        yield
    except MotifbaseError:
        raise
    except Exception as fault:
        raise zipfile.BadZipFile(str(fault.__cause__ or fault)) from None


def _as_csv(sheet: Any) -> Iterator[bytes]:
    """Each row keeps its number as a line. A sheet without values gives nothing."""
    text, width, mark = io.StringIO(), 0, codecs.BOM_UTF8
    writer = csv.writer(text, lineterminator="\n")
    with _reporting_damage():
        # Some programs declare a wrong size.
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows()):
            if number >= _MOST_ROWS:
                raise ValueError("a sheet has too many rows")
            cells = [_text(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            width = max(width, len(cells))
            writer.writerow(cells and cells + [""] * (width - len(cells)))
            if width and text.tell() > _CHUNK_CHARACTERS:
                yield mark + text.getvalue().encode()
                mark = b""
                text.truncate(text.seek(0))
        if width:
            yield mark + text.getvalue().encode()


def _text(cell: Any) -> str:
    match cell.value:
        case None:
            return ""
        case int(code) if len(cell.number_format) > 1 and not cell.number_format.strip("0"):
            # A postcode's leading zeros are only in its format.
            return str(code).zfill(len(cell.number_format))
        case float(number) if number.is_integer() and abs(number) < 1e18:
            return str(int(number))
        case dt.datetime() as moment if moment.time() == dt.time() and "h" not in cell.number_format.lower():
            return moment.date().isoformat()
        case dt.datetime() | dt.time() | dt.timedelta() as time:
            return time_text(time)
    return str(cell.value).strip()
