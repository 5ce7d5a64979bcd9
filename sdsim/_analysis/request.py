"""One reading of a file, judged: from the keywords of `analyze` to each study's results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sdsim._analysis import staging
from sdsim._analysis.results import MetricResult
from sdsim._assessment.choice import Choice, choose, left_at_the_default
from sdsim._assessment.groups import pooled_below
from sdsim._assessment.metric import Settings
from sdsim._base import helpers, values
from sdsim._base.errors import (
    InputError,
    RuleError,
    UnsupportedError,
    refuse_unused,
    without_effect,
)
from sdsim._base.messages import advised
from sdsim._base.metrics import (
    Role,
    is_extrapolated,
    is_of_unknown_meaning,
    is_primary,
    is_recognised,
    is_time,
    role_of,
)
from sdsim._base.types import Data, Json, Record
from sdsim._commands.flags import PANELS
from sdsim._engines.runner import DEFAULT_SEED
from sdsim._layouts.layout import replicates
from sdsim._methods import regulators
from sdsim._methods.defaults import level_of
from sdsim._methods.laxer import laxer_clauses
from sdsim._methods.method import METHOD_OPTIONS, analysis_of, group_model_of
from sdsim._options.jobs import checked
from sdsim._output.text import as_sentence, in_words, joined
from sdsim._reporting import verdicts
from sdsim._stages.real import scheme_for
from sdsim._stages.scheme import SCHEME_OPTIONS
from sdsim._tables.dataset import Dataset
from sdsim._tables.doubts import Assumption, Doubt, PossibleReading, confirming, skipping
from sdsim._tables.options import reading_among
from sdsim._tables.studies import read_studies


@dataclass
class Judged:
    """One study. `caveats` are clauses for its headline."""

    dataset: Dataset
    doubts: list[Doubt]
    assumed: list[Assumption]
    results: list[MetricResult] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool | None:
        return verdicts.joint_verdict(self.results)

    def headline(self, name: str) -> str:
        doubts = "; ".join(dict.fromkeys(doubt.what for doubt in self.doubts))
        clauses = [f"the reading of the file is in doubt: {doubts}"] if doubts else []
        return verdicts.headline(name, self.results, [*dict.fromkeys(self.caveats), *clauses])


def _refuse_one_order(dataset: Dataset) -> None:
    _, periods, planned = dataset.arrangement
    if periods == (0, 1) and (planned == planned[0]).all():
        raise InputError(
            "All subjects have the treatments in the same order, so treatment is confounded with "
            "period. To assume that period has no effect, as a paired study does, give "
            "period_column none."
        )


def _without_bearing(study: Judged) -> None:
    """Say so if the study fails only by metrics that may not be meant for its verdict."""
    columns, named = study.dataset.metrics, study.dataset.reading.metric
    failed = list(dict.fromkeys(m._column for m in study.results if m.primary and not m.passed))
    rest = [name for name in columns if name not in failed]
    unknown = [name for name in failed if is_of_unknown_meaning(name) and not named]
    infinite = [name for name in failed if is_extrapolated(name)]
    if study.passed is not False or {*unknown, *infinite} != set(failed):
        return
    if infinite and Role.AUC in map(role_of, rest):
        only = "" if unknown else "only "
        study.caveats.append(f"{only}AUC(0-∞) fails, which the EMA does not assess")
    if unknown and any(map(is_recognised, rest)):
        without = PossibleReading(
            "it is not a metric", {"metric": (",".join(x for x in columns if x not in unknown),)}
        )
        what = (
            f"{'' if infinite else 'only '}a column of unknown meaning fails ({', '.join(unknown)})"
        )
        taken = PossibleReading("it is a primary metric", {"metric": (",".join(columns),)})
        study.doubts.append(Doubt(what, taken, [without]))


def _subjects_left_out(study: Judged) -> Iterator[Assumption]:
    """Those who lack values, and so add nothing to the estimate of a primary metric."""
    dataset, lacking = study.dataset, dict[tuple[str, ...], list[str]]()
    for m in (each for each in study.results if each.primary):
        own = (x for what, who in m.left_out.items() if not what.startswith("CVw") for x in who)
        lacking.setdefault(tuple(dict.fromkeys(own)), []).append(m.name)
    for who, metrics in lacking.items():
        if not who or dataset.reading.confirms("missing"):
            continue
        subject, names = dataset.records.subject, set(who)
        codes = [at for at, label in enumerate(subject.labels) if label in names]
        rows = dataset.table.all_lines(np.isin(subject.codes, codes))
        named, they = f"subjects {joined(who, ', ')} lack values, and are", "they are"
        if len(who) == 1:
            named, they = f"subject {who[0]} lacks values, and is", "that subject is"
        way = skipping(rows, f"{they} to be excluded from all analyses")
        what = f"{named} left out of the estimate for {in_words(metrics)}"
        yield Assumption(what, way if len(who) <= 12 else confirming("missing"))


@dataclass(frozen=True)
class _Request:
    given: Record
    settings: Settings
    metrics: list[str]  # of all studies in the file

    @property
    def staging(self) -> Json:
        return {name: self.given.get(name) for name in SCHEME_OPTIONS}

    @property
    def bonferroni(self) -> bool:
        return checked("bonferroni", self.given.get("bonferroni"), False)

    def _choices(self, dataset: Dataset, staged: bool) -> dict[str, Choice]:
        if staged:
            reason = "in two stages"
            refuse_unused(reason, fake_groups=self.settings.fake_groups)
            refuse_unused(reason, bonferroni=self.bonferroni or None)
        else:
            refuse_unused("without a scheme", **self.staging)
        ranked = str(self.given.get("analysis")).lower() == "nonparametric"
        if staged or ranked:
            of_groups = {name: self.given.get(name) for name in ("gxt_test", "pool_below")}
            refuse_unused("in two stages" if staged else "on rank tests", **of_groups)
        changes = {name: self.given[name] for name in METHOD_OPTIONS if name in self.given}
        replicated = replicates(dataset.observed(None, dataset.tests[0]).layout, "R")
        scalable = replicated and not (staged or ranked)
        choices = choose(self.given.get("method"), changes, self.metrics, scalable=scalable)
        for each in choices.values():
            group_model_of(each.method).check_real()
        return {metric: choices[metric] for metric in dataset.metrics}

    def _results(
        self, prefix: str, study: Judged, choices: dict[str, Choice], staged: bool
    ) -> Iterator[MetricResult]:
        dataset = study.dataset
        for metric, choice in choices.items():
            method, scheme, planned = choice.method, None, None
            if staged:
                if not (self.given.keys() & {"scheme", "alpha2"} or method.alpha):
                    study.caveats[:] = ["scheme B and alpha 0.0294 are assumed"]
                    study.warnings.append(
                        advised(
                            "The file has stages, so scheme B and alpha 0.0294 are assumed.",
                            "Give scheme or alpha.",
                        )
                    )
                scheme, method = scheme_for(dataset.grouping.stages, method, self.staging)
                planned = replace(scheme, n2=checked("n2", self.given.get("n2")))
                study.warnings += scheme.warnings()
                if scheme.has_unadjusted_level and is_primary(metric):
                    study.caveats.append(regulators.UNADJUSTED)
                    study.warnings.append(
                        f"{regulators.UNADJUSTED.capitalize()}. {regulators.BOTH_LOOKS}"
                    )
            if self.bonferroni:
                level = level_of(method)
                level = level.scaled(helpers.bonferroni(level.alpha, len(dataset.tests)))
                method = replace(method, **level._asdict())
            study.warnings += group_model_of(method).warnings(len(dataset.grouping.names))
            if choice.objection:
                study.warnings.append(choice.objection.warning)
            if is_primary(metric):
                study.warnings += analysis_of(method).objections()
            choice = choice._replace(method=method)
            for test in dataset.tests:
                name = dataset.name_of(metric, test)
                name = f"{prefix}: {name}" if prefix else name
                try:
                    result = self.settings.result(name, dataset, metric, test, choice, scheme)
                    own: Json = {"study": prefix or None, "_scheme": planned}
                    yield MetricResult(**vars(result) | own)
                except RuleError:
                    raise
                except InputError as error:
                    # A supportive metric that nobody asked for must not cost the others a result.
                    needed = is_primary(metric) or not any(map(is_primary, dataset.metrics))
                    if needed or dataset.reading.metric:
                        kind = UnsupportedError if type(error) is UnsupportedError else InputError
                        raise kind(f"Metric {values.shown(name)}: {error}") from None
                    study.warnings.append(f"{values.shown(name)} is not analysed. {error}")

    def study(self, prefix: str, dataset: Dataset) -> Judged:
        table = dataset.table
        study = Judged(
            dataset, list(table.doubts), list(table.assumed), warnings=list(table.warnings)
        )
        _refuse_one_order(dataset)
        staged = bool(dataset.grouping.stages or "scheme" in self.given)
        if staged:
            staging.check_stages(dataset)
            study.doubts += staging.groups_as_stages(dataset)
        elif least := checked("pool_below", self.given.get("pool_below")):
            study.dataset, warnings = pooled_below(dataset, least)
            study.warnings += warnings
        choices = self._choices(study.dataset, staged)
        study.results = list(self._results(prefix, study, choices, staged))
        # As it was asked for: a combination test takes its overall level, and has another.
        asked = {name: each.method for name, each in choices.items()}
        laxer = laxer_clauses(
            {
                m.name: m.method if not staged else asked[m._column]
                for m in study.results
                if m.primary
            }
        )
        study.caveats += laxer
        study.warnings += map(as_sentence, laxer)
        if study.passed is False:
            study.results = [
                replace(m, notes=(*m.notes, verdicts.STOPPED)) if verdicts.goes_on(m) else m
                for m in study.results
            ]
        if self.given.keys() & set(SCHEME_OPTIONS) - {"alpha2"}:
            clause, note = staging.departure(study.results)
            if note:
                study.results = [
                    replace(m, notes=(*m.notes, note)) if m.primary and m.second_stage else m
                    for m in study.results
                ]
            elif clause:
                study.caveats.append(clause)
                study.warnings.append(
                    f"According to the two-stage scheme, {clause}. The type I error may therefore "
                    "not be controlled."
                )
        _without_bearing(study)
        study.assumed += _subjects_left_out(study)
        return study


def judged(data: Data, given: Record) -> dict[str, Judged]:
    """By the name of each study. `given` has the keywords of `analyze` that are not None."""
    reading, _ = reading_among(given)
    datasets = read_studies(data, reading)
    if not all(dataset.metrics for dataset in datasets.values()):
        raise InputError("No column holds the numbers of a metric. Name one as metric.")
    metrics = list(dict.fromkeys(name for each in datasets.values() for name in each.metrics))
    margin, splits = given.get("margin"), given.get("fake_groups")
    if not any(map(is_time, metrics)):
        refuse_unused("without a metric named tmax", margin=margin)
    if splits is None:
        refuse_unused("without fake_groups", seed=given.get("seed"))
    settings = Settings(
        margin=checked("margin", margin),
        fake_groups=checked("fake_groups", splits),
        seed=checked("seed", given.get("seed"), DEFAULT_SEED),
        quiet=given.get("quiet", False),
        scheme_named="scheme" in given,
    )
    request, several = _Request(given, settings, metrics), len(datasets) > 1
    return {name: request.study(name if several else "", each) for name, each in datasets.items()}


def _has_text(dataset: Dataset) -> bool:
    return any(isinstance(cell, str) for x in dataset.metrics for cell in dataset.table.cells[x])


def idle_options(given: Record, studies: Sequence[Judged]) -> Iterator[str]:
    """Warnings of options that have changed nothing."""
    datasets = [study.dataset for study in studies]
    results = [m for study in studies for m in study.results]
    metrics = list(dict.fromkeys(name for each in datasets for name in each.metrics))
    by_metric = [name for name, each in PANELS["METHOD"].items() if each.by_metric]
    yield from left_at_the_default({x: given[x] for x in by_metric if x in given}, metrics)
    grouped, ranked = (
        any(len(x.grouping.names) > 1 for x in datasets),
        all(m.ranks for m in results),
    )
    cases = {
        "higher_order": ("with two treatments", all(len(x.treatments) == 2 for x in datasets)),
        "bonferroni": ("with one test treatment", all(len(x.tests) == 1 for x in datasets)),
        "trust_treatment": (
            "without sequences",
            all("sequence" not in x.table.roles for x in datasets),
        ),
        "group_model": ("without groups", not grouped),
        "gxt_level": ("without fake_groups, as p is given", "fake_groups" not in given),
        "decimal": ("as no value is text", not any(map(_has_text, datasets))),
        "alpha_above": ("on rank tests", ranked),
        "rounding": ("on rank tests", ranked),
        "fake_groups": ("on rank tests", ranked),
    }
    for name, (reason, applies) in cases.items():
        if applies and name in given:
            yield from without_effect(reason, **{name: given[name]})
