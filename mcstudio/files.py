"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from mcstudio import limits
from mcstudio.errors import StudioError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\A(?:[^\r\n]*[\r\n]+)??[ \t]*#[^\r\n]*?coding[:=][ \t]*([-\w.]+)")


def read_bytes(path: Path, limit: int) -> bytes:
    too_large = f"{path} is larger than the limit of {size_in_words(limit)}."
    try:
        if path.stat().st_size > limit:
            raise StudioError(too_large)
        with path.open("rb") as file:
            # Pipes and devices report no size, so the read is bounded too.
            content = file.read(limit + 1)
    except OSError as error:
        raise StudioError(f"Cannot read {path}: {reason(error)}.") from None
    if len(content) > limit:
        raise StudioError(too_large)
    return content


def read_text(path: Path) -> str:
    """An experiment or plugin file's text, with Unix line ends."""
    return decode(read_bytes(path, limits.SOURCE_BYTES), str(path))


def decode(content: bytes, name: str) -> str:
    for encoding in _encodings(content):
        with contextlib.suppress(UnicodeDecodeError, LookupError):
            text = content.decode(encoding)
            if "\0" not in text:
                # Old Windows tools end a file with Ctrl-Z.
                return re.sub(r"\r*\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    raise StudioError(f"{name} is not a text file that can be read. Save it as UTF-8.")


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    head = content[:2000]
    if b"\0" in head:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    declared = _DECLARED.match(head)
    return ["utf-8", declared[1].decode() if declared else "cp1252"]


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only if the block ends well."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            yield path  # a pipe or device can be written, but must not be replaced
            return
        target = Path(os.path.realpath(path))
        temporary = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else reason(error)
        raise StudioError(f"Cannot write {path}: {cause}.") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def size_in_words(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
