"""T1, T2, R1 and R2: repeated administrations of two products, or products of their own."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from sdsim._tables.doubts import Doubt, PossibleReading, confirming
from sdsim._tables.labels import ADMINISTRATION, period_numbers, spells_sequences
from sdsim._tables.options import Reading, pieces
from sdsim._tables.table import Table, coded, combined, label_of

_FALSE_ALARMS = 0.002  # the chance that repeated administrations are doubted for their values


def _residual(logs: np.ndarray, subject: np.ndarray, *factors: np.ndarray) -> tuple[float, int]:
    """The sum of squares and the df that the subjects and these factors leave."""
    columns = pd.DataFrame(np.column_stack([logs, *(np.eye(x.max() + 1)[x] for x in factors)]))
    within = (columns - columns.groupby(subject).transform("mean")).to_numpy()
    fit, _, rank, _ = np.linalg.lstsq(within[:, 1:], within[:, 0], rcond=1e-9)
    squares = float(np.sum((within[:, 0] - within[:, 1:] @ fit) ** 2))
    return squares, logs.size - np.unique(subject).size - int(rank)


def _p_of_one_product(logs: np.ndarray, rows: pd.DataFrame) -> float:
    """Of the F test that the numbers add nothing to subject, period and letter.

    In TRTR|RTRT that compares T2 − T1 with R2 − R1, as each alone is also a period effect.
    """
    rows, logs = rows[np.isfinite(logs)], logs[np.isfinite(logs)]
    if rows.empty:
        return 1.0
    person, period = (
        combined(rows.subject.to_numpy(), rows.sequence.to_numpy()),
        pd.factorize(rows.period)[0],
    )
    (pooled, more_df), (apart, df) = (
        _residual(logs, person, period, pd.factorize(rows[x])[0]) for x in ("letter", "label")
    )
    if not more_df > df > 0 or apart <= 0:
        return 1.0
    return float(
        special.fdtrc(more_df - df, df, max(pooled - apart, 0) / (more_df - df) / (apart / df))
    )


def _as_products(labels: list[str]) -> list[PossibleReading]:
    """With each of the references in turn."""
    tests, references = ([x for x in labels if x[0] == letter] for letter in "TR")
    return [
        PossibleReading(
            "they are different products" + f", with {x} the reference" * (len(references) > 1),
            {"test": tuple(tests), "reference": x},
        )
        for x in references or tests[:1]
    ]


def _merged(table: Table, letters: Sequence[str]) -> Table:
    """The numbers are taken off the treatments with these letters, and off their sequences."""
    treatment = coded(table["treatment"], fold=True)
    labels = [label[0] if label[0] in letters else label for label in treatment.labels]
    columns = {table.roles["treatment"]: np.array([*labels, ""], object)[treatment.codes]}
    if "sequence" in table.roles and spells_sequences(table["sequence"], set(treatment.labels)):
        sequence = coded(table["sequence"], fold=True)
        bare = [re.sub(rf"([{''.join(letters)}])\d", r"\1", each) for each in sequence.labels]
        columns[table.roles["sequence"]] = np.array([*bare, ""], object)[sequence.codes]
    listed = ", ".join(label for label in treatment.labels if label[0] in letters)
    said = f"{listed} are repeated administrations of {' and '.join(letters)}"
    return table.saying(said, cells=table.cells.assign(**columns))


def with_administrations_merged(
    table: Table, reading: Reading, logs: Sequence[np.ndarray]
) -> Table:
    """They are two treatments if the numbers only count the administrations.

    `logs` are those of the primary metrics, which can show that they are not.
    """
    treatment = coded(table["treatment"], fold=True)
    labels = treatment.labels
    parts = [found for each in labels if (found := re.fullmatch(ADMINISTRATION, each))]
    if len(parts) < max(len(labels), 3) or "period" not in table.roles:
        return table
    named = {label_of(x, fold=True) for x in (*pieces(reading.test), reading.reference)} - {""}
    if named - {"T", "R"}:  # products, of which one letter may still stand for all its numbers
        whole = sorted(named & {"T", "R"} - set(labels))
        return _merged(table, whole) if whole else table
    sequence = coded(table["sequence"], fold=True) if "sequence" in table.roles else None
    rows = pd.DataFrame(
        {
            "subject": coded(table["subject"]).codes,
            "sequence": sequence.codes if sequence else 0,
            "label": treatment.codes,
            "letter": np.array([*(label[0] for label in labels), ""], object)[treatment.codes],
            "period": period_numbers(coded(table["period"]), table.lines()),
            "number": np.array([*(int(each[2] or 1) for each in parts), 0])[treatment.codes],
        }
    )
    by_letter = rows.sort_values("period").groupby(["subject", "sequence", "letter"]).number
    if (by_letter.diff() < 0).any():
        return table
    merged = _merged(table, "TR")
    if reading.confirms("administrations"):
        return merged
    listed, products = ", ".join(labels), _as_products(labels)
    repeats = confirming("administrations", "they are repeated administrations of T and R")
    what = f"every subject has {listed} in the order of their numbers"
    has_references = sum(label[0] == "R" for label in labels) > 1
    spelled = set("TR") | (set(labels) if has_references else set())
    if not (sequence and spells_sequences(table["sequence"], spelled)):
        if has_references and not named:
            return merged.doubting(Doubt(what, repeats, products[:1], products[1:]))
        is_settled = reading.test and reading.reference
        return table if is_settled else table.doubting(Doubt(what, products[0], [repeats]))
    if (rows[rows.letter != ""].groupby(["subject", "sequence", "label"]).size() > 1).mean() > 0.2:
        what = f"only some of the repeated treatments are numbered ({listed})"
    elif min((_p_of_one_product(x, rows) * len(logs) for x in logs), default=1) < _FALSE_ALARMS:
        what = f"the values under {listed} differ more than repeated administrations would"
    else:
        what = f"{listed} are taken as repeated administrations of one test and one reference"
        return merged.assuming(what, products[0])
    return merged.doubting(Doubt(what, repeats, products[:1], products[1:]))
