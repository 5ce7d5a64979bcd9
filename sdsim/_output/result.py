"""What all results share: their document in each form, and a form that JSON can hold."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from sdsim._base import values
from sdsim._base.docstrings import with_parameters
from sdsim._base.messages import Message
from sdsim._base.types import Figure, FilePath, Json
from sdsim._base.version import __version__
from sdsim._output import plots
from sdsim._output.byline import with_byline
from sdsim._output.document import Code, Document, Finding, Section, Tabular, Text
from sdsim._output.fitting import fit
from sdsim._output.reports import write_report
from sdsim._output.terminal import text_of

_INPUTS = ("warnings", "version", "study", "method", "engine", "nsims", "seed")
_PLOT_PARAMETERS = {
    "path": "A .png, .svg or .pdf file to write the figure to.",
    "ax": "Axes of matplotlib to draw into, if the figure has one panel.",
    "figure_size": "The width and the height, in centimetres.",
    "dpi": "The resolution, in dots per inch.",
}
_PLOT_RETURNS = "\n\nReturns\n-------\nmatplotlib.figure.Figure\n    The figure."


def plain(value: object) -> Any:
    """Lists, dicts and scalars only, with None for whatever is not finite."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return fields_of(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, Message):
        return str(value)
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fields_of(instance: Any) -> Json:
    """Of a dataclass. Private fields, and those marked so, are of use in Python alone."""
    return {
        each.name: plain(getattr(instance, each.name))
        for each in dataclasses.fields(instance)
        if not each.name.startswith("_") and each.metadata.get("json", True)
    }


def given_fields(instance: object) -> Json:
    return {name: value for name, value in fields_of(instance).items() if value is not None}


def private() -> Any:
    """A field that is no part of a result's JSON, nor of its equality."""
    return dataclasses.field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(ABC):
    warnings: tuple[str, ...] = ()
    version: str = __version__
    _call: object = private()  # prints as the command that gives this result again

    _on_first_use: ClassVar[tuple[str, ...]] = ()  # keys that take further work, as properties

    def __init_subclass__(cls) -> None:
        """Each `plot` describes its own figure. The parameters that all share are added here."""
        if plot := vars(cls).get("plot"):
            plot.__doc__ = with_parameters(plot.__doc__, _PLOT_PARAMETERS) + _PLOT_RETURNS

    @abstractmethod
    def _document(self) -> Document: ...

    def _sources(self) -> tuple[str, ...]:
        """The files that nothing may write over."""
        return ()

    def _caveats(self) -> Sequence[str]:
        """Clauses without which the headline would mislead. Each is a warning too."""
        return ()

    def _caveats_shown(self) -> Sequence[str]:
        """They differ only if the headline is of a key that is worked out on first use."""
        return self._caveats()

    def _qualified(self) -> Document:
        document, clauses = self._document(), "; ".join(self._caveats_shown())
        if not clauses:
            return document
        first, *others = document.findings
        first = first._replace(headline=f"{first.headline}; note that {clauses}")
        return document._replace(findings=[first, *others])

    def _check(self) -> None:
        """Raise a refusal that only the keys of `_on_first_use` can bring to light."""
        return

    def _status(self) -> int:
        """With which the command exits."""
        return 0

    def __setstate__(self, state: Json) -> None:
        """A result that an earlier release has pickled lacks the later fields."""
        lacking = (x.name for x in dataclasses.fields(self) if not hasattr(type(self), x.name))
        vars(self).update(dict.fromkeys(lacking) | state)

    def _of_another_release(self) -> Document | None:
        """It has its figures, but not what a document is made from."""
        if self.version == __version__:
            return None
        rows = [(name, x) for name, x in self.to_dict().items() if x not in (None, [])]
        finding = Finding(f"A result of sdsim {self.version}", ["Run it again for a full report."])
        figures = Section("Results", [Tabular("The stored figures", rows)])
        return Document("Stored result", [finding], [figures])

    def _full_document(self) -> Document:
        if stored := self._of_another_release():
            return stored
        document = self._qualified()
        call = str(self._call)
        own = ", with your own functions or data," if not call.startswith("sdsim ") else ""
        origin = (
            f"The figures are from sdsim {self.version}. The following command{own} reproduces "
            "them."
        )
        repeat = Section("Reproducing the results", [Text([origin]), Code(call)])
        return document._replace(sections=[*document.sections, repeat], warnings=self.warnings)

    def _saved(self, figure: Figure, path: FilePath | None, size: object, dpi: object) -> Figure:
        """Every `plot` ends here, with its `figure_size` in centimetres and its `dpi`."""
        fit(figure, None if size is None else values.figure_size("figure_size", size))
        dpi = None if dpi is None else values.dpi("dpi", dpi)
        if path is not None:
            plots.save(figure, path, self._sources(), dpi)
        elif dpi:
            figure.set_dpi(dpi)
        return figure

    def __repr__(self) -> str:
        return text_of(self._of_another_release() or self._qualified())

    def _repr_html_(self) -> str:
        from sdsim._output.html import notebook_view

        return notebook_view(self._full_document())

    def report(self, path: FilePath, *, author: str | None = None) -> Path:
        """Write a report with the results, their figures and the command that reproduces them.

        The report on a real study also has the date, the versions of the software and lines for
        signatures. A report leaves out the advice on options that the screen shows.

        Parameters
        ----------
        path
            The file to write, which ends in .html or .docx.
        author
            A name, which is printed under the title.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return write_report(with_byline(self._full_document(), author), path, self._sources())

    def _row(self) -> Json:
        """As a sweep or a verification takes it: without the keys that take further work."""
        found = fields_of(self)
        return {name: found[name] for name in sorted(found, key=_INPUTS.__contains__)}

    def to_dict(self) -> Json:
        """The result and its inputs as plain lists, dicts and numbers, as `--json` prints them."""
        return self._row() | {name: plain(getattr(self, name)) for name in self._on_first_use}
