"""The errors that users see. Each message is one or two plain sentences that name the cause."""

from __future__ import annotations


class StudioError(Exception):
    """Bad input, or a state of affairs that the user can mend."""


class FieldError(StudioError):
    """A mistake in one setting. `field` is its key in the experiment file, such as `factors.n`."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


class PluginError(StudioError):
    """A mistake in the user's code."""

    def __init__(self, message: str, file: str, line: int | None = None) -> None:
        super().__init__(message, file, line)
        self.message = message
        self.file = file
        self.line = line
        #: As Python prints it, with only the user's frames. Empty if nothing was raised.
        self.traceback = ""

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.line else self.file
        return f"{place}: {self.message}"


class StoreError(StudioError):
    """The results store cannot be used as asked. What it holds is untouched."""
