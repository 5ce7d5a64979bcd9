"""The power and the sample size of a study, and the choice of its design."""

import sdsim._base.moved  # noqa: F401
