"""Boxplots side by side on one axis: Grier's Figure 8."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rich.cells import cell_len
from textual.content import Content
from textual.widget import Widget

from mcstudio.results.digits import with_error
from mcstudio.results.summary import OutputSummary

from . import axis
from .words import plain

AXIS_ROWS = 3  # the heading, the axis and its labels
_LEAST_PLOT_FOR_MEANS = 44
Scale = Callable[[float], int]


class Box(NamedTuple):
    label: str
    summary: OutputSummary
    absence: str  # what to say if it has no values


def _span(summaries: Sequence[OutputSummary]) -> tuple[float, float]:
    """The whiskers, and the extremes too unless they would squeeze the boxes out of sight."""
    low, high = min(each.low_whisker for each in summaries), max(each.high_whisker for each in summaries)
    reach = (high - low) / 2 or math.inf
    extremes = [value for each in summaries for value in (each.least, each.largest)]
    near = [value for value in extremes if low - reach <= value <= high + reach]
    low, high = axis.padded(min([low, *near]), max([high, *near]))
    return low - (high - low) / 200, high + (high - low) / 200  # so that a bound such as 1 gets its tick


def _drawing(summary: OutputSummary, scale: Scale, width: int, tall: bool) -> list[Content]:
    marks = (summary.low_whisker, summary.q1, summary.median, summary.q3, summary.high_whisker)
    low, left, median, right, high = (min(max(scale(value), 0), width - 1) for value in marks)
    top, middle, bottom = ([" "] * width for _ in range(3))
    middle[low : high + 1] = "─" * (high + 1 - low)
    middle[low], middle[high] = "├", "┤"
    middle[left : right + 1] = (" " if tall else "▒") * (right + 1 - left)
    if tall and left < right:
        top[left : right + 1] = f"┌{'─' * (right - left - 1)}┐"
        bottom[left : right + 1] = f"└{'─' * (right - left - 1)}┘"
        middle[left], middle[right] = "┤" if low < left else "│", "├" if right < high else "│"
    edge = 0 if left == right else 1 if median == left else 2 if median == right else 3
    top[median], middle[median], bottom[median] = "╻┎┒┰"[edge], "┃" if tall else "█", "╹┖┚┸"[edge]
    lines = [top, middle, bottom] if tall else [middle]
    extremes = []
    for value, beyond in ((summary.least, "◂"), (summary.largest, "▸")):
        at = min(max(scale(value), 0), width - 1)
        if at != scale(value) and at != median:
            middle[at] = beyond
        elif not low <= at <= high:
            middle[at] = "•"
        else:
            continue
        extremes.append(at)
    drawn = [Content.styled("".join(line), "$text-primary") for line in lines]
    for at in (median, *extremes):
        drawn[tall] = drawn[tall].stylize("bold $text-accent" if at == median else "dim", at, at + 1)
    return [line.stylize("$text-accent", median, median + 1) for line in drawn]


class Boxplots(Widget):
    boxes: Sequence[Box] = ()
    _headings = ("", "")

    def show(self, boxes: Sequence[Box], across: str, output: str) -> None:
        self.boxes, self._headings = boxes, (across, output)
        self.refresh()

    def render(self) -> Content:
        if not self.boxes or self.size.width < 24:
            return Content()
        across, output = self._headings
        labels = [
            plain(text.replace("\n", " "), "bold") for text in (across, *(box.label for box in self.boxes))
        ]
        margin = min(max(label.cell_length for label in labels), self.size.width // 3)
        labels = [label.truncate(margin, ellipsis=True) for label in labels]
        labels = [label.pad_left(margin - label.cell_length) + "  " for label in labels]
        means = [" ± ".join(with_error(box.summary.mean, box.summary.mcse)) for box in self.boxes]
        side = max(map(cell_len, ["mean ± mcse", *means])) + 2
        side *= self.size.width - margin - 2 - side >= _LEAST_PLOT_FOR_MEANS
        width = self.size.width - margin - 2 - side
        summaries = [box.summary for box in self.boxes if box.summary.finite]
        low, high = _span(summaries) if summaries else (0.0, 1.0)

        def scale(value: float) -> int:
            return round(min(max((value / 2 - low / 2) / (high / 2 - low / 2), -1), 2) * (width - 1))

        pitch = min(max((self.size.height - AXIS_ROWS) // len(self.boxes), 1), 4)
        indent, tall = Content(" " * (margin + 2)), pitch >= 3
        title = plain(output.center(width), "bold").truncate(width, pad=True)
        lines = [
            labels[0].stylize("dim")
            + title
            + Content.styled("mean ± mcse".rjust(side) if side else "", "dim")
        ]
        for label, box, mean in zip(labels[1:], self.boxes, means, strict=True):
            if box.summary.finite:
                drawn = _drawing(box.summary, scale, width, tall)
                drawn[tall] += mean.rjust(side) if side else ""
            else:
                drawn = [plain(box.absence if at == tall else "", "dim") for at in range(3 if tall else 1)]
            lines += [(label if at == tall else indent) + line for at, line in enumerate(drawn)]
            lines += [Content()] * (pitch - len(drawn))
        ticks = {scale(value): label for value, label in axis.ticks_across(low, high, width).items()}
        lines += [indent + line for line in axis.drawn(ticks, width) if summaries]
        return Content("\n").join(lines)
