"""Critical values, for one df or for the df of many studies."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special

from sdsim._base.types import Values

_NODES, _PIECES = 128, 512


def tabulated(function: Callable[..., Values], *dfs: Values) -> Values:
    """function(*dfs). Whole df take few values, so each is worked out once."""
    if not any(isinstance(each, np.ndarray) for each in dfs):
        return function(*dfs)
    arrays = np.broadcast_arrays(*dfs)
    if arrays[0].size > 1 and all(map(_is_whole, dfs)):
        lows = [each.min() for each in arrays]
        axes = [np.arange(low, each.max() + 1) for low, each in zip(lows, arrays, strict=True)]
        if np.prod([axis.size for axis in axes]) < arrays[0].size:
            index = [(each - low).astype(np.intp) for low, each in zip(lows, arrays, strict=True)]
            return function(*np.ix_(*axes))[tuple(index)]
    return function(*dfs)


def _is_whole(df: Values) -> bool:
    return all(np.all(x == np.rint(x)) for x in (np.ravel(df)[:8], df))  # the first mostly tell


@functools.lru_cache(maxsize=256)
def _pieces(function: Callable[..., Values], *fixed: float) -> np.ndarray:
    """Cubics for ln function(*fixed, df) over 1/df, from 0 to 1. They hold it to about 1e-11."""
    nodes = (1 + np.polynomial.chebyshev.chebpts1(4)) / 2
    found = np.log(function(*fixed, _PIECES / (np.arange(_PIECES) + nodes[:, None])))
    return np.linalg.solve(np.vander(nodes), found)


def _cubic(pieces: np.ndarray, x: np.ndarray) -> np.ndarray:
    piece = np.fmin(x, pieces.shape[1] - 1).astype(np.intp)
    x = x - piece
    a, b, c, d = (line.take(piece) for line in pieces)
    for term in (b, c, d):
        a *= x
        a += term
    return a


def _at_any_df(function: Callable[..., Values], fixed: tuple[float, ...], df: Values) -> Values:
    """function(*fixed, df), which is slow where each of many studies has a df of its own."""
    if not isinstance(df, np.ndarray):
        return function(*fixed, df)
    if df.size < 2 or _is_whole(df):
        return tabulated(functools.partial(function, *fixed), df)
    found = np.exp(_cubic(_pieces(function, *fixed), _PIECES / np.fmax(df, 1)))
    if not df.min() >= 1:
        rest = ~(df >= 1)
        found[rest] = function(*fixed, df[rest])
    return found


def _t_upper(alpha: float, df: Values) -> Values:
    return -special.stdtrit(df, alpha)


_one_t_upper = functools.lru_cache(maxsize=4096)(_t_upper)


def t_upper(alpha: float, df: Values) -> Values:
    """The t that has the probability `alpha` above it."""
    if isinstance(df, int | float):
        return _one_t_upper(alpha, df)
    return _at_any_df(_t_upper, (alpha,), df) if alpha < 0.5 else _t_upper(alpha, df)


def chi_ratio(alpha: float, df: Values) -> Values:
    """df over the upper alpha quantile of chi-square."""
    return tabulated(lambda each: each / special.chdtri(each, alpha), df)


def _f_quantile(p: float, numerator: Values, denominator: Values) -> Values:
    return special.fdtri(numerator, denominator, p)


def f_quantile(p: float, numerator: Values, denominator: Values) -> Values:
    if np.size(numerator) == 1 and numerator > 0:
        return _at_any_df(_f_quantile, (p, float(np.ravel(numerator)[0])), denominator)
    return tabulated(functools.partial(_f_quantile, p), numerator, denominator)


def sd_ratio_quantile(df_t: Values, df_r: Values) -> Values:
    """The interval of σwT/σwR has 90% whatever alpha is."""
    return f_quantile(0.05, df_t, df_r)


def noncentrality(p: float, df: float, t: float) -> float:
    """The ncp at which t is the p quantile of the noncentral t distribution."""
    from scipy.optimize import brentq

    def excess(ncp: float) -> float:
        # SciPy gives NaN far out in a tail.
        return np.nan_to_num(special.nctdtr(df, ncp, t), nan=t > ncp) - p

    reach = 10 * (1 + abs(t))
    return brentq(excess, t - reach, t + reach, xtol=1e-13)


def hedges_factor(df: Values) -> Values:
    """The factor that makes a standardised difference nearly unbiased.

    Hedges, "Distribution theory for Glass's estimator of effect size and related estimators".
    """
    return 1 - 3 / (4 * df - 1)


def _offset(df: float) -> float:
    return 3 + df**0.5


@functools.lru_cache(maxsize=1024)
def _noncentral_spline(alpha: float, df: float) -> np.ndarray:
    """Cubic pieces of quantile / (ncp + c) over ncp / (ncp + c), which is smooth up to infinity."""
    from scipy.interpolate import CubicSpline

    x = np.arange(_NODES) / _NODES
    ncp = _offset(df) * x / (1 - x)
    ratio = special.nctdtrit(df, ncp, alpha) / (ncp + _offset(df))
    ratio = np.append(ratio, np.sqrt(chi_ratio(alpha, df)))
    # SciPy gives up at a few extreme points, where the curve is nearly straight.
    nodes = np.arange(_NODES + 1)
    smooth = CubicSpline(nodes[np.isfinite(ratio)], ratio[np.isfinite(ratio)])
    return CubicSpline(nodes, smooth(nodes)).c


def noncentral_t(alpha: float, df: Values, ncp: Values) -> Values:
    """The alpha quantile of the noncentral t distribution."""
    if np.ndim(ncp) == 0:
        return special.nctdtrit(df, ncp, alpha)
    if np.ndim(df):
        result = np.full(ncp.shape, np.nan)
        for each in np.unique(df[df > 0]):
            result[df == each] = noncentral_t(alpha, each, ncp[df == each])
        return result
    shifted = ncp + _offset(df)
    return _cubic(_noncentral_spline(alpha, float(df)), _NODES * ncp / shifted) * shifted
