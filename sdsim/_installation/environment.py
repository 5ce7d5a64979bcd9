"""The machine and the software that a check ran on, and whether the files are those installed."""

import base64
import hashlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from sdsim._base.types import Json
from sdsim._base.version import __version__
from sdsim._installation.shipped import PACKAGE

_DISTRIBUTION = "sdsim-be"
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pandas", "matplotlib", "statsmodels")
_VECTORS = r"\+((?:sse|avx|fma|neon|sve)[\w.]*)"


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _cpu() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return model[1] if model else platform.processor() or platform.machine()


def _target() -> tuple[str, list[str]]:
    """The CPU for which the kernels are compiled, and its vector instructions."""
    import numba
    from llvmlite import binding
    from numba.core.codegen import get_host_cpu_features

    features = numba.config.CPU_FEATURES
    features = get_host_cpu_features() if features is None else features
    return numba.config.CPU_NAME or binding.get_host_cpu_name(), re.findall(_VECTORS, features)


def _matches(file: metadata.PackagePath) -> bool:
    assert file.hash
    try:
        digest = hashlib.new(file.hash.mode, file.read_binary()).digest()
    except OSError:
        return False
    return base64.urlsafe_b64encode(digest).decode().rstrip("=") == file.hash.value


def _recorded() -> list[metadata.PackagePath]:
    """The files of this very copy that the installer has hashed. A checkout has none."""
    for each in metadata.distributions(name=_DISTRIBUTION, path=[str(PACKAGE.parent)]):
        rows = [line.rsplit(",", 2) for line in (each.read_text("RECORD") or "").splitlines()]
        found = []
        # Not `each.files`, which from Python 3.12 on leaves out a file that is missing.
        for name, digest, _ in (row for row in rows if row[0].startswith("sdsim/") and row[1]):
            found.append(file := metadata.PackagePath(name))
            file.hash, file.dist = metadata.FileHash(digest), each
        return found
    return []


def _files() -> Json:
    if not (recorded := _recorded()):
        return {"recorded": 0, "match": None, "changed": []}
    changed = [str(each) for each in recorded if not _matches(each)]
    present = {each.relative_to(PACKAGE.parent).as_posix() for each in PACKAGE.rglob("*.py")}
    changed += sorted(present - set(map(str, recorded)))
    return {"recorded": len(recorded), "match": not changed, "changed": changed}


def environment() -> Json:
    target, vectors = _target()
    return {
        "sdsim": __version__,
        "location": str(PACKAGE),
        "python": platform.python_version(),
        "libraries": {name: _version(name) for name in _LIBRARIES},
        "system": platform.platform(),
        "computer": platform.node(),
        "cpu": _cpu(),
        "cores": os.cpu_count(),
        "compiled_for": target,
        "vector_instructions": vectors,
        "files": _files(),
    }
