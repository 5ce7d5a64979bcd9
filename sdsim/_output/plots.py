"""Figures, made without pyplot so that no window opens and no global state changes."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sdsim._base.errors import InputError
from sdsim._output.files import FilePath, check_writable, refuse_overwriting, replacing
from sdsim._output.result import Result
from sdsim._output.text import printable

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>Ph"


def check_plot_path(path: FilePath, inputs: Iterable[FilePath]) -> str:
    refuse_overwriting(path, inputs)
    form = Path(path).suffix.lower().lstrip(".")
    if form not in ("png", "svg", "pdf"):
        raise InputError(
            f"Cannot tell the format of the plot {path}. End it in .png, .svg or .pdf."
        )
    check_writable(path)
    return form


def label(text: Any) -> str:
    """Text from a file, which matplotlib must not read as mathematics."""
    return printable(text)[:60].replace("$", r"\$")


def panels(count: int = 1, height: float = 4.2, width: float = 4.4) -> tuple[Any, list[Any]]:
    """A figure with this many axes side by side."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2.2 + width * count, height), layout="constrained")
    # A notebook shows a figure by this hook even if pyplot was never imported.
    figure._repr_png_ = lambda: _png(figure)  # type: ignore[attr-defined]
    axes = list(figure.subplots(1, count, squeeze=False)[0])
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(color="0.92")
        each.set_axisbelow(True)
    return figure, axes


def _png(figure: Any) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


def curve(axes: Any, x: Any, y: Any, index: int = 0, **style: Any) -> None:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    axes.plot(x, y, color=colour, marker=marker, markersize=4, **style)


def highlight(axes: Any, x: float, y: float) -> None:
    axes.plot(x, y, "D", color=COLOURS[1], markersize=8, zorder=4, label=f"This study: {y:.4f}")


def guide(axes: Any, level: float, name: str) -> None:
    axes.axhline(level, color="0.35", linestyle="--", linewidth=1, label=name)


def uniform_qq(axes: Any, expected: Any, observed: Any, index: int = 0, **style: Any) -> None:
    """Quantiles of the G×T test's p against those of the uniform distribution."""
    axes.plot([0, 1], [0, 1], color="0.35", linestyle="--", linewidth=1)
    curve(axes, expected, observed, index, linestyle="none", fillstyle="none", **style)
    axes.set(xlabel="Uniform quantile", ylabel="p of the group-by-treatment test")


def finished(figure: Any, path: FilePath | None, result: Result) -> Any:
    """The figure, saved first if there is a path."""
    for axes in figure.axes:
        axes.title.set_fontsize(10)
    if path is not None:
        form = check_plot_path(path, result._sources())
        with replacing(path) as partial:
            figure.savefig(partial, format=form, dpi=130)
    return figure
