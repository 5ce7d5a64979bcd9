"""Modules that have moved since a release. A pickled result still names their old places."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "_analysis.blocks": "_assessment.blocks",
    "_analysis.figures": "_assessment.figures",
    "_planning.adjust": "_risk.adjust",
    "_planning.derive": "_earlier_studies.derive",
    "_planning.evidence": "_earlier_studies.published",
    "_planning.levels": "_risk.levels",
    "_planning.limits": "_risk.limits",
    "_planning.risk": "_risk.type1_error",
}


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_moved = name.startswith("sdsim.") and name.removeprefix("sdsim.") in _MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        """Python makes an empty one, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        place = _MOVED[module.__name__.removeprefix("sdsim.")]
        sys.modules[module.__name__] = importlib.import_module(f"sdsim.{place}")


sys.meta_path.append(_Finder())  # type: ignore[arg-type]
