"""A study whose true CV and ratio are themselves uncertain.

Each study draws the factor k = √(ν / χ²) of its SDs, on the ν degrees of freedom of the earlier CV,
and a shift SE · k · z of its log ratio μ. The study is simulated at the nominal values, and its
estimates are then transformed:

    pe → μ + k (pe − μ) + shift,    MSE → k² MSE.

That is exact, because least-squares estimates follow any change of location and scale.
"""

import functools
from collections.abc import Sequence

import numpy as np

from sdsim._base.types import Values
from sdsim._engines.random import draw, stream_keys
from sdsim._engines.sampler import PRIORS, Source, effort_of
from sdsim._models.model import Estimate, Estimates, Form, Model
from sdsim._study.distributions import REACH, STEPS
from sdsim._study.truth import Truth, scale_at


@functools.lru_cache(maxsize=64)
def _log_scales(cv_df: float) -> np.ndarray:
    return np.log(scale_at(np.linspace(-REACH, REACH, STEPS + 1), cv_df))


class Prior:
    """Of one metric. The metrics' ratios are correlated like their errors, and their variances by
    the square of that, as a pilot's estimates are. Each engine has its own `stream`."""

    def __init__(self, truth: Truth, seed: int, stream: int) -> None:
        self.cv_df, self.se = truth.cv_df, truth.theta0_se
        self.log_ratio = truth.log_ratios[0]
        metrics = range(len(truth.correlation))
        self.keys = [stream_keys(seed, PRIORS, stream + 1, metric)[stream] for metric in metrics]
        factors = (np.linalg.cholesky(truth.correlation**power)[-1] for power in (1, 2))
        self.weights = np.column_stack(list(factors))

    def __call__(self, studies: np.ndarray) -> tuple[Values, Values]:
        """What each study adds to the log ratio, and the factor of its SDs."""
        pairs = zip(self.keys, self.weights, strict=True)
        of_ratio, of_scale = np.sum([draw(key, studies, 2) * w for key, w in pairs], axis=0).T
        scale = np.ones(studies.size)
        if self.cv_df:
            table = _log_scales(self.cv_df)
            place = np.clip((of_scale + REACH) * (STEPS / 2 / REACH), 0, STEPS - 1e-9)
            step = place.astype(np.intp)
            scale = np.exp(table[step] + np.diff(table)[step] * (place - step))
        return self.se * scale * of_ratio, scale

    def moved(self, estimates: Estimates, studies: np.ndarray) -> Estimates:
        shift, scale = self(studies)

        def one(model: Model, each: Estimate) -> Estimate:
            pe = self.log_ratio + (each.pe - self.log_ratio) * scale + shift
            if model.form is Form.ARM_R:  # a mean of R, not a difference
                pe = each.pe * scale
            return each._replace(pe=pe, mse=each.mse * scale**2)

        return {model: one(model, each) for model, each in estimates.items()}


class Uncertain:
    def __init__(self, nominal: Source, priors: Sequence[Prior | None]) -> None:
        self.nominal, self.priors = nominal, priors
        self.cost, self.floats = nominal.cost + 30 * len(priors), 2 * nominal.floats

    @property
    def effort(self) -> float:
        return self.cost + effort_of(self.nominal) - self.nominal.cost

    def each(self, studies: np.ndarray) -> list[Estimates]:
        pairs = zip(self.priors, self.nominal.each(studies), strict=True)
        return [prior.moved(each, studies) if prior else each for prior, each in pairs]
