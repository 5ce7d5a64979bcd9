"""A map of the error of the key-statistic shortcuts."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import sdsim

from ..harness import Context, binomial_se, critical_z, job, shown
from ..report import Page, grid, markdown

DESIGNS = ("2x3x3", "2x2x4", "2x2x3")
# An error below these would not change a plan.
SAFE = {"power": 0.01, "type1_error": 0.002}


def _rows(context: Context, nsims: int) -> Iterator[dict[str, Any]]:
    cvs = context.pick((0.3, 0.5), (0.2, 0.3, 0.4, 0.5, 0.6))
    sizes: list[tuple[str, Any]] = [
        (design, n) for design in DESIGNS for n in context.pick([24], [12, 24, 48])
    ]
    sizes += context.pick([], [("2x3x3", "12,8,4"), ("2x2x4", "16,8"), ("2x2x3", "16,8")])
    cases = list(itertools.product(sizes, ("ema", "fda"), cvs, cvs, SAFE))
    for seed, ((design, n), method, cv_t, cv_r, quantity) in shown(cases, "shortcuts"):
        case = {"design": design, "n": n, "method": method, "cv_t": cv_t, "cv_r": cv_r}
        name = quantity.replace("_", "-")
        gold = getattr(job(name, **case, engine="analytic"), quantity)
        for engine in ("key", "key-independent", "key-components")[: 3 if method == "ema" else 1]:
            result = job(name, **case, engine=engine, nsims=nsims, seed=seed)
            error = getattr(result, quantity) - gold
            yield case | {
                "quantity": quantity,
                "engine": engine,
                "exact": gold,
                "error": round(error, 8),
                "se": round(binomial_se(gold, nsims), 6),
                "warned": bool(result.warnings),
            }


def _map(table: pd.DataFrame, quantity: str) -> Figure:
    rows = table[(table.engine == "key") & (table.method == "ema") & (table.quantity == quantity)]
    sizes = [n for n in rows.n.unique() if not isinstance(n, str)]
    figure, axes = grid(len(sizes), len(DESIGNS), sharex=True, sharey=True)
    figure.suptitle("Error of the shortcut under the EMA's method")
    reach = 100 * rows.error[rows.n.isin(sizes)].abs().max()
    for each, (n, design) in zip(axes.flat, itertools.product(sizes, DESIGNS), strict=True):
        cells = 100 * rows[(rows.n == n) & (rows.design == design)].pivot_table(
            "error", "cv_t", "cv_r"
        )
        image = each.imshow(
            cells, cmap="PuOr_r", vmin=-reach, vmax=reach, origin="lower", aspect="auto"
        )
        for y, x in itertools.product(range(len(cells)), repeat=2):
            value = cells.iloc[y, x]
            each.text(
                x,
                y,
                f"{value:+z.2f}",
                ha="center",
                va="center",
                size=9,
                color="white" if abs(value) > (0.5 if value < 0 else 0.65) * reach else "black",
            )
        each.grid(False)
        each.set(title=f"{design}, n {n}", xlabel="CVwR", ylabel="CVwT")
        each.set_xticks(range(len(cells)), cells.columns)
        each.set_yticks(range(len(cells)), cells.index)
        each.label_outer()
    figure.colorbar(
        image,
        ax=axes,
        label=(
            f"key − exact, {quantity.replace('type1_error', 'type I error')} in percentage points"
        ),
    )
    return figure


def _when_safe(table: pd.DataFrame) -> pd.DataFrame:
    def case(row: Any) -> str:
        size = "unbalanced" if isinstance(row.n, str) else "n 12" if row.n == 12 else "n 24, 48"
        return f"{row.design}, {'equal' if row.cv_t == row.cv_r else 'unequal'} CVs, {size}"

    table = table.assign(
        case=[case(row) for row in table.itertuples()],
        size=table.error.abs(),
        column=table.method + ": " + table.engine,
    )
    worst = table.pivot_table("size", ["case", "column"], "quantity", "max")
    text = [
        f"{'safe' if all(row[name] <= SAFE[name] for name in SAFE) else '**off**'} "
        f"({100 * row.power:.1f}, {100 * row.type1_error:.2f})"
        for _, row in worst.iterrows()
    ]
    return pd.Series(text, worst.index).unstack().reset_index()


def _verified(context: Context, command: str, **more: Any) -> pd.DataFrame:
    """What the shortcut gives for the EMA's method, with the verdict of `verify` on it."""
    cvs = context.pick([0.3, 0.5], [0.25, 0.3, 0.4, 0.5])
    grid = {"method": "ema", "design": list(DESIGNS), "cv_t": cvs, "cv_r": cvs, **more}
    swept = sdsim.sweep(grid, job=command, engine="key", nsims=10**6, quiet=True).to_frame()
    table = sdsim.verify(swept, quiet=True).to_frame()
    cost = "true_power" if command == "sample-size" else "true_type1_error"
    columns = ["design", "cv_t", "cv_r", table["claim"][0], "reference", cost, "agrees"]
    warned = swept.warnings.notna()
    is_far = ~table.agrees & (table.deviation.abs() > SAFE[cost.removeprefix("true_")])
    return table[columns].assign(warned=warned, ok=(table.status == "ok") & (warned | ~is_far))


