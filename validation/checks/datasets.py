"""The 49 public data sets against the results of R, SAS and a direct REML fit."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import sdsim

from ..harness import Context, only_metric, reference, shown
from ..report import Page, markdown

TOLERANCE = 1e-6
# REML optima are flat, so programs agree less closely on what follows from them.
_LIMITS, _DEVIANCE = 1e-3, 1e-5

Comparison = tuple[
    str, Any, dict[str, Any], float
]  # analysis, reference row, our figures, tolerance


def _percent(prefix: str, found: Any, *names: str) -> dict[str, Any]:
    found = found if isinstance(found, dict) else vars(found)
    keys = {"PE": "pe", "lower": "ci_lower", "upper": "ci_upper"}
    return {prefix + name: 100 * found[keys[name]] for name in names or keys}


def _word(passed: bool) -> str:
    return "pass" if passed else "fail"


def _ema(folder: Path) -> Iterator[Comparison]:
    for _, row in shown(reference("analyses/replicate_ema.csv"), "EMA"):
        path = folder / "replicate" / f"{row.dataset}.csv"
        a = only_metric(path, "ema")
        box = a.outliers
        ours = _percent("A_", a) | {
            "n": a.n,
            "n_obs": a.observations,
            "A_df": a.df,
            "A_result": _word(a.passed),
            "swR": a.swr,
            "swT": a.swt,
            "df_wR": a.df_wr,
            "df_wT": a.df_wt,
            "CVwR": 100 * a.cv_wr,
            "sw_ratio": a.sd_ratio,
            "sw_ratio_upper": a.sd_ratio_upper,
            "limit_lower": 100 * a.limit_lower,
            "limit_upper": 100 * a.limit_upper,
        }
        yield "Method A", row, ours, TOLERANCE
        ours = {
            "fence_lower": box["fence_lower"],
            "fence_upper": box["fence_upper"],
            "outliers": "|".join(box["subjects"]),
        }
        if box["subjects"]:
            ours |= {
                "swR_rec": box["swr"],
                "limit_lower_rec": 100 * box["limit_lower"],
                "A_result_rec": _word(box["passed"]),
            }
        yield "Outliers", row, ours, TOLERANCE
        for prefix, df_method in (("B_contain_", "containment"), ("B_satt_", "satterthwaite")):
            b = only_metric(path, "ema", analysis="random-subject", df_method=df_method)
            yield (
                "Method B",
                row,
                _percent(prefix, b) | {f"{prefix}result": _word(b.passed)},
                _LIMITS,
            )
            yield "Method B, df", row, {f"{prefix}df": b.df}, 0.005  # as published, to two decimals
        yield "Method B, −2 log L", row, {"B_m2reml": b.mixed["deviance"]}, _DEVIANCE


def _kenward_roger(folder: Path) -> Iterator[Comparison]:
    for _, row in shown(reference("analyses/replicate_kenward_roger.csv"), "Kenward–Roger"):
        path = folder / "replicate" / f"{row.dataset}.csv"
        m = only_metric(path, "abe", analysis="random-subject", df_method="kenward-roger")
        yield "Kenward–Roger", row, _percent("", m, "lower", "upper"), _LIMITS
        ours = {"estimate": m.mixed["estimate"], "se": m.se}
        yield "Kenward–Roger, estimate and SE", row, ours, TOLERANCE
        yield "Kenward–Roger, df", row, {"df": m.df}, 0.005


def _fda(folder: Path) -> Iterator[Comparison]:
    for _, row in shown(reference("analyses/replicate_fda_isc.csv"), "FDA"):
        path = folder / "replicate" / f"{row.dataset}.csv"
        try:
            m = only_metric(path, "fda", analysis="isc")
        except sdsim.InputError as error:
            # The reference marks its own estimate as invalid in these sets; ours must be refused.
            yield (
                "FDA contrasts",
                row,
                {"period_free": "no" if "do not cancel" in str(error) else str(error)},
                0,
            )
            continue
        ours = _percent("", m) | {
            "se": m.se,
            "df_ilat": m.df,
            "bound": m.bound,
            "period_free": "yes",
        }
        ours |= {"swR": m.swr, "df_dlat": m.df_wr, "swT": m.swt}
        yield "FDA contrasts", row, ours, TOLERANCE
    for _, row in shown(
        [
            row
            for row in reference("analyses/replicate_fda_mixed.csv")
            if row.software == "direct REML"
        ],
        "FDA model",
    ):
        m = only_metric(folder / "replicate" / f"{row.dataset}.csv", "abe", analysis="mixed")
        yield "FDA model", row, _percent("", m), _LIMITS
        yield "FDA model, df", row, {"df": m.df}, 0.005
        yield "FDA model, −2 log L", row, {"m2reml": m.mixed["deviance"]}, _DEVIANCE


def _simple(folder: Path) -> Iterator[Comparison]:
    for row in reference("analyses/crossover.csv"):
        m = only_metric(folder / "crossover" / row.file)
        yield (
            "2x2x2",
            row,
            _percent("", m) | {"df": m.df, "mse": m.mse, "se": m.se, "CVw": 100 * m.cv_within},
            TOLERANCE,
        )
    for row in reference("analyses/parallel.csv"):
        for prefix, analysis in (("welch_", None), ("pooled_", "anova")):
            m = only_metric(folder / "parallel" / row.file, analysis=analysis)
            yield (
                "Parallel",
                row,
                _percent("", m, "PE")
                | _percent(prefix, m, "lower", "upper")
                | {f"{prefix}df": m.df},
                TOLERANCE,
            )


def _rows(folder: Path) -> Iterator[dict[str, Any]]:
    comparisons = (*_ema(folder), *_kenward_roger(folder), *_fda(folder), *_simple(folder))
    for analysis, row, figures, tolerance in comparisons:
        for name, ours in figures.items():
            theirs = getattr(row, name)
            exact = isinstance(ours, str) or ours is None or not theirs
            gap = float((ours or "") != theirs) if exact else abs(ours - float(theirs))
            yield {
                "analysis": analysis,
                "dataset": row.dataset,
                "quantity": name,
                "reference": theirs,
                "ours": ours,
                "gap": gap,
                "tolerance": tolerance,
                "ok": gap <= tolerance,
            }


def files_in(folder: Path) -> list[Path]:
    """Where the public data sets should be."""
    names = [("replicate", f"{row.dataset}.csv") for row in reference("analyses/replicate_ema.csv")]
    for kind in ("crossover", "parallel"):
        names += [(kind, row.file) for row in reference(f"analyses/{kind}.csv")]
    return [folder.joinpath(*each) for each in names]


def run(context: Context) -> Page:
    title = "The public data sets"
    if context.data is None:
        return Page(
            title,
            "The files are other people's, so they are not shipped. Give their folder as --data "
            "or SDSIM_DATA.",
            "",
            skipped=True,
        )
    table = pd.DataFrame(_rows(context.data))
    summary = table.groupby("analysis", sort=False).agg(
        datasets=("dataset", "nunique"),
        figures=("gap", "size"),
        largest_gap=("gap", "max"),
        tolerance=("tolerance", "max"),
    )
    return Page(
        title,
        f"{table.ok.sum():,} of {len(table):,} figures from {table.dataset.nunique()} data sets "
        "match.",
        "`analyze` reads each file as it is. Ratios and CVs are compared in percentage points, "
        "and verdicts and lists of outliers must be equal. "
        "[The reference files](../validation/reference/README.md) credit the data and the "
        f"programs.\n\n{markdown(summary.reset_index(), '.1e')}",
        {"figures": table},
    )
