"""A result as one self-contained HTML page, and the same tables for a notebook."""

import base64
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sdsim._base.errors import InputError
from sdsim._output.files import FilePath, check_writable, path_of, refuse_overwriting, replacing
from sdsim._output.plots import png_of
from sdsim._output.result import Result
from sdsim._output.text import printable

_PAGE_WIDTH = 660  # pixels; Word takes the size of a picture from its attributes alone


class Table(NamedTuple):
    rows: Iterable[Sequence[Any]]
    header: Sequence[str] = ()
    caption: str = ""


class Code(NamedTuple):
    code: str


class Section(NamedTuple):
    title: str
    parts: Sequence[str | Table | Code]  # text is a paragraph


class Page(NamedTuple):
    title: str
    lead: Sequence[str]
    sections: Sequence[Section]  # the figures go before the last


def check_report_path(path: FilePath, inputs: Iterable[FilePath]) -> None:
    refuse_overwriting(path, inputs)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is written as HTML, which {path} is not. End it in .html.")
    check_writable(path)


def _render(template: str, **values: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    return environment.get_template(template).render(values)


def _picture(caption: str, figure: Any) -> dict[str, Any]:
    inches, tall = figure.get_size_inches()
    width = min(_PAGE_WIDTH, round(80 * inches))
    data = base64.b64encode(png_of(figure, 150)).decode()
    return {
        "caption": caption,
        "data": data,
        "width": width,
        "height": round(width * tall / inches),
    }


class Reportable(Result):
    """A result that can be handed in."""

    @abstractmethod
    def _page(self) -> Page: ...

    @abstractmethod
    def _figures(self) -> Sequence[tuple[str, Any]]:
        """Each with its caption."""

    def _repr_html_(self) -> str:
        return _render("body.html", page=self._page(), warnings=self.warnings, pictures=[])

    def report(self, path: FilePath) -> Path:
        """Write one self-contained HTML page, with the figures, the methods and the command."""
        path_of(path)
        check_report_path(path, self._sources())
        pictures = [_picture(*each) for each in self._figures()]
        html = _render("page.html", page=self._page(), warnings=self.warnings, pictures=pictures)
        with replacing(path) as partial:
            partial.write_text(html, encoding="utf-8")
        return Path(path)
