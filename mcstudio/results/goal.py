"""When a design point has had enough replications."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from statistics import NormalDist

from mcstudio.experiment.model import Experiment
from mcstudio.results.summary import PointSummary

#: A point is abandoned if this many replications, from the first, all fail.
HOPELESS = 100
_PILOT = 100
_PILOT_GROUPS = 30
_GROWTH = 1.2


@dataclass(frozen=True)
class Goal:
    cap: int
    keep_replications: bool
    group_size: int
    output: str | None = None
    #: Ross's r = (z·s/h)² replications have been run once the standard error s/√r is down to h/z.
    standard_error: float = 0.0

    @classmethod
    def of(cls, experiment: Experiment) -> Goal:
        fixed = (experiment.replications, experiment.keep_replications, experiment.random.group_size)
        if not (stop := experiment.stop):
            return cls(*fixed)
        return cls(*fixed, stop.output, stop.half_width / -NormalDist().inv_cdf((1 - stop.confidence) / 2))

    def to_json(self) -> str:
        return json.dumps(list(vars(self).values()))

    @classmethod
    def from_json(cls, text: str) -> Goal:
        return cls(*json.loads(text))

    def next_check(self, done: int) -> int:
        """The first count after `done` at which the point may stop. The counts are the same in every run."""
        if self.output is None:
            return self.cap
        groups = max(math.ceil(_PILOT / self.group_size), _PILOT_GROUPS)
        while groups * self.group_size <= done:
            groups = math.ceil(groups * _GROWTH)
        return min(groups * self.group_size, self.cap)

    def is_precise(self, summary: PointSummary) -> bool:
        if self.output is None:
            return False
        output = summary.output(self.output)
        # No spread, among replications or their groups, may only mean that a rare event is yet to be seen.
        return output.finite >= _PILOT_GROUPS and 0 < output.mcse <= self.standard_error

    def is_met(self, summary: PointSummary) -> bool:
        if summary.abandoned:
            return False
        at_check = summary.done == self.next_check(summary.done - 1)
        return summary.done == self.cap or (at_check and self.is_precise(summary))

    def would_reach(self, done: int, earlier: Goal) -> bool:
        """Whether a fresh run for this goal would get as far as a run for `earlier` did."""
        no_looser = self.output == earlier.output and self.standard_error <= earlier.standard_error
        return done <= self.next_check(0) or (done <= self.cap and no_looser)
