"""Power, risk, the G×T test and the shortcut, when the data break the model."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..harness import Context, binomial_se, job, shown, with_z
from ..report import MARKERS, Page, grid, markdown

_RARE = {"outlier_rate": 0.02, "outlier_ratio": 0.2}
_DATA: dict[str, dict[str, Any]] = {
    "Normal": {},
    "t with 5 df": {"errors": "t:5"},
    "Laplace": {"errors": "laplace"},
    "Skewed (gamma 2)": {"errors": "gamma:2"},
    "Outliers in T and R": _RARE,
    "Outliers in R": _RARE | {"outlier_in": "R"},
    "Carry-over of T": {"carryover_t": 1.1},
}
_CHECKED = "ABEL with the outlier check"
_METHODS: dict[str, dict[str, Any]] = {
    "ABE": {"method": "abe"},
    "ABEL": {"method": "ema"},
    _CHECKED: {"method": "ema", "exclude_outliers": True},
    "RSABE": {"method": "fda"},
}
_STUDY = {"design": "2x2x4", "n": 34}
_QUANTITIES: dict[str, dict[str, Any]] = {
    "power": {"cv": 0.35, "theta0": 0.9},
    "type1_error": {"cv": 0.3},
}


def _rows(nsims: int) -> Iterator[dict[str, Any]]:
    cases = list(itertools.product(_QUANTITIES, _METHODS, _DATA))
    for seed, (quantity, method, data) in shown(cases, "robustness"):
        options = _STUDY | _QUANTITIES[quantity] | {"nsims": nsims, "seed": seed}
        value = getattr(job(quantity, **options, **_METHODS[method], **_DATA[data]), quantity)
        shortcut = job(quantity, **options, method=_METHODS[method]["method"], engine="key")
        yield {
            "quantity": quantity,
            "method": method,
            "data": data,
            "value": value,
            "difference": getattr(shortcut, quantity) - value,
        }


def _controls(table: pd.DataFrame, nsims: int) -> Iterator[dict[str, Any]]:
    for row in table[(table.data == "Normal") & (table.method != _CHECKED)].itertuples():
        options = _STUDY | _QUANTITIES[row.quantity] | _METHODS[row.method]
        exact = getattr(job(row.quantity, **options, engine="analytic"), row.quantity)
        case = {"quantity": row.quantity, "method": row.method}
        yield case | {"difference": row.value - exact, "se": binomial_se(exact, nsims)}


def _sizes(nsims: int) -> Iterator[dict[str, Any]]:
    for seed, (data, design) in shown(list(itertools.product(_DATA, ("2x2x2", "2x2x4"))), "G×T"):
        options = {"design": design, "groups": [18, 16], "cv": 0.3, "gxt_level": 0.05}
        size = job("interaction", **options, **_DATA[data], nsims=nsims, seed=seed).significant
        se = binomial_se(0.05, nsims)
        yield {"data": data, "design": design, "size": size, "difference": size - 0.05, "se": se}


def _figure(table: pd.DataFrame) -> Figure:
    figure, axes = grid(1, 2, sharey=True)
    figure.set_size_inches(9.5, 4.8)
    titles = ("Power at CV 35% and a ratio of 0.90", "Type I error at CV 30%")
    for each, title, (_, part) in zip(axes.flat, titles, table.groupby("quantity"), strict=True):
        for at, (method, rows) in enumerate(part.groupby("method", sort=False)):
            places = [place + 0.15 * (at - 1.5) for place in range(len(rows))]
            each.plot(rows.value, places, MARKERS[at], label=method)
        each.set(xlabel=title, xlim=(0, None))
    axes[0, 0].set_yticks(range(len(_DATA)), list(_DATA))
    axes[0, 0].invert_yaxis()
    axes[0, 1].axvline(0.05, color="black", linestyle="--", linewidth=0.8)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def run(context: Context) -> Page:
    nsims = context.pick(20_000, 10**6)
    table, sizes = pd.DataFrame(_rows(nsims)), pd.DataFrame(_sizes(nsims))
    # Only with normal data is there an exact value to meet.
    controls = with_z([*_controls(table, nsims), *sizes[sizes.data == "Normal"].to_dict("records")])

    def cells(rows: pd.DataFrame, value: str, by: str = "method") -> pd.DataFrame:
        return rows.pivot_table(value, "data", by, sort=False).rename_axis("Data")

    power, risk = (cells(rows, "value") for _, rows in table.groupby("quantity"))
    errors = [cells(rows, "difference") for _, rows in table.groupby("quantity")]
    size = cells(sizes, "size", "design")
    parts = {
        "Power": power,
        "Type I error": risk,
        "Power by the shortcut, minus that of subject data": errors[0],
        "Type I error by the shortcut, minus that of subject data": errors[1],
        "Size of the G×T test at the 0.05 level, in groups of 18 and 16": size,
    }
    tables = "\n\n".join(
        f"## {key}\n\n{markdown(x.reset_index(), '.4f')}" for key, x in parts.items()
    )
    laws, struck = list(_DATA)[1:4], "Outliers in T and R"
    return Page(
        "When the model is wrong",
        f"Laplace errors raise ABEL's type I error at a CV of 30% from {risk.ABEL['Normal']:.3f} "
        f"to {risk.ABEL['Laplace']:.3f}, and rare outliers in R to "
        f"{risk.ABEL['Outliers in R']:.3f}.",
        f"A 2x2x4 of 34 subjects, {nsims:,} studies of subject data for each cell. Each "
        "distribution has the variance that the CV gives. Outliers come on top of it: 2% of the "
        "values are a fifth of what they would be. Carry-over adds 10% in the period after T. "
        "The type I error is the higher of those at 0.80 and 1.25, the limits at the CV of the "
        "data without outliers. Outliers also raise the CV of the data as a whole, and those in "
        "R alone move their ratio by 3%, so not all of that excess is a fault of the test. The "
        "shortcut is engine `key`, which knows normal data only.\n\n![Power and type I "
        f"error](robustness/rates.png)\n\n{tables}\n\n## For a planner\n\nHeavy tails and skew "
        "alone move the power by at most "
        f"{(power.loc[laws] - power.loc['Normal']).drop(columns=_CHECKED).abs().max().max():.2f}, "
        "so a sample size that is planned for normal data remains valid. They can raise the type "
        "I error of the scaled methods, so adjust alpha under the distribution that you fear. "
        f"Outliers cost far more: ABE falls from {power.ABE['Normal']:.2f} to "
        f"{power.ABE[struck]:.2f}. They widen the limits of ABEL, whose type I error becomes "
        f"{risk.ABEL[struck]:.3f}. The outlier check brings that to {risk[_CHECKED][struck]:.3f}, "
        f"and the power from {power.ABEL[struck]:.2f} to {power[_CHECKED][struck]:.2f}, so plan "
        "with `--exclude-outliers` if the check will be asked for. Carry-over biases the "
        f"estimate, and gives even ABE a type I error of {risk.ABE['Carry-over of T']:.3f}; only "
        f"a longer washout helps. The size of the G×T test stays between {size.min().min():.3f} "
        f"and {size.max().max():.3f}.",
        {"rates": table, "interaction": sizes, "controls": controls},
        {"rates": _figure(table)},
    )
