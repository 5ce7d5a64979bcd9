"""`python -m validation benchmark`."""

import pandas as pd

from ..harness import Context, shown
from ..report import Page, markdown
from . import alone
from .peers import against_peers
from .timing import THREADS, r_blas, r_version


def _rounded(value: float) -> str:
    return "" if pd.isna(value) else f"{float(f'{value:.3g}'):,.10g}"


def run(context: Context) -> Page:
    peers = pd.DataFrame(against_peers(context))
    rows = [
        row
        for _, part in shown(alone.PARTS[: context.pick(-1, None)], "baselines")
        for row in part(context)
    ]
    figures = pd.DataFrame(rows, columns=["figure", "measured", "target"])
    # Times never fail a check, as they depend on the machine. Wrong results do.
    figures["ok"] = ~figures.measured.str.contains("FAIL")
    numbers = ["ours_per_s", "peer_per_s", "ratio", "target"]
    table = peers.assign(**{name: peers[name].map(_rounded) for name in numbers})
    spread = peers.lowest.map(_rounded) + " to " + peers.highest.map(_rounded)
    table = table.assign(lowest=spread.where(peers.ratio.notna())).drop(columns="highest")
    rates = ["sdsim, studies per s", "Peer, studies per s"]
    table.columns = pd.Index(["Workload", "Peer", *rates, "Ratio", "Its range", "Target"])
    versions = ", ".join(
        f"{name} {r_version(name) or 'absent'}"
        for name in ("PowerTOST", "Power2Stage", "nlme", "lme4")
    )
    first, met = peers.iloc[0], f"{(peers.ratio >= peers.target).sum()} of {peers.ratio.count()}"
    against = (
        "PowerTOST is absent, so there is no ratio"
        if pd.isna(first.ratio)
        else f"{first.ratio:.0f} times `{first.peer}`; {met} ratios meet their targets"
    )
    return Page(
        "Speed and memory",
        f"The README scenario runs at {first.ours_per_s / 1e6:.1f} million studies a second: "
        f"{against}.",
        f"sdsim runs warm on {THREADS} threads; R uses one, but its BLAS ({r_blas()}) may use all. "
        "Each figure is a median of "
        "rounds in which the two take turns, and the range is that of the rounds' ratios. "
        "A run of under 0.05 s is repeated within its turn, for about 0.1 s. "
        "A sample size includes its type I error, but not `n_unscaled`, which is found on demand. "
        "`validation/benchmark/peers.py` has the calls. R packages: "
        f"{versions}.\n\n{markdown(table)}\n\n## Other "
        f"figures\n\n{markdown(figures.drop(columns='ok'))}"
        "\n\nWhat keeps the README scenario from the speed of its generator is the profile's "
        "second "
        "part. A subject's three normals take nine more operations in double precision, where a "
        "vector holds half as many numbers as in the generator. Single precision there would "
        "break the agreement with least squares to 1e-9.",
        {"peers": peers, "alone": figures},
    )
