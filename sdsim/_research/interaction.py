"""`interaction`: how the group-by-treatment test behaves."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.frozen import Frozen
from sdsim._base.helpers import bonferroni, familywise
from sdsim._base.rates import standard_error
from sdsim._engines.runner import run_of
from sdsim._engines.table import Feature
from sdsim._methods.interaction import CLASSES, classify, p_value
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method, as_method
from sdsim._models.model import Estimates
from sdsim._output import plots, text
from sdsim._output.files import FilePath
from sdsim._simulation.curves import title_of
from sdsim._simulation.results import Simulated, inputs_of
from sdsim._simulation.simulation import simulation_of
from sdsim._study.study import Study

# A histogram of p keeps memory flat. It lowers the Kolmogorov–Smirnov distance by about 1%.
_BINS = 2**14
_PERCENTILES = np.arange(1, 100) / 100


@dataclass(frozen=True, kw_only=True, repr=False)
class InteractionResult(Simulated):
    """Rates among all studies. `overlap` means that the groups' intervals share a point.
    `p_quantiles` holds the percentiles 1 to 99 of p. Several metrics count as independent."""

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
    theta0: float | None

    def _report(self) -> str:
        rates = {
            "passed by model II": self.passed_pooled,
            "group intervals overlap": self.overlap,
            **self.joint,
            **{f"class: {name}": rate for name, rate in self.classes.items()},
        }
        rows = [
            (name.replace("_", " ").capitalize().replace(" ii", " II"), f"{rate:.4f}")
            for name, rate in rates.items()
        ]
        rows.insert(
            1,
            ("Passed in each group alone", text.joined(map(text.figure, self.passed_groups), " ")),
        )
        rows.append(("Median p", f"{self.p_quantiles[49]:.4f}"))
        rows.append(
            (
                "Kolmogorov-Smirnov test of uniform p",
                f"D {self.ks_statistic:.5f}, p "
                f"{max(self.ks_p, 1e-16):.3g}{' or less' * (self.ks_p < 1e-16)}",
            )
        )
        if self.untested:
            rows.append(("Studies without a test", f"{self.untested:,}"))
        if self.metrics > 1:
            rows.append((f"Significant in any of {self.metrics} metrics", f"{self.familywise:.4f}"))
            rows.append(
                (
                    f"The same at level {self.bonferroni_level:.4g}",
                    f"{self.familywise_bonferroni:.4f}",
                )
            )
        headline = f"Group-by-treatment test significant at {self.method.gxt_level:g}: "
        return self._framed(
            headline + text.with_error(self.significant, self.mc_se), text.table(rows)
        )

    def to_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame({"uniform": _PERCENTILES, "p": self.p_quantiles})

    def plot(self, path: FilePath | None = None) -> Any:
        """The Q–Q plot of p against the uniform distribution."""
        figure, [axes] = plots.panels()
        plots.uniform_qq(axes, _PERCENTILES, self.p_quantiles)
        axes.set_title(title_of(self))
        return plots.finished(figure, path, self)


def _measure(judge: Judge, strict: float, estimates: Estimates) -> np.ndarray:
    p = p_value(estimates)
    passed = judge.pooled.passes(estimates)
    groups = [judge.outcome(estimates) for judge in judge.alone]
    highest_lower = np.max([each.pe - each.half_width for each in groups], axis=0)
    overlap = highest_lower <= np.min([each.pe + each.half_width for each in groups], axis=0)
    classes = classify(judge.criteria, passed, [each.pe for each in groups])
    return np.concatenate(
        [
            np.bincount(4 * (p < judge.gxt_level) + 2 * passed + overlap, minlength=8),
            np.bincount(classes, minlength=len(CLASSES)),
            [np.count_nonzero(p < strict)],
            [np.count_nonzero(each.verdict.passed) for each in groups],
            np.bincount(np.minimum(p[p >= 0] * _BINS, _BINS - 1).astype(np.intp), minlength=_BINS),
        ]
    )


def interaction(
    study: Study,
    method: Method | str = "abe",
    *,
    metrics: int = 1,
    engine: str = "subjects",
    nsims: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> InteractionResult:
    """How often the group-by-treatment test is significant, and what goes with that.

    metrics: the number of independent metrics, for the family-wise rate.
    """
    from scipy import stats

    run, method = run_of(engine, nsims, seed, threads, executor, quiet), as_method(method)
    if method.group_model not in (None, "II"):
        raise InputError(
            f"group_model {method.group_model} is for power; here it is II. Leave it out."
        )
    metrics = values.whole("metrics", metrics, 1, 10**6)
    # This variant of the pretest fits all that is needed: models I and II, and each group alone.
    pretest = replace(method, group_model="pretest", pretest_rule="any")
    simulation = simulation_of(study, pretest, run, [Feature.SINGLE_STUDIES])
    strict = bonferroni(simulation.judge.gxt_level, metrics)
    counts = simulation.add_up(partial(_measure, simulation.judge, strict), roomy=True)
    cells, classes, [below_strict], groups = np.split(counts[:-_BINS], [8, 12, 13])
    tested = int(counts[-_BINS:].sum())
    cdf, edges = np.cumsum([0, *counts[-_BINS:]]) / max(tested, 1), np.linspace(0, 1, _BINS + 1)
    distance = float(np.abs(cdf - edges).max())

    def rate(part: Any) -> float:
        return int(np.sum(part)) / run.nsims

    cube = cells.reshape(2, 2, 2)  # significant, passed, overlap
    inputs = inputs_of(simulation)
    inputs.update(
        method=replace(inputs["method"], group_model="II", pretest_rule=None), warnings=()
    )
    return InteractionResult(
        significant=rate(cube[1]),
        mc_se=standard_error(rate(cube[1]), run.nsims),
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
        ks_p=float(
            stats.kstwo.sf(distance, tested)
            if tested < 10**4
            else stats.kstwobign.sf(distance * tested**0.5)
        ),
        untested=run.nsims - tested,
        metrics=metrics,
        familywise=familywise(rate(cube[1]), metrics),
        bonferroni_level=strict,
        familywise_bonferroni=familywise(rate(below_strict), metrics),
        theta0=simulation.truth.study.theta0,
        **inputs,
    )
