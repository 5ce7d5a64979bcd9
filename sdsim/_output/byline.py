"""What a document gains as a file: its author, and perhaps a date, versions and signatures."""

import datetime
import platform

from sdsim._base import values
from sdsim._base.version import __version__
from sdsim._output.document import Document, Section, Tabular, Text

_LIBRARIES = ("NumPy", "SciPy", "Numba")


def _versions() -> str:
    from importlib import metadata  # slow to import, and needed only here

    found = {"sdsim": __version__, "Python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "of an unknown version"
    return ", ".join(f"{name} {version}" for name, version in found.items())


def _signatures(title: str, author: str | None) -> Section:
    rows = [("Author", author or "", "", ""), ("Reviewer", "", "", "")]
    header = ("Role", "Name", "Date", "Signature")
    # The lines may come to stand on a page of their own.
    what = Text([f"These signatures are for the report “{title}”."])
    return Section("Signatures", [what, Tabular("Signatories", rows, header, to_fill_in=True)])


def with_byline(document: Document, author: str | None) -> Document:
    author = None if author is None else values.line("author", author)
    byline = [f"Author: {author}"] if author else []
    if not document.is_signed:
        return document._replace(byline=byline)
    today = datetime.datetime.now(datetime.UTC).date()
    byline += [f"Date of this report: {today} (UTC)", f"Software: {_versions()}"]
    return document._replace(
        byline=byline, sections=[*document.sections, _signatures(document.title, author)]
    )
