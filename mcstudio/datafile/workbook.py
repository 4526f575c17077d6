"""A sheet of an .xlsx workbook as tab-separated text, so that one reader serves both."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from typing import Any

from mcstudio import files, limits
from mcstudio.errors import StudioError
from mcstudio.experiment import typed


def sheet_text(content: bytes, name: str, sheet: str | None) -> tuple[str, list[str]]:
    """The named sheet, or else the first with numbers in it; and notes for the user."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.DATA_BYTES:
                raise _too_large(name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            return _read(content, name, sheet)
    except (StudioError, MemoryError):
        raise
    except Exception:  # a damaged workbook fails in many ways, in openpyxl, zipfile or the XML parser
        raise StudioError(f"{name} is not a workbook that can be read. Save it as .xlsx or CSV.") from None


def _too_large(name: str) -> StudioError:
    return StudioError(f"{name} unpacks to more than the limit of {files.size_in_words(limits.DATA_BYTES)}.")


def _read(content: bytes, name: str, wanted: str | None) -> tuple[str, list[str]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if wanted is not None:
        for sheet in book.worksheets:
            if sheet.title.strip().casefold() == wanted.strip().casefold():
                return _text(sheet, name)[0], []
        advice = typed.suggestion(wanted, book.sheetnames)
        raise StudioError(f"{name} has no sheet {typed.shown(wanted)}. {advice}")
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    chosen, text = visible[0], ""
    for sheet in visible:
        found, rows_with_numbers = _text(sheet, name)
        if rows_with_numbers > 1 or not text.strip():
            chosen, text = sheet, found
        if rows_with_numbers > 1:
            break
    return text, [f"Read the sheet {typed.shown(chosen.title)}, one of {len(visible)}."] * (len(visible) > 1)


def _text(sheet: Any, name: str) -> tuple[str, int]:
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    lines = io.StringIO()
    writer = csv.writer(lines, delimiter="\t", lineterminator="\n")
    rows_with_numbers = 0
    for row in sheet.iter_rows(values_only=True):
        writer.writerow([" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row])
        rows_with_numbers += any(isinstance(cell, (int, float)) for cell in row)
        if lines.tell() > limits.DATA_BYTES:
            raise _too_large(name)
    return lines.getvalue(), rows_with_numbers
