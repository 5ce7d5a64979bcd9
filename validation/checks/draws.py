"""Exported data of several metrics and of broken models: their distributions, and refits."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sdsim

from ..harness import SEED, Context, binomial_se, job, per_study, shown, studies, with_z
from ..oracles import boxplot, guidelines
from ..report import Page, markdown
from .statsmodels import FIGURES, TOLERANCE, gap

_LAWS = {"t:5": stats.t(5), "laplace": stats.laplace(), "gamma:2": stats.gamma(2)}
_CVS = {"AUC": 0.3, "Cmax": 0.45, "Cmin": 0.5}
_CORRELATION = [[1, 0.8, -0.3], [0.8, 1, 0.1], [-0.3, 0.1, 1]]
_OUTLIERS = {"outlier_rate": 0.04, "outlier_ratio": 0.2}
_UNEQUAL = {"cv_t": {"AUC": 0.5, "Cmax": 0.2}, "cv_r": {"AUC": 0.2, "Cmax": 0.45}}
_METHODS = {"AUC": "abe", "Cmax": "ema"}


def _logs(subjects: int, seed: int, **truth: Any) -> pd.DataFrame:
    """Four periods of each subject, as logs about the true mean."""
    data = job("simulate", design="2x2x4", n=100, nsims=subjects // 100, seed=seed, **truth)
    metrics = data.columns[6:]
    return data.assign(**{name: np.log(data[name] / 100) for name in metrics})


def _share(what: str, hits: Any, expected: float) -> dict[str, Any]:
    found, se = float(np.mean(hits)), binomial_se(expected, len(hits))
    return {"what": what, "expected": expected, "difference": found - expected, "se": se}


def laws(subjects: int) -> Iterator[dict[str, Any]]:
    for seed, (name, law) in shown(list(_LAWS.items()), "laws"):
        truth = {"cv": _CVS, "theta0": 1, "errors": name, "correlation": _CORRELATION}
        data = _logs(subjects, seed, **truth)
        scores = {}
        for metric, cv in _CVS.items():
            errors = data[metric] / math.sqrt(sdsim.cv_to_variance(cv))
            chances = law.cdf(law.mean() + law.std() * errors.to_numpy())
            scores[metric] = stats.norm.ppf(chances.clip(1e-12, 1 - 1e-12))
            # As far out as a count of 40 is still expected, and so is nearly normal.
            for tail in np.geomspace(0.4, 40 / len(data), 5):
                yield _share(f"{name}, {metric}: lowest {tail:.2g}", chances < tail, tail)
                yield _share(f"{name}, {metric}: highest {tail:.2g}", chances > 1 - tail, tail)
        found, se = np.corrcoef(list(scores.values())), 1 / math.sqrt(len(data) - 3)
        for i, j in ((0, 1), (0, 2), (1, 2)):
            difference = math.atanh(found[i, j]) - math.atanh(_CORRELATION[i][j])
            what = f"{name}: correlation of metrics {i + 1} and {j + 1}, by Fisher's z"
            yield {"what": what, "expected": _CORRELATION[i][j], "difference": difference, "se": se}


def outliers_and_carryover(subjects: int) -> Iterator[dict[str, Any]]:
    cvs = {"AUC": 0.01, "Cmax": 0.01}  # so that an outlier cannot be mistaken
    data = _logs(subjects, SEED, cv=cvs, theta0=1, correlation=0, outlier_in="R", **_OUTLIERS)
    struck = (data[list(cvs)] - math.log(0.2)).abs() < 0.1
    yield _share("Outliers under R", struck.AUC[data.treatment == "R"], 0.04)
    yield _share("Outliers under T", struck.AUC[data.treatment == "T"], 0)
    yield _share("Outliers in one metric only", struck.Cmax != struck.AUC, 0)
    data = _logs(subjects, SEED, cv=0.3, theta0=1, carryover_t=1.2, carryover_r=0.9)
    before = data.groupby(["study", "subject"]).treatment.shift().fillna("nothing")
    for name, ratio in {"T": 1.2, "R": 0.9, "nothing": 1}.items():
        logs = data.value[before == name]
        difference = logs.mean() - math.log(ratio)
        yield {
            "what": f"After {name}",
            "expected": ratio,
            "difference": difference,
            "se": logs.sem(),
        }


def samplers(nsims: int) -> Iterator[dict[str, Any]]:
    """Unequal CVs that cross make the correlation of the contrasts differ most from the errors'."""
    cases: list[dict[str, Any]] = [
        {"design": "2x3x3", "n": "13,9,11"},
        {"design": "2x2x4", "n": 20, "sigma_d": 0.15, "carryover_t": 1.1},
        {"design": "2x2x3", "groups": "20,12", "group_model": "pretest"},
        {"design": "2x2x3", "n": "2,30"},
        {"design": "2x4x2", "n": 80},
    ]
    for seed, case in shown(cases, "joint samplers"):
        options = {"method": "AUC=abe,Cmax=ema", "correlation": 0.95, **_UNEQUAL, **case}
        gold, fast = (
            job("power", **options, engine=engine, nsims=nsims, seed=seed).power
            for engine in ("subjects", "sufficient")
        )
        what, se = f"sufficient against subjects: {case}", binomial_se(gold, nsims, nsims)
        yield {"what": what, "expected": gold, "difference": fast - gold, "se": se}


