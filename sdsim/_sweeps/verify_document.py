"""What `verify` has to say: where a method is off, and in which direction."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from sdsim._base.types import Record
from sdsim._commands.flags import FLAGS
from sdsim._output import text
from sdsim._output.document import Document, Finding, Part, Plot, Row, Section, Tabular, Text
from sdsim._sweeps.claims import FALSE_ALARMS, FEWEST_DECIMALS
from sdsim._sweeps.columns import numbers_in, setting_in_words, words_for
from sdsim._sweeps.grid import LABELS, RATES
from sdsim._sweeps.verify_plot import Checked, by_row, error_map, is_a_grid

_ROWS, _SHORT = 500, 20  # the most that a report lists, and the most of a table that is shown whole
_TEST = (
    "A claim is wrong if it differs from its reference by more than both Monte Carlo errors, its "
    "rounding and any tolerance explain. The significance level is divided among the rows, so "
    f"that a correct table is called wrong at most once in {1 / FALSE_ALARMS:,.0f} checks."
)
_CRITERIA = {
    "sample_size": "A sample size is assessed by its power. It agrees if, within the error, it "
    "reaches the target and the smaller sizes miss it.",
    "adjusted_alpha": "A significance level is assessed by the type I error that it gives. It "
    "agrees if, within the error, that is the nominal one. Where no adjustment is needed, it also "
    "agrees if its type I error lies between the nominal one and that of the unadjusted "
    "level.",
}


def _shown(name: str, value: object) -> str:
    return (
        FLAGS[name].shown(value)
        if isinstance(value, float) and FLAGS[name].kind.fractional
        else text.as_flag(value)
    )


def _where(rows: pd.DataFrame, table: pd.DataFrame, varied: Sequence[str]) -> Iterator[str]:
    """What all these rows have in common, and not all others."""
    if {"cv_t", "cv_r"} <= set(table) and {"cv_t", "cv_r"} & set(varied):
        test, reference = (pd.to_numeric(table[x], errors="coerce") for x in ("cv_t", "cv_r"))
        for words, holds in (("above", test > reference), ("below", test < reference)):
            if holds[rows.index].all() and not holds.all():
                yield f"CVwT {words} CVwR"
    for name in varied:
        label, own = words_for(name), rows[name]
        if own.isna().any() or "default" in set(own):
            continue
        if own.dtype.kind != "f":
            if own.nunique() < table[name].nunique():
                yield f"{label} {text.joined(own.unique(), ' or ')}"
        elif not table[name].between(own.min(), own.max()).all():
            ends = dict.fromkeys(_shown(name, float(x)) for x in (own.min(), own.max()))
            yield f"{label} {' to '.join(ends)}"


def _rows(rows: pd.DataFrame) -> str:
    """Such as "rows 2, 4 to 8". A list that is cut says so."""
    runs = rows.scenario.groupby((rows.scenario.diff() != 1).cumsum()).agg(["min", "max"])
    parts = [f"{a} to {b}" if b > a else str(a) for a, b in runs.head(12).to_numpy()]
    listed = ", ".join(parts)
    if more := (rows.scenario > runs["max"].head(12).max()).sum():
        listed += f" and {more:,} more"
    return f"rows {listed}" if len(rows) > 1 else f"row {listed}"


def _cautions(checked: Checked) -> Iterator[str]:
    table = checked.judged
    agrees, size = table.agrees.astype(bool), table.deviation.abs()
    if agrees.any():
        most = table.margin[agrees].max()
        unit = "" if table["claim"].isin(RATES).all() else " in power or type I error"
        yield f"Where a claim agrees, a difference of up to {most:.2g}{unit} was allowed."
    coarse = table["claim"].isin(RATES) & (table.rounding > 10.0**-FEWEST_DECIMALS / 4)
    if len(rows := table[agrees & coarse & (size > table.margin - table.rounding)]):
        yield (
            f"In {_rows(rows)}, the claim agrees only if it is rounded to {FEWEST_DECIMALS} "
            "decimals. If it is not, write its trailing zeros."
        )
    unnamed = table["analysis"].isna() if "analysis" in table else True
    if len(rows := table[~agrees & unnamed & (table.reference_analysis == "welch")]):
        yield (
            f"In {_rows(rows)}, the reference is Welch's test. For the pooled t test, give a "
            "column analysis with anova."
        )
    if not checked.tolerance and (~agrees & numbers_in(table, "nsims").isna()).any():
        yield (
            "A claim without nsims counts as exact. If it was simulated, give its nsims, and for "
            "an approximation give a tolerance."
        )
    if checked.ranges:
        ranges = text.in_words(
            f"{words_for(name)} from {_shown(name, low)} to {_shown(name, high)}"
            for name, (low, high) in checked.ranges.items()
        )
        yield (
            f"Each claim is the worst that a search of {ranges} found, in {checked.calls:,} calls "
            "of the function in all. A search is not a proof, and a larger error may lie "
            "elsewhere."
        )


def _on_rates(rows: pd.DataFrame, is_high: bool) -> str:
    name, size = words_for(rows["claim"].iloc[0]), rows.difference.abs().max()
    way, most = "high" if is_high else "low", "up to " * (len(rows) > 1)
    return f"The claimed {name} is too {way} in {_rows(rows)}, by {most}{size:.4g}."


def _on_sizes(rows: pd.DataFrame, is_high: bool) -> str:
    where, several = _rows(rows), len(rows) > 1
    if is_high:
        most = f"{'up to ' * several}{rows.difference.max():.0f}"
        return f"The sample size is too large in {where}, by {most} subjects."
    fault = "is too small" if (rows.difference < 0).all() else "misses the target"
    power = f"{'as low as ' * several}{rows.true_power.min():.4f}"
    return f"The sample size {fault} in {where}, so that the true power is {power}."


def _on_levels(rows: pd.DataFrame, is_high: bool) -> str:
    way, risks = "high" if is_high else "low", rows.true_type1_error
    risk = f"as {way} as " * (len(rows) > 1) + f"{risks.max() if is_high else risks.min():.4f}"
    cost = "" if is_high else ", which costs power"
    return (
        f"The significance level is too {way} in {_rows(rows)}, so that the true type I error is "
        f"{risk}{cost}."
    )


def _directions(checked: Checked) -> Iterator[str]:
    table, varied = checked.varied()
    off = table[~table.agrees.astype(bool)]
    for (quantity, is_high), rows in off.groupby(["claim", off.deviation > 0]):
        words = {"sample_size": _on_sizes, "adjusted_alpha": _on_levels}.get(quantity, _on_rates)
        sentence = words(rows, is_high)
        if common := list(_where(rows, table, varied)):
            sentence += f" {'All have' if len(rows) > 1 else 'It has'} {text.in_words(common)}."
        yield sentence


def _on_the_worst(checked: Checked, worst: Record) -> Iterator[str]:
    """Of claims that all agree, only a search is about the worst."""
    if worst["agrees"] and not checked.ranges:
        return
    scenario, telling = worst["scenario"], {*checked.varied()[1], *checked.ranges}
    place = [setting_in_words(name, scenario[name]) for name in scenario if name in telling]
    where = f"row {worst['row']}" + (f", with {text.in_words(place)}" if place else "")
    claim, right = worst["claim"], worst["reference"]
    if worst["quantity"] == "sample_size":
        said = (
            f"{claim} subjects, who have a power of {worst['true_power']:.4f}. The correct number "
        )
        said += f"is {right}"
    elif worst["quantity"] == "adjusted_alpha":
        said = f"a significance level of {claim:.4g}, which gives a type I error of "
        said += f"{worst['true_type1_error']:.4f}. The correct level is {right:.4g}"
    else:
        said = f"a {words_for(worst['quantity'])} of {claim:.5g}, and the true one is {right:.5g}"
    yield f"The worst claim is that of {where}. It gives {said}."


def _headline(checked: Checked) -> str:
    total, judged = len(checked.table), checked.judged
    off, refused = len(judged) - judged.agrees.sum(), total - len(judged)
    within = f", with a tolerance of {checked.tolerance:g}" if checked.tolerance else ""
    if not (off or refused):
        return (f"All {total:,} claims agree" if total > 1 else "The claim agrees") + within
    headline = f"{off:,} of {total:,} claims {'is' if off == 1 else 'are'} wrong{within}"
    return headline + f"; {refused:,} cannot be checked" * bool(refused)


def _cells(row: Record, varied: Sequence[str]) -> Row:
    is_size, nsims = row["claim"] == "sample_size", row["reference_nsims"]
    form = "+.0f" if is_size else "+.6f" if abs(row["difference"]) >= 1e-6 else "+.1e"
    return (
        row["scenario"],
        *("-" if pd.isna(row[name]) else text.as_flag(row[name]) for name in varied),
        f"{row[row['claim']]:.6g}",
        format(row["reference"], ".0f" if is_size else ".6f"),
        format(row["difference"], form),
        *(text.figure(row.get(name)) for name in ("true_power", "true_type1_error")),
        text.figure(row["z"], "+.1f"),
        "exact" if pd.isna(nsims) else f"{nsims:,.0f} studies",
        "agrees" if row["agrees"] else "off",
    )


def _listed(checked: Checked, out: str | None) -> Iterator[Tabular | Text]:
    """A long table shows only the claims that are off, and the worst of them first."""
    rows, caption = checked.judged, "The claims"
    if is_long := len(rows) > _SHORT:
        rows = rows[~rows.agrees.astype(bool)].sort_values("deviation", key=abs, ascending=False)
        caption = "The claims that are wrong" + f" (the worst {_ROWS})" * (len(rows) > _ROWS)
    shown = {*checked.varied()[1], *checked.ranges, *LABELS}
    varied = [name for name in checked.inputs if name in shown]
    figures = ("Claim", "Reference", "Difference", "True power", "True type I error", "z")
    cells = [_cells(row, varied) for row in rows.head(_ROWS).to_dict("records")]
    header = ("Row", *varied, *figures, "From", "Verdict")
    yield Tabular(caption, cells, header, brief_rows=40).without_blanks()
    if is_long:
        rest = f"All rows are in {out}." if out else "To get all rows, give a file as out."
        yield Text([f"Claims that agree are not listed. {rest}"])


def document_of(checked: Checked, worst: Record | None, out: str | None) -> Document:
    remarks = [*_on_the_worst(checked, worst)] if worst else []
    remarks += [*_directions(checked), *_cautions(checked)]
    refused = checked.table[checked.table.status != "ok"]
    reasons = list(refused[["scenario", "reason"]].head(_ROWS).itertuples(index=False))
    parts: list[Part] = [
        *_listed(checked, out),
        Tabular(
            "The claims that cannot be checked",
            reasons,
            ("Row", "Cannot be checked"),
            brief_rows=10,
        ),
    ]
    if worst:
        parts.append(
            Plot(
                "The error of each claim, with the range in which a claim agrees.",
                partial(by_row, checked),
            )
        )
    if is_a_grid(checked):
        parts.append(
            Plot("The error of the claims over the options that vary.", partial(error_map, checked))
        )
    kinds = checked.judged["claim"].unique()
    method = Text([_TEST, *(_CRITERIA[x] for x in kinds if x in _CRITERIA)], brief=False)
    sections = [Section("Results", parts), Section("Method", [method])]
    return Document("Verification of claims", [Finding(_headline(checked), remarks)], sections)
