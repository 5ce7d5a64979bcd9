"""What a job on simulated studies finds, and the one place that flattens it into a result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

from sdsim._base.frozen import frozen
from sdsim._base.types import PerMetric, Record
from sdsim._engines.runner import Run, run_of
from sdsim._layouts.layout import sources_of
from sdsim._methods.judge import Judge
from sdsim._methods.laxer import laxer_clauses
from sdsim._methods.method import Method
from sdsim._output.result import Result, private
from sdsim._study.metrics import UNNAMED, as_released
from sdsim._study.study import Study, split

Whole = TypeVar("Whole")
OfMetric = TypeVar("OfMetric")


class Inputs(NamedTuple):
    """What the figures rest on, with every default filled in."""

    study: Study
    methods: Mapping[str, Method]  # with which the job can be run again
    judges: Mapping[str, Judge]  # at the levels that the job has found, if it adjusts them
    engine: str
    nsims: int | None
    seed: int | None
    default_theta0: bool
    warnings: tuple[str, ...]

    @property
    def studies(self) -> dict[str, Study]:
        """Each metric as a study of its own."""
        return split(self.study, list(self.methods))

    @property
    def final_methods(self) -> dict[str, Method]:
        return {name: replace(x.method, **x.level._asdict()) for name, x in self.judges.items()}

    def of_metric(self, name: str) -> "Inputs":
        """As if it were the only one."""
        methods, judges = {UNNAMED: self.methods[name]}, {UNNAMED: self.judges[name]}
        return self._replace(study=self.studies[name], methods=methods, judges=judges)

    def warning(self, *more: str) -> "Inputs":
        return self._replace(warnings=tuple(dict.fromkeys([*self.warnings, *more])))

    def run(self, most: int) -> Run:
        """For a curve around the result, with at most so many studies for a point."""
        return run_of(self.engine, min(self.nsims or most, most), self.seed)


@dataclass(frozen=True)
class Found(Generic[Whole, OfMetric]):
    """The figures of the study as a whole and of each metric, be that one or several."""

    whole: Whole
    metrics: Mapping[str, OfMetric]
    inputs: Inputs

    def warning(self, *more: str) -> Self:
        return replace(self, inputs=self.inputs.warning(*more))


def by_metric_of(metrics: Mapping[str, object]) -> Mapping[str, Record] | None:
    """The released key, which is None for the one unnamed metric."""
    return (
        None if UNNAMED in metrics else frozen({name: dict(vars(x)) for name, x in metrics.items()})
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulated(Result):
    """`study` and `method` have their defaults filled in, so that they can be run again.

    A subclass also inherits the fields of its figures, so each is declared once.
    """

    study: Study
    method: PerMetric[Method]
    engine: str
    nsims: int | None
    seed: int | None
    _found: Found = private()

    @classmethod
    def _of(cls, found: Found, **more: object) -> Self:
        inputs = found.inputs
        return cls(
            **frozen(vars(found.whole) | more),
            study=inputs.study,
            method=as_released(inputs.methods),
            engine=inputs.engine,
            nsims=inputs.nsims,
            seed=inputs.seed,
            warnings=inputs.warnings,
            _found=found,
        )

    def _caveats(self) -> list[str]:
        return laxer_clauses(self._found.inputs.final_methods)

    def _sources(self) -> tuple[str, ...]:
        return sources_of(self.study.layout)


@dataclass(frozen=True, kw_only=True, repr=False)
class ByMetric(Simulated):
    by_metric: Mapping[str, Record] | None

    @classmethod
    def _of(cls, found: Found, **more: object) -> Self:
        return super()._of(found, by_metric=by_metric_of(found.metrics), **more)
