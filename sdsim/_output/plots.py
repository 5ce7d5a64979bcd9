"""Figures, made without pyplot so that no window opens and no global state changes."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.types import Axes, Figure, FilePath, Json, Values
from sdsim._output.files import check_writable, refuse_overwriting, replacing
from sdsim._output.text import printable

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>Ph"
# Where curves coincide, the gaps of a later one leave the earlier ones to be seen.
_DASHES = ("-", (0, (5, 3)), (0, (1, 2)), (0, (5, 2, 1, 2)), (0, (2, 4)), (0, (8, 5)))
_Z, _MOST_PIXELS = 1.96, 10**8
OWN = "sdsim"  # the id of a figure that is not the caller's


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
    figure.set_gid(OWN)
    # A notebook shows a figure by this hook even if pyplot was never imported.
    figure._repr_png_ = lambda: png_of(figure)  # type: ignore[attr-defined]
    axes = list(figure.subplots(rows, count, squeeze=False, sharey=sharey).flat)
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(color="0.92")
        each.set_axisbelow(True)
    return figure, axes


def entitle(figure: Figure, axes: Sequence[Axes], title: str) -> None:
    """Above the one axes, or above all. In a figure of our own it wraps at the edge."""
    lines, is_own = map(printable, title.splitlines()), figure.get_gid() == OWN
    shown = "\n".join(line if is_own else textwrap.fill(line, 72) for line in lines)
    place = figure.suptitle if len(axes) > 1 else axes[0].set_title
    place(shown.replace("$", r"\$"), size=10, wrap=is_own)


def on_the_noise(studies: object, *, bands: bool = True) -> str:
    """A last line for the title of a figure whose points are each from so many studies."""
    if not studies:
        return ""
    count = f"{studies:,}" if isinstance(studies, int) else studies
    return f"\n{count} studies for each point" + ", with 95% Monte Carlo intervals" * bands


def png_of(figure: Figure, dpi: int = 100) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()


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


def percent_label(value: float) -> str:
    return f"{100 * value:.4g}%"


def in_percent(axis: Any) -> None:
    """For fractions that the titles give in percent, as they do a CV or a ratio."""
    axis.set_major_formatter(lambda value, _: percent_label(value))


def curve(
    axes: Axes,
    x: Values,
    y: Values,
    index: int = 0,
    *,
    errors: object = None,
    jumps: Sequence[float] = (),
    **style: Any,
) -> None:
    """`errors` are standard errors, for a band. The line is broken just above each of `jumps`."""
    colour = COLOURS[index % len(COLOURS)]
    x, y = np.asarray(x), np.asarray(y, float)
    reach = _Z * np.nan_to_num(np.asarray(0 * y if errors is None else errors, float))
    for jump in (each for each in jumps if x[0] <= each < x[-1]):
        at = int(np.searchsorted(x, jump, "right"))
        x, y, reach = np.insert(x, at, jump), np.insert(y, at, np.nan), np.insert(reach, at, 0)
        axes.axvline(jump, color="0.6", linestyle=":", linewidth=0.8)
    look: Json = {
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 5 if index else 3.5,
        "fillstyle": "none" if index else "full",
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.3,
    }
    axes.plot(x, y, color=colour, **look | style)
    if reach.any():
        axes.fill_between(x, y - reach, y + reach, color=colour, alpha=0.22, linewidth=0)


def contour(axes: Axes, x: Values, y: Values, heights: Values, level: float, name: str) -> None:
    """The line of a map at this level, with an entry for the legend."""
    if np.nanmin(heights) < level < np.nanmax(heights):
        axes.contour(x, y, heights, [level], colors="k", linestyles="--", linewidths=1.2)
        axes.plot([], [], "k--", linewidth=1.2, label=name)


def highlight(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "D", color=COLOURS[1], markersize=8, zorder=4, label=f"This study: {y:.4f}")


def guide(axes: Axes, level: float, name: str) -> None:
    axes.axhline(level, color="0.35", linestyle="--", linewidth=1, label=name)


def uniform_qq(axes: Axes, expected: Values, observed: Values, index: int, label: str) -> None:
    """Quantiles of the G×T test's p against those of the uniform distribution."""
    axes.plot([0, 1], [0, 1], color="0.35", linestyle="--", linewidth=1)
    curve(axes, expected, observed, index, linestyle="none", fillstyle="none", label=label)
    axes.set(xlabel="Uniform quantile", ylabel="p of the group-by-treatment test")


def save(figure: Figure, path: FilePath, inputs: Iterable[FilePath], dpi: int | None) -> None:
    """A PDF embeds TrueType fonts, and an SVG has real text, as journals ask."""
    import matplotlib

    form = check_plot_path(path, inputs)
    if form == "png" and figure.get_size_inches().prod() * (dpi or 0) ** 2 > _MOST_PIXELS:
        raise InputError(f"At dpi {dpi}, this figure is too large. Lower it, or write a .pdf file.")
    fonts = matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"})
    with replacing(path) as partial, fonts:
        figure.savefig(partial, format=form, dpi=dpi or 130)
