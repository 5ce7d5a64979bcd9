"""The data of a pilot study, to the variances and estimates from which a study is planned."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, NotEstimable
from sdsim._base.metrics import is_primary, is_time
from sdsim._base.types import Data
from sdsim._earlier_studies.published import Earlier, analysis_for, variance_factor
from sdsim._layouts.contrasts import reduce, rows_of, subject_contrasts
from sdsim._layouts.layout import is_parallel
from sdsim._models.estimable import check_estimable, is_constant, obstacle
from sdsim._models.fit import Fits
from sdsim._models.model import Form, Model
from sdsim._tables.dataset import Dataset, Observed
from sdsim._tables.options import Reading
from sdsim._tables.studies import read_studies


class OfMetric(NamedTuple):
    """`reference` and `test` are there if the design repeats that treatment."""

    overall: Earlier
    reference: Earlier | None
    test: Earlier | None


def _notes(observed: Observed, used: int) -> Iterator[str]:
    layout = observed.layout
    if unused := layout.n + len(observed.absent) - used:
        yield (
            f"The estimate leaves out {unused} of {unused + used} subjects, because values are "
            "missing."
        )
    if len(layout.groups) > 1:
        yield f"The model allows for the {len(layout.groups)} groups or stages (model II)."
    if is_parallel(layout):
        yield "The variances of T and R are pooled."


def _of_metric(observed: Observed, analysis: str | None) -> OfMetric:
    layout = observed.layout
    fits, variances = Fits(rows_of(layout)), analysis_for(analysis, layout).variances
    statistics = reduce(fits.rows, subject_contrasts(layout, fits.rows, observed.values))
    model = Model(variances.difference, len(layout.groups) > 1)
    check_estimable(fits, [model], layout)
    fit = fits[model]
    estimate = fit.estimate(*statistics)
    if is_constant(estimate.mse, observed.values):
        raise NotEstimable("The values have no residual variance. Check that they were measured.")

    def alone(form: Form) -> Earlier | None:
        if obstacle(fits, own := model._replace(form=form)):
            return None
        return Earlier(float(fits[own].estimate(*statistics).mse), fits[own].df)

    used = int(np.isin(layout.members, fits.rows.cell[fit.explained[-1][0]]).sum())
    pe, se, notes = math.exp(estimate.pe), float(estimate.se), tuple(_notes(observed, used))
    overall = Earlier(se**2 / variance_factor(fit), fit.df, layout, pe, se, notes)
    return OfMetric(overall, alone(variances.reference), alone(variances.test))


def read_pilot(data: Data, reading: Reading) -> Dataset:
    studies = read_studies(data, reading)
    if len(studies) > 1:
        raise InputError(
            f"The file holds several studies: {values.shown(', '.join(studies))}. Choose one with "
            "where COLUMN=VALUE."
        )
    return next(iter(studies.values()))


def metrics_of(pilot: Dataset, analysis: str | None) -> dict[str, OfMetric]:
    """Those that the user has named, or else the primary ones. tmax has no log-normal CV."""
    named = pilot.reading.metric
    metrics = [x for x in pilot.metrics if (named or is_primary(x)) and not is_time(x)]
    if not metrics:
        raise InputError("The file has no metric such as AUC or Cmax. Name one as metric.")
    found = {}
    for metric, test in ((metric, test) for metric in metrics for test in pilot.tests):
        name = pilot.name_of(metric, test)
        try:
            found[name] = _of_metric(pilot.observed(metric, test), analysis)
        except NotEstimable as error:
            raise NotEstimable(f"The pilot gives no CV of {values.shown(name)}. {error}") from None
    return found
