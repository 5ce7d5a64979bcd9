"""`evaluate`: judge anyone's studies with the compiled fits."""

import contextlib
import itertools
import os
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias, Unpack

import numpy as np
import pandas as pd

from sdsim._base import values
from sdsim._base.errors import InputError, refuse_unused, without_effect
from sdsim._base.frozen import frozen
from sdsim._base.types import Data, FilePath, PerMetric, Record
from sdsim._batches.arrays import stream_of_arrays
from sdsim._batches.batch import Piece, Stream
from sdsim._batches.blocks import blocks_of_file, blocks_of_frame
from sdsim._batches.long import stream_of_rows
from sdsim._commands.job import job
from sdsim._engines.runner import Run, ordered_map, run_of
from sdsim._layouts.layout import Layout, sources_of
from sdsim._methods.interaction import PRETEST_WARNING
from sdsim._methods.judge import Judge
from sdsim._methods.laxer import laxer_clauses
from sdsim._methods.method import DEFAULT_METHOD, Method, Methods
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Document, Finding, Section, Tabular
from sdsim._output.files import TableFile, check_table_path, table_file
from sdsim._output.progress import progress_bar
from sdsim._output.result import Result, private
from sdsim._output.spool import Spool
from sdsim._research.draw import Draws, letters_of
from sdsim._research.judging import Bench, Totals
from sdsim._simulation.methods import methods_by_name, objections
from sdsim._simulation.power import PassRate, convergence_warnings, rates_from, shares_of
from sdsim._simulation.results import by_metric_of
from sdsim._simulation.tables import counted
from sdsim._simulation.words import layout_label, method_rows
from sdsim._study.metrics import as_released
from sdsim._study.study import Study, layout_of
from sdsim._tables.frames import as_pandas
from sdsim._tables.options import Reading, TableKeywords, reading_of


