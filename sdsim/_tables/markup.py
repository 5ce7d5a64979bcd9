"""What a sheet holds beside its values: errors, merged cells, hidden rows and formats.

Calamine reads the values fast, but gives an error or a formula without a value as an empty cell,
and knows no formats. So those are looked up in the file itself.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Hashable
from dataclasses import dataclass, field
from xml.etree import ElementTree

from sdsim._base.libraries import library
from sdsim._tables.table import NO_VALUE

Position = tuple[int, int]  # row and column, from 0
Merge = tuple[Position, Position]  # first and last cell
# Black on white, however a program spells that.
_PLAIN = {"theme=1", "rgb=000000", "indexed=8", "indexed=64", "auto=1", "#000000", "normal", "none"}
_WHITE = {"theme=0", "rgb=FFFFFF", "indexed=9", "indexed=64", "#ffffff", "transparent"}
_STRUCK = "struck"
_BOOK, _TEXTS = "xl/workbook.xml", "xl/sharedStrings.xml"


@dataclass
class Markup:
    faults: dict[Position, str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    struck: set[int] = field(default_factory=set)
    struck_by_rule: bool = False  # by conditional formatting, which is not worked out
    noted: set[int] = field(default_factory=set)
    looks: dict[Position, Hashable] = field(default_factory=dict)  # of cells that are not plain

    def add_look(self, position: Position, look: frozenset[str] | None) -> None:
        if look and _STRUCK in look:
            self.struck.add(position[0])
        elif look:
            self.looks[position] = look


def _local(element: ElementTree.Element) -> tuple[str, dict[str, str]]:
    """The tag and the attributes, without their namespaces."""
    attributes = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    return element.tag.rpartition("}")[2], attributes


class _Archive:
    """The parts of an xlsx file, whose names may differ in letter case from the links to them."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def read(self, part: str) -> bytes:
        """Empty if there is no such part."""
        return self.archive.read(self.names[part.lower()]) if part.lower() in self.names else b""

    def tree(self, part: str) -> ElementTree.Element:
        """Of content that is offered in several forms, the one that every program knows."""
        root = ElementTree.fromstring(self.read(part) or b"<none/>")
        for parent in root.findall(".//{*}AlternateContent/.."):
            parent[:] = [x for child in parent for x in _chosen(child)]
        return root


def _chosen(element: ElementTree.Element) -> list[ElementTree.Element]:
    if _local(element)[0] != "AlternateContent":
        return [element]
    return element.findall("{*}Fallback/*") or element.findall("{*}Choice[1]/*")


def _is_on(elements: list[ElementTree.Element]) -> bool:
    return any(each.get("val") not in ("0", "false", "none") for each in elements)


def _column_of(name: str) -> int:
    number = 0
    for letter in name.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _colour(element: ElementTree.Element | None) -> str:
    found = dict(element.attrib) if element is not None else {}
    if "rgb" in found:
        found["rgb"] = found["rgb"][-6:].upper()
    return " ".join(f"{key}={value}" for key, value in sorted(found.items()))


def _xlsx_looks(styles: ElementTree.Element) -> list[frozenset[str]]:
    """Of each style."""
    found = []
    fonts, fills = (styles.findall(f"{{*}}{each}s/{{*}}{each}") for each in ("font", "fill"))
    borders = styles.findall("{*}borders/{*}border")
    formats = {x.get("numFmtId"): x.get("formatCode", "") for x in styles.findall(".//{*}numFmt")}
    for style in styles.findall("{*}cellXfs/{*}xf"):
        look = set(re.findall(r'"[^"]*"|\\[*†#]', formats.get(style.get("numFmtId"), "")))
        for border in borders[int(style.get("borderId", 0)) :][:1]:
            look |= {_STRUCK} if border.find("{*}diagonal[@style]") is not None else set()
        for font in fonts[int(style.get("fontId", 0)) :][:1]:
            for tag, name in (("strike", _STRUCK), ("b", "bold"), ("i", "italic"), ("u", "lined")):
                if _is_on(font.findall(f"{{*}}{tag}")):
                    look.add(name)
            look |= {_colour(font.find("{*}color"))} - _PLAIN
        for fill in fills[int(style.get("fillId", 0)) :][:1]:
            paint = _colour(fill.find("{*}patternFill[@patternType='solid']/{*}fgColor"))
            look |= {f"on {paint}"} if paint and paint not in _WHITE else set()
        found.append(frozenset(look - {""}))
    return found


def _attributes(archive: _Archive, part: str) -> list[dict[str, str]]:
    return [_local(each)[1] for each in archive.tree(part).iter()]


def _struck_texts(archive: _Archive) -> set[str]:
    """The indices of the shared texts of which some part is struck through."""
    if b"strike" not in archive.read(_TEXTS):
        return set()
    texts = archive.tree(_TEXTS).findall("{*}si")
    return {str(at) for at, text in enumerate(texts) if _is_on(text.findall(".//{*}strike"))}


def _linked(part: str, link: dict[str, str]) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(part), link["Target"])).lstrip("/")


def _links(archive: _Archive, part: str) -> list[dict[str, str]]:
    folder, name = posixpath.split(part)
    return _attributes(archive, f"{folder}/_rels/{name}.rels")


