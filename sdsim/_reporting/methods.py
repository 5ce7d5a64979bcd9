"""How a real study was judged, in sentences for its report."""

from collections.abc import Iterator
from dataclasses import replace

from sdsim._assessment.figures import MetricFigures, StudyFigures
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.defaults import TWO_AT_A_TIME
from sdsim._methods.words import HIGHER_ORDER, criteria_in_words, groups_in_words, model_in_words
from sdsim._options.method import KENWARD_ROGER
from sdsim._reporting import details
from sdsim._stages.words import SEVERAL_METRICS, STAYS_PASSED, scheme_in_words


def _of_the_combination(m: MetricFigures, block: str) -> str:
    stage = replace(m._judge, method=replace(m.method, group_model=None))
    return (
        f"{m.name} is analysed on the log scale in each stage separately, by "
        f"{model_in_words(stage, m.design)}. The combination test of the two stages' p values "
        f"decides, against the limits {details.limits_of(m)}, and the interval is its repeated "
        f"{details.level(m)} confidence interval. The point estimate and the CVs are those of the "
        f"pooled {block}s, and do not enter the verdict."
    )


def _in_words(m: MetricFigures, block: str) -> str:
    if details.combination_decides(m):
        return _of_the_combination(m, block)
    scale = "on the log scale" if m.scale == "ratio" else "as measured"
    found = [f"{m.name} is analysed {scale} by {model_in_words(m._judge, m.design, block)}."]
    if m.ranks:
        found.append(f"The exact confidence level of its interval is {details.level(m)}.")
    if m.scale == "difference":
        found.append(
            f"The difference is compared with {details.limits_of(m)}. That is the given margin "
            "or, by default, 20% of the mean of R."
        )
    found.append(
        criteria_in_words(m._judge)
        if m.primary
        else " ".join(
            [
                *groups_in_words(m._judge),
                "It is a supportive metric, and does not affect the verdict.",
            ]
        )
    )
    if (shown := ANALYSES[m.model]) != m._judge.analysis:
        found.append(f"Here the scaled criterion decides, so the interval is from {shown.phrase}.")
    return " ".join(found)


def methods_in_words(study: StudyFigures, block: str) -> Iterator[str]:
    metrics, options = list(study.metrics.values()), study.options
    yield from (_in_words(m, block) for m in metrics)
    staged = [(m._scheme, m) for m in metrics if m._scheme and m.primary and options.get("scheme")]
    yield from dict.fromkeys(scheme_in_words(scheme, [m._judge], m.design) for scheme, m in staged)
    if staged:
        yield (
            "The model and the significance level that are stated above for a metric are those of "
            "the analysis that decided it. The interim analysis uses the values of stage 1 alone."
        )
    if len(study.reading["test"]) > 1 and not any(m.method.higher_order for m in metrics):
        yield HIGHER_ORDER[TWO_AT_A_TIME]
    if len(study.reading["test"]) > 1 and options.get("bonferroni"):
        yield "Alpha is divided by the number of test treatments (Bonferroni)."
    elif len(study.reading["test"]) > 1:
        yield "Alpha is not divided by the number of test treatments."
    if any(m.method.df_method == KENWARD_ROGER for m in metrics):
        yield (
            "Kenward and Roger's method adjusts both the standard error and the df. It is computed "
            "from the expected information, and keeps a variance that is estimated as 0."
        )
    if any(m.primary and m.df and (m.p_lower, m.p_upper) != (None, None) for m in metrics):
        yield (
            "The p values of the one-sided tests are those of t tests, which take the limits as "
            "fixed. They are not affected by the rounding of the interval."
        )
    if any(m.outliers for m in metrics):
        yield (
            "An outlier is a subject whose studentized residual of the reference lies more than "
            "twice the interquartile range outside the quartiles (Tukey's hinges). It is left out "
            "of CVwR only, in a further analysis."
        )
    for test in dict.fromkeys(m._judge.gxt_test.words for m in metrics if m.groups):
        yield f"The group-by-treatment test is {test}. It does not change the verdict."
    if any(m.group_models for m in metrics):
        yield (
            "Model III ignores the groups. Model II has terms for the groups, and one treatment "
            "effect for all of them. Model I gives each group a treatment effect of its own, and "
            "the random model treats the differences between those effects as random."
        )
    if sum(m.primary for m in metrics) > 1:
        yield "The study passes if all its primary metrics pass."
        if staged:
            yield f"{SEVERAL_METRICS} {STAYS_PASSED}"
