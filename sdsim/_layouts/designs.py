"""Design codes and sequences."""

import re
from typing import NamedTuple

from sdsim._base import values
from sdsim._base.errors import InputError

# Letters for the treatments of a higher-order design that are neither T nor R.
OTHER_LETTERS = "XYZUVWABCDEFGHIJ"


class Design(NamedTuple):
    """`periods` gives the period, from 0, of each position in a sequence."""

    name: str
    sequences: tuple[str, ...]
    periods: tuple[int, ...]


def _design(name: str, sequences: str, periods: tuple[int, ...] = ()) -> Design:
    parts = tuple(sequences.split("|"))
    return Design(name, parts, periods or tuple(range(len(parts[0]))))


DESIGNS = {
    design.name: design
    for design in (
        _design("2x3x3", "TRR|RTR|RRT"),
        _design("2x2x4", "TRTR|RTRT"),
        _design("2x2x3", "TRT|RTR"),
        _design("2x4x4", "TRTR|RTRT|TRRT|RTTR"),
        _design("2x4x2", "TR|RT|TT|RR"),
        _design("2x2x2r", "TTRR|RRTT", (0, 0, 1, 1)),
        _design("2x2x2", "TR|RT"),
        _design("paired", "TR", (0, 0)),
        _design("parallel", "T|R"),
        _design("3x3", "TRX|RXT|XTR"),
        _design("3x6x3", "TRX|RXT|XTR|TXR|RTX|XRT"),
        _design("4x4", "TRYX|RXTY|XYRT|YTXR"),
    )
}


def name_of(sequences: tuple[str, ...], periods: tuple[int, ...]) -> str:
    """The code of a design with these sequences in any order, or else the sequences."""
    for design in DESIGNS.values():
        if set(design.sequences) == set(sequences) and design.periods == periods:
            return design.name
    return "|".join(sequences)


def parse_design(given: object) -> Design:
    if type(given) is str and given in DESIGNS:
        return DESIGNS[given]
    text = "|".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    text = re.sub(r"[/;]", "|", "".join(text.split()).replace("×", "x"))
    if not re.fullmatch(r"[TR|,]+", text.upper()):
        if re.fullmatch(r"[A-Za-z]+([|,][A-Za-z]+)+", text):
            raise InputError(
                f"design {values.shown(given)} has letters other than T and R. "
                "Write sequences such as TRR|RTR, or give a code such as 3x6x3."
            )
        return DESIGNS[values.choice("design", "2x2x2" if text.lower() == "2x2" else text, DESIGNS)]
    sequences = tuple(re.split(r"[|,]", text.upper()))
    lengths = set(map(len, sequences))
    problem = None
    if len(lengths) > 1:
        problem = "sequences of unequal length. Give each the same periods, or use a layout file"
    elif max(lengths) > values.MAX_PERIODS:
        problem = f"{max(lengths)} periods. Use at most {values.MAX_PERIODS}"
    elif len(set(sequences)) < len(sequences):
        problem = "a sequence twice. List each once, and give n per sequence"
    elif set("".join(sequences)) != {"T", "R"}:
        problem = "no comparison of T with R. Use both treatments"
    if problem:
        raise InputError(f"design {values.shown(given)} has {problem}.")
    return _design("|".join(sequences), "|".join(sequences))
