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

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import WorkSheetParser

from motifbase.formats.input.source import Source
from motifbase.formats.python_values import time_text
from motifbase.model.errors import MotifbaseError
from motifbase.model.messages import hinted

_MOST_ROWS = 1 << 20
_CHUNK_CHARACTERS = 1 << 16

# They concern styles and drawings.
warnings.filterwarnings("ignore", module="openpyxl")


def sheets(source: Source) -> Iterator[tuple[str, Iterator[bytes]]]:
    with source.seekable() as file, _reporting_damage():
        source.check_unpacked(sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()))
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
    writer, book, last = csv.writer(text, lineterminator="\n"), sheet.parent, 0
    with _reporting_damage(), sheet._get_source() as xml:
        # Only the cells that are written: `iter_rows` fills a row up to its last formatted one, perhaps the 16,384th.
        parser = WorkSheetParser(
            xml, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        for number, row in parser.parse():
            if number > _MOST_ROWS:
                raise ValueError("a sheet has too many rows")
            parser.row_dimensions.clear()
            cells = {cell["column"]: said for cell in row if (said := _text(ReadOnlyCell(sheet, **cell)))}
            if cells:
                width = max(width, *cells)
                text.write("\n" * (number - last - 1))
                writer.writerow(map(cells.get, range(1, width + 1)))
                last = number
            if text.tell() > _CHUNK_CHARACTERS:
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
