"""Names for the kinds of value that recur. Importing them loads no library."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar

T = TypeVar("T")
Accepted = TypeVar("Accepted")

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from pandas import DataFrame as DataFrame

    class Parsed(Generic[Accepted, T]):
        """An optional field of a dataclass, which accepts one type and stores it as another.

        For example, a caller may pass the CV "30%", and reads it back as 0.3.
        """

        def __get__(self, instance: object, owner: type) -> T | None: ...

        def __set__(self, instance: object, value: Accepted | None) -> None: ...

else:
    Axes = Figure = DataFrame = Any

    class Parsed:
        def __class_getitem__(cls, types: tuple[type, type]) -> object:
            """A signature shows what a caller may pass."""
            return f"{types[0]} | None" if isinstance(types[0], str) else types[0] | None


class ArrowTable(Protocol):
    """A table of polars, of Arrow, or of any library that can export one to Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


FilePath = str | os.PathLike[str]
Data: TypeAlias = FilePath | DataFrame | ArrowTable
Number = float | str  # as text, it may be a percentage such as "30%"
Numbers = Number | Iterable[Number]  # as text, they are separated by commas
Sizes = int | str | Iterable[int]  # numbers of subjects
PerMetric: TypeAlias = T | Mapping[str, T]  # one value for all metrics, or one for each
FigureSize = Sequence[float] | str  # a width and a height, in centimetres
Json = dict[str, Any]
Record = Mapping[str, Any]  # values of several types, by name
# The same formulas run on a number for one study, on an array for many, and on the lanes of a
# kernel. No static type can say that their result is of the same kind as their arguments.
Values: TypeAlias = Any


def present(value: T | None) -> T:
    """An optional value that an earlier step has filled in or required."""
    if value is None:
        raise TypeError("A value was expected, but it is None.")
    return value