@dataclass(frozen=True, kw_only=True, repr=False)
class EvaluateResult(Result, PassRate):
    """The result of `evaluate`.

    Attributes
    ----------
    power, nsims
        The share of all studies that pass in every metric, and the number of studies.
    undecided
        The number of studies without a verdict, which count as failed.
    by_metric
        With several metrics, the figures of each.
    design
        The design of the first study.
    reading
        How a table was read.

    Examples
    --------
    >>> data = sdsim.simulate(sdsim.Study(design="2x2x2", n=24, cv=0.2), nsims=50)
    >>> sdsim.evaluate(data, "abe").nsims
    50
    """

    by_metric: Mapping[str, Record] | None
    design: str
    file: str | None
    out: str | None
    method: PerMetric[Method]
    reading: Record | None = None
    nsims: int
    _metrics: Mapping[str, PassRate] = private()
    _judges: Mapping[str, Judge] = private()
    _layout: Layout = private()
    _table: Spool = private()
    _file: TableFile | None = private()

    def _sources(self) -> tuple[str, ...]:
        return (*filter(None, (self.file, self.out)), *sources_of(self._layout))

    def _caveats(self) -> list[str]:
        return laxer_clauses({name: judge.method for name, judge in self._judges.items()})

    def _document(self) -> Document:
        which = " in all metrics" if len(self._metrics) > 1 else ""
        passed = f"{round(self.power * self.nsims):,} of {self.nsims:,} studies pass{which}"
        remarks = [passed, f"{self.undecided:,} have no verdict, and count as failed"]
        assumed = [f"Assumed: {each}" for each in (self.reading or {}).get("assumed", ())]
        headline = f"Power {text.with_error(self.power, self.mc_se)}"
        finding = Finding(headline, [*remarks[: 1 + bool(self.undecided)], *assumed])
        files = {"Data": self.file, "Table": self.out}
        rows = [
            ("Design", layout_label(self._layout)),
            *method_rows(self._judges),
            *(each for each in files.items() if each[1]),
        ]
        sections = [
            Section("Results", [shares_of(self._metrics, self._judges, may_lack=False)]),
            Section("Assumptions", [Tabular("Assumptions and settings", rows)]),
        ]
        return Document("Evaluation of given studies", [finding], sections)

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame like that of `estimates`, with one row for each study and metric."""
        return (
            self._table.frame()
            if self.out is None
            else (self._file or table_file(self.out)).frame()
        )


# Natural logs as [study, subject, period], for one metric or by metric, whole or in parts.
Arrays: TypeAlias = PerMetric[np.ndarray] | Iterable[PerMetric[np.ndarray] | Draws]


def _layout(like: object) -> Layout:
    if isinstance(like, Study | Layout):
        return like if isinstance(like, Layout) else layout_of(like)
    raise InputError(
        f"like {values.shown(like)} is neither a Study nor a Layout. Give one of them."
    )


def _stream(data: Data | Draws | Arrays, like: object, reading: Reading, run: Run) -> Stream:
    on_a_table = "on a table, whose columns give the layout"
    if isinstance(data, str | os.PathLike):
        refuse_unused(on_a_table, like=like)
        return stream_of_rows(blocks_of_file(data, reading, run))
    if (frame := as_pandas(data)) is not None:
        refuse_unused(on_a_table, like=like)
        return stream_of_rows(blocks_of_frame(frame, reading))
    refuse_unused("on arrays, which hold natural logs", **vars(reading))
    if like is None and not isinstance(data, Draws):
        raise InputError(
            "data is neither one table nor a file. If it is arrays, give like, a Study or a "
            "Layout, to say who had which treatment when."
        )
    if isinstance(data, Draws):
        like = data.study if like is None else like
        letters = letters_of(_layout(like))
        if not np.array_equal(letters == "T", data.is_test):
            raise InputError("like has other sequences than these draws. Leave it out.")
    return stream_of_arrays(data, _layout(like))


@dataclass
class _Course:
    """What shows while the studies go by."""

    layout: Layout | None = None  # the first that could be judged
    kinds: set[tuple[str, int]] = field(default_factory=set)  # each design, and its groups
    refusal: str | None = None

    def chunks(
        self, bench: Bench, pieces: Iterator[Piece], total: int | None, run: Run
    ) -> Generator[tuple[Totals, pd.DataFrame]]:
        work = ordered_map(lambda piece: (bench(piece), piece.done), pieces, run, window=2)
        with contextlib.closing(work), progress_bar("Judging", total, quiet=run.quiet) as update:
            for found, done in work:
                self.layout = self.layout or next(iter(found.layouts), None)
                self.refusal = self.refusal or found.refusal
                if self.layout is None:
                    raise InputError(self.refusal)
                self.kinds |= {(each.design, len(each.groups)) for each in found.layouts}
                yield found.totals, found.table
                update(done)


@job
def evaluate(
    data: Data | Draws | Arrays,
    method: Methods = DEFAULT_METHOD,
    *,
    like: Study | Layout | None = None,
    out: FilePath | None = None,
    by_group: bool = False,
    metric: str | list[str] | None = None,
    scale: str | None = None,
    threads: int | None = None,
    quiet: bool = False,
    **table: Unpack[TableKeywords],
) -> EvaluateResult:
    """Assess any number of your own studies, in the same way as `power` assesses simulated ones.

    Parameters
    ----------
    data
        With `like`, natural logs as `draw` gives them. That is an array [study, subject, period]
        with NaN where a value is missing, a dict of such arrays by metric, or an iterable of
        either. Without `like`, it is a DataFrame or a file with the columns that `simulate` writes,
        which is read by the rules of `analyze`.
    like
        A `Study` that says who had which treatment when. Only its layout is used.

    Returns
    -------
    EvaluateResult
        The share of the studies that pass, and the estimates of each study.

    Examples
    --------
    >>> study = sdsim.Study(design="2x2x4", n=24, cv=0.4, theta0=0.9)
    >>> logs = sdsim.draw(study, nsims=1000).log_values
    >>> sdsim.evaluate(logs, "ema", like=study).power == sdsim.power(study, "ema", nsims=1000).power
    True
    """
    run = run_of(threads=threads, quiet=quiet)
    file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    if out is not None:
        check_table_path(
            out, [*filter(None, [file]), *sources_of(like, getattr(like, "layout", None))]
        )
    stream = _stream(data, like, reading_of({"metric": metric, "scale": scale, **table}), run)
    with contextlib.closing(stream.pieces):
        if (first := next(stream.pieces, None)) is None:
            raise InputError("The data hold no study. Check that they are complete.")
        methods, course, spool = methods_by_name(first.metrics, method, {}), _Course(), Spool()
        bench = Bench(methods, checked("by_group", by_group, False))
        pieces = itertools.chain([first], stream.pieces)
        chunks = course.chunks(bench, pieces, stream.total, run)
        written = None if out is None else table_file(out)
        totals = counted(chunks, written.write if written else spool.extend)
    assert course.layout is not None
    judges = bench.judges(course.layout)
    whole, metrics = rates_from(judges, totals.tally, totals.studies)
    warnings = [
        *first.warnings,
        *objections(bench.methods),
        *convergence_warnings(whole, totals.studies),
    ]
    if any(judge.alone for judge in judges.values()):
        warnings.append(PRETEST_WARNING)
    if all(groups == 1 for _, groups in course.kinds):
        warnings += without_effect(
            "without groups", group_model=next(iter(bench.methods.values())).group_model
        )
    if len(course.kinds) > 1:
        warnings.append(
            "The studies differ in their sequences or groups. The report shows the first."
        )
    if totals.refused:
        warnings.append(
            f"{totals.refused:,} studies have a layout that cannot be analysed. {course.refusal}"
        )
    return EvaluateResult(
        **frozen(vars(replace(whole, undecided=totals.undecided))),
        by_metric=by_metric_of(metrics),
        design=course.layout.design,
        file=file,
        out=None if out is None else str(out),
        method=as_released({name: judge.method for name, judge in judges.items()}),
        nsims=totals.studies,
        reading=frozen(stream.reading),
        warnings=tuple(warnings),
        _metrics=metrics,
        _judges=judges,
        _layout=course.layout,
        _table=spool,
        _file=written,
    )
