"""A document as a Word file. All formatting is in styles, so that a template can replace it."""

import datetime
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, repeat
from pathlib import Path
from xml.sax.saxutils import escape

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Emu, Inches, Pt, RGBColor
from docx.styles.style import ParagraphStyle
from docx.text.paragraph import Paragraph

from sdsim._output.document import Code, Document, Part, Plot, Row, Tabular, Text, pieces_of
from sdsim._output.fitting import Picture
from sdsim._output.text import printable

_A4, _MARGIN = (Cm(21), Cm(29.7)), Cm(2.2)
_WIDTH = _A4[0] - 2 * _MARGIN
_KEPT_WHOLE = 12  # rows of a table that no page break parts. No last row stands alone
_SUBSCRIPT = '<w:rPr><w:vertAlign w:val="subscript"/></w:rPr>'
_RULE_BELOW = '<w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders>'
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ResultTable">
  <w:name w:val="Result Table"/><w:basedOn w:val="TableNormal"/>
  <w:tblPr><w:tblBorders>
    <w:top w:val="single" w:sz="6"/><w:bottom w:val="single" w:sz="6"/>
    <w:insideH w:val="single" w:sz="2" w:color="BBBBBB"/>
  </w:tblBorders></w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="6"/></w:tcBorders></w:tcPr>
  </w:tblStylePr>
</w:style>"""


def _new_file(title: str) -> WordFile:
    file = docx.Document()

    def style(name: str, size: float, above: int, below: int, base: str = "") -> ParagraphStyle:
        if base:
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles[base]
        found = file.styles[name]
        found.font.size, spacing = Pt(size), found.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(above), Pt(below), 1.05
        return found

    style("Normal", 10, 0, 0).font.name = "Arial"
    style("Body Text", 10, 6, 6)
    for each in (
        style("Title", 20, 0, 10),
        style("Heading 1", 13, 16, 4),
        style("Caption", 9.5, 10, 3),
    ):
        each.font.color.rgb = RGBColor(0, 0, 0)
    style("Finding", 12, 6, 4, "Body Text").font.bold = True
    style("Warning", 10, 4, 4, "Body Text").paragraph_format.left_indent = Cm(0.5)
    style("Command", 9, 4, 6, "Body Text").font.name = "Consolas"
    style("Table Text", 9, 1, 1, "Normal")
    style("Table Text Kept", 9, 1, 1, "Table Text")
    style("Table Heading", 9, 1, 1, "Table Text").font.bold = True
    style("Table Note", 8.5, 4, 6, "Normal")
    style("Table Caption", 9.5, 10, 3, "Caption")
    style("Figure", 10, 8, 0, "Normal")
    for name in ("Table Text Kept", "Table Heading", "Table Caption", "Figure"):
        file.styles[name].paragraph_format.keep_with_next = True
    style("Footer", 9, 0, 0).paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    file.styles.element.append(parse_xml(_TABLE_STYLE))

    page = file.sections[0]
    page.page_width, page.page_height = _A4
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    footer = page.footer.paragraphs[0]
    _add_field(footer, "Page ", "PAGE", 1)
    _add_field(footer, " of ", "NUMPAGES", 1)
    about = file.core_properties
    about.title, about.author, about.comments = title, "sdsim", ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    return file


def _add_field(paragraph: Paragraph, before: str, code: str, value: int) -> None:
    """A number that Word keeps up to date."""
    paragraph.add_run(before)
    field = OxmlElement("w:fldSimple", {qn("w:instr"): code})
    field.append(paragraph.add_run(str(value))._r)
    paragraph._p.append(field)


def _add_caption(file: WordFile, kind: str, counts: Counter[str], text: str) -> None:
    counts[kind] += 1
    paragraph = file.add_paragraph(style="Table Caption" if kind == "Table" else "Caption")
    _add_field(paragraph, f"{kind} ", f"SEQ {kind} \\* ARABIC", counts[kind])
    paragraph.add_run(f". {printable(text)}")


def _column_widths(rows: list[list[str]]) -> list[Emu]:
    """Each column gets its longest word, and what is left goes to those with longer texts."""
    letter, padding, columns = Pt(5.6), Cm(0.55), list(zip(*rows, strict=True))
    words = [[len(word) for text in each for word in text.split()] for each in columns]
    least = [padding + letter * min(max(each, default=0), 24) for each in words]
    most = [padding + letter * max(map(len, each)) for each in columns]
    share = max(0, min(1, (_WIDTH - sum(least)) / max(sum(most) - sum(least), 1)))
    widths = [low + share * (high - low) for low, high in zip(least, most, strict=True)]
    return [Emu(int(each * _WIDTH / sum(widths))) for each in widths]


def _cell(content: object, width: int, style: str, side: str = "", span: int = 1) -> str:
    """As XML, which for a long table is a hundred times as fast as python-docx's own cells."""
    runs = "".join(
        f'<w:r>{_SUBSCRIPT * is_low}<w:t xml:space="preserve">{escape(text)}</w:t></w:r>'
        for text, is_low in pieces_of(content)
    )
    spanned = f'<w:gridSpan w:val="{span}"/>' * (span > 1)
    rule = _RULE_BELOW * bool(side == "center" and runs)
    aligned = f'<w:jc w:val="{side}"/>' * bool(side)
    return (
        f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{Emu(width).twips}"/>{spanned}{rule}</w:tcPr>'
        f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{aligned}</w:pPr>{runs}</w:p></w:tc>'
    )


