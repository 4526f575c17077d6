"""How good each method is, from a run's stored replications."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mcstudio.analysis.measures import MEASURES, Estimates, Measure, measure
from mcstudio.analysis.stored import Replications, reading_replications, require_output, source
from mcstudio.errors import StudioError
from mcstudio.experiment.model import Method
from mcstudio.results.results import RunResults

__all__ = ["MEASURES", "Estimator", "Performance", "estimators", "performance"]
_PURPOSE = "Measuring performance"


class Performance(NamedTuple):
    point: int
    method: str
    measures: dict[str, Measure]  # all of MEASURES, in that order


class Estimator:
    """A method whose settings have been checked against a run."""

    def __init__(self, results: RunResults, method: Method, reference: Method) -> None:
        self.method, self.reference = method, reference.estimate
        field = f"performance.{method.name}"
        self.outputs = [
            require_output(results, name, f"{field}.{key}")
            for key in ("estimate", "se", "lower", "upper")
            if (name := getattr(method, key)) is not None
        ]
        self.outputs.append(self.reference)
        self._truth = source(results, method.truth, f"{field}.truth", self.outputs)
        self._df = None if method.df is None else source(results, method.df, f"{field}.df", self.outputs)

    def estimates(self, point: int, replications: Replications) -> Iterator[Estimates]:
        method = self.method
        for chunk in replications:
            se, lower, upper = (chunk.get(name or "") for name in (method.se, method.lower, method.upper))
            truth, df = self._truth(point, chunk), self._df(point, chunk) if self._df else None
            yield Estimates(chunk[method.estimate], truth, chunk[self.reference], se, df, lower, upper)


def estimators(results: RunResults, methods: Sequence[Method] | None = None) -> list[Estimator]:
    methods = results.experiment.performance if methods is None else methods
    if not methods:
        raise StudioError(
            "No methods are set up. Add a [performance.NAME] table to the experiment, "
            "or fill in the form on the Analysis screen."
        )
    results.require_replications(_PURPOSE)
    return [Estimator(results, method, methods[0]) for method in methods]


def performance(
    results: RunResults, methods: Sequence[Method] | None = None, points: Iterable[int] | None = None
) -> list[Performance]:
    """For each of `points` (all) and `methods` (the run's own), of which the first is the reference.

    A setting that does not fit the run raises a FieldError, such as for `performance.ols.se`.
    """
    checked, found = estimators(results, methods), []
    outputs = [name for each in checked for name in each.outputs]
    with reading_replications(results, _PURPOSE) as store:
        for point in range(len(results.points)) if points is None else points:
            replications = Replications(results, store, point, outputs)
            for each in checked:
                parts = functools.partial(each.estimates, point, replications)
                found.append(Performance(point, each.method.name, measure(parts, replications.group_size)))
    return found
