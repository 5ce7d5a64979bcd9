"""`interaction`: how the group-by-treatment test behaves."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, warn
from sdsim._base.frozen import Frozen
from sdsim._base.helpers import bonferroni, familywise
from sdsim._base.rates import standard_error
from sdsim._engines.runner import run_of
from sdsim._engines.table import Feature
from sdsim._methods.interaction import CLASSES, PRETEST_WARNING, classify, p_value
from sdsim._methods.judge import Judge
from sdsim._methods.method import Methods
from sdsim._models.model import Estimates
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._simulation.curves import title_of
from sdsim._simulation.methods import changed, methods_for, unwrapped, wrapped
from sdsim._simulation.results import Simulated, figures_by_metric, inputs_of
from sdsim._simulation.simulation import simulation_of
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study

# A histogram of p keeps memory flat. It lowers the Kolmogorov–Smirnov distance by about 1%.
_BINS = 2**14
_PERCENTILES = np.arange(1, 100) / 100


@dataclass(frozen=True, kw_only=True, repr=False)
class InteractionResult(Simulated):
    """Rates among all studies. `overlap` means that the groups' intervals share a point.
    `p_quantiles` holds the percentiles 1 to 99 of p. `metrics` counts independent metrics.

    With values by metric, a study is significant if any metric is, and passes or overlaps if all
    do. Its class is the worst of theirs, and the figures on p are those of the least uniform.
    """

    significant: float
    mc_se: float
    passed_pooled: float
    passed_groups: tuple[float, ...]
    overlap: float
    joint: Mapping[str, float]
    classes: Mapping[str, float]
    p_quantiles: tuple[float, ...]
    ks_statistic: float
    ks_p: float
    untested: int
    metrics: int
    familywise: float
    bonferroni_level: float
    familywise_bonferroni: float
    theta0: Any
    by_metric: Mapping[str, Mapping[str, Any]] | None = None

    def _rows(self, each: Mapping[str, Any]) -> dict[str, str]:
        rates = {
            "Group intervals overlap": each["overlap"],
            **{name.replace("_", " ").capitalize(): rate for name, rate in each["joint"].items()},
            **{f"Class: {name.replace('_', ' ')}": rate for name, rate in each["classes"].items()},
        }
        rows = {
            "Passed by model II": f"{each['passed_pooled']:.4f}",
            "Passed in each group alone": text.joined(map(text.figure, each["passed_groups"]), " "),
            **{name: f"{rate:.4f}" for name, rate in rates.items()},
        }
        if each["untested"]:
            rows["Studies without a test"] = f"{each['untested']:,}"
        return rows

    def _uniformity(self, each: Mapping[str, Any]) -> dict[str, str]:
        p = f"{each['ks_p']:.3g}" if each["ks_p"] >= 1e-16 else "1e-16 or less"
        return {
            "Median p": f"{each['p_quantiles'][49]:.4f}",
            "Kolmogorov-Smirnov test of uniform p": f"D {each['ks_statistic']:.5f}, p {p}",
        }

    def _report(self) -> str:
        level = next(iter(wrapped(self.method).values())).gxt_level
        rate = text.with_error(self.significant, self.mc_se)
        strict = {
            f"The same at level {self.bonferroni_level:.4g}": f"{self.familywise_bonferroni:.4f}"
        }
        if not self.by_metric:
            rows = self._rows(vars(self)) | self._uniformity(vars(self))
            if self.metrics > 1:
                rows[f"Significant in any of {self.metrics} metrics"] = f"{self.familywise:.4f}"
                rows |= strict
            headline = f"Group-by-treatment test significant at {level:g}: {rate}"
            return self._framed(headline, text.table(rows.items()))
        independent = 1 - math.prod(1 - each["significant"] for each in self.by_metric.values())
        columns = {
            name: {"Significant": f"{each['significant']:.4f}"}
            | self._rows(each)
            | self._uniformity(each)
            for name, each in self.by_metric.items()
        }
        columns["Study"] = {"Significant": f"{self.significant:.4f}"} | self._rows(vars(self))
        return self._framed(
            f"Group-by-treatment test significant at {level:g} in at least one metric: {rate}",
            text.table(
                [*strict.items(), ("If the metrics were independent", f"{independent:.4f}")]
            ),
            text.side_by_side(columns),
        )

    def to_frame(self) -> Any:
        import pandas as pd

        own = {f"p_{name}": each["p_quantiles"] for name, each in (self.by_metric or {}).items()}
        return pd.DataFrame({"uniform": _PERCENTILES, "p": self.p_quantiles, **own})

    def plot(self, path: FilePath | None = None, *, ax: Any = None) -> Any:
        """The Q–Q plot of p against the uniform distribution."""
        figure, [axes] = plots.panels(ax=ax)
        for index, (name, each) in enumerate((self.by_metric or {UNNAMED: vars(self)}).items()):
            plots.uniform_qq(
                axes, _PERCENTILES, each["p_quantiles"], index, label=plots.label(name)
            )
        if self.by_metric:
            axes.legend()
        plots.entitle(axes, title_of(self))
        return plots.finished(figure, path, self)


class _Findings(NamedTuple):
    """Arrays over studies."""

    p: np.ndarray
    passed: Any
    overlap: Any
    classes: np.ndarray
    passed_groups: Any  # [group, study]


def _findings(judge: Judge, estimates: Estimates) -> _Findings:
    passed = judge.pooled.passes(estimates)
    groups = [each.outcome(estimates) for each in judge.alone]
    highest_lower = np.max([each.pe - each.half_width for each in groups], axis=0)
    return _Findings(
        p_value(estimates),
        passed,
        highest_lower <= np.min([each.pe + each.half_width for each in groups], axis=0),
        classify(judge.criteria, passed, [each.pe for each in groups]),
        np.array([each.verdict.passed for each in groups]),
    )


def _counts(found: _Findings, level: float, strict: float) -> np.ndarray:
    p = found.p
    return np.concatenate(
        [
            np.bincount(4 * (p < level) + 2 * found.passed + found.overlap, minlength=8),
            np.bincount(found.classes, minlength=len(CLASSES)),
            [np.count_nonzero(p < strict)],
            np.count_nonzero(found.passed_groups, axis=1),
            np.bincount(np.minimum(p[p >= 0] * _BINS, _BINS - 1).astype(np.intp), minlength=_BINS),
        ]
    )


def _measure(judges: Sequence[Judge], strict: float, estimates: Sequence[Estimates]) -> np.ndarray:
    """A line for each metric and, if there are several, one for the study."""
    found = list(map(_findings, judges, estimates))
    if len(found) > 1:
        p, passed, overlap, classes, groups = map(np.array, zip(*found, strict=True))
        found.append(
            _Findings(
                np.fmin.reduce(p), passed.all(0), overlap.all(0), classes.max(0), groups.all(0)
            )
        )
    return np.array([_counts(each, judges[0].gxt_level, strict) for each in found])


def _result(
    counts: np.ndarray, independent: int, strict: float, theta0: Any, inputs: dict[str, Any]
) -> InteractionResult:
    from scipy import stats

    nsims = inputs["nsims"]
    cells, classes, [below_strict], groups = np.split(counts[:-_BINS], [8, 12, 13])
    tested = int(counts[-_BINS:].sum())
    cdf, edges = np.cumsum([0, *counts[-_BINS:]]) / max(tested, 1), np.linspace(0, 1, _BINS + 1)
    distance = float(np.abs(cdf - edges).max())
    ks_p = stats.kstwobign.sf(distance * tested**0.5)
    if tested < 10**4:
        ks_p = stats.kstwo.sf(distance, tested)

    def rate(part: Any) -> float:
        return int(np.sum(part)) / nsims

    cube = cells.reshape(2, 2, 2)  # significant, passed, overlap
    return InteractionResult(
        significant=rate(cube[1]),
        mc_se=standard_error(rate(cube[1]), nsims),
        passed_pooled=rate(cube[:, 1]),
        passed_groups=tuple(map(rate, groups)),
        overlap=rate(cube[..., 1]),
        joint=Frozen(
            significant_and_passed=rate(cube[1, 1]),
            not_significant_and_passed=rate(cube[0, 1]),
            significant_and_overlap=rate(cube[1, :, 1]),
            passed_and_overlap=rate(cube[:, 1, 1]),
            significant_passed_and_overlap=rate(cube[1, 1, 1]),
        ),
        classes=Frozen(zip(CLASSES, map(rate, classes), strict=True)),
        p_quantiles=tuple(np.interp(_PERCENTILES, cdf, edges).tolist()),
        ks_statistic=distance,
        ks_p=float(ks_p),
        untested=nsims - tested,
        metrics=independent,
        familywise=familywise(rate(cube[1]), independent),
        bonferroni_level=strict,
        familywise_bonferroni=familywise(rate(below_strict), independent),
        theta0=theta0,
        **inputs,
    )


def interaction(
    study: Study,
    method: Methods = "abe",
    *,
    metrics: int = 1,
    engine: str = "subjects",
    nsims: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> InteractionResult:
    """How often the group-by-treatment test is significant, and what goes with that.

    metrics: the number of independent metrics, for the family-wise rate. For correlated ones,
        give the study values by metric instead.
    """
    run, methods = run_of(engine, nsims, seed, threads, executor, quiet), methods_for(study, method)
    for each in methods.values():
        if each.group_model not in (None, "II"):
            raise InputError(
                f"group_model {each.group_model} is for power; here it is II. Leave it out."
            )
    if len({each.gxt_level for each in methods.values()}) > 1:
        raise InputError("gxt_level differs between the metrics. Give one level for all.")
    independent = values.whole("metrics", metrics, 1, 10**6)
    if len(methods) > 1 and independent > 1:
        refuse_unused("beside values by metric, which are simulated together", metrics=metrics)
    # This variant of the pretest fits all that is needed: models I and II, and each group alone.
    pretest = changed(unwrapped(methods), group_model="pretest", pretest_rule="any")
    simulation = simulation_of(study, pretest, run, [Feature.SINGLE_STUDIES])
    strict = bonferroni(simulation.first.judge.gxt_level, independent * len(methods))
    lines = simulation.add_up(partial(_measure, simulation.judges, strict), roomy=True)
    inputs = inputs_of(simulation)
    inputs.update(
        method=changed(simulation.method, group_model="II", pretest_rule=None),
        warnings=tuple(each for each in simulation.warnings if each != PRETEST_WARNING),
    )
    warn(inputs["warnings"])
    own = {
        name: _result(line, independent, strict, metric.truth.study.theta0, inputs)
        for (name, metric), line in zip(simulation.metrics.items(), lines, strict=False)
    }
    least_uniform = max(own.values(), key=lambda each: each.ks_statistic)
    return replace(
        _result(lines[-1], independent, strict, simulation.study.theta0, inputs),
        metrics=independent * len(methods),
        by_metric=figures_by_metric(own),
        **{name: getattr(least_uniform, name) for name in ("p_quantiles", "ks_statistic", "ks_p")},
    )
