"""A two-stage scheme in words, for a table and for a protocol or a study report."""

from collections.abc import Iterable, Iterator, Mapping

from sdsim._base.messages import Message
from sdsim._methods.judge import Judge
from sdsim._output.text import in_percent, in_words
from sdsim._stages.scheme import Scheme

_POWERS = {
    "exact": "computed exactly",
    "nct": "computed with the noncentral t distribution",
    "shifted": "computed with the shifted central t distribution",
}
STAYS_PASSED = "A metric that passes in stage 1 keeps that result, and is not tested again."
WITH_DROPOUTS = (
    "The interim analysis counts the evaluable subjects of stage 1. Stage 2 enrols the "
    "difference between the required total and that number, and its dropouts are not replaced. "
    "Each sample size counts all enrolled subjects."
)
NOT_ROUNDED = "Confidence limits are compared with the acceptance limits without rounding."
BESIDE_THE_OTHERS = (
    "Each metric's probability of passing refers to the study with all metrics, in which another "
    "metric can stop the study or enlarge stage 2."
)
IN_THE_FILE = (
    "The same command serves for the interim analysis and for the final one. For the final one, "
    "the data need a column named stage, with the values 1 and 2."
)
SEVERAL_METRICS = (
    "If any metric fails in the interim analysis, the study stops. Otherwise stage 2 has the "
    "largest sample size that any metric needs."
)


def _futility(scheme: Scheme) -> Iterator[str]:
    bounds = {
        "90% confidence interval lies entirely": scheme.futility_ci,
        "point estimate lies": scheme.futility_pe,
    }
    for what, bound in bounds.items():
        if bound:
            yield f"if the {what} outside {bound:.2%} to {1 / bound:.2%}"


def _weights(scheme: Scheme) -> str:
    return in_words(f"{each:g}" for each in scheme.weights)


def scheme_label(scheme: Scheme, *, with_level: bool = True) -> str:
    parts = []
    if scheme.weights:
        test = "maximum" if len(scheme.weights) > 1 else "standard"
        parts.append(f"the {test} combination test (weight {_weights(scheme)})")
    if with_level:
        parts.append(
            f"{'each stage' if scheme.weights else 'stage 2'} at alpha {scheme.alpha2:.5g}"
        )
    if scheme.kind.adapts:
        parts.append(f"planned ratio {scheme.planned_theta0:g}")
        parts.append(f"target power {scheme.target:g} ({scheme.power_method} method)")
    sizes = {
        "n2": scheme.n2,
        "n2 at least": scheme.min_n2,
        "stop if n would exceed": scheme.max_n,
        "n capped at": scheme.cut_n,
    }
    parts += [f"{label} {size}" for label, size in sizes.items() if size]
    parts += [f"stop for futility {each}" for each in _futility(scheme)]
    return Message(scheme.name, scheme.kind.source) + "".join(f", {each}" for each in parts)


def _second_stage(scheme: Scheme, design: str) -> Iterator[str]:
    if not scheme.kind.adapts:
        yield (
            f"Otherwise the study continues with {scheme.n2} more subjects in stage 2."
            if scheme.n2
            else "Otherwise the study continues to stage 2."
        )
        return
    aim = "the target power at the significance level of stage 2"
    if scheme.weights:
        aim = "the conditional target power at the conditional error rates"
    parts = "arms" if design == "parallel" else "sequences"
    yield (
        "Otherwise the study continues. The sample size of stage 2 is the smallest one with "
        f"equal {parts} that gives {aim}."
    )
    yield (
        f"The target power is {in_percent(scheme.target)}. Each power is "
        f"{_POWERS[scheme.power_method]}, from the CV of stage 1 and an assumed ratio of "
        f"{in_percent(scheme.planned_theta0)}."
    )
    if scheme.min_n2:
        yield f"Stage 2 has at least {scheme.min_n2} subjects."
    if scheme.max_n:
        yield f"The study stops and fails if its total sample size would exceed {scheme.max_n}."
    if scheme.cut_n:
        yield f"A larger total sample size is reduced to {scheme.cut_n}."


def _levels(by_metric: Mapping[str, float]) -> str:
    levels = {name: f"{alpha:.5g}" for name, alpha in by_metric.items()}
    if len(set(levels.values())) == 1:
        return next(iter(levels.values()))
    return in_words(f"{level} for {name}" for name, level in levels.items())


def _final_test(scheme: Scheme, judges: Iterable[Judge], design: str, level: str) -> str:
    if not scheme.weights:
        how = " or ".join(dict.fromkeys(each.analysis.stages_in_words(design) for each in judges))
        return f"The stages are then pooled, {how}, and tested at alpha {level}."
    test, weights = "inverse normal combination", "weight"
    if len(scheme.weights) > 1:
        test, weights = f"maximum of the {test}s", "weights"
    return (
        f"The study then passes if the {test} of the stages' p values, with the {weights} "
        f"{_weights(scheme)} for stage 1, is significant at {level} against each acceptance limit."
    )


def scheme_in_words(
    scheme: Scheme,
    judges: Iterable[Judge],
    design: str,
    by_metric: Mapping[str, Scheme] | None = None,
) -> str:
    """`by_metric` has the scheme of each metric, where their levels may differ."""
    schemes = (by_metric or {"": scheme}).items()
    interim = scheme.kind.interim.words.format(alpha=_levels({x: y.alpha for x, y in schemes}))
    start = f"The two stages follow {scheme.kind.source}. {interim}"
    stops = [f"The study stops for futility {each}." for each in _futility(scheme)]
    final = _final_test(scheme, judges, design, _levels({x: y.alpha2 for x, y in schemes}))
    return " ".join([start, *stops, *_second_stage(scheme, design), final])
