"""Why code cannot be compiled, in one line that names the place."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

_PLACE = re.compile(r'File "([^"\n]+)", line (\d+)|typing of [^\n]*? at ([^\n]+?) \((\d+)\)')


class NotCompilable(Exception):
    def __init__(self, what: str, file: str = "", line: int | None = None, advice: str = "") -> None:
        self.file, self.line = Path(file).name, line
        place = f" ({self.file}, line {line})" if line else ""
        super().__init__(f"{what}{place} cannot be compiled.{' ' * bool(advice)}{advice}")


def from_numba(error: Exception, texts: Mapping[str, str]) -> NotCompilable:
    """numba's report runs to pages. The first of the user's lines that it names is the innermost."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    by_name = {Path(path).name: path for path in texts}
    for found in _PLACE.finditer(report):
        if path := by_name.get(Path(found[1] or found[3]).name):
            line = int(found[2] or found[4])
            code = texts[path].split("\n")[line - 1].strip()
            return NotCompilable(f"`{code if len(code) <= 70 else code[:69] + '…'}`", path, line)
    causes = [line for line in report.splitlines() if line.strip() and not line.startswith("Failed in")]
    return NotCompilable("This code", advice=f"numba says: {causes[0].strip()[:120]}" if causes else "")
