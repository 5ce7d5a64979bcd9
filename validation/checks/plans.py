"""The promises of `sample-size`, tried on subject data with only what a user sees."""

import itertools
import json
import math
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sdsim

from ..harness import ROOT, Context, binomial_se, critical_z, job, per_study, shown, with_z
from ..report import Page, markdown

Options = dict[str, Any]
_WORST, _TWO = {"procedure": "worst-case"}, {"procedure": "two-level"}
_HERE, _SWITCH = {"adjust_alpha": True}, {"adjust_alpha": True, "procedure": "molins"}
_EXACT = {"engine": "analytic"}
_BOTH = {"cv": "AUC=0.4,Cmax=0.25", "correlation": 0.6, "theta0": 0.95}
# The method, the design, what is true, and how the plan is asked for.
_PLANS: list[tuple[str, str, Options, Options]] = [
    ("ema", "2x2x3", {"cv": 0.4}, _HERE | {"expected_dropout": 0.15}),
    ("abe", "2x2x2", {"cv": 0.25}, {}),
    ("abe", "2x2x2", {"cv": 0.1}, {"expected_dropout": 0.2}),
    ("abe", "2x2x2", {"cv": 0.3}, {"capacity": 16, "expected_dropout": 0.1}),
    ("abe", "2x2x2", {"cv": 0.25, "group_size": 8}, {"expected_dropout": 0.15}),
    ("abe", "parallel", {"cv_t": 0.3, "cv_r": 0.2}, {"engine": "sufficient"}),
    ("abe", "parallel", {"cv": 0.3}, _EXACT | {"capacity": 40}),
    ("abe", "3x6x3", {"cv": 0.22}, {}),
    ("abe", "2x3x3", {"cv": 0.25}, _WORST | {"expected_dropout": 0.1}),
    ("ema", "2x3x3", {"cv_t": 0.6, "cv_r": 0.45}, {"engine": "key"}),
    ("ema", "2x3x3", {"cv": 0.3}, _HERE | {"engine": "key"}),
    ("ema", "2x2x3", {"cv": 0.4}, _WORST | {"expected_dropout": 0.15}),
    ("ema", "2x2x4", {"cv": 0.45}, _TWO | {"expected_dropout": 0.1}),
    ("ema", "2x2x4", {"cv": 0.35}, _SWITCH | {"capacity": 24, "expected_dropout": 0.1}),
    ("ema", "2x2x4", {"cv": 0.4, "group_count": 3}, _WORST | {"expected_dropout": 0.1}),
    ("ema", "2x2x4", {"cv": 0.35, "dropout": 0.15}, _WORST),
    ("hc", "2x3x3", {"cv_t": 0.18, "cv_r": 0.35}, _EXACT),
    ("hc", "2x3x3", {"cv": 0.45}, _WORST | _EXACT),
    ("hc", "2x3x3", {"cv": 0.45}, _TWO | _EXACT),
    ("hc", "2x3x3", {"cv": 0.4}, _WORST | {"expected_dropout": 0.1}),
    ("hc", "2x2x4", {"cv": 0.35}, _HERE | {"capacity": 20}),
    ("hc", "2x2x4", {"cv": 0.4, "dropout": 0.1}, {}),
    ("AUC=hc,Cmax=abe", "2x2x4", _BOTH, _HERE),
    ("AUC=abe,Cmax=ema", "2x2x4", _BOTH | {"cv": "AUC=0.25,Cmax=0.35"}, _HERE),
    ("fda", "2x3x3", {"cv": 0.35}, {}),
    ("fda", "2x2x4", {"cv": 0.5, "theta0": 0.95}, {"expected_dropout": 0.2}),
    ("fda", "2x2x4", {"cv": 0.45}, _WORST | _EXACT | {"expected_dropout": 0.2}),
    ("fda", "2x2x4", {"cv": 0.45}, _WORST | {"risk_model": "desired"}),
    ("fda", "2x2x3", {"cv": 0.4}, _SWITCH | {"expected_dropout": 0.1}),
    ("fda", "2x2x4", {"cv": 0.3, "group_count": 2}, _HERE),
    ("gcc", "2x2x4", {"cv": 0.35}, _WORST | {"expected_dropout": 0.1}),
    ("ntid", "2x2x4", {"cv": 0.1}, {"expected_dropout": 0.1}),
    ("hvntid", "2x2x4", {"cv": 0.3}, {}),
]
_SIZES = ("group_count", "group_size", "dropout")
_LEVELS = ("alpha", "alpha_above", "alpha_switch")
_PLACES = ((0.3, 0.5), (0.3, 2), (0.2, 1), (0.26, 0.5), (0.42, 2), (0.45, 1))  # CVwR, σwT/σwR


