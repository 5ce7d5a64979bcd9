"""`draw`: the studies that `power` judges, as arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, warn, without_effect
from sdsim._base.types import PerMetric
from sdsim._engines.observations import Observations
from sdsim._engines.runner import Run, each_chunk, run_of
from sdsim._engines.table import prior_of
from sdsim._layouts.layout import Layout
from sdsim._methods.method import DEFAULT_METHOD, Methods
from sdsim._simulation.methods import methods_for
from sdsim._simulation.simulation import truths_for
from sdsim._study.metrics import as_released
from sdsim._study.study import Study, layout_of

REFERENCE_MEAN = 100.0
_MOST_VALUES = 500_000_000  # 4 GB


class Drawing:
    """The observations of a study's metrics, with the subjects in the order of their numbers."""

    def __init__(self, study: Study, method: Methods, run: Run) -> None:
        methods = methods_for(study, method)
        self.study, truths = truths_for(study, methods)
        self.layout = layout_of(self.study)
        self.order = np.argsort(np.argsort(self.layout.members, kind="stable"))
        self.sources = {
            name: Observations(truth, run.seed, prior_of(run.engine, truth, run.seed))
            for name, truth in truths.items()
        }
        settings = {
            key: x
            for each in methods.values()
            for key, x in vars(each).items()
            if key != "name" and x is not None
        }
        self.warnings = without_effect("on simulated data, which are not analysed", **settings)
        self.values = self.layout.n * len(self.layout.periods)  # of one study and metric

    def logs(self, studies: np.ndarray) -> dict[str, np.ndarray]:
        """By metric, as [study, subject, position]. The logs of R have a mean of 0."""
        return {name: source(studies)[:, self.order] for name, source in self.sources.items()}


def letters_of(layout: Layout) -> np.ndarray:
    """The treatments as [subject, position]."""
    return np.array([list(cell.sequence) for cell in layout.cells])[layout.members]


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """The simulated studies that `draw` gives.

    Attributes
    ----------
    log_values
        The natural logs, as [study, subject, period], with NaN where a value is missing. With named
        metrics, it is a dict of such arrays.
    is_test
        Whether the subject got the test in that period, as [subject, period].
    group, sequence
        The group and the sequence of each subject. Groups count from 1, and a sequence is text such
        as TRR.
    study
        The study with its defaults filled in, for use in `evaluate(..., like=study)`.

    Examples
    --------
    >>> sdsim.draw(sdsim.Study(design="2x3x3", n=6, cv=0.3), nsims=1).is_test[0].tolist()
    [True, False, False]
    """

    log_values: PerMetric[np.ndarray]
    is_test: np.ndarray
    group: np.ndarray
    sequence: np.ndarray
    study: Study
    seed: int
    first: int

    def __repr__(self) -> str:
        logs = self.log_values
        shape = (next(iter(logs.values())) if isinstance(logs, Mapping) else logs).shape
        return "Draws({:,} studies of {:,} subjects in {} periods)".format(*shape)


def draw(
    study: Study,
    method: Methods = DEFAULT_METHOD,
    *,
    nsims: float = 100_000,
    seed: int | None = None,
    first: int = 0,
    threads: int | None = None,
    quiet: bool = False,
) -> Draws:
    """Simulate studies as arrays of logs.

    These are exactly the studies that `power` assesses with the same seed, and the logs of the
    values that `simulate` writes.

    Parameters
    ----------
    study
        A `Study`, which holds the design and the true parameters.
    method
        The decision rule, which is used only for the default of theta0.
    nsims
        The number of studies.
    seed
        The seed of the random numbers.
    first
        The number of studies to skip, so that a long run can be drawn in parts.
    threads
        The number of threads. By default, all available cores are used.
    quiet
        Whether to hide the progress bar.

    Returns
    -------
    Draws
        The values, and who had which treatment when.

    Examples
    --------
    >>> sdsim.draw(sdsim.Study(design="2x2x4", n=24, cv=0.3), nsims=1000).log_values.shape
    (1000, 24, 4)
    """
    run = run_of(nsims=nsims, seed=seed, threads=threads, quiet=quiet)
    first, drawing = values.whole("first", first, 0, values.MAX_NSIMS), Drawing(study, method, run)
    layout = drawing.layout
    if run.nsims * drawing.values * len(drawing.sources) > _MOST_VALUES:
        raise InputError(
            f"{run.nsims:,} studies have more than {_MOST_VALUES:,} values, too many for memory. "
            "Draw them in parts, each with its own first."
        )
    logs = {name: np.empty((run.nsims, layout.n, len(layout.periods))) for name in drawing.sources}

    def fill(studies: np.ndarray) -> None:
        for name, part in drawing.logs(studies + np.uint64(first)).items():
            np.add(part, math.log(REFERENCE_MEAN), out=logs[name][studies[0] : studies[-1] + 1])

    for _ in each_chunk(fill, max(32, 200_000 // drawing.values), run):
        pass
    warn(drawing.warnings)
    group = np.array([cell.group + 1 for cell in layout.cells])[layout.members]
    sequence = np.array([cell.sequence for cell in layout.cells])[layout.members]
    is_test = letters_of(layout) == "T"
    return Draws(as_released(logs, dict), is_test, group, sequence, drawing.study, run.seed, first)