def _xlsx(archive: _Archive, sheet: str) -> Markup:
    book, found, styles = _attributes(archive, _BOOK), Markup(), archive.tree("xl/styles.xml")
    looks, struck = _xlsx_looks(styles), _struck_texts(archive)
    key = next(each["id"] for each in book if each.get("name") == sheet and "id" in each)
    part = next(_linked(_BOOK, each) for each in _links(archive, _BOOK) if each.get("Id") == key)
    for link in _links(archive, part):
        if link.get("Type", "").endswith("/comments"):
            cells = (x["ref"] for x in _attributes(archive, _linked(part, link)) if "ref" in x)
            found.noted |= {int(re.sub(r"^\D+|:.*", "", cell)) - 1 for cell in cells}
    content = archive.read(part)
    found.struck_by_rule = b"cfRule" in content and _is_on(styles.findall(".//{*}dxf//{*}strike"))
    styled = struck or b"strike" in content or (any(looks) and re.search(rb"""\ss=["']""", content))
    if not (styled or re.search(rb"""t=["']e["']|[<:]f[ >/]|hidden=|\sht=["']0""", content)):
        return found
    # Some programs store 0 for every formula, and ask the next one to work them out.
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book)
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        if element.get("hidden") in ("1", "true") or float(element.get("ht", 1)) < 1:
            found.hidden.add(row)
        for cell in element:
            column = _column_of(cell.get("r", "")) if cell.get("r") else column + 1
            value, kind = cell.findtext("{*}v"), cell.get("t")
            unset = value is None or (not value and kind != "str") or (stale and value == "0")
            if kind == "e":
                found.faults[row, column] = value or "#ERROR!"
            elif unset and cell.find("{*}f") is not None:
                found.faults[row, column] = NO_VALUE
            if (kind == "s" and value in struck) or _is_on(cell.findall("{*}is//{*}strike")):
                found.struck.add(row)
            found.add_look((row, column), next(iter(looks[int(cell.get("s", 0)) :]), None))
        element.clear()
    return found


def _ods_look(style: ElementTree.Element) -> frozenset[str]:
    given = {key: value for each in style for key, value in _local(each)[1].items()}
    look = {given.get(key, "none") for key in ("color", "font-weight", "font-style")} - _PLAIN
    if given.get("text-line-through-style", "none") != "none":
        look.add(_STRUCK)
    if given.get("text-underline-style", "none") != "none":
        look.add("lined")
    if (paint := given.get("background-color", "transparent").lower()) not in _WHITE:
        look.add(f"on {paint}")
    return frozenset(look)


def _add_ods_row(
    found: Markup, row: int, cells: ElementTree.Element, looks: dict[str, frozenset[str]]
) -> None:
    column = 0
    for element in cells:
        cell, text = _local(element)[1], "".join(element.itertext())
        if cell.get("value-type") == "error":
            found.faults[row, column] = text if text.startswith("#") else "#ERROR!"
        elif "formula" in cell and "value-type" not in cell:
            found.faults[row, column] = NO_VALUE
        down, across = (int(cell.get(f"number-{each}-spanned", 1)) for each in ("rows", "columns"))
        if down * across > 1:
            found.merges.append(((row, column), (row + down - 1, column + across - 1)))
        if element.find("{*}annotation") is not None:
            found.noted.add(row)
        found.add_look((row, column), looks.get(cell.get("style-name", "")))
        spans = (_local(x)[1].get("style-name", "") for x in element.findall(".//{*}span"))
        if any(_STRUCK in looks.get(name, ()) for name in spans):
            found.struck.add(row)
        column += int(cell.get("number-columns-repeated", 1))


def _ods(archive: zipfile.ZipFile, sheet: str) -> Markup:
    found, looks, current, row = Markup(), dict[str, frozenset[str]](), None, 0
    content = io.BytesIO(archive.read("content.xml"))
    for event, element in ElementTree.iterparse(content, ("start", "end")):
        tag, attributes = _local(element)
        if (event, tag) == ("end", "style"):
            looks[attributes.get("name", "")] = _ods_look(element)
        elif (event, tag) == ("start", "table"):
            current, row = attributes.get("name"), 0
        elif (event, tag) == ("end", "table-row"):
            if current == sheet:
                _add_ods_row(found, row, element, looks)
                if attributes.get("visibility", "visible") != "visible":
                    found.hidden.add(row)
            row += int(attributes.get("number-rows-repeated", 1))
            element.clear()
    return found


def _xls(data: bytes, name: str) -> Markup:
    xlrd, found = library("xlrd", "An xls file"), Markup()
    book = xlrd.open_workbook(
        file_contents=data, on_demand=True, formatting_info=True, logfile=io.StringIO()
    )
    sheet, looks = book.sheet_by_name(name), []
    for style in book.xf_list:
        font, fill = book.font_list[style.font_index], style.background
        ink, paint = (
            book.colour_map.get(x) for x in (font.colour_index, fill.pattern_colour_index)
        )
        present = {
            _STRUCK: font.struck_out,
            "bold": font.weight > 400,
            "italic": font.italic,
            "lined": font.underlined,
            f"in {ink}": ink not in (None, (0, 0, 0)),
            f"on {paint}": fill.fill_pattern and paint not in (None, (255, 255, 255)),
        }
        looks.append(frozenset(name for name, is_so in present.items() if is_so))
    found.hidden = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
    found.noted = {row for row, _ in sheet.cell_note_map}
    for (row, _), runs in sheet.rich_text_runlist_map.items():
        if any(book.font_list[font].struck_out for _, font in runs):
            found.struck.add(row)
    for row, cells in enumerate(sheet.get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                found.faults[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR!")
            elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                found.faults[row, column] = NO_VALUE
            found.add_look((row, column), looks[cell.xf_index])
    return found


def markup_of(data: bytes, sheet: str) -> Markup | None:
    """None if the inside of the workbook cannot be seen, as in xlsb. Its values still can."""
    try:
        if not data.startswith(b"PK"):
            return _xls(data, sheet)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "content.xml" in archive.namelist():
            return _ods(archive, sheet)
        return _xlsx(_Archive(archive), sheet)
    except (LookupError, StopIteration, ElementTree.ParseError):
        return None