def _label(method: str, design: str, truth: Options, asked: Options) -> str:
    return " ".join([method, design, *(f"{key}={x}" for key, x in (truth | asked).items())])


def _methods(method: str, plan: Mapping[str, Any]) -> dict[str, sdsim.Method]:
    """As the plan names them. A real study is rounded."""
    names = dict(x.split("=") for x in method.split(",")) if "=" in method else {"": method}
    found = {}
    for metric, name in names.items():
        own = plan["by_metric"][metric] if metric else plan
        df_method = "satterthwaite" if own["analysis"] == "random-subject" else None
        levels = {key: own[key] for key in _LEVELS}
        found[metric] = sdsim.Method(
            name, analysis=own["analysis"], df_method=df_method, rounding=True, **levels
        )
    return found


def _ungrouped_endings(enrolment: int, n: int, sequences: int) -> list[list[int]]:
    each, lost = enrolment // sequences, enrolment - n
    one_sided = ([each - lost * (x == y) for x in range(sequences)] for y in range(sequences))
    return [[each] * sequences, [n // sequences] * sequences, *one_sided]


def _endings(plan: Mapping[str, Any], has_random_dropouts: bool) -> list[Options]:
    """Without groups they are worked out here, so that one which the plan omits is tried too."""
    stated = [
        {"n": None if x["group_sequences"] else x["n"], "group_sequences": x["group_sequences"]}
        | {"dropout": x["dropout"]}
        for x in plan["endings"]
    ]
    if plan["groups"] or has_random_dropouts:
        return stated
    sizes = _ungrouped_endings(plan["enrolment"], plan["n"], len(stated[0]["n"]))
    return [{"n": each} for each in dict.fromkeys(map(tuple, sizes))]


def _cvs(cv_r: float, sd_ratio: float) -> Options:
    return {"cv_r": cv_r, "cv_t": math.sqrt((1 + cv_r**2) ** (sd_ratio**2) - 1)}


def _risks(
    own: Mapping[str, Any], study: Options, endings: list[Options], **run: Any
) -> list[float]:
    """Wherever the plan promises something: at its own peak, and at other CVs in its range."""
    places: list[Options] = [{}]
    if peak := own["maximum"]:
        study = {key: x for key, x in study.items() if not key.startswith("cv") or "betw" in key}
        places = [{"cv_t": peak["cv_t"], "cv_r": peak["cv_r"]}]
        places += [_cvs(*each) for each in _PLACES if own["cv_r_range"]]
    return [
        job(
            "type1-error", **study | ending | place, risk_model=own["risk_model"], **run
        ).type1_error
        for ending, place in itertools.product(endings, places)
    ]


def _disagreements(command: str, study: Options, method: Any, count: int, seed: int) -> int:
    """How many simulated studies the plan's own command judges otherwise than the simulation."""
    simulated = per_study(**study, method=method, nsims=count, seed=seed)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.csv")
        job("simulate", **study, method=method, nsims=count, seed=seed, out=file)
        words = [str(file) if x == "study.csv" else x for x in shlex.split(command)]
        line = [sys.executable, "-m", *words, "--study-column", "study", "--json"]
        done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command} refuses the plan's own studies: {done.stderr}")
    result = json.loads(done.stdout)
    same = np.equal(list(result["studies"].values()), simulated.groupby("study").passed.all())
    # A verdict seldom shows another model or level, but the interval does.
    lowers = np.reshape([each["ci_lower"] for each in result["metrics"].values()], (count, -1))
    same &= np.isclose(lowers, simulated.ci_lower.to_numpy().reshape(count, -1), rtol=1e-4).all(1)
    return int((~same).sum())


def _tried(case: tuple[str, str, Options, Options], nsims: int, count: int, seed: int) -> Options:
    name, design, truth, asked = case
    result = job("sample-size", method=name, design=design, **truth, **asked)
    plan, methods = result.plan, _methods(name, result.plan)
    # Another between-subject CV than the one that the plan has assumed.
    base = {"design": design, "cv_between": plan["cv_between"] and 0.7 * plan["cv_between"]}
    base |= {key: x for key, x in truth.items() if key not in _SIZES}
    sizes = {"n": plan["n"], "groups": plan["completer_groups"], "dropout": truth.get("dropout")}
    study = base | sizes | {"theta0": result.theta0}
    method, run = methods.get("", methods), {"nsims": nsims, "seed": seed}
    endings = _endings(plan, "dropout" in truth) if plan["endings"] else [sizes]
    risks = []
    for metric, each in methods.items():
        alone = base | {"theta0": None, "correlation": None}
        if metric:
            alone["cv"] = result.study.cv[metric]
        own = plan["by_metric"][metric] if metric else plan
        risks += _risks(own, alone, endings, method=each, **run)
    return {
        "plan": _label(*case),
        **{key: plan[key] for key in ("n", "enrolment", "analysis", "alpha")},
        "promised_power": plan["power"],
        "power": job("power", **study, method=method, **run).power,
        "power_se": plan["mc_se"] or 0.0,
        "promised_risk": plan["type1_error"],
        "risk": max(risks),
        "risk_se": plan["type1_error_se"] or 0.0,
        "risks_tried": len(risks),
        "adjusted": bool(plan["endings"]),
        "disagreements": _disagreements(result.analyze_command, study, method, count, seed),
    }


def _between(nsims: int) -> Iterator[Options]:
    """On the same studies, with the between-subject CV as a multiple of the within-subject one."""
    for method, analysis, design in (("hc", "random-subject", "2x3x3"), ("fda", "mixed", "2x2x4")):
        case = {"method": method, "analysis": analysis, "design": design, "n": 24, "nsims": nsims}
        for name, key in (("power", "power"), ("type1-error", "type1_error")):
            found = {
                f"{times} times": getattr(job(name, **case, cv=0.3, cv_between=0.3 * times), key)
                for times in (0, 1, 2, 4)
            }
            assumed = found["2 times"]
            furthest = max(abs(found[f"{times} times"] - assumed) for times in (1, 4))
            # As the studies are the same, a difference of one SE would already be a real one.
            is_little = furthest < binomial_se(assumed, nsims)
            yield {"method": method, "design": design, "figure": key, **found, "ok": is_little}


def run(context: Context) -> Page:
    nsims, count = context.pick((20_000, 4), (200_000, 25))
    cases = context.some(_PLANS, 16)
    table = pd.DataFrame(_tried(case, nsims, count, seed) for seed, case in shown(cases, "plans"))
    powers = with_z(
        {
            "plan": x.plan,
            "difference": x.power - x.promised_power,
            "se": math.hypot(binomial_se(x.promised_power, nsims), x.power_se),
        }
        for x in table.itertuples()
    )
    se = np.hypot([binomial_se(x, nsims) for x in table.promised_risk], table.risk_se)
    table["risk_z"] = (table.risk - table.promised_risk) / se
    table["ok"] = (
        (table.risk_z <= critical_z(table.risks_tried.sum()))
        & (table.promised_power >= 0.8)
        & (table.disagreements == 0)
    )
    between = pd.DataFrame(_between(nsims // 2))
    columns = ["plan", "n", "enrolment", "analysis", "alpha", "promised_power", "power"]
    return Page(
        "What plans state, checked by simulation",
        f"In {len(table)} plans, subject data give the promised power (largest |z| "
        f"{powers.z.abs().max():.2f}) and no type I error above the promised one (largest z "
        f"{table.risk_z.max():.2f} among {table.risks_tried.sum()} type I errors). The plans' own "
        f"commands assess {table.disagreements.sum()} of {count * len(table)} studies differently "
        "from the simulation.",
        f"Each figure is from {nsims:,} new studies, assessed with the plan's analysis and "
        "significance level and with rounding. The type I error of an adjusted plan is the "
        "highest over its dropout patterns, at the location of its maximum and, if it promises a "
        f"range, at {len(_PLACES)} more pairs of CVs. As the highest of many, it tends to lie a "
        f"little above the truth. Of each plan, {count} studies also go through "
        "`analyze_command`, which must give the same verdict and the same "
        f"interval.\n\n{markdown(table[[*columns, 'promised_risk', 'risk']])}\n\n## The "
        "between-subject CV\n\nA plan with a mixed model assumes twice the within-subject CV, "
        "unless one is given. These figures are for 24 subjects and a within-subject CV of 30%, "
        "with the between-subject CV as a multiple of that. From 1 to 4 times, they differ by "
        f"less than their Monte Carlo SE.\n\n{markdown(between.drop(columns='ok'), '.4f')}",
        {"plans": table, "powers": powers, "between": between},
    )