def _rows(file: WordFile, part: Tabular, header: Row, widths: list[Emu]) -> Iterator[str]:
    names = ("Table Heading", "Table Text", "Table Text Kept")
    heading, free, kept = (file.styles[name].style_id for name in names)
    sides = ["right" * part.is_figure(at) for at in range(len(widths))]

    def row(cells: Iterable[str], marks: str) -> str:
        return f"<w:tr><w:trPr><w:cantSplit/>{marks}</w:trPr>{''.join(cells)}</w:tr>"

    for spans in part.spans:
        own = iter(widths)
        cells = (_cell(x, sum(islice(own, n)), heading, "center", n) for x, n in spans)
        yield row(cells, "<w:tblHeader/>")
    yield row(map(_cell, header, widths, repeat(heading), sides), "<w:tblHeader/>")
    height = f'<w:trHeight w:val="{Cm(1.2).twips}"/>' * part.to_fill_in
    for at, texts in enumerate(part.rows, 1):
        later = len(part.rows) - at + bool(part.note)
        style = kept if later == 1 or (later and len(part.rows) < _KEPT_WHOLE) else free
        yield row(map(_cell, texts, widths, repeat(style), sides), height)


def _add_table(file: WordFile, part: Tabular) -> None:
    header = part.header or ("Item", "Value")
    widths = _column_widths([list(map(printable, row)) for row in [header, *part.rows]])
    if part.to_fill_in:
        widths = [Emu(_WIDTH // len(widths))] * len(widths)
    table = file.add_table(0, len(widths), "Result Table")
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    rows = "".join(_rows(file, part, header, widths))
    table._tbl.extend(parse_xml(f"<w:tbl {nsdecls('w')}>{rows}</w:tbl>"))
    if part.note:
        file.add_paragraph(printable(part.note), "Table Note")


def _add(
    file: WordFile, part: Part, pictures: Mapping[Plot, Picture], counts: Counter[str]
) -> None:
    match part:
        case Text():
            for paragraph in part.paragraphs:
                file.add_paragraph(printable(paragraph), "Body Text")
        case Code():
            file.add_paragraph(printable(part.text), "Command")
        case Tabular():
            _add_caption(file, "Table", counts, part.caption)
            _add_table(file, part)
        case Plot():
            picture, run = pictures[part], file.add_paragraph(style="Figure").add_run()
            shape = run.add_picture(io.BytesIO(picture.png), Inches(picture.inches))
            shape._inline.docPr.set("descr", printable(part.caption))
            _add_caption(file, "Figure", counts, part.caption)


def write(document: Document, pictures: Mapping[Plot, Picture], path: Path) -> None:
    file, counts = _new_file(printable(document.title)), Counter[str]()
    if document.findings:  # or else it is a table alone
        file.add_paragraph(printable(document.title), "Title")
    _add(file, Text(document.byline), pictures, counts)
    for finding in document.findings:
        file.add_paragraph(printable(finding.headline), "Finding")
        _add(file, Text(finding.remarks), pictures, counts)
    for warning in document.warnings:
        paragraph = file.add_paragraph(style="Warning")
        paragraph.add_run("Warning: ", "Strong")
        paragraph.add_run(printable(warning))
    for section in document.sections:
        parts = [x for x in section.full() if not isinstance(x, Plot) or x in pictures]
        if parts and section.title:
            file.add_heading(printable(section.title))
        for part in parts:
            _add(file, part, pictures, counts)
    file.save(str(path))
