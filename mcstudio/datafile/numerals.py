"""Cells as numbers, under either decimal mark."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MARKS = ".,"
#: Missing in a column of words too. `none` or `-` may well name a group.
MISSING_WORDS = frozenset({"", "NA", "N/A", "n/a", "NaN", "<NA>", "#N/A", "NULL"})
_SPELT = dict.fromkeys(
    [*map(str.lower, MISSING_WORDS), "n.a.", "-nan", "none", "missing", "#nv", "\\n", *".-–—?"], math.nan
) | {sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")}
_GAPS = " \u00a0\u202f\u2009'’"
_SIGNS = str.maketrans("−–－＋．，", "---+.,", "\u200b\u200e\u200f\ufeff")
# Spreadsheets keep a number as text with an apostrophe or as ="007".
_WRAPPED = re.compile(r"""'(.*?)'?|="(.*)\"""")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}([{other}{_GAPS}])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}" if other == "," else "(?!)"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{thousands}|{lakhs})(?:[{mark}]\d*)?)")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", "d": "e", "D": "e"} | dict.fromkeys(other + _GAPS, ""))
    for mark, other in (".,", ",.")
}
_NOT_PLAIN = {mark: re.compile(rf"[^0-9eE+\-{mark}]") for mark in MARKS}


class NotANumber(Exception):
    def __init__(self, index: int) -> None:
        self.index = index


def is_missing(cell: str) -> bool:
    return math.isnan(_SPELT.get(cell.lower(), 0.0))


def number(cell: str, mark: str) -> float | None:
    """NaN for a missing cell, and None for one that is not a number."""
    if not _GRAMMARS[mark].fullmatch(cell):
        if wrapped := _WRAPPED.fullmatch(cell):
            cell = wrapped[1] or wrapped[2] or ""
        cell = cell.translate(_SIGNS)
        if not _GRAMMARS[mark].fullmatch(cell):
            return _SPELT.get(cell.lower())
    value = float(cell.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return not is_missing(cell) and any(number(cell, mark) is not None for mark in MARKS)


def is_word(cell: str) -> bool:
    return all(number(cell, mark) is None for mark in MARKS)


def only_mark(cell: str) -> str | None:
    """The decimal mark that this cell proves, as 2,5 does and 2,500 does not."""
    possible = [mark for mark in MARKS if number(cell, mark) is not None]
    return possible[0] if len(possible) == 1 else None


def numbers(cells: Sequence[str], mark: str) -> NDArray[np.float64]:
    present = ["0" if cell in MISSING_WORDS else cell for cell in cells]
    # Held to these characters, `float` accepts just what the grammar does, several times as fast.
    if not _NOT_PLAIN[mark].search("".join(present)):
        with contextlib.suppress(ValueError):
            pointed = present if mark == "." else [cell.replace(",", ".") for cell in present]
            values = np.fromiter(map(float, pointed), np.float64, len(cells))
            if np.isfinite(values).all():
                zeros = np.flatnonzero(values == 0).tolist()
                values[[at for at in zeros if cells[at] in MISSING_WORDS]] = np.nan
                return values
    found = []
    for index, cell in enumerate(cells):
        if (value := number(cell, mark)) is None:
            raise NotANumber(index)
        found.append(value)
    return np.array(found, dtype=np.float64)
