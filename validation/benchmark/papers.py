"""The figures of `verify` and `table`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sdsim

from ..harness import Context, job
from .peers import R_SIZE
from .timing import THREADS, Figures, medians, r_session, r_version


def claims(context: Context) -> Figures:
    cvs = np.linspace(0.25, 0.6, context.pick(3, 10)).round(3).tolist()
    grid = {"method": "ema", "design": "2x3x3", "cv_t": cvs, "cv_r": cvs}
    table = sdsim.sweep(grid, job="sample-size", engine="key", nsims=10**5, quiet=True).to_frame()
    verify = partial(sdsim.verify, table, threads=THREADS, quiet=True)
    if r_version("PowerTOST"):
        with r_session("PowerTOST") as run:
            own, peer = medians(verify, partial(run, R_SIZE), rounds=context.pick(1, 5))
        what = f"{len(table)} exact claims of a sample size, over one `sampleN.scABEL.sdsims`"
        yield what, f"{own / peer:.2f} times", "under 1"

    def shortcut(**scenario: object) -> float:
        return job("power", **scenario, engine="key", nsims=10**5).power

    grid = {"method": "ema", "design": "2x3x3", "n": 24}
    ranges = dict.fromkeys(("cv_t", "cv_r"), (0.2, 0.8))
    calls = sdsim.verify(shortcut, grid=grid, search=ranges, quiet=True).calls
    yield "Calls of the user's function in a search over two CVs", str(calls), "at most 300"


def tables(context: Context) -> Figures:
    """Each row of the sweep is a row of the table, which is the slowest case."""
    cvs = np.linspace(0.1, 0.6, context.pick(10, 100))
    long = pd.MultiIndex.from_product([cvs, cvs], names=["cv_t", "cv_r"]).to_frame(index=False)
    long = long.assign(status="ok", power=long.cv_t, mc_se=5e-4, nsims=10**6, seed=1)
    with tempfile.TemporaryDirectory() as folder:
        calls = {
            suffix: partial(sdsim.table, long, out=Path(folder, f"table.{suffix}"))
            for suffix in ("tex", "docx", "html", "md", "csv", "xlsx")
        }
        times = dict(zip(calls, medians(*calls.values(), rounds=context.pick(1, 3)), strict=True))
    slowest = max(times, key=lambda suffix: times[suffix])
    what = f"A table of {len(long):,} rows in the slowest format, .{slowest}"
    yield what, f"{times[slowest]:.2f} s", "under 2 s"
