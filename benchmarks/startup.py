"""Seconds from the command to the first screen, for the studio and for an empty Textual app."""

from __future__ import annotations

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import pexpect

REPEATS = 15
_EMPTY_APP = """\
from textual.app import App
from textual.widgets import Static

class Empty(App):
    def compose(self):
        yield Static("Ready")

Empty().run()
"""


def _seconds_until(text: str, command: list[str], folder: str) -> float:
    environment = os.environ | {"TERM": "xterm-256color", "MCSTUDIO_STATE_DIR": folder}
    # Both start from compiled bytecode, as an installed program does.
    environment |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    start = time.perf_counter()
    process = pexpect.spawn(command[0], command[1:], cwd=folder, env=environment, dimensions=(24, 80))
    try:
        process.expect_exact(text, timeout=60)
        return time.perf_counter() - start
    finally:
        process.close(force=True)


def measure() -> dict[str, float]:
    """Medians of alternate starts in a pseudo-terminal, after one of each to fill the caches."""
    # The studio's first screen counts as there once it shows the example's name in its field.
    starts = {
        "studio": ("Shapiro-Wilk", [str(Path(sys.executable).with_name("mcstudio"))]),
        "empty Textual app": ("Ready", [sys.executable, "-c", _EMPTY_APP]),
    }
    times: dict[str, list[float]] = {name: [] for name in starts}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(REPEATS + 1):
            for name, (text, command) in starts.items():
                times[name].append(_seconds_until(text, command, folder))
    return {name: statistics.median(each[1:]) for name, each in times.items()}


if __name__ == "__main__":
    for name, seconds in measure().items():
        print(f"{name}: {seconds:.3f} s")
