"""The experiment file. Saving changes only what differs, so the user's comments and layout stay."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcstudio import files
from mcstudio.errors import FieldError, StudioError
from mcstudio.experiment import reading
from mcstudio.experiment.model import Experiment

_INLINE_TABLES = (("random", "seeds"), ("random", "lcg"))


def parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        if not place:
            raise StudioError(f"{path} is not valid TOML: {error}.") from None
        lines = text.rstrip("\n").split("\n")
        number = min(int(place[1] or len(lines)), len(lines))
        line = lines[number - 1].strip()
        cause = str(error)[: place.start()]
        raise StudioError(
            f"{path}, line {number}: cannot read `{line[:60]}`. {_advice(line, cause)}"
        ) from None


def _advice(line: str, cause: str) -> str:
    key, _, value = line.partition("=")
    if re.search("[“”‘’]", line):
        return 'Use straight quotes, like "this".'
    if re.fullmatch(r"\s*\d+(,\d{3})+\s*(#.*)?", value):
        return "Write the number without commas, or put it in quotes."
    if value and re.search(r"[^\w\s.\"'-]|\w\s+\w|[^\x00-\x7f]", key) and '"' not in key:
        return f'Put the name in quotes: "{key.strip()}".'
    if cause == "Invalid value" and re.search("[A-Za-z]", value):
        return "Words need quotes; true and false are in lower case."
    if cause.startswith("Cannot overwrite"):
        return "That key is there twice."
    return f"{cause}."


def load(path: Path) -> Experiment:
    text = files.read_text(path)
    try:
        return reading.from_data(parse(text, path))
    except FieldError as error:
        raise StudioError(f"{path}: {error}") from None


def render(experiment: Experiment, previous_text: str = "") -> str:
    """The file's text for `experiment`, as a change to `previous_text`."""
    import tomlkit

    try:
        document = tomlkit.parse(previous_text)
    except tomlkit.exceptions.TOMLKitError:
        document = tomlkit.parse("".join(f"# {line}\n" for line in previous_text.splitlines()))
    previous, mistakes = reading.check({"replications": 1} | document.unwrap())
    wanted, standing = reading.to_data(experiment), reading.to_data(previous)
    if "replications" not in document:
        del standing["replications"]
    for mistake in mistakes:
        _discard(document, standing, mistake.field)
    _update(document, wanted, standing, ())
    text = tomlkit.dumps(document)
    if _means(text, experiment):
        return text
    # Some layouts (a table split in two, dotted keys) defeat editing in place. The comments still stay.
    comments = re.findall(r"(?m)(?:^|\s)(#.*)$", previous_text)
    return "".join(f"{comment}\n" for comment in comments) + tomlkit.dumps(wanted)


def _means(text: str, experiment: Experiment) -> bool:
    try:
        return repr(reading.from_data(tomllib.loads(text))) == repr(experiment)
    except (ValueError, StudioError):
        return False


def _discard(table: Any, standing: Any, field: str) -> None:
    """Forget a setting that could not be read, so that it is written afresh."""
    if field in table:
        standing.pop(field, None)
    elif (key := field.partition(".")[0]) in table and isinstance(standing.get(key), dict):
        _discard(table[key], standing[key], field.partition(".")[2])


def _update(
    table: Any, wanted: Mapping[str, Any], standing: Mapping[str, Any], path: tuple[str, ...]
) -> None:
    for key in [key for key in table if key not in wanted and key != "format"]:
        del table[key]
    for key, value in wanted.items():
        if repr(value) == repr(standing.get(key)):  # repr tells 1 from 1.0 and true, and sees order
            continue
        if isinstance(value, dict):
            if not isinstance(table.get(key), Mapping):
                table[key] = _empty_table((*path, key))
            _update(table[key], value, standing.get(key, {}), (*path, key))
        else:
            table[key] = _item(value)
    if (
        len(path) == 1
        and path[0] in ("factors", "performance", "power_curve")
        and list(table) != list(wanted)
    ):
        for key in wanted:
            item = table.item(key)
            del table[key]
            table[key] = item


def _empty_table(path: tuple[str, ...]) -> Any:
    import tomlkit

    if path in _INLINE_TABLES:
        return tomlkit.inline_table()
    return tomlkit.table(is_super_table=path in (("performance",), ("power_curve",)))


def _item(value: Any) -> Any:
    import tomlkit

    if isinstance(value, list) and value and isinstance(value[0], dict):
        points = tomlkit.array()
        for rule in value:
            point = tomlkit.inline_table()
            point.update(rule)
            points.append(point)
        return points
    return value
