"""Figures, made without pyplot so that no window opens and no global state changes."""

import io
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sdsim._base import values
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


def panels(
    count: int = 1,
    height: float = 4.2,
    width: float = 4.4,
    *,
    ax: Any = None,
    rows: int = 1,
    **shared: Any,
) -> tuple[Any, list[Any]]:
    """A figure with this many axes in each row; or the caller's `ax`, and its figure."""
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    if ax is not None:
        if not isinstance(ax, Axes):
            raise InputError(f"ax {values.shown(ax)} is not a matplotlib Axes. Give one, or none.")
        if count * rows > 1:
            raise InputError(
                f"This figure has {count * rows} panels, but ax holds one. Leave it out."
            )
        return ax.figure.figure, [ax]
    figure = Figure(figsize=(2.2 + width * count, height * rows), layout="constrained")
    # A notebook shows a figure by this hook even if pyplot was never imported.
    figure._repr_png_ = lambda: png_of(figure)  # type: ignore[attr-defined]
    axes = list(figure.subplots(rows, count, squeeze=False, **shared).flat)
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(color="0.92")
        each.set_axisbelow(True)
    return figure, axes


def entitle(axes: Any, title: str) -> None:
    """Above one axes, or above all of a list."""
    many = isinstance(axes, list) and len(axes) > 1
    first = axes[0] if isinstance(axes, list) else axes
    room = int(11 * first.figure.figure.get_figwidth()) if many else 72
    lines = (textwrap.fill(line, room, max_lines=3) for line in title.splitlines())
    (first.figure.suptitle if many else first.set_title)(
        "\n".join(lines).replace("$", r"\$"), size=10
    )


def _save(figure: Any, target: Any, form: str, dpi: int) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the figure shows that itself
        figure.savefig(target, format=form, dpi=dpi)


def png_of(figure: Any, dpi: int = 100) -> bytes:
    image = io.BytesIO()
    _save(figure, image, "png", dpi)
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
    if path is not None:
        form = check_plot_path(path, result._sources())
        with replacing(path) as partial:
            _save(figure, partial, form, 130)
    return figure
