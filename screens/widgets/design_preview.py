"""The design points that the menu describes."""

from __future__ import annotations

from rich.cells import cell_len, set_cell_size
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content

from mcstudio.experiment.design import Design
from mcstudio.experiment.model import Experiment
from mcstudio.results.digits import counted

from .words import Words, plain

_MOST_POINTS = 240


class DesignPreview(VerticalScroll):
    DEFAULT_CLASSES = "panel"
    key = "design.points"
    _design: Design | None = None

    def compose(self) -> ComposeResult:
        yield Words(id="design-kind")
        yield Words(id="design-points")

    def show(self, design: Design | None, experiment: Experiment | None) -> None:
        self._design = design
        title = counted(len(design), "design point") if design else "Design points"
        if design and experiment:
            total = counted(len(design) * experiment.replications, "replication")
            title += f" × {experiment.replications:,} = {'at most ' * bool(experiment.stop)}{total}"
        self.border_title = title
        self.query_one("#design-kind", Words).say(_about(design) if design else "Mend the mistakes above.")
        self.on_resize()

    def on_resize(self) -> None:
        design = self._design
        labels = [design.label(at) for at in range(min(len(design), _MOST_POINTS))] if design else []
        width = max(map(cell_len, labels), default=0) + 2
        across = max((self.size.width + 1) // width, 1)
        if design and design.factors and across > (last := len(design.factors[-1].levels)):
            across -= across % last  # so that the last factor's levels line up
        lines = [
            "".join(set_cell_size(label, width) for label in labels[start : start + across]).rstrip()
            for start in range(0, len(labels), across)
        ]
        if design and len(design) > len(labels):
            lines.append(f"… and {len(design) - len(labels):,} more, which `mcstudio design` lists")
        self.query_one("#design-points", Words).say("\n".join(lines))


def _about(design: Design) -> Content:
    kind = design.description + (f", less {design.excluded:,} excluded" if design.excluded else "")
    chains: dict[frozenset[str], str] = {}
    for effect, others in design.aliases.items():
        if others:
            chains.setdefault(frozenset([effect, *others]), " = ".join([effect, *others]))
    aliases = "\nAliases: " + ";  ".join(chains.values()) if chains else ""
    return Content.assemble(plain(kind, "bold"), plain(aliases))
