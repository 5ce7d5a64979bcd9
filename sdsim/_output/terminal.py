"""The brief parts of a document as plain text."""

import itertools
from collections.abc import Iterator

from sdsim._output.document import Code, Document, Part, Tabular, Text
from sdsim._output.text import printable


def _table_lines(part: Tabular) -> list[str]:
    rows = [list(map(printable, x)) for x in [part.header, *part.rows[: part.brief_rows]] if x]
    widths, above = [max(map(len, column)) for column in zip(*rows, strict=True)], []
    for spans in reversed(part.spans):
        for span, end in zip(spans, itertools.accumulate(x.width for x in spans), strict=True):
            room = sum(widths[end - span.width : end]) + 2 * (span.width - 1)
            widths[end - 1] += max(len(printable(span.label)) - room, 0)
    for spans in part.spans:
        own = iter(widths)
        rooms = [sum(itertools.islice(own, x.width)) + 2 * (x.width - 1) for x in spans]
        above.append("  ".join(map(str.ljust, (printable(x.label) for x in spans), rooms)))
    lines = [x.rstrip() for x in (*above, *("  ".join(map(str.ljust, x, widths)) for x in rows))]
    if len(part.rows) > (part.brief_rows or len(part.rows)):
        lines.append("...")
    return lines + ["", printable(part.note)] * bool(part.note)


def _lines(part: Part) -> list[str]:
    match part:
        case Text():
            return list(map(printable, part.paragraphs))
        case Code():
            return [printable(part.text)]
        case Tabular():
            return _table_lines(part)
    return []


def _indented(part: Part) -> list[str]:
    return [line and f"  {line}" for line in _lines(part)]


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
