"""The report of `validate`, which a quality unit files."""

import collections
from collections.abc import Iterator, Mapping, Sequence

from sdsim._base.types import Record
from sdsim._output import text
from sdsim._output.document import Document, Finding, Part, Row, Section, Tabular, Text

EXTRA = "Install sdsim with its extra [validate], or run pip install statsmodels."
_OUTCOMES = {True: "passed", False: "FAILED", None: "SKIPPED"}
_METHOD = (
    "A check passes if the obtained value differs from the expected one by no more than the "
    "tolerance. For a simulated value, the tolerance is 4.5 times the combined Monte Carlo "
    "standard error of both values. The rounding of a printed value and the stated error of an "
    "integral are added to it. The seeds are fixed. For a value that is not simulated, the "
    "tolerance is the rounding of the expected value or the numerical accuracy of its source.",
    "A check against sdsim's own result shows that the program is consistent, and not that it is "
    "right. The sources say where each expected value comes from.",
)
_NO_APPROVAL = (
    "This report is evidence for your own validation of the software. It is not an approval by "
    "any regulator."
)


def _headline(checks: Sequence[Record]) -> str:
    counts = collections.Counter(each["passed"] for each in checks)
    if counts[True] == len(checks):
        return f"All {len(checks)} checks passed"
    parts = [
        f"{counts[x]} {word}" for x, word in ((False, "failed"), (None, "skipped")) if counts[x]
    ]
    lead = "The installation FAILED" if counts[False] else "The check is incomplete"
    return f"{lead}: of {len(checks)} checks, {text.in_words([f'{counts[True]} passed', *parts])}"


def _figure(value: float | None, form: str = ".8g") -> str:
    return "-" if value is None else format(value, form)


def _faults(checks: Sequence[Record]) -> Iterator[str]:
    for each in (each for each in checks if not each["passed"]):
        figures = (
            f"Expected {_figure(each['expected'])} within {_figure(each['tolerance'], '.2g')}, but "
            f"obtained {_figure(each['obtained'])}."
        )
        yield f"{_OUTCOMES[each['passed']]}: {each['name']}. {each['error'] or figures}"


def _installation(about: Record) -> Tabular:
    files = about["files"]
    hashes = {
        True: f"all {files['recorded']} match their recorded hashes",
        False: f"{len(files['changed'])} DIFFER from the installer's record",
        None: "not checked, as there are no recorded hashes",
    }
    libraries = ", ".join(f"{x} {y}" for x, y in about["libraries"].items() if y)
    rows = [
        ("sdsim", f"{about['sdsim']}, in {about['location']}"),
        ("Installed files", hashes[files["match"]]),
        ("Python", f"{about['python']}, with {libraries}"),
        ("Computer", f"{about['computer']}, {about['system']}"),
        ("CPU", f"{about['cpu']}, {about['cores']} cores; compiled for {about['compiled_for']}"),
        ("Vector instructions", ", ".join(about["vector_instructions"]) or "none beyond the base"),
    ]
    return Tabular("What was checked", rows)


def _row(number: int, check: Record, sources: Mapping[tuple[str, str], str]) -> Row:
    return (
        number,
        text.capitalised(check["name"]),
        sources[check["kind"], check["source"]] + ", own result" * ("own" in check["kind"].split()),
        _figure(check["expected"]),
        _figure(check["obtained"]),
        _figure(check["tolerance"], ".2g"),
        _OUTCOMES[check["passed"]],
    )


def document_of(checks: Sequence[Record], about: Record, not_checked: Sequence[str]) -> Document:
    areas: dict[str, list[Record]] = {}
    for each in checks:
        areas.setdefault(each["area"], []).append(each)
    cited = dict.fromkeys((x["kind"], x["source"]) for own in areas.values() for x in own)
    sources = {key: f"S{at}" for at, key in enumerate(cited, 1)}
    summary = [
        (area, len(own), sum(x["passed"] is True for x in own)) for area, own in areas.items()
    ]
    header = ("No.", "Check", "Source", "Expected", "Obtained", "Tolerance", "Result")
    numbers = iter(range(1, len(checks) + 1))
    tables: list[Part] = [
        Tabular(area, [_row(next(numbers), x, sources) for x in own], header, brief=False)
        for area, own in areas.items()
    ]
    listed = [(mark, x, y) for (x, y), mark in sources.items()]
    sections = [
        Section("The installation", [_installation(about)]),
        Section("Summary", [Tabular("The checks by area", summary, ("Area", "Checks", "Passed"))]),
        Section("What was not checked", [Text(not_checked)], named=True),
        Section("Method", [Text(_METHOD, brief=False)]),
        Section("The checks", tables),
        Section(
            "Sources",
            [Tabular("The expected values", listed, ("Source", "Kind", "Origin"), brief=False)],
        ),
    ]
    finding = Finding(_headline(checks), [*_faults(checks), _NO_APPROVAL])
    return Document("Check of an installation of sdsim", [finding], sections, is_signed=True)
