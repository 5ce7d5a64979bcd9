"""What the checks share: their settings, their tolerances and calls of the product."""

import dataclasses
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from rich.console import Console
from rich.progress import track
from scipy import stats

import sdsim

T = TypeVar("T")
ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "validation" / "reference"
EXAMPLES = ROOT / "examples"
SEED = 20_161_012
# The chance that a correct program fails one family of comparisons.
FAMILYWISE = 0.001


@dataclass(frozen=True)
class Context:
    quick: bool = False
    data: Path | None = None  # the public data sets

    def pick(self, quick: T, full: T) -> T:
        return quick if self.quick else full

    def some(self, items: Iterable[T], every: int) -> list[T]:
        """All items, or in a quick run every so many."""
        return list(items)[:: self.pick(every, 1)]


def shown(items: Sequence[T], label: str) -> Iterator[tuple[int, T]]:
    """Each item with a seed of its own, under a progress bar."""
    console = Console(stderr=True)
    bar = track(items, label, console=console, transient=True, disable=not console.is_terminal)
    return enumerate(bar, SEED)


def critical_z(comparisons: int) -> float:
    """Two-sided, with Bonferroni's correction."""
    return float(stats.norm.isf(FAMILYWISE / 2 / max(comparisons, 1)))


def binomial_se(rate: float, *sizes: float) -> float:
    """The error of a difference between estimates of this rate. The floor keeps 0 and 1 honest."""
    return sum(max(rate * (1 - rate), 1 / size) / size for size in sizes) ** 0.5


def with_z(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """From `difference` and `se` to z and a verdict at the family-wise level."""
    table = pd.DataFrame(rows)
    table["z"] = table.difference / table.se
    return table.assign(ok=table.z.abs() <= critical_z(len(table)))


def job(name: str, **options: Any) -> Any:
    """Call a command's function with flat options."""

    def take(kind: Any) -> dict[str, Any]:
        return {f.name: options.pop(f.name) for f in dataclasses.fields(kind) if f.name in options}

    study = sdsim.Study(**take(sdsim.Study))
    method, settings = options.pop("method", "abe"), take(sdsim.Method)
    if isinstance(method, str) and "=" in method:
        pairs = (each.split("=") for each in method.split(","))
        method = {metric: sdsim.Method(each, **settings) for metric, each in pairs}
    elif isinstance(method, str):
        method = sdsim.Method(method, **settings)
    function: Callable[..., Any] = getattr(sdsim, name.replace("-", "_"))
    return function(study, method, quiet=True, **options)


def per_study(**options: Any) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "studies.csv")
        job("power", per_study=path, **options)
        return pd.read_csv(path)


def studies(**options: Any) -> list[pd.DataFrame]:
    return [frame for _, frame in job("simulate", **options).groupby("study")]


def only_metric(data: Any, method: Any = None, **options: Any) -> Any:
    [metric] = sdsim.analyze(data, method, quiet=True, **options).metrics.values()
    return metric


def reference(name: str) -> list[Any]:
    """The rows of a reference file as text, so that trailing zeros show a figure's precision."""
    table = pd.read_csv(
        REFERENCE / name,
        sep="\t" if name.endswith("tsv") else ",",
        dtype=str,
        keep_default_na=False,
    )
    return list(table.itertuples(index=False))
