"""A user's function in place of a table of claims, and the search for its largest error."""

import itertools
import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sdsim._base import values
from sdsim._base.errors import InputError, RuleError
from sdsim._base.types import Json, Record
from sdsim._commands.flags import FLAGS
from sdsim._commands.options import arguments_of
from sdsim._commands.table import function_of
from sdsim._methods.method import METHOD_OPTIONS
from sdsim._risk.survey import corner_cvs
from sdsim._simulation.methods import methods_for
from sdsim._sweeps.claims import Returned
from sdsim._sweeps.grid import FRACTIONAL, option_key
from sdsim._sweeps.jobs import grid_options

Ranges = Mapping[str, tuple[float, float]]
CALLS_FOR_A_RANGE = 150  # of the function, at most, at each point of the grid
_MOST_RANGES = 4
_FILLING, _ALONG_A_CORNER, _STARTS = 24, 6, 3  # the first is for each range
_PAST = 1e-6  # beyond a switch


class Claimant(NamedTuple):
    """The function, which is called in the caller's own thread and once at a time."""

    function: Callable[..., Any]
    quantity: str
    spellings: Mapping[str, str]  # the keyword of an option, as the user wrote it

    def with_claim(self, scenario: Record) -> Json:
        return {**scenario, self.quantity: self._returned(scenario)}

    def _returned(self, scenario: Record) -> Returned:
        try:
            value = self.function(**{self.spellings.get(x, x): y for x, y in scenario.items()})
        except Exception as error:  # but not Ctrl-C
            said = " ".join(str(error).split())[:200].rstrip(".")
            return Returned(None, f"The function raised {type(error).__name__}: {said}.")
        if getattr(value, "size", None) == 1:
            value = np.asarray(value).item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
            return Returned(
                None, f"The function returned {values.shown(value)}, which is not a number."
            )
        return Returned(float(value))


def ranges_of(search: object, fixed: Sequence[str]) -> dict[str, tuple[float, float]]:
    """`fixed` has the options of the grid."""
    if not (isinstance(search, Mapping) and 0 < len(search) <= _MOST_RANGES):
        raise InputError(
            f"search {values.shown(search)} is not a dict of 1 to {_MOST_RANGES} ranges. Give one "
            'such as {"cv_t": (0.2, 0.8), "cv_r": (0.2, 0.8)}.'
        )
    found: dict[str, tuple[float, float]] = {}
    for spelled, given in search.items():
        name = values.choice("search option", option_key(spelled), grid_options())
        if name not in FRACTIONAL:
            raise InputError(f"{name} does not vary continuously. Give its values in the grid.")
        if name in fixed or name in found:
            raise InputError(f"{name} is given twice, in the grid or the search. Keep one.")
        ends = values.several(name, given, values.number)
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(
                f"search has {values.shown(given)} for {name}, which is not a range. Give its two "
                "ends, or give single values in the grid."
            )
        if ends[0] > ends[1]:
            raise InputError(
                f"The range {ends[0]:g} to {ends[1]:g} of {name} is reversed. Give the lower end "
                "first."
            )
        for each in ends:
            FLAGS[name].checked(name, each)
        found[name] = ends[0], ends[1]
    return found


def _corners_of(scenario: Record) -> list[float]:
    """The CVs at which the limits of its methods jump or bend."""
    try:
        options = {x: y for x, y in scenario.items() if x in ("method", *METHOD_OPTIONS)}
        given = arguments_of(function_of("power"), options | {"cv": 0.3})
        methods = methods_for(given["study"], given["method"]).values()
        return sorted({cv for each in methods for cv in corner_cvs(each)})
    except RuleError:
        raise
    except InputError:  # each point of the search says why
        return []


class _Spent(Exception):
    """The function has been called as often as a search may."""


