"""The classical table of the ANOVA with all effects fixed, and its least-squares means."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sdsim._assessment import blocks
from sdsim._assessment.fitted import number
from sdsim._layouts.layout import Layout, is_parallel, other_treatments
from sdsim._tables.dataset import Observed

BETWEEN = "Group and sequence"


class Anova(NamedTuple):
    lines: dict[str, blocks.AnovaLine]
    means: dict[str, float]  # geometric, of T and R


class _Means(NamedTuple):
    """A line for each cell and observed position, and what varies inside those."""

    cell: np.ndarray
    n: np.ndarray
    y: np.ndarray
    group: np.ndarray
    periods: np.ndarray  # indicators, within group
    treatments: np.ndarray  # indicators of all but R; T is last
    inside: float  # the sum of squares about these means
    between_subjects: float  # the part of that which is due to the subjects' levels


def _indicators(labels: Any) -> np.ndarray:
    index = np.unique(labels, return_inverse=True)[1]
    return np.eye(index.max() + 1)[index]


def _means(observed: Observed, by_group: bool) -> _Means:
    layout, lines, inside, between = observed.layout, [], 0.0, 0.0
    ends = np.cumsum([cell.n for cell in layout.cells])
    by_cell = np.split(observed.values[np.argsort(layout.members, kind="stable")], ends[:-1])
    for at, (cell, values) in enumerate(zip(layout.cells, by_cell, strict=True)):
        values = values[:, list(cell.observed)]
        errors = values - values.mean(0)
        inside += np.sum(errors**2)
        between += np.sum(errors.mean(1) ** 2) * len(cell.observed)
        lines += [
            (at, cell.n, mean, cell.group * by_group, layout.periods[p], cell.sequence[p])
            for p, mean in zip(cell.observed, values.mean(0), strict=True)
        ]
    cells, n, y, group, period, letter = map(np.array, zip(*lines, strict=True))
    treatments = letter[:, None] == np.array([*other_treatments(layout), "T"])
    periods = _indicators(group * (period.max() + 1) + period)
    return _Means(cells, n, y, group, periods, treatments * 1.0, inside, between)


def _fit(x: np.ndarray, y: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, float, int]:
    """The shortest coefficients, the residual sum of squares and the rank."""
    root = np.sqrt(n)
    beta, _, rank, _ = np.linalg.lstsq(x * root[:, None], y * root, rcond=1e-10)
    return beta, float(n @ (y - x @ beta) ** 2), int(rank) if x.any() else 0


def _lines(sources: dict[str, tuple[float, int]], errors: dict[str, str]) -> dict[str, Any]:
    squares = {name: ss / df if df else np.nan for name, (ss, df) in sources.items()}
    found = {}
    for name, (ss, df) in sources.items():
        error = errors.get(name, "Residual")
        with np.errstate(all="ignore"):
            f = np.divide(squares[name], squares[error])
        f = np.nan if name in ("Residual", "Total") else f
        found[name] = blocks.AnovaLine(
            df=int(df),
            ss=max(float(ss), 0.0),
            ms=None if name == "Total" else number(squares[name]),
            f=number(f),
            p=number(special.fdtrc(df, sources[error][1], f)),
        )
    return found


def _parallel(m: _Means) -> tuple[dict[str, tuple[float, int]], float, float]:
    beta, rest, rank = _fit(np.hstack([m.periods, m.treatments]), m.y, m.n)
    sources = {"Treatment": (_fit(m.periods, m.y, m.n)[1] - rest, m.treatments.shape[1])}
    if m.group.any():
        without = _fit(np.hstack([np.ones((m.y.size, 1)), m.treatments]), m.y, m.n)
        sources = {"Group": (without[1] - rest, rank - without[2]), **sources}
    sources["Residual"] = rest + m.inside, m.n.sum() - rank
    return sources, beta[: m.periods.shape[1]].mean(), beta[-1]


def _steps(count: int) -> np.ndarray:
    return np.diff(np.eye(count), axis=0)


def _crossed(group: np.ndarray, layout: Layout) -> dict[str, np.ndarray]:
    """Contrasts of the levels, which run by group and then by sequence, if each has them all."""
    groups, sequences = np.unique(group).size, len(layout.sequences)
    pairs = {(g, cell.sequence) for g, cell in zip(group, layout.cells, strict=True)}
    if groups == 1 or len(pairs) < groups * sequences:
        return {}
    return {
        "Group": np.kron(_steps(groups), np.ones((1, sequences))),
        "Sequence": np.kron(np.ones((1, groups)), _steps(sequences)),
        "Group by sequence": np.kron(_steps(groups), _steps(sequences)),
    }


def _crossover(
    m: _Means, observed: Observed, names: tuple[str, str]
) -> tuple[dict[str, tuple[float, int]], float, float]:
    layout, counts, first = observed.layout, np.bincount(m.cell), np.unique(m.cell, True)[1]
    both = np.column_stack([m.periods, m.treatments, m.y])
    of_cells = np.add.reduceat(both, first) / counts[:, None]
    within, periods = both - of_cells[m.cell], m.periods.shape[1]
    x, y, sizes = within[:, :-1], within[:, -1], m.n[first]
    beta, rest, rank = _fit(x, y, m.n)
    residual, df = rest + m.inside - m.between_subjects, m.n.sum() - layout.n - rank
    # Type III: each sequence counts by the plain mean of its subjects' levels.
    sequences = _indicators(
        [f"{g} {c.sequence}" for g, c in zip(m.group[first], layout.cells, strict=True)]
    )
    shares = (sequences * sizes[:, None] / (sizes @ sequences)).T
    levels, columns = (
        shares @ (of_cells[:, -1] - of_cells[:, :-1] @ beta),
        shares @ of_cells[:, :-1],
    )
    inverse = np.linalg.pinv(x.T @ (x * m.n[:, None]), rcond=1e-10)
    variance = np.diag(shares**2 @ (1 / sizes / counts)) + columns @ inverse @ columns.T

    def tested(steps: np.ndarray) -> tuple[float, int]:
        gaps = steps @ levels
        return gaps @ np.linalg.solve(steps @ variance @ steps.T, gaps), len(steps)

    _, unexplained, plain_rank = _fit(
        np.hstack([sequences[m.cell], m.periods, m.treatments]), m.y, m.n
    )
    sources = {
        names[0]: tested(_steps(levels.size)),
        **{name: tested(steps) for name, steps in _crossed(m.group[first], layout).items()},
        "Subject": (unexplained + m.inside - residual, layout.n + rank - plain_rank),
    }
    for name, others in ((names[1], x[:, periods:]), ("Treatment", x[:, :periods])):
        _, without, fewer = _fit(others, y, m.n)
        sources[name] = without - rest, rank - fewer
    sources["Residual"] = residual, df
    # The shortest coefficients make each group's period effects sum to zero.
    return sources, levels.mean(), beta[-1]


def anova_of(observed: Observed, by_group: bool) -> Anova:
    """Each effect is adjusted for the others, and sequence is tested against subject."""
    m = _means(observed, by_group)
    names = (BETWEEN, "Period(group)") if by_group else ("Sequence", "Period")
    parallel = is_parallel(observed.layout)
    sources, reference, difference = _parallel(m) if parallel else _crossover(m, observed, names)
    sources["Total"] = m.inside + _fit(np.ones((m.y.size, 1)), m.y, m.n)[1], m.n.sum() - 1
    means = {"T": float(np.exp(reference + difference)), "R": float(np.exp(reference))}
    between = () if parallel else (BETWEEN, "Group", "Sequence", "Group by sequence")
    return Anova(_lines(sources, dict.fromkeys(between, "Subject")), means)
