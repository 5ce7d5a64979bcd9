"""Every value of a metric: as a listing, as descriptive statistics and as a figure."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sdsim._assessment.figures import MetricFigures
from sdsim._assessment.fitted import Fitted
from sdsim._assessment.summary import analysed, describe, treated
from sdsim._base.messages import advised
from sdsim._base.types import Figure, Json
from sdsim._layouts.layout import other_treatments
from sdsim._output import plots
from sdsim._output.document import Part, Plot, Row, Tabular, Text
from sdsim._output.text import amount, percent
from sdsim._tables.dataset import Observed

_MOST_LISTED, _MOST_LABELS = 2000, 60
_TREATMENTS = {"T": "Test", "R": "Reference"}
_STATISTICS = {
    "n": "Values",
    "geometric_mean": "Unadjusted geometric mean",
    "median": "Median",
    "mean": "Arithmetic mean",
    "sd": "SD",
    "arithmetic_cv": "CV",
    "cv": "Geometric CV",
    "minimum": "Minimum",
    "maximum": "Maximum",
}
Key = tuple[str, str, str]  # a subject, T or R, and a value to ten digits


def as_measured(m: MetricFigures) -> Observed:
    observed = m._read
    return observed._replace(values=np.exp(observed.values)) if m.scale == "ratio" else observed


def keys_of(observed: Observed, treatment: str) -> Iterator[tuple[tuple[int, int], Key]]:
    """Each value's place in the array, and what tells it in another reading of the file."""
    values = treated(observed, treatment)
    for subject, position in np.argwhere(~np.isnan(values)).tolist():
        key = observed.subjects[subject], treatment, f"{values[subject, position]:.10g}"
        yield (subject, position), key


def _letters(observed: Observed) -> list[str]:
    return ["T", "R", *other_treatments(observed.layout)]


def counted(observed: Observed) -> Counter[Key]:
    return Counter(key for each in _letters(observed) for _, key in keys_of(observed, each))


