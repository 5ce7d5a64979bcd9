"""Simulate and analyse bioequivalence studies, subject by subject.

`Study` says what is true, `Method` says how a study is judged, and each command is a function.
Names load on first use, from the list in __init__.pyi, so `sdsim --help` needs no Numba.
"""

from sdsim._base.version import __version__ as __version__


def __getattr__(name: str) -> object:
    # Even the loader waits, so that the command can take charge of Ctrl-C before any slow import.
    import lazy_loader

    load, names, public = lazy_loader.attach_stub(__name__, __file__)
    globals().update(__getattr__=load, __dir__=names, __all__=public)
    return public if name == "__all__" else load(name)


def __dir__() -> object:
    return __getattr__("__all__")
