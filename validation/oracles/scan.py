"""A sample size in groups, found by trying every size in turn.

The groups are dealt out here, from their definitions, so sdsim's allocations play no part.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import sdsim

from ..harness import job

_ALLOCATIONS = ("group_count", "group_size", "group_shares", "capacity")


def blocks_by_shares(blocks: int, shares: list[int]) -> list[int]:
    """Each block in turn goes to the group that is furthest below its quota."""
    quotas = [Fraction(blocks * share, sum(shares)) for share in shares]
    dealt = [0] * len(shares)
    for _ in range(blocks):
        lacking = [quota - own for quota, own in zip(quotas, dealt, strict=True)]
        dealt[lacking.index(max(lacking))] += 1
    return dealt


def _groups(options: dict[str, Any], block: int, least: int, most: int) -> Iterator[list[int]]:
    for n in range(least, most + 1, block):
        if size := options.get("group_size"):
            groups = [size] * (n // size) if n % size == 0 else [0]
        else:
            count = options.get("group_count") or -(-n // options.get("capacity", n))
            shares = options.get("group_shares") or [1] * count
            groups = [block * each for each in blocks_by_shares(n // block, shares)]
        if all(groups):
            yield groups


def scanned(options: dict[str, Any], block: int, least: int, most: int) -> int | None:
    """The first total from `least` to `most` whose power reaches the target."""
    rest = {x: value for x, value in options.items() if x not in (*_ALLOCATIONS, "target")}
    for groups in _groups(options, block, least, most):
        try:
            if job("power", **rest, groups=groups).power >= options["target"]:
                return sum(groups)
        except sdsim.InputError:  # too few subjects or groups for the model
            continue
    return None


def searched(options: dict[str, Any], block: int, most: int) -> tuple[int | None, int | None]:
    """What the search and the scan find, each None if that lies above `most`."""
    least = block
    if "capacity" in options:  # the search in groups starts from the size without them
        common = ("method", "design", "cv", "theta0", "target", "engine", "nsims", "seed")
        least = job("sample-size", **{x: options[x] for x in common if x in options}).n
    try:
        result = job("sample-size", **options)
        found = result.n_grouped or result.n
    except sdsim.InputError as error:
        if "out of reach" not in str(error):
            raise
        found = None
    return found if found and found <= most else None, scanned(options, block, least, most)
