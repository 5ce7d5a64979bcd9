"""Every published figure beside ours, and the results of independent simulations."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ..figures import constants, planning, stages, worked
from ..figures.commands import independent_results
from ..figures.verdict import STANDARD_ERRORS, Ours, verdict
from ..harness import Context, reference, shown
from ..report import Page, markdown

Compute = Callable[[Any, int, int], Ours | str]  # from a row, a number of studies and a seed


def computations(data: Path | None) -> dict[str, Compute]:
    """For each file of published figures. `data` is the folder of the public data sets."""
    return {
        "power": planning.power,
        "limits": planning.limits,
        "sample_size": planning.sample_size,
        "adjusted_alpha": planning.adjusted_alpha,
        "group_interaction": planning.group_interaction,
        "two_stage": stages.two_stage,
        "analyses": lambda row, *_: worked.analyses(row, data),
        "designs": constants.designs,
        "other_figures": constants.other_figures,
    }


def published(name: str, compute: Compute, nsims: int) -> pd.DataFrame:
    rows = shown(reference(f"published/{name}.csv"), name)
    return pd.DataFrame(
        {"file": name, **verdict(row, compute(row, nsims, seed), nsims)} for seed, row in rows
    )


def run(context: Context) -> Page:
    nsims = context.pick(100_000, 2 * 10**6)
    files = computations(context.data)
    table = pd.concat(
        [published(name, compute, nsims) for name, compute in files.items()], ignore_index=True
    )
    independent = independent_results(nsims)
    counts = pd.crosstab(table.file, table.verdict).reindex(files).reset_index()
    left = (
        table[table.verdict == "not covered"]
        .groupby("reason")
        .id.agg([("figures", "size"), ("rows", ", ".join)])
        .reset_index()
    )
    errata = table[table.status.isin(["erratum", "disputed"])][
        ["id", "printed", "ours", "verdict", "note"]
    ]
    moved = table[(table.file == "sample_size") & (table.ours != pd.to_numeric(table.held_against))]
    disputed = (table.verdict == "disputed").sum()
    return Page(
        "Published figures",
        f"Of {len(table):,} published figures, {table.ok.count():,} are covered and "
        f"{(table.verdict == 'DIFFERS').sum()} differ from their reference; {disputed} printed "
        f"ones are disputed, as today's R packages miss them too. {independent.ok.sum()} of "
        f"{len(independent)} independent results are reproduced.",
        f"sdsim simulates {nsims:,} studies for each figure, on the engine that the source used. "
        f"A figure agrees if it is within its printed rounding plus {STANDARD_ERRORS} combined "
        "standard errors. A figure that a recalculation misses is compared with its recomputed "
        "value, and so is a simulated figure whose source gives no number of studies. The CSV "
        "file has each figure's printed value, ours, z and verdict; its `id` is that of [the "
        "reference files](../validation/reference/README.md), which credit the "
        f"sources.\n\n{markdown(counts)}\n\n{len(moved)} sample sizes differ by one step "
        f"({', '.join(moved.id)}). In each, the power at the smaller size is the target within "
        "the error of the published simulation.\n\n## Independent results\n\nDense least squares "
        "in NumPy, PowerTOST and Power2Stage give values for cases that nobody has published. "
        f"The largest |z| is {independent.z.abs().max():.2f}.\n\n## Not "
        f"covered\n\n{markdown(left)}\n\n## Printed figures that are not reproduced\n\nAn "
        "independent recalculation misses each of these too, and sdsim is compared with that. A "
        f"note says whether the cause is known.\n\n{markdown(errata, '.6g')}",
        {"figures": table, "independent": independent},
    )
