"""The last step of every figure: it gets its size, and no tick label overlaps another."""

import itertools
import re
import warnings
from typing import Any, NamedTuple

from sdsim._base.errors import InputError, refuse_unused
from sdsim._base.types import Figure, Json
from sdsim._output.plots import OWN, png_of

_CM = 2.54  # in an inch
_SMALLEST_TYPE = 0.7  # of the usual size, which gives 7 points
_ROUNDS = 4


def legend_below(figure: Figure, size: float = 9) -> None:
    """One in place of all others, which in a small figure would hide or squeeze the curves."""
    entries: Json = {}
    for old in [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]:
        if not old.get_title().get_text():
            labels = (each.get_text() for each in old.get_texts())
            entries |= dict(zip(labels, filter(None, old.legend_handles), strict=True))
            old.remove()
    if entries:
        columns = int(72 * figure.get_figwidth() / (size * (0.55 * max(map(len, entries)) + 4)))
        look: Json = {
            "ncols": max(columns, 1),
            "fontsize": size,
            "frameon": False,
            "loc": "outside lower center",
        }
        figure.legend(list(entries.values()), list(entries), **look)


def _resize(figure: Figure, width: float, height: float) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.text import Text

    old_width, old_height = figure.get_size_inches()
    shrunk = min(width / _CM / old_width, height / _CM / old_height)
    scale = min(max(1.2 * shrunk, _SMALLEST_TYPE), 1)
    figure.set_size_inches(width / _CM, height / _CM)
    for text in figure.findobj(Text):
        text.set_fontsize(max(scale * float(text.get_fontsize()), 5.5))
    for line in figure.findobj(Line2D):
        line.set(markersize=scale * line.get_markersize(), linewidth=scale * line.get_linewidth())
    for axes in figure.axes:
        axes.tick_params(labelsize=10 * scale)
    if shrunk < 1:
        legend_below(figure, max(9 * scale, 6))


def _shown_labels(axis: Any) -> list[Any]:
    low, high = sorted(axis.get_view_interval())
    ticks = axis.get_major_ticks(len(axis.get_majorticklocs()))
    labels = ((x, y) for x in ticks for y in (x.label1, x.label2) if low <= x.get_loc() <= high)
    return [(x.get_loc(), label) for x, label in labels if label.get_visible() and label.get_text()]


def _parted(axis: Any) -> bool:
    """Whether its labels were too close. Numbers are thinned, and names are turned upright."""
    shown, is_across = sorted(_shown_labels(axis), key=lambda x: x[0]), axis.axis_name == "x"
    boxes = [label.get_window_extent().padded(2 * is_across) for _, label in shown]
    if not any(first.overlaps(second) for first, second in itertools.pairwise(boxes)):
        return False
    labels = [label for _, label in shown]
    if all(re.fullmatch(r"[-−+\d.e%]+", each.get_text()) for each in labels):
        axis.set_ticks([at for at, _ in shown[::2]], [each.get_text() for each in labels[::2]])
    elif is_across and not labels[0].get_rotation():
        axis.set_tick_params(labelrotation=90)
    else:
        axis.set_tick_params(labelsize=0.8 * labels[0].get_fontsize())
    return True


def _is_laid_out(figure: Figure) -> bool:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        figure.draw_without_rendering()
    return not any("collapsed to zero" in str(each.message) for each in said)


def fit(figure: Figure, size: tuple[float, float] | None = None) -> Figure:
    """`size` is in centimetres. A figure of the caller's stays as it is."""
    if figure.get_gid() != OWN:
        refuse_unused("together with ax, whose figure is your own", figure_size=size)
        return figure
    if size:
        _resize(figure, *size)
    sides = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for axis in sides:
        axis.label.set_wrap(True)
    for _ in range(_ROUNDS):
        if not _is_laid_out(figure) and size:
            raise InputError(
                f"figure_size {size[0]:g},{size[1]:g} leaves no room for the axes. Make it larger."
            )
        if not sum(map(_parted, sides)):
            break
    return figure


class Picture(NamedTuple):
    png: bytes
    inches: float  # its width on a page


def picture_of(figure: Figure) -> Picture:
    width, height = fit(figure).get_size_inches()
    return Picture(png_of(figure, 150), width * min(0.85, 6.5 / width, 8.5 / height))
