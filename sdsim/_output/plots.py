"""Figures, made without pyplot so that no window opens and no global state changes."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.types import Axes, Figure, FilePath, Given, Values
from sdsim._output.files import check_writable, refuse_overwriting, replacing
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


def label(text: object) -> str:
    """Text from a file, which matplotlib must not read as mathematics."""
    return printable(text)[:60].replace("$", r"\$")


def panels(
    count: int = 1,
    height: float = 4.2,
    width: float = 4.4,
    *,
    ax: Axes | None = None,
    rows: int = 1,
    sharey: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure with this many axes in each row; or the caller's `ax`, and its figure."""
    import matplotlib.figure

    if ax is not None:
        if not isinstance(ax, matplotlib.axes.Axes):
            raise InputError(f"ax {values.shown(ax)} is not a matplotlib Axes. Give one, or none.")
        if count * rows > 1:
            raise InputError(
                f"This figure has {count * rows} panels, but ax holds one. Leave it out."
            )
        return ax.figure.figure, [ax]
    figure = matplotlib.figure.Figure(
        figsize=(2.2 + width * count, height * rows), layout="constrained"
    )
    # A notebook shows a figure by this hook even if pyplot was never imported.
    figure._repr_png_ = lambda: png_of(figure)  # type: ignore[attr-defined]
    axes = list(figure.subplots(rows, count, squeeze=False, sharey=sharey).flat)
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(color="0.92")
        each.set_axisbelow(True)
    return figure, axes


def entitle(figure: Figure, axes: Sequence[Axes], title: str) -> None:
    """Above the one axes, or above all."""
    room = int(11 * figure.get_figwidth()) if len(axes) > 1 else 72
    lines = (textwrap.fill(printable(line), room, max_lines=3) for line in title.splitlines())
    place = figure.suptitle if len(axes) > 1 else axes[0].set_title
    place("\n".join(lines).replace("$", r"\$"), size=10)


def png_of(figure: Figure, dpi: int = 100) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()


class Picture(NamedTuple):
    png: bytes
    inches: float  # its width on a page


def picture_of(figure: Figure) -> Picture:
    width, height = figure.get_size_inches()
    return Picture(png_of(figure, 150), width * min(0.85, 6.5 / width, 8.5 / height))


def logarithmic(axes: Axes, which: str = "x") -> None:
    """With plain numbers."""
    from matplotlib import ticker

    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if high > 1e4 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1,)))
    elif high > 6 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    elif high > 2.5 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    else:
        axis.set_major_locator(ticker.AutoLocator())
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def curve(axes: Axes, x: Values, y: Values, index: int = 0, **style: Given) -> None:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    axes.plot(x, y, color=colour, marker=marker, markersize=4, **style)


def highlight(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "D", color=COLOURS[1], markersize=8, zorder=4, label=f"This study: {y:.4f}")


def guide(axes: Axes, level: float, name: str) -> None:
    axes.axhline(level, color="0.35", linestyle="--", linewidth=1, label=name)


def uniform_qq(axes: Axes, expected: Values, observed: Values, index: int, label: str) -> None:
    """Quantiles of the G×T test's p against those of the uniform distribution."""
    axes.plot([0, 1], [0, 1], color="0.35", linestyle="--", linewidth=1)
    curve(axes, expected, observed, index, linestyle="none", fillstyle="none", label=label)
    axes.set(xlabel="Uniform quantile", ylabel="p of the group-by-treatment test")


def save(figure: Figure, path: FilePath, inputs: Iterable[FilePath]) -> None:
    form = check_plot_path(path, inputs)
    with replacing(path) as partial:
        figure.savefig(partial, format=form, dpi=130)