class Listing(NamedTuple):
    """The masks are [subject, position]."""

    m: MetricFigures
    observed: Observed  # as measured
    is_kept: np.ndarray  # the user has not left the value out
    is_analysed: np.ndarray

    @classmethod
    def of(cls, m: MetricFigures) -> "Listing":
        kept = as_measured(m)
        observed, left = m._unfiltered or kept, counted(kept)
        is_kept = np.zeros(observed.values.shape, bool)
        for place, key in (
            each for letter in _letters(observed) for each in keys_of(observed, letter)
        ):
            is_kept[place], left[key] = left[key] > 0, left[key] - 1
        used = set(m._observed.subjects[analysed(Fitted(m._observed), m._judge)])
        is_used = np.array([name in used for name in observed.subjects])
        return cls(m, observed, is_kept, is_kept & is_used[:, None])

    def _statistics(self, letter: str, mask: np.ndarray) -> list[str]:
        values = np.where(mask, treated(self.observed, letter), np.nan)
        logged = self.m.scale == "ratio" and not (values <= 0).any()
        found = dict(describe(np.log(values) if logged else values, logged))
        subjects = np.count_nonzero(~np.isnan(values).all(1))
        cells = [(percent if "cv" in key else amount)(found.get(key)) for key in _STATISTICS]
        return [str(subjects), *cells]

    def descriptives(self) -> Tabular:
        means = {"T": self.m.ls_mean_t, "R": self.m.ls_mean_r}
        columns, sets = {}, {"analysed": self.is_analysed, "all": ~np.isnan(self.observed.values)}
        for (who, mask), (letter, name) in (
            (x, y) for x in sets.items() for y in _TREATMENTS.items()
        ):
            mean = amount(means[letter] if who == "analysed" else None)
            columns[f"{name}, {who}"] = [*self._statistics(letter, mask), mean]
        labels = ["Subjects", *_STATISTICS.values(), "Geometric least-squares mean"]
        rows = [row for row in zip(labels, *columns.values(), strict=True) if set(row[1:]) != {"-"}]
        caption = "Descriptive statistics of the subjects analysed, and of all subjects"
        return Tabular(caption, rows, ("", *columns), brief=False)

    def _remarks(self) -> list[str]:
        observed, m = self.observed, self.m
        of_subjects: dict[str, list[str]] = {name: [] for name in observed.subjects}
        for what, who in m.left_out.items():
            for name in set(who) & of_subjects.keys():
                of_subjects[name].append(what)
        outliers, found = set(m.outliers["subjects"] if m.outliers else ()), []
        is_listed, decided = ~np.isnan(observed.values), set(m._observed.subjects)
        for at, name in enumerate(observed.subjects):
            remarks = ["excluded by the user"] if (is_listed[at] & ~self.is_kept[at]).any() else []
            if self.is_kept[at].any() and name not in decided:
                remarks.append("not used for the verdict, which was reached in stage 1")
            elif self.is_kept[at].any() and not self.is_analysed[at].any():
                remarks.append("not analysed, because values are missing")
            elif self.is_kept[at].any() and of_subjects[name]:
                remarks.append(f"left out of {' and '.join(of_subjects[name])}")
            found.append("; ".join([*remarks, *(["outlier in R"] if name in outliers else [])]))
        return found

    def _rows(self, counts: dict[str, int]) -> Iterator[Row]:
        observed, remarks = self.observed, self._remarks()
        for at, name in enumerate(observed.subjects[:_MOST_LISTED]):
            cell, cells = observed.layout.cells[observed.layout.members[at]], []
            for letter, count in counts.items():
                places = [p for p, each in enumerate(cell.sequence) if each == letter]
                cells += [*(self._cell(at, p) for p in places), *[""] * (count - len(places))]
            group = observed.groups[cell.group] if len(observed.groups) > 1 else "-"
            yield name, group, self._sequence(cell.sequence), *cells, remarks[at] or "-"
        for name in observed.absent:
            yield name, "-", "-", *[""] * sum(counts.values()), "not analysed: no value"

    def _sequence(self, letters: str) -> str:
        """In the file's own labels."""
        if not max(self.observed.layout.periods):
            return "-"
        labels = [self.observed.labels.get(each, "?") for each in letters]
        return ("" if max(map(len, labels)) == 1 else "-").join(labels)

    def _cell(self, subject: int, position: int) -> str:
        if np.isnan(value := self.observed.values[subject, position]):
            return "missing"
        return f"{value:.8g}" if self.is_analysed[subject, position] else f"[{value:.8g}]"

    def _heading(self, letter: str, number: int | str) -> str:
        label = self.observed.labels[letter]
        if letter not in _TREATMENTS:
            return f"{label} {number}".strip()
        return f"{letter}{number}" if label == letter else f"{letter}{number} ({label})"

    def table(self, block: str) -> Iterator[Part]:
        layout = self.observed.layout
        counts = {
            x: max(each.count(x) for each in layout.sequences) for x in _letters(self.observed)
        }
        names = [
            self._heading(x, k + 1 if n > 1 else "") for x, n in counts.items() for k in range(n)
        ]
        header = ("Subject", block.capitalize(), "Sequence", *names, "Remark")
        caption = f"{self.m.name} of each subject. A value in brackets is not analysed"
        yield Tabular(caption, list(self._rows(counts)), header).without_blanks()
        if layout.n > _MOST_LISTED:
            yield Text(
                [
                    advised(
                        f"These are the first {_MOST_LISTED:,} subjects.",
                        "The option tidy writes all of them to a file.",
                    )
                ]
            )

    def _figure(self) -> Figure:
        observed, (figure, [axes]) = self.observed, plots.panels(height=3.6, width=5.4)
        by_letter = {letter: treated(observed, letter) for letter in "TR"}
        every, places = np.fmax(*by_letter.values()), np.arange(observed.layout.n)
        axes.vlines(places, np.fmin.reduce(every, 1), np.fmax.reduce(every, 1), "0.75", lw=1)
        for index, (letter, values) in enumerate(by_letter.items()):
            for mask, fill, more in (
                (self.is_analysed, "full", ""),
                (~self.is_analysed, "none", ", not analysed"),
            ):
                subjects, positions = np.nonzero(mask & ~np.isnan(values))
                if subjects.size:
                    label = _TREATMENTS[letter] + more
                    style: Json = {"linestyle": "none", "fillstyle": fill, "label": label}
                    plots.curve(axes, subjects, values[subjects, positions], index, **style)
        step = -(-places.size // _MOST_LABELS)
        labels = [plots.label(each)[-12:] for each in observed.subjects[::step]]
        axes.set_xticks(places[::step], labels, rotation=90, size=7)
        axes.set(xlabel="Subject", ylabel=plots.label(self.m.name))
        if self.m.scale == "ratio" and not (every <= 0).any():
            plots.logarithmic(axes, "y")
        figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
        return figure

    def plot(self) -> Plot:
        return Plot(f"{self.m.name} under T and R in each subject.", partial(Listing._figure, self))
