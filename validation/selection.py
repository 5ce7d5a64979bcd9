"""The short run of `sdsim validate`: rows and scenarios that are picked from the other checks."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .checks import mixed, published, statsmodels, theory
from .figures import commands
from .figures.verdict import STANDARD_ERRORS, verdict
from .harness import EXAMPLES, SEED, binomial_se, job, only_metric, reference
from .oracles import BY_STATSMODELS

NSIMS = 10**6
PUBLISHED, FROM_R, THEORY, ORACLE, OWN = (
    "published figure",
    "result of R",
    "exact theory",
    "independent calculation",
    "sdsim's own result",
)


class Compared(NamedTuple):
    expected: float
    obtained: float
    tolerance: float


class Item(NamedTuple):
    area: str
    name: str
    kind: str  # of the expected value
    source: str
    run: Callable[[int], Compared]  # from a seed


_DOCUMENTS = {
    "labes2016": 'Labes, "Implementation details of the power calculations via simulations for '
    'scaled ABE in R-package PowerTOST"',
    "slides2013": 'Schütz, "Statistical Analysis of BE Data"',
    "tothfalusi2017": 'Tóthfalusi and Endrényi, "Algorithms for evaluating reference scaled '
    'average bioequivalence"',
    "vignette": 'Schütz, "Reference-Scaled Average Bioequivalence", a vignette of PowerTOST',
    "groups2024": "Schütz's article on multi-group and multi-site studies",
}
_BY_NUMPY = ORACLE, "studies simulated in NumPy apart from sdsim, and fitted with the full design"
_FILES = {
    "dense_least_squares": _BY_NUMPY,
    "group_models": _BY_NUMPY,
    "metrics_and_broken_models": _BY_NUMPY,
    "r_packages": (FROM_R, "PowerTOST 1.5-7 and Power2Stage 0.5-4"),
    "planning_and_stages": (FROM_R, ""),
    "example_analyses": (FROM_R, ""),
    "worst_case": (OWN, "a search over the exact powers of sdsim 0.2.0"),
}
_DESCRIBING = (
    *("dataset", "rule", "method", "regulator", "analysis", "engine", "procedure"),
    *("design", "n", "cv_t", "cv_r", "theta0"),
)


_WORDS = {
    **{"cv_t": "CVwT", "cv_r": "CVwR", "cv": "CV", "theta0": "true ratio", "dataset": "data set"},
    **{"upper": "upper limit", "lower": "lower limit", "lower_pct": "lower limit in percent"},
    **{"ci_lower": "lower limit", "cv_wr": "CVwR", "pe": "point estimate", "se": "standard error"},
    **{"n": "sample size", "mean_n": "mean sample size", "n_total": "total sample size"},
    "significant": "share of significant group-by-treatment tests",
    "max_type_1_error": "type I error at the cell where it peaks",
    **{"limit_upper": "upper limit", "bound": "Howe's bound", "swr": "swR"},
}


def _in_words(key: str) -> str:
    return _WORDS.get(key := key.replace("-", "_"), re.sub("[_.]", " ", key))


def _described(what: str, settings: Mapping[str, object]) -> str:
    return f"{what}: " + ", ".join(f"{_in_words(x)} {y}" for x, y in settings.items() if y)


def _published(area: str, file: str, ids: str) -> Iterator[Item]:
    def run(row: Any, seed: int) -> Compared:
        found = verdict(row, published.computations(None)[file](row, NSIMS, seed), NSIMS)
        return Compared(float(found["held_against"]), found["ours"], found["tolerance"])

    rows = {row.id: row for row in reference(f"published/{file}.csv")}
    for row in map(rows.__getitem__, ids.split()):
        what = f"{_in_words(getattr(row, 'quantity', file))} ({row.id})"
        settings = {key: getattr(row, key, None) for key in _DESCRIBING}
        if file == "two_stage":
            settings["planned ratio"] = settings.pop("theta0")
        if settings["engine"] == "exact":
            settings["engine"] = "analytic"
        name = _described(what, settings) + ", pure scaling" * ("pure scaling" in row.note)
        kind, source = PUBLISHED, _DOCUMENTS[row.source]
        if file == "power" and row.engine != "exact" and not row.nsims:
            kind, source = ORACLE, f"a recalculation of a figure in {source}"
        yield Item(area, name, kind, source, partial(run, row))


def _commands(area: str, file: str, *patterns: str, more: str = "") -> Iterator[Item]:
    """The first row that matches each pattern, in its command and key. `more` adds flags."""

    def run(row: Any, seed: int) -> Compared:
        found = commands.compared(row, commands.run_command(row.command + more, NSIMS, seed))
        return Compared(float(row.value), found["ours"], found["tolerance"])

    rows, (kind, source) = reference(f"simulated/{file}.tsv"), _FILES[file]
    for pattern in patterns:
        row = next(x for x in rows if re.search(pattern, f"{x.command} {x.key}"))
        command, *words = (row.command + more).split()
        settings = {x[2:]: y for x, y in zip(words[::2], words[1::2], strict=True)}
        by = "" if command == row.key else f", by {command}"
        name = _described(_in_words(row.key) + by, settings)
        yield Item(area, name, kind, source or row.peer, partial(run, row))


def _designs() -> Iterator[Item]:
    def run(design: str, engine: str, seed: int) -> Compared:
        case: dict[str, Any] = {"design": design, "n": 24, "cv": 0.25, "theta0": 0.95}
        exact = theory.textbook_power(**case)
        if engine == "analytic":
            return Compared(exact, job("power", **case, engine=engine).power, theory.ACCURACY)
        ours = job("power", **case, analysis="anova", nsims=NSIMS, seed=seed).power
        return Compared(exact, ours, STANDARD_ERRORS * binomial_se(exact, NSIMS))

    source = "an adaptive integral, with the textbook's design constant and degrees of freedom"
    for design in theory.TEXTBOOK:
        for engine in ("subjects", "analytic"):
            name = f"power of ABE in a {design} with n 24 and a CV of 25%, engine {engine}"
            yield Item("Designs", name, THEORY, source, partial(run, design, engine))


def _by_numpy(refit: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    context = copy_context()
    context.run(BY_STATSMODELS.set, False)
    return context.run(refit)


def _refits() -> Iterator[Item]:
    def fixed(case: dict[str, Any], seed: int) -> Compared:
        found = _by_numpy(partial(statsmodels.refit, case, 5, seed))
        gaps = (found.get(name, 0) for name in (*statsmodels.FIGURES, "p_gxt", "differing"))
        return Compared(0, max(gaps), statsmodels.TOLERANCE)

    def random(case: dict[str, Any], seed: int) -> Compared:
        found = _by_numpy(partial(mixed.refit, case | mixed.TRUTH, 2, seed))
        return Compared(0, found["limits"], mixed.LIMITS)

    def described(what: str, case: dict[str, Any]) -> str:
        return _described(what, {x: y for x, y in case.items() if not re.match("cv|theta0|sig", x)})

    source = "least squares with a column for each subject, and a second coding of the rules"
    cases = list(statsmodels.scenarios())
    for case in (*cases[::12], cases[-1]):  # 12 meets most methods, and the last has a pretest
        name = described("largest error in the figures and verdicts of 5 studies", case)
        yield Item("Fits of simulated studies", name, ORACLE, source, partial(fixed, case))
    source = (
        "REML with the full covariance matrix and a general optimiser; the limits of the model "
        "with random subjects take their degrees of freedom from sdsim"
    )
    for analysis, dropout in (("mixed", 0.2), ("random-subject", 0.2), ("random-subject", 0)):
        case = {"analysis": analysis, "design": "2x2x4", "n": 20, "dropout": dropout}
        name = described("largest error in the limits of 2 studies, in percentage points", case)
        yield Item("Mixed models", name, ORACLE, source, partial(random, case))


def _wide(data: pd.DataFrame, path: Path) -> None:
    data.pivot(index=["subject", "sequence"], columns="treatment", values="AUC").to_csv(path)


def _reader() -> Iterator[Item]:
    """One published study, as programs save it."""
    [row] = (x for x in reference("published/analyses.csv") if x.id == "D128")

    def run(suffix: str, write: Callable[[pd.DataFrame, Path], object], _: int) -> Compared:
        with tempfile.TemporaryDirectory() as folder:
            data = pd.read_csv(EXAMPLES / f"{row.dataset}.csv", comment="#")
            write(data, path := Path(folder, f"study.{suffix}"))
            return Compared(float(row.value), 100 * only_metric(path).ci_lower, 0.005)

    forms: dict[str, tuple[str, Callable[[pd.DataFrame, Path], object]]] = {
        "semicolons and decimal commas": ("csv", lambda x, to: x.to_csv(to, sep=";", decimal=",")),
        "tabs, in UTF-16": ("txt", lambda x, to: x.to_csv(to, sep="\t", encoding="utf-16")),
        "a workbook": ("xlsx", lambda x, to: x.to_excel(to, index=False, engine="xlsxwriter")),
        "one row for each subject": ("csv", _wide),
    }
    for form, (suffix, write) in forms.items():
        name = f"lower confidence limit of {row.dataset} in percent, read from {form}"
        source = _DOCUMENTS[row.source]
        yield Item("Reading files", name, PUBLISHED, source, partial(run, suffix, write))


def _threads() -> Iterator[Item]:
    def run(command: str, case: dict[str, Any], seed: int) -> Compared:
        one, two = (job(command, **case, nsims=NSIMS, seed=seed, threads=x).power for x in (1, 2))
        return Compared(one, two, 0)

    for command, case in (
        ("power", {"method": "ema", "design": "2x3x3", "n": 48, "cv": 0.4}),
        ("two-stage", {"n1": 12, "cv": 0.2}),
    ):
        name = f"{command} on two threads, against one thread with the same seed"
        yield Item("Threads", name, OWN, "the same run on one thread", partial(run, command, case))


def _parts() -> Iterator[Iterator[Item]]:
    yield _published("Engines", "power", "P001 P002 P003 P111 P112 P113")
    for engine in ("subjects", "sufficient", "analytic"):
        flags = f" --engine {engine}"
        yield _commands("Engines", "dense_least_squares", "--n 48", "12,9,6", more=flags)
    yield _commands("Engines", "r_packages", "key --method fda", more=" --engine key-components")
    yield _published("Regulators", "limits", "L008 L038 L032 L072 L058")
    yield _commands("Regulators", "example_analyses", "limits --method hc")
    yield _published("Regulators", "power", "P242 P342 P404 P407 P412 P454 P495 P496")
    methods = (
        f"--method {x} " for x in ("gcc", "hc", "fda", "howe-ema", "ntid", "hvntid", "nctost")
    )
    yield _commands("Regulators", "dense_least_squares", *methods)
    yield _designs()
    models = ("0.15 power", "model I ", "model random power", "satterthwaite", "model III")
    tests = ("0.15 significant", "gxt-test isc", "gxt-test welch")
    yield _commands("Groups", "group_models", *models, *tests)
    yield _commands("Groups", "dense_least_squares", "model pretest")
    yield _refits()
    mixed_models = ("satterthwaite ci", "satterthwaite df", "roger ci", "roger df", "mixed pe")
    yield _commands("Mixed models", "example_analyses", *mixed_models, "mixed se")
    yield _published("Two stages", "two_stage", "T004 T033 T034 T035")
    schemes = ("maurer.*0.95 power", "scheme E", "scheme F", "scheme fixed", "z_lower")
    welch = ("welch power", "C --analysis welch mean_n")
    yield _commands("Two stages", "planning_and_stages", *schemes, *welch)
    yield _commands("Two stages", "r_packages", "scheme B.* mean_n")
    yield _published("Planning", "sample_size", "N001")
    yield _published("Planning", "adjusted_alpha", "A002 A005")
    cvs = ("derive-cv --design", "derive-cv --pool", "cv_limit")
    yield _commands("Planning", "planning_and_stages", "analytic.*cv-df.*theta0-se.* power", *cvs)
    yield _commands("Planning", "r_packages", "sample-size")
    yield _commands("Planning", "worst_case", "adjust-alpha.*2x2x4")
    broken = ("AUC=abe,Cmax=ema", "errors t:5", "outlier-rate", "carryover-t")
    yield _commands("Several metrics and other errors", "metrics_and_broken_models", *broken)
    yield _published("Real studies", "analyses", "D022 D030 D053 D113 D160 D197 D208 D217")
    figures = ("ema ci_lower", "cv_wr", "fda swr", "fda bound", "welch df")
    yield _commands("Real studies", "example_analyses", *figures)
    yield _reader()
    yield _threads()


def _items() -> Iterator[Item]:
    """A part that cannot be listed, as when a file is missing, fails and stops no other."""

    def fail(error: Exception, _: int) -> Compared:
        raise error

    for at, part in enumerate(_parts(), 1):
        try:
            yield from part
        except Exception as error:
            name, about = f"part {at} of the checks can be listed", "the files of the harness"
            yield Item("Installed files", name, "check of the harness", about, partial(fail, error))


def _outcome(item: Item, seed: int) -> dict[str, Any]:
    """A check that raises has failed, and the others still run."""
    found: dict[str, Any] = {x: getattr(item, x) for x in ("name", "area", "kind", "source")}
    try:
        expected, obtained, tolerance = map(float, item.run(seed))
    except Exception as error:
        nothing = dict.fromkeys(Compared._fields)
        return found | nothing | {"passed": False, "error": f"{type(error).__name__}: {error}"}
    figures = Compared(expected, obtained, tolerance)._asdict()
    return found | figures | {"passed": abs(obtained - expected) <= tolerance, "error": None}


def short_run() -> list[Callable[[], dict[str, Any]]]:
    """A function for each check, which runs it."""
    return [partial(_outcome, item, seed) for seed, item in enumerate(_items(), SEED)]
