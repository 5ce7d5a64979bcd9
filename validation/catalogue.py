"""The checks of the harness by name, and what each needs."""

import importlib

from .harness import Context
from .report import Page

CHECKS = [
    "installation",
    "statsmodels",
    "published",
    "theory",
    "sufficient",
    "exact",
    "shortcuts",
    "gold",
    "holding",
    "plans",
    "groups",
    "group_fits",
    "group_models",
    "datasets",
    "mixed",
    "contrasts",
    "draws",
    "estimates",
    "own_data",
    "assurance",
    "stages",
    "metrics",
    "robustness",
]
NEED_STATSMODELS = ["statsmodels", "group_fits", "mixed", "draws", "own_data"]


def page_of(name: str, context: Context) -> Page:
    module = ".benchmark.page" if name == "benchmark" else f".checks.{name}"
    return importlib.import_module(module, __package__).run(context)
