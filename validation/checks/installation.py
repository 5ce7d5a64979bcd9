"""The short run of `sdsim validate`, as a page of the reports."""

import pandas as pd

from ..harness import Context, shown
from ..report import Page, markdown
from ..selection import OWN, short_run


def run(_: Context) -> Page:
    table = pd.DataFrame(check() for _, check in shown(short_run(), "installation"))
    table = table.rename(columns={"passed": "ok"})
    counts = pd.crosstab(table.area, table.kind).reindex(table.area.unique()).reset_index()
    return Page(
        "The check of an installation",
        f"{table.ok.sum()} of the {len(table)} checks of `sdsim validate` pass. The expected "
        f"values of {(table.kind != OWN).sum()} come from outside sdsim.",
        "Each is a row or a scenario of another check, but for those of reading and of threads. "
        f"The table counts them by the kind of their expected value.\n\n{markdown(counts)}",
        {"checks": table},
    )
