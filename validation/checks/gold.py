"""Tables of the heteroscedastic partial replicate, and three scaled tests compared."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import sdsim

from ..harness import Context, binomial_se, job, shown, with_z
from ..report import Page, grid, lines, markdown

_METHODS = {"abe": "ABE", "ema": "ABEL", "fda": "RSABE"}
_ALGORITHMS = {"ema": "ABEL", "hyslop": "Hyslop", "nctost": "ncTOST"}
_PURE = {"cv_switch": 0, "cv_cap": "none", "pe_constraint": False}


def _cell(quantity: str, case: dict[str, Any], nsims: int, seed: int) -> dict[str, Any]:
    """Subject data beside the exact value."""
    gold, exact = (
        getattr(job(quantity, **case, engine=engine, nsims=nsims, seed=seed), quantity)
        for engine in ("subjects", "analytic")
    )
    se = binomial_se(exact, nsims)
    return {
        "quantity": quantity,
        "value": exact,
        "subjects": gold,
        "difference": gold - exact,
        "se": se,
    }


def _tables(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    cvs = context.pick((0.3, 0.5), (0.2, 0.3, 0.4, 0.5, 0.6))
    cases = itertools.product(
        _METHODS, ("power", "type1_error"), context.pick([24], [24, 48]), cvs, cvs
    )
    for seed, (method, quantity, n, cv_t, cv_r) in shown(list(cases), "gold tables"):
        case = {"method": method, "n": n, "cv_t": cv_t, "cv_r": cv_r}
        yield case | _cell(quantity, case | {"design": "2x3x3"}, nsims, seed)


def _panels(context: Context) -> Iterator[tuple[str, str, float, dict[str, Any]]]:
    """Panel, quantity, x and scenario."""
    for theta0 in context.some((1, 1.05, 1.1, 1.15, 1.2, 1.25, 1.3, 1.35), 4):
        yield (
            "Power: 2x2x4, n 12, CV 40%",
            "power",
            theta0,
            {"design": "2x2x4", "n": 12, "cv": 0.4, "theta0": theta0, **_PURE},
        )
    for cv in context.some((0.2, 0.25, 0.275, 0.3, 0.325, 0.35, 0.4, 0.45, 0.5, 0.6), 4):
        yield (
            "Near the switch: 2x2x4, n 36, EMA's rule",
            "type1_error",
            cv,
            {"design": "2x2x4", "n": 36, "cv": cv},
        )
    for (design, ratio), n in itertools.product(
        [("2x2x4", 1), ("2x2x4", 2), ("2x3x3", 0.5), ("2x3x3", 2)],
        context.some((12, 24, 36, 48, 72), 4),
    ):
        cv_t = sdsim.variance_to_cv(ratio**2 * sdsim.cv_to_variance(0.4))
        yield (
            f"Type I error: {design}, σwT/σwR = {ratio}",
            "type1_error",
            n,
            {"design": design, "n": n, "cv_t": cv_t, "cv_r": 0.4, **_PURE},
        )


def _comparison(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    for seed, ((panel, quantity, x, case), method) in shown(
        list(itertools.product(_panels(context), _ALGORITHMS)), "algorithms"
    ):
        yield {"panel": panel, "x": x, "algorithm": _ALGORITHMS[method]} | _cell(
            quantity, case | {"method": method}, nsims, seed
        )


def _figure(table: pd.DataFrame) -> Figure:
    figure, axes = grid(2, 3)
    for each, label, (panel, rows) in zip(
        axes.flat,
        ["True ratio", "CVwR", *["Subjects"] * 4],
        table.groupby("panel", sort=False),
        strict=True,
    ):
        risk = rows.quantity.iloc[0] != "power"
        lines(each, rows, "x", "value", "algorithm", level=0.05 if risk else None)
        each.set(
            title=panel,
            xlabel=label,
            ylabel="Type I error" if risk else "Power",
            ylim=(0, 1.1 * max(0.1, rows.value.max())),
        )
    axes[0, 0].legend()
    return figure


def run(context: Context) -> Page:
    nsims, fewer = context.pick((100_000, 100_000), (5 * 10**6, 2 * 10**6))
    table, comparison = with_z(_tables(context, nsims)), with_z(_comparison(context, fewer))
    parts = []
    for (method, quantity), rows in table.groupby(["method", "quantity"], sort=False):
        both = [f"{row.value:.5f} ({row.subjects:.4f})" for row in rows.itertuples()]
        cells = (
            rows.assign(cv_t=rows.cv_t.map("{:.0%}".format), both=both)
            .pivot(index=["n", "cv_t"], columns="cv_r", values="both")
            .rename(columns="CVwR {:.0%}".format)
        )
        title = (
            f"### {_METHODS[method]}: "
            f"{'power at a ratio of 0.95' if method == 'abe' else 'power at a ratio of 0.90'}"
            if quantity == "power"
            else f"### {_METHODS[method]}: type I error at the true limit"
        )
        parts += [title, markdown(cells.reset_index().rename(columns={"cv_t": "CVwT"}), ".4f")]
    risks = table[table.quantity == "type1_error"].groupby("method").value.max()
    return Page(
        "The gold standard",
        "In the heteroscedastic partial replicate the type I error reaches "
        + ", ".join(f"{risks[method]:.3f} for {name}" for method, name in _METHODS.items())
        + ".",
        f"## The partial replicate with unequal CVs\n\nDesign 2x3x3. Each cell has the exact value "
        f"and, in brackets, that of {nsims:,} studies of subject data (SE at most "
        f"{table.se.max():.5f}). "
        "ABE and ABEL use the ANOVA; RSABE uses the contrasts and the implied limits."
        "\n\n"
        + "\n\n".join(parts)
        + '\n\n## ABEL, Hyslop and ncTOST\n\nAfter Tóthfalusi and Endrényi, "Algorithms for '
        "evaluating reference scaled average bioequivalence: power, bias, and consumer "
        f'risk", exact, and confirmed by {fewer:,} studies of subject data for each point. '
        "All panels but the one near the switch use pure scaling with the constant 0.76 and "
        "a CVwR of 40%: no switch, cap or constraint on the estimate.\n\n![Power and type I "
        "error of the three tests](gold/algorithms.png)",
        {"partial_replicate": table, "algorithms": comparison},
        {"algorithms": _figure(comparison)},
    )
