"""Names for the kinds of value that recur. Importing them loads no library."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from pandas import DataFrame as DataFrame
else:
    Axes = Figure = DataFrame = Any

FilePath = str | os.PathLike[str]
Json = dict[str, Any]
Record = Mapping[str, Any]  # values of several types, by name
# No static type covers what these stand for, so mypy does not check them.
Values: TypeAlias = Any  # a number for one study, an array for many, or the lanes of a kernel
Given: TypeAlias = Any  # what a user gave: a number, text such as "30%", a list, a dict by metric
Data: TypeAlias = Any  # a path, or a table of pandas, polars or Arrow
FigureSize = Sequence[float] | str  # a width and a height, in centimetres
