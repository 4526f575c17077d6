"""A run's tables, figures and report, as files."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from mcstudio import files
from mcstudio.errors import StudioError
from mcstudio.experiment import typed
from mcstudio.results.results import RunResults
from mcstudio.results.table import Table

#: Each table's name, and what it holds.
TABLES = {
    "summary": "Each output's mean, error and quartiles",
    "replications": "Every replication's outputs",
    "failures": "Errors and warnings",
}


def table(results: RunResults, name: str) -> Table:
    if name not in TABLES:
        raise StudioError(f"There is no table {typed.shown(name)}. {typed.suggestion(name, list(TABLES))}")
    found: Table = getattr(results, name)()
    return found


_table = table


def export(
    results: RunResults, path: str | os.PathLike[str], table: str | None = None, protect: Iterable[Path] = ()
) -> None:
    """`-` is CSV on standard output. `protect` names the experiment's own files."""
    made = _table(results, table or "summary")
    if str(path) == "-":
        made.write_csv(sys.stdout)
        return
    target = Path(path).expanduser()
    if any(os.path.realpath(target) == os.path.realpath(own) for own in (results.store_path, *protect)):
        raise StudioError(f"{target} belongs to the experiment. Choose another name.")
    with files.replacing(target) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        made.write_csv(file)
