"""A document as one self-contained HTML page, or as tables in a notebook."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2
from markupsafe import Markup

from sdsim._output.document import Document, Plot, pieces_of
from sdsim._output.fitting import Picture
from sdsim._output.text import printable


def _typeset(cell: object) -> Markup:
    pieces = (Markup("<sub>{}</sub>").format(x) if is_low else x for x, is_low in pieces_of(cell))
    return Markup().join(pieces)


def _render(template: str, document: Document, pictures: Mapping[Plot, Picture]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["typeset"] = _typeset
    return environment.get_template(template).render(document=document, pictures=pictures)


def notebook_view(document: Document) -> str:
    return _render("body.html", document, {})


def write(document: Document, pictures: Mapping[Plot, Picture], path: Path) -> None:
    path.write_text(_render("page.html", document, pictures), encoding="utf-8")
