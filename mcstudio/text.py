"""Users' text on a terminal."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str, lines: bool = False) -> str:
    """With control characters spelt out, so that they cannot act on the terminal. `lines` keeps line ends."""
    kept = "\n\t" if lines else ""
    return _CONTROL.sub(lambda found: found[0] if found[0] in kept else repr(found[0])[1:-1], text)


def aligned(rows: Iterable[Sequence[str]], left: Collection[int] = ()) -> str:
    """Rows of cells as columns, flush right except for the columns numbered in `left`."""
    from rich.cells import cell_len

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column in left else padding + cell

    return "\n".join("  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in cells)
