"""The brief parts of a document as plain text."""

from collections.abc import Iterator

from sdsim._output.document import Code, Document, Part, Tabular, Text
from sdsim._output.text import printable


def _lines(part: Part) -> list[str]:
    match part:
        case Text():
            return list(map(printable, part.paragraphs))
        case Code():
            return [printable(part.text)]
        case Tabular():
            rows = [
                list(map(printable, row))
                for row in [part.header, *part.rows[: part.brief_rows]]
                if row
            ]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
            return (
                [*lines, "..."] if len(part.rows) > (part.brief_rows or len(part.rows)) else lines
            )
    return []


def _indented(part: Part) -> list[str]:
    return [f"  {line}" for line in _lines(part)]


def _blocks(document: Document) -> Iterator[list[str]]:
    yield [
        line
        for finding in document.findings
        for line in (printable(finding.headline), *_indented(Text(finding.remarks)))
    ]
    yield _indented(Text([f"Warning: {each}" for each in document.pressing]))
    for section in document.sections:
        title = [printable(section.title)] if section.named else []
        for part in section.brief():
            yield [*title, *_indented(part)]
            title = []


def text_of(document: Document) -> str:
    return "\n\n".join("\n".join(block) for block in _blocks(document) if block)
