"""A whole file's cells, kept by column and in little more room than the text took."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcstudio.datafile import layout as layouts
from mcstudio.datafile.layout import Cells, Layout
from mcstudio.errors import StudioError

_BATCH_CELLS = 20_000
_LAST_ROWS = 8
_FOOTNOTE = re.compile(r"[*†(]*\s*[^\W\d]\S*\s+\S.*|\(\d+ rows?\)", re.DOTALL)


class Grid:
    def __init__(self, name: str, text: str, layout: Layout) -> None:
        self._name = name
        self._layout = layout
        #: For each batch of rows, each column's cells joined by NUL, which no text holds.
        self._batches: list[list[str]] = []
        self.footnotes = 0
        self.last_rows: list[Cells] = []
        self.rows = self._read(text) if layout.sample else np.empty(0, np.int64)

    def batches(self, column: int) -> Iterator[Cells]:
        return (list(map(str.strip, batch[column].split("\0"))) for batch in self._batches)

    def cell(self, column: int, index: int) -> str:
        return next(itertools.islice(itertools.chain.from_iterable(self.batches(column)), index, None))

    def _read(self, text: str) -> NDArray[np.int64]:
        width, first = self._layout.width, self._layout.sample[0].number
        kept: list[NDArray[np.int64]] = []
        batch: list[Cells] = []
        numbers: list[int] = []
        number = first - 1
        try:
            source = itertools.islice(layouts.records(text, self._layout.separator), number, None)
            for number, cells in enumerate(source, first):
                if not (cells and (cells[0].strip() or "".join(cells).strip())):
                    continue
                if len(batch) * width > _BATCH_CELLS and not self._is_footnote(cells):
                    kept.append(self._keep(batch, numbers))
                    batch, numbers = [], []
                batch.append(cells)
                numbers.append(number)
        except csv.Error:
            self._check_quotes(text)
            raise StudioError(f"{self._name}, row {number + 1}: a cell is too long to be data.") from None
        if number < text.count("\n") + (not text.endswith("\n")):
            self._check_quotes(text)
        self._drop_footnotes(batch, numbers)
        kept.append(self._keep(batch, numbers))
        return np.concatenate(kept)

    def _check_quotes(self, text: str) -> None:
        """A cell that runs over several lines may be a stray quote that has swallowed rows."""
        rows = 0
        try:
            for _ in layouts.records(text, self._layout.separator, strict=True):
                rows += 1
        except csv.Error as error:
            if "field limit" not in str(error) or '"' in text:
                raise StudioError(f"{self._name}, row {rows + 1}: a quote is not closed.") from None

    def _is_footnote(self, cells: Cells) -> bool:
        if self._layout.separator == " ":
            return len(cells) != self._layout.width and cells[0].endswith(":")
        return not "".join(cells[1:]).strip() and bool(_FOOTNOTE.fullmatch(cells[0].strip()))

    def _drop_footnotes(self, batch: list[Cells], numbers: list[int]) -> None:
        end = len(batch)
        while end > 1 and self._is_footnote(batch[end - 1]):
            end -= 1
        # In a single column, only a blank row tells a note from a mistyped value.
        if end < len(batch) and (self._layout.width > 1 or numbers[end] > numbers[end - 1] + 1):
            self.footnotes = len(batch) - end
            del batch[end:], numbers[end:]

    def _keep(self, batch: list[Cells], numbers: list[int]) -> NDArray[np.int64]:
        width = self._layout.width
        if set(map(len, batch)) != {width}:
            batch = [self._fitted(*row) for row in zip(batch, numbers, strict=True)]
        if batch:
            self._batches.append(["\0".join(column) for column in zip(*batch, strict=True)])
            self.last_rows = [*self.last_rows, *batch[-_LAST_ROWS:]][-_LAST_ROWS:]
        return np.array(numbers, dtype=np.int64)

    def _fitted(self, cells: Cells, number: int) -> Cells:
        width, separator = self._layout.width, self._layout.separator
        too_long = len(cells) > width and "".join(cells[width:]).strip()
        if too_long or (len(cells) < width and separator in (" ", layouts.WIDE_GAP)):
            if not too_long:
                advice = "Write NA for a missing value."
            elif separator == ",":
                advice = "Put quotes round a cell that holds a comma, and name every column."
            else:
                advice = "Put quotes round a cell that holds the separator, and name every column."
            standard = "the header has" if self._layout.header else "other rows have"
            found = layouts.filled_width(cells)
            raise StudioError(
                f"{self._name}, row {number} has {found} cell{'s' * (found != 1)}, "
                f"but {standard} {width}. {advice}"
            )
        return cells[:width] + [""] * (width - len(cells))
