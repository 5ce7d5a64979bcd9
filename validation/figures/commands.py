"""Reference rows that are commands, with a key of the result, its value and that value's SE."""

import itertools
import math
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np
import pandas as pd

import sdsim

from ..harness import EXAMPLES, REFERENCE, binomial_se, job, only_metric, reference, shown
from .verdict import STANDARD_ERRORS


def _two_by_two(stages: str) -> pd.DataFrame:
    """A 2x2x2 whose stages have exactly the figures n:ratio:cv."""
    rows = []
    for stage, figures in enumerate(stages.split("+"), 1):
        n, ratio, cv = map(float, figures.split(":"))
        noise = np.arange(n / 2) - (n / 2 - 1) / 2
        noise *= math.sqrt(2 * sdsim.cv_to_variance(cv)) / noise.std(ddof=1)
        for sequence, (at, each) in itertools.product(("TR", "RT"), enumerate(noise)):
            for period, letter in enumerate(sequence, 1):
                value = 100 * (ratio * math.exp(each) if letter == "T" else 1)
                rows.append((f"{stage}{sequence}{at}", stage, sequence, period, letter, value))
    table = pd.DataFrame(
        rows, columns=["subject", "stage", "sequence", "period", "treatment", "AUC"]
    )
    return table if "+" in stages else table.drop(columns="stage")


def run_command(command: str, nsims: int, seed: int) -> dict[str, Any]:
    name, *words = command.replace("--maximum", "--maximum true").split()
    flags = (flag[2:].replace("-", "_") for flag in words[::2])
    options: dict[str, Any] = dict(zip(flags, words[1::2], strict=True))
    if name == "derive-cv":
        pool = [
            dict(zip(("design", "n", "cv"), x.split(":"), strict=True))
            for x in options.pop("pool", "").split("+")
            if x
        ]
        return sdsim.derive_cv(pd.DataFrame(pool) if pool else None, **options).to_dict()
    if name == "limits":
        return sdsim.limits(**options).to_dict()
    if name == "analyze" and "file" in options:
        return only_metric(EXAMPLES / options.pop("file"), **options).to_dict()
    if name == "analyze":
        data = _two_by_two(options.pop("stages"))
        return only_metric(data, "abe", **options).to_dict()
    # A search takes as many studies as it needs to decide.
    studies = None if name == "sample-size" else nsims
    return job(name, **options, nsims=studies, seed=seed).to_dict()


def _value(result: dict[str, Any], key: str) -> float:
    """A dot leads into a block of the result, and a plus adds figures up."""
    parts: list[Any] = [reduce(getitem, part.split("."), result) for part in key.split("+")]
    return sum(parts)


def _error(result: dict[str, Any], key: str) -> float:
    if key in result.get("errors", ()):
        return result["errors"][key] if result["nsims"] else 0
    if key.startswith(("stops", "power_at")) and result["nsims"]:
        return binomial_se(_value(result, key), result["nsims"])
    return result.get("mc_se" if key in ("power", "significant") else f"{key}_se") or 0


def compared(row: Any, result: dict[str, Any]) -> dict[str, Any]:
    ours, se = _value(result, row.key), math.hypot(float(row.se), _error(result, row.key))
    bound = result.get("errors", {}).get(row.key) or result.get("error") or 0
    slack = float(getattr(row, "slack", 0)) + bound * (not result.get("nsims"))
    gap, tolerance = ours - float(row.value), STANDARD_ERRORS * se + slack
    found = {"ours": ours, "tolerance": tolerance, "z": gap / se if se else None}
    return row._asdict() | found | {"ok": abs(gap) <= tolerance}


def independent_results(nsims: int) -> pd.DataFrame:
    files = sorted((REFERENCE / "simulated").glob("*.tsv"))
    rows = [row for file in files for row in reference(f"simulated/{file.name}")]
    commands = list(dict.fromkeys(row.command for row in rows))
    results = {each: run_command(each, nsims, seed) for seed, each in shown(commands, "simulated")}
    return pd.DataFrame(compared(row, results[row.command]) for row in rows)
