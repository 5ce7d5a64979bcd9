"""The jobs on real studies."""

import sdsim._base.moved  # noqa: F401
