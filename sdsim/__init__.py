"""Simulate and analyse bioequivalence studies, subject by subject.

`Study` says what is true, `Method` says how a study is judged, and each command is a function.
Names load on first use, from the list in __init__.pyi, so `sdsim --help` needs no Numba.
"""

import lazy_loader

from sdsim._base.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
