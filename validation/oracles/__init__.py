"""Slow and plain twins of the product, which share no algebra with it."""

from contextvars import ContextVar

# The short run of an installed copy has only sdsim's own dependencies, and so fits by NumPy.
BY_STATSMODELS: ContextVar[bool] = ContextVar("by_statsmodels", default=True)