def _refit(case: dict[str, Any], nsims: int, seed: int) -> dict[str, Any]:
    truth = {"correlation": 0.6, "theta0": 0.97, "nsims": nsims, "seed": seed, **_UNEQUAL, **case}
    check = truth.pop("exclude_outliers", None)
    methods = {"AUC": "abe", "Cmax": sdsim.Method("ema", exclude_outliers=check)}
    ours, data = per_study(method=methods, **truth), studies(method=methods, **truth)
    gaps, differing = [], 0
    for metric, method in _METHODS.items():
        frames, own = (
            [each.assign(value=each[metric]) for each in data],
            ours[ours.metric == metric],
        )
        theirs = pd.DataFrame([guidelines.judge(each, method, "anova", True) for each in frames])
        if check and method == "ema":
            theirs["passed"] &= np.array(
                [
                    guidelines.judge(
                        each, method, "anova", outliers=boxplot.outlying_subjects(each)
                    ).passed
                    for each in frames
                ]
            )
        gaps += [gap(own[name], theirs[name]) for name in FIGURES]
        differing += int((own.passed.to_numpy() != theirs.passed).sum())
    ok = max(gaps) <= TOLERANCE and not differing
    return {
        "scenario": str(case),
        "studies": nsims,
        "gap": max(gaps),
        "differing": differing,
        "ok": ok,
    }


def refitted(nsims: int) -> Iterator[dict[str, Any]]:
    broken = {"errors": "t:4", "carryover_t": 1.1, **_OUTLIERS}
    cases: list[dict[str, Any]] = [
        {"design": "2x3x3", "n": 25, "cv_between": 0.5, "sigma_d": 0.1},
        {"design": "2x2x4", "groups": [11, 8], **broken},
        {"design": "2x2x4", "n": 20, "dropout": 0.2, **broken},
        {"design": "2x3x3", "n": 27, "exclude_outliers": True, "errors": "t:3"},
        {"design": "2x2x4", "n": 22, "exclude_outliers": True, "dropout": 0.1, **broken},
    ]
    for seed, case in shown(cases, "refits"):
        yield _refit(case, nsims * (3 if "exclude_outliers" in case else 1), seed)


def run(context: Context) -> Page:
    subjects = context.pick(100_000, 2 * 10**6)
    rows = [*laws(subjects), *outliers_and_carryover(subjects), *samplers(5 * subjects)]
    draws, refits = with_z(rows), pd.DataFrame(refitted(context.pick(6, 100)))
    return Page(
        "Simulation of several metrics and of violated assumptions",
        f"{len(draws)} shares, means and correlations agree with theory (largest |z| "
        f"{draws.z.abs().max():.2f}). In {refits.studies.sum():,} refitted studies the largest "
        f"difference is {refits.gap.max():.1e}, and {refits.differing.sum()} decisions differ.",
        f"`simulate` exports {4 * subjects:,} observations for each metric for each of the "
        f"distributions {', '.join(_LAWS)}. SciPy's distribution function turns them into "
        f"probabilities, whose tails are counted down to {10 / subjects:g} on each side, and into "
        "normal scores, whose correlations are compared. Outliers and carry-over are counted in "
        "the same way, and the joint power of `sufficient` is compared with subject "
        "data.\n\nstatsmodels refits both metrics of exported studies. For the outlier check, "
        "its studentized residuals go into a second box "
        f"plot.\n\n{markdown(refits.drop(columns='ok'), '.1e')}",
        {"draws": draws, "refits": refits},
    )
