"""The reader that the commands and plugins share."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path

from mcstudio import files, limits
from mcstudio.datafile import layout as layouts
from mcstudio.datafile import workbook
from mcstudio.datafile.cells import Grid
from mcstudio.datafile.layout import Layout
from mcstudio.datafile.table import DataFile, Known, western
from mcstudio.errors import StudioError
from mcstudio.experiment.typed import shown, suggestion
from mcstudio.results.digits import counted

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as plain .xlsx or CSV",
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"%PDF-": "is a PDF file. Save the table as CSV",
}
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w\n"])"?[ ,;\t]*(?=\n)', re.IGNORECASE)
SEPARATOR_NAMES = {
    "comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|", "none": layouts.UNSPLIT
}  # fmt: skip
DECIMAL_NAMES = {"point": ".", "comma": ","}


def _text(content: bytes, name: str) -> str:
    for opening, complaint in _OTHER_FORMATS.items():
        if content.startswith(opening):
            raise StudioError(f"{name} {complaint}.")
    try:
        text = files.decode(content, name)
    except StudioError:
        if b"\0" in content:
            raise
        text = files.decode(western(content.removeprefix(b"\xef\xbb\xbf")).encode(), name)
    if re.match(r'\s*(<\?xml|<!doctype|<html|<table|\{\s*"|\[\s*[{\[])', text[:200], re.IGNORECASE):
        raise StudioError(f"{name} holds JSON, HTML or XML, not rows of cells. Save the table as CSV.")
    return text


def _chosen(option: str, value: str | None, names: dict[str, str]) -> str | None:
    if value is None or value in names.values():
        return value
    if value.lower() not in names:
        raise StudioError(f"{shown(value)} is not a choice of {option}. {suggestion(value, names)}")
    return names[value.lower()]


def read_data(
    path: str | os.PathLike[str],
    *,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> DataFile:
    """Read a text table or an .xlsx workbook; `-` is standard input.

    The options are needed only where a message asks for one. `separator` is comma, semicolon, tab, space,
    bar or none; `decimal` is point or comma; `header` says whether the table's first row holds names.
    """
    return read_table(path, separator, decimal, header, sheet, several_columns=False)


def read_table(
    path: str | os.PathLike[str],
    separator: str | None,
    decimal: str | None,
    header: bool | None,
    sheet: str | None,
    several_columns: bool,
) -> DataFile:
    """For a command that needs `several_columns`, `1,5` can only be two cells."""
    separator = _chosen("separator", separator, SEPARATOR_NAMES)
    decimal = _chosen("decimal mark", decimal, DECIMAL_NAMES)
    name, content = _content(path)
    notes: list[str] = []
    is_workbook = content.startswith(b"PK\x03\x04")
    if is_workbook:
        text, notes = workbook.sheet_text(content, name, sheet)
        separator = "\t"
    else:
        text = _text(content, name)
    del content
    if declared := _DECLARED_SEPARATOR.match(text):
        text, separator = text[declared.end() :], separator or declared[1]
    text, comments = layouts.without_comments(text)
    if separator:
        layout = layouts.lay_out(text, comments, separator, header)
    else:
        layout = layouts.choose(name, text, comments, decimal, header, several_columns)
    if not layout.sample:
        raise StudioError(f"{name} has no rows of data.")
    if layout.header is None and len(layout.sample) == 1 and layout.width > 2 and not several_columns:
        text = "\n".join(layout.sample[0].cells)  # a list of values on one line
        layout = layouts.lay_out(text, {}, layouts.UNSPLIT, False)
    grid = Grid(name, text, layout)
    known = Known(decimal, is_workbook or layout.separator == ",", header is not None)
    return DataFile(name, layout, grid, known, notes + _skipped(layout, grid, comments))


def _content(path: str | os.PathLike[str]) -> tuple[str, bytes]:
    if os.fspath(path) != "-":
        return os.fspath(path), files.read_bytes(Path(os.path.expanduser(path)), limits.DATA_BYTES)
    if sys.stdin is None:
        raise StudioError("There is no standard input to read.")
    return "standard input", files.read_stream(sys.stdin.buffer, "standard input", limits.DATA_BYTES)


def _skipped(layout: Layout, grid: Grid, comments: dict[int, str]) -> list[str]:
    first, last = layout.header_row + 1 if layout.header_row else int(grid.rows[0]), int(grid.rows[-1])
    commented = sum(first <= line < last for line in comments)
    counts = {
        ("row", "above the table"): len(layout.titles),
        ("comment line", "among the data"): sum(line > (layout.header_row or first) for line in comments),
        # In a single column, a blank row may be a missing value.
        ("blank row", "among the data"): (last - first + 1 - len(grid.rows) - commented)
        * (layout.width == 1),
        ("row", "of notes below the table"): grid.footnotes,
    }
    return [
        f"Skipped {counted(count, noun)} {where}." for (noun, where), count in counts.items() if count > 0
    ]
