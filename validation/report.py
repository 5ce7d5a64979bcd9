"""The pages of reports/."""

import importlib.metadata
import os
import platform
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import sdsim

from .harness import FAMILYWISE, SEED

# Okabe and Ito's palette.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9"]
MARKERS = "os^Dv<>P"


@dataclass
class Page:
    """`tables` go to CSV files. Those with a column `ok` decide whether the check passes."""

    title: str
    summary: str
    text: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    skipped: bool = False

    @property
    def judged(self) -> dict[str, pd.DataFrame]:
        return {key: x[x.ok.notna()] for key, x in self.tables.items() if "ok" in x}

    @property
    def failures(self) -> list[pd.DataFrame]:
        return [
            table[~table.ok.astype(bool)] for table in self.judged.values() if not table.ok.all()
        ]

    @property
    def verdict(self) -> str:
        return "skipped" if self.skipped else "FAIL" if self.failures else "pass"


def markdown(table: pd.DataFrame, form: str = ".4g") -> str:
    def cell(value: Any) -> str:
        text = (
            ""
            if pd.isna(value)
            else format(value, form)
            if isinstance(value, float)
            else str(value)
        )
        return re.sub(r"^[-+](?=0\.0+$)", "", text).replace("|", r"\|")

    lines = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def grid(rows: int, columns: int, **shared: Any) -> tuple[Figure, Any]:
    """A figure in colours that are safe for colour-blind readers."""
    with matplotlib.style.context(
        {"axes.grid": True, "grid.color": "0.92", "axes.prop_cycle": f"cycler(color={_COLOURS})"}
    ):
        figure = Figure(figsize=(1.2 + 3.6 * columns, 0.9 + 2.9 * rows), layout="constrained")
        return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def lines(
    axes: Any, table: pd.DataFrame, x: str, y: str, by: str, *, level: float | None = None
) -> None:
    # Open markers and broken lines, so that series which coincide still show.
    for at, (name, rows) in enumerate(table.groupby(by, sort=False)):
        style = {"marker": MARKERS[at], "linestyle": ("-", "--", ":", "-.")[at % 4]}
        axes.plot(rows[x], rows[y], **style, markersize=5, fillstyle="none", label=str(name))
    if not (table[x] % 1).any():
        axes.locator_params("x", integer=True)
    if level is not None:
        axes.axhline(level, color="black", linestyle="--", linewidth=0.8)


def normal_plot(z: Any, label: str) -> Figure:
    figure, [[axes]] = grid(1, 1)
    figure.set_size_inches(5.5, 4.2)
    axes.plot(stats.norm.ppf((np.arange(len(z)) + 0.5) / len(z)), np.sort(z), "o", markersize=4)
    axes.axline((0, 0), slope=1, color="black", linestyle="--", linewidth=0.8)
    axes.set(xlabel="Standard normal quantile", ylabel=label, title="Power in each scenario")
    return figure


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.*)", text)
    vectors = next((name for name in ("avx512f", "avx2") if name in text), "")
    parts = [
        model[1] if model else platform.processor(),
        platform.machine(),
        f"{os.cpu_count()} cores",
        vectors,
    ]
    return ", ".join(filter(None, parts))


def _provenance(name: str) -> str:
    versions = (
        f"{each} {importlib.metadata.version(each)}"
        for each in ("numba", "numpy", "scipy", "statsmodels")
    )
    return (
        f"Made by `python -m validation {name}`, with seeds counted up from {SEED}, on "
        f"{hardware()}. "
        f"sdsim {sdsim.__version__}, Python {platform.python_version()}, {', '.join(versions)}."
    )


def write(folder: Path, name: str, page: Page, seconds: float, order: list[str]) -> None:
    """Rewrite one page with its files, and its line in the summary."""
    files = folder / name
    files.mkdir(parents=True, exist_ok=True)
    for old in [*files.glob("*.csv"), *files.glob("*.png")]:
        old.unlink()
    for key, table in page.tables.items():
        table.to_csv(files / f"{key}.csv", index=False, float_format="%.8g", lineterminator="\n")
    for key, figure in page.figures.items():
        figure.savefig(files / f"{key}.png", dpi=100)
    links = ", ".join(f"[{key}.csv]({name}/{key}.csv)" for key in page.tables)
    parts = [
        f"# {page.title}",
        page.summary,
        page.text.strip(),
        f"Data: {links}.",
        _provenance(name),
    ]
    (folder / f"{name}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")

    path = folder / "summary.csv"
    rows = pd.read_csv(path, index_col="check").to_dict("index") if path.exists() else {}
    rows[name] = {
        "page": f"[{page.title}]({name}.md)",
        "verdict": page.verdict,
        "comparisons": sum(map(len, page.judged.values())),
        "seconds": round(seconds),
        "finding": page.summary,
    }
    summary = pd.DataFrame([{"check": each, **rows[each]} for each in order if each in rows])
    summary.to_csv(path, index=False, lineterminator="\n")
    introduction = (
        "`python -m validation` rewrites these pages, and exits with 1 if a check fails. "
        "Tolerances come from standard errors: a correct program fails a family of comparisons "
        f"with a probability of at most {FAMILYWISE:.1%}. Each page gives its command, seeds, "
        "versions and hardware; [docs/validation.md](../docs/validation.md) tells how to run the "
        "checks."
    )
    (folder / "README.md").write_text(
        f"# Validation reports\n\n{introduction}\n\n{markdown(summary)}\n", encoding="utf-8"
    )
