"""`validate`: whether this installation gives known results on this machine."""

import importlib.util
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sdsim._base.errors import InputError, silenced
from sdsim._base.frozen import frozen
from sdsim._base.types import DataFrame, FilePath, Json, Record
from sdsim._commands.job import job
from sdsim._installation.document import EXTRA, document_of
from sdsim._installation.environment import environment
from sdsim._installation.shipped import of_the_harness
from sdsim._options.jobs import checked
from sdsim._output import text
from sdsim._output.document import Document
from sdsim._output.files import path_of
from sdsim._output.progress import tracked
from sdsim._output.result import Result

_IN_FULL, _DATA_SETS, _SHORT_RUN = "The full harness", "datasets", "installation"


@dataclass(frozen=True, kw_only=True, repr=False)
class ValidateResult(Result):
    """The result of `validate`.

    Attributes
    ----------
    passed
        Whether every check has run and passed.
    checks
        Each check has a `name`, an `area`, the `expected` and the `obtained` value, a `tolerance`,
        the `kind` and the `source` of the expected value, `passed`, and any `error`. For a check
        that was skipped, `passed` is None.
    environment
        A description of the machine and of the installed files.
    not_checked
        What this run does not show.

    Examples
    --------
    >>> result = sdsim.validate(quiet=True)
    >>> result.failed, result.skipped
    (0, 0)
    """

    passed: bool
    failed: int
    skipped: int
    full: bool
    environment: Record
    checks: tuple[Record, ...]
    not_checked: tuple[str, ...]

    def _status(self) -> int:
        return 0 if self.passed else 1

    def _document(self) -> Document:
        return document_of(self.checks, self.environment, self.not_checked)

    def to_frame(self) -> DataFrame:
        """A DataFrame with one row for each check."""
        import pandas as pd

        return pd.DataFrame(self.checks)


def _count(name: str, area: str, kind: str, source: str, wrong: int | None, **more: object) -> Json:
    """A check that counts what is wrong. None stands for a count that could not be made."""
    found: Json = {"name": name, "area": area, "kind": kind, "source": source}
    found |= {"expected": 0, "obtained": wrong, "tolerance": 0}
    return found | {"passed": None if wrong is None else not wrong, "error": None} | more


def _of_the_files(files: Record) -> Iterator[Json]:
    if files["recorded"]:
        changed = files["changed"]
        yield _count(
            f"files that are changed, missing or added, beside {files['recorded']} recorded ones",
            "Installed files",
            "recorded hashes",
            "the installer's record of the wheel",
            len(changed),
            error=f"These differ: {text.joined(changed, ', ')}" if changed else None,
        )


def _raised(error: Exception) -> Json:
    return {"passed": False, "error": f"{type(error).__name__}: {error}"}


def _of_the_short_run(quiet: bool) -> list[Json]:
    try:
        checks = of_the_harness("selection").short_run()
    except Exception as error:  # such as a module that is missing
        about = "Installed files", "check of the harness", "the files of the harness"
        return [_count("the list of the checks can be read", *about, None, **_raised(error))]
    return [check() for check in tracked(checks, "Checking", quiet=quiet)]


def _of_a_page(name: str, data: Path | None, lacking: Sequence[str]) -> Iterator[Json]:
    """A check of the harness has one here for each of its tables."""
    about = (_IN_FULL if name != _DATA_SETS else "The public data sets", "check of the harness")
    source = f"the check {name}, which the manual's page on validation describes"
    if name in lacking:
        yield _count(name, *about, source, None, error=f"It needs statsmodels. {EXTRA}")
        return
    try:
        context = of_the_harness("harness").Context(data=data)
        page = of_the_harness("catalogue").page_of(name, context)
    except Exception as error:
        yield _count(name, *about, source, None, **_raised(error))
        return
    for key, table in page.judged.items():
        what = f"{page.title}, {key}: comparisons that fail, of {len(table):,}"
        yield _count(what, *about, source, int((~table.ok.astype(bool)).sum()))


def _data_folder(data: FilePath) -> Path:
    if not (folder := path_of(data)).is_dir():
        raise InputError(f"There is no folder {data}. Give that of the public data sets.")
    files = of_the_harness("checks.datasets").files_in(folder)
    if missing := [x.relative_to(folder).as_posix() for x in files if not x.is_file()]:
        raise InputError(
            f"The folder {data} lacks {len(missing)} of the {len(files)} public data sets: "
            f"{text.joined(missing, ', ')}. Add them, or leave the folder out."
        )
    return folder


def _not_checked(full: bool, data: Path | None, files: Record) -> Iterator[str]:
    if not files["recorded"]:
        yield "This copy runs from its source, so there are no recorded hashes of its files."
    if not full:
        yield (
            "The full harness was not run. It has the other published figures, wider ranges of "
            "the inputs, and the proofs that adjusted significance levels and plans control the "
            "type I error."
        )
    if not data:
        yield "The 49 public reference data sets were not analysed, as their folder was not given."
    yield (
        "Nothing here checks the wording or the figures of reports, sweeps and their tables, "
        "clusters, the R package, or a rule or a function of your own."
    )
    yield "The checks cover the inputs that they name, and not the data of any study of yours."


@job
def validate(
    *, full: bool = False, data: FilePath | None = None, quiet: bool = False
) -> ValidateResult:
    """Check this installation against published figures, R's results, theory and refitted models.

    The short run is a selection from the validation harness, and needs no network and no further
    library. With `full`, the whole harness runs too, which takes about half an hour.

    Returns
    -------
    ValidateResult
        The outcome of each check. Its `report` writes a document to sign.

    Examples
    --------
    >>> sdsim.validate(quiet=True).passed
    True
    """
    full, quiet = checked("full", full, False), checked("quiet", quiet, False)
    folder, catalogue = None if data is None else _data_folder(data), of_the_harness("catalogue")
    names = [
        x for x in catalogue.CHECKS if (folder if x == _DATA_SETS else full and x != _SHORT_RUN)
    ]
    lacking = [] if importlib.util.find_spec("statsmodels") else catalogue.NEED_STATSMODELS
    if full and lacking and not quiet:  # now, and not after half an hour
        print(f"The checks {text.in_words(lacking)} need statsmodels. {EXTRA}", file=sys.stderr)
    about = environment()
    with silenced():
        checks = [*_of_the_files(about["files"]), *_of_the_short_run(quiet)]
        for at, name in enumerate(names, 1):
            if full and not quiet:
                print(f"Check {at} of {len(names)} of the harness: {name}", file=sys.stderr)
            checks += _of_a_page(name, folder, lacking)
    verdicts = [each["passed"] for each in checks]
    return ValidateResult(
        passed=all(verdicts),
        failed=verdicts.count(False),
        skipped=verdicts.count(None),
        full=full,
        environment=frozen(about),
        checks=frozen(tuple(checks)),
        not_checked=tuple(_not_checked(full, folder, about["files"])),
    )
