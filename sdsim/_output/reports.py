"""A document as a file, in the form that its suffix names."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from sdsim._base.errors import InputError, NothingToPlot
from sdsim._base.libraries import library
from sdsim._base.types import FilePath
from sdsim._output.document import Document, Plot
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


def write_report(document: Document, path: FilePath, inputs: Iterable[FilePath]) -> Path:
    renderer, pictures = renderer_for(path, inputs), {}
    sections = [each._replace(parts=each.full()) for each in document.sections]
    document = document._replace(sections=sections)
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Plot):
            with suppress(NothingToPlot):  # the report is written without it
                pictures[part] = picture_of(part.draw())
    with replacing(path) as partial:
        renderer.write(document, pictures, partial)
    return Path(path)