def _consequences(sizes: pd.DataFrame, levels: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for design, is_equal in itertools.product(DESIGNS, (True, False)):
        size, level = (
            each[(each.design == design) & ((each.cv_t == each.cv_r) == is_equal)]
            for each in (sizes, levels)
        )
        errors = size.sample_size - size.reference
        yield {
            "Case": f"{design}, {'equal' if is_equal else 'unequal'} CVs",
            "Wrong sample sizes": f"{(~size.agrees).sum()} of {len(size)}",
            "Error in n": f"{errors.min():+.0f} to {errors.max():+.0f}",
            "Lowest true power": size.true_power.min(),
            "Wrong alphas": f"{(~level.agrees).sum()} of {len(level)}",
            "Highest true type I error": level.true_type1_error.max(),
        }


def run(context: Context) -> Page:
    nsims = context.pick(200_000, 2 * 10**6)
    table = pd.DataFrame(_rows(context, nsims))
    # The product promises a warning wherever a shortcut is off.
    off = table.error.abs() - critical_z(len(table)) * table.se > table.quantity.map(SAFE)
    table["ok"] = table.warned | ~off
    worst = (
        table[table.engine == "key"].groupby("quantity").error.agg(lambda each: each.abs().max())
    )
    sizes, levels = _verified(context, "sample-size"), _verified(context, "adjust-alpha", n=48)
    return Page(
        "Where the shortcuts are accurate",
        f"`key`, the shortcut in use today, errs by up to {worst.power:.3f} in power and "
        f"{worst.type1_error:.4f} in type I error; sdsim warns in {(table.warned & off).sum()} of "
        f"the {off.sum()} cases that are clearly inaccurate. Its sample sizes for a power of 0.8 "
        f"have a true power as low as {sizes.true_power.min():.3f}, and its adjusted significance "
        f"levels leave a type I error of up to {levels.true_type1_error.max():.3f}.",
        f"Each cell compares {nsims:,} studies of the shortcut with the exact value of engine "
        f"`analytic`, so an error has an SE of at most {table.se.max():.4f}. Power is at a ratio "
        "of 0.90, and the type I error at the true limit. The maps show the EMA's method on "
        "`key`. For the FDA's method the three shortcuts are one.\n\n![Error in "
        "power](shortcuts/power.png)\n\n![Error in type I "
        "error](shortcuts/type1_error.png)\n\n## When each is safe\n\nSafe means an error of at "
        f"most {100 * SAFE['power']:g} percentage point in power and "
        f"{100 * SAFE['type1_error']:g} in type I error, for all CVs from 20% to 60%. The largest "
        "errors of the two kinds are in brackets. Unbalanced is 12, 8 and 4, or 16 and 8. The "
        "check fails if a cell is clearly inaccurate and sdsim gives no warning. Engine "
        f"`sufficient` is safe everywhere.\n\n{markdown(_when_safe(table))}\n\n## What it does to "
        "sample sizes and adjusted significance levels\n\nThese are the results of `key` under "
        "the EMA's method, from a million studies each, as `verify` assesses them against exact "
        f"values. CVwT and CVwR each run from {sizes.cv_r.min():.0%} to {sizes.cv_r.max():.0%}. "
        "The sizes are for a power of 0.8 at a ratio of 0.90. The levels are for 48 subjects, "
        "and should control the type I error at 0.05 at the assumed CVs. The check fails if one "
        "of them errs by more than is safe, and sdsim gives no "
        f"warning.\n\n{markdown(pd.DataFrame(_consequences(sizes, levels)), '.4f')}",
        {"map": table, "sizes": sizes, "levels": levels},
        {quantity: _map(table, quantity) for quantity in SAFE},
    )