@dataclass
class ErrorSearch:
    """For the largest error within the ranges, at one point of the grid.

    It tries the vertices of the ranges, a Halton sequence that fills them, and both sides of each
    switch and cap. From the worst points it goes on by the method of Nelder and Mead, within the
    stretch of CVwR in which the limits are smooth.
    """

    fixed: Record
    ranges: Ranges
    row_at: Callable[[Record], Json]  # the claim at a scenario, and its verdict
    rows: dict[tuple[float, ...], Json] = field(default_factory=dict, init=False)

    def scenario(self, point: Sequence[float]) -> Json:
        return {**self.fixed, **dict(zip(self.ranges, point, strict=True))}

    def _error(self, point: np.ndarray) -> float:
        if (key := tuple(np.round(point, 9).tolist())) not in self.rows:
            if len(self.rows) >= CALLS_FOR_A_RANGE * len(self.ranges) - 1:  # one is for the verdict
                raise _Spent
            self.rows[key] = self.row_at(self.scenario(key))
        return abs(self.rows[key].get("deviation", 0.0))

    def _pieces(self) -> list[np.ndarray]:
        """Boxes as [range, end], which the corners of the limits part."""
        box, names = np.array(list(self.ranges.values())), list(self.ranges)
        if (at := next((names.index(x) for x in ("cv", "cv_r") if x in names), None)) is None:
            return [box]
        (low, high), found = box[at], []
        cuts = [cv for cv in _corners_of(self.fixed) if low <= cv < high - _PAST][:4]
        for ends in zip([low, *(cv + _PAST for cv in cuts)], [*cuts, high], strict=True):
            found.append(box.copy())
            found[-1][at] = ends
        return found

    def _first_points(self, pieces: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
        from scipy.stats import qmc

        box = np.array(list(self.ranges.values()))
        unit = qmc.Halton(len(box), scramble=False).random(_FILLING * len(box))
        filling = qmc.scale(unit, *box.T)
        yield from filling
        for piece in pieces:
            yield from map(np.array, itertools.product(*piece))
            for at, end in np.argwhere(piece != box):
                face = filling[1 : 1 + _ALONG_A_CORNER].copy()
                face[:, at] = piece[at, end]
                yield from face

    def _refine(self, start: np.ndarray, piece: np.ndarray, calls: int) -> None:
        """Maximise the absolute error within one box from `start`, by Nelder and Mead's method."""
        from scipy import optimize

        low, width = piece[:, 0], np.ptp(piece, axis=1)
        here = np.clip((start - low) / np.maximum(width, _PAST), 0, 1)
        simplex = np.vstack([here, here + np.diag(np.where(here > 0.5, -0.15, 0.15))])
        optimize.minimize(
            lambda unit: -self._error(low + width * unit),
            here,
            method="Nelder-Mead",
            bounds=[(0, 1)] * len(here),
            options={"initial_simplex": simplex, "maxfev": calls, "xatol": 2e-3, "fatol": 1e-6},
        )

    def _worst_first(self) -> list[tuple[float, ...]]:
        judged = {x: abs(row["deviation"]) for x, row in self.rows.items() if "deviation" in row}
        return sorted(judged, key=lambda point: -judged[point])

    def _starts(self) -> list[np.ndarray]:
        """The worst points, of which no two lie close together."""
        widths, found = np.ptp(list(self.ranges.values()), axis=1), list[np.ndarray]()
        for point in map(np.array, self._worst_first()):
            if all(np.abs((point - each) / widths).max() > 0.25 for each in found):
                found.append(point)
        return found[:_STARTS]

    def worst(self) -> Json | None:
        """The scenario with the largest error. None if no claim could be checked."""
        pieces = self._pieces()
        with suppress(_Spent):
            for point in self._first_points(pieces):
                self._error(point)
            calls = (CALLS_FOR_A_RANGE * len(self.ranges) - len(self.rows)) // _STARTS
            for start in self._starts():
                piece = next((x for x in pieces if (start <= x[:, 1] + 1e-9).all()), pieces[-1])
                self._refine(start, piece, calls)
        return next(map(self.scenario, self._worst_first()), None)

    def refusal(self) -> Json | None:
        """The row of the first scenario that could not be checked, which counts the others."""
        first, *others = [row for row in self.rows.values() if row["status"] != "ok"] or [{}]
        more = (
            f" {len(others):,} more of the search's {len(self.rows):,} scenarios have no verdict."
        )
        return first | {"reason": first["reason"] + more * bool(others)} if first else None
