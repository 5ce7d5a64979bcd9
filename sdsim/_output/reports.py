"""A document as a file, in the form that its suffix names."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from sdsim._base.errors import InputError, NothingToPlot
from sdsim._base.libraries import library
from sdsim._base.messages import Message, for_a_report
from sdsim._base.types import FilePath
from sdsim._output.document import Document, Finding, Part, Plot, Tabular, Text
from sdsim._output.files import check_writable, refuse_overwriting, replacing
from sdsim._output.fitting import picture_of


def renderer_for(path: FilePath, inputs: Iterable[FilePath]) -> ModuleType:
    """It refuses a path to which the report could not be written."""
    refuse_overwriting(path, inputs)
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".htm", ".docx"):
        raise InputError(f"Cannot tell the format of the report {path}. End it in .html or .docx.")
    check_writable(path)
    if suffix == ".docx":
        library("docx", "A Word file", package="python-docx")
        from sdsim._output import word

        return word
    from sdsim._output import html

    return html


def _reworded(texts: Iterable[str]) -> list[str]:
    return [each for each in map(for_a_report, texts) if each]


def _part_without_advice(part: Part) -> Part:
    if isinstance(part, Text):
        return replace(part, paragraphs=_reworded(part.paragraphs))
    if isinstance(part, Tabular):
        # A row is left out if its last cell is nothing but advice.
        kept = (x for x in part.rows if not isinstance(x[-1], Message) or x[-1].in_report)
        return replace(part, rows=[list(map(for_a_report, row)) for row in kept])
    return part


def _without_advice(document: Document) -> Document:
    """With all of its parts, and each message in its wording for a report."""
    return document._replace(
        findings=[
            Finding(for_a_report(x.headline), _reworded(x.remarks)) for x in document.findings
        ],
        warnings=_reworded(document.warnings),
        sections=[
            each._replace(parts=list(map(_part_without_advice, each.full())))
            for each in document.sections
        ],
    )


def write_report(document: Document, path: FilePath, inputs: Iterable[FilePath]) -> Path:
    renderer, pictures = renderer_for(path, inputs), {}
    document = _without_advice(document)
    for part in (part for section in document.sections for part in section.parts):
        if isinstance(part, Plot):
            with suppress(NothingToPlot):  # the report is written without it
                pictures[part] = picture_of(part.draw())
    with replacing(path) as partial:
        renderer.write(document, pictures, partial)
    return Path(path)
