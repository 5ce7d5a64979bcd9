"""What the results of simulations share: their inputs, and how those are reported."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sdsim._base.frozen import Frozen
from sdsim._layouts.layout import sources_of
from sdsim._methods.describe import describe_method
from sdsim._output import text
from sdsim._output.result import NOT_IN_JSON, Result
from sdsim._simulation.methods import wrapped
from sdsim._simulation.simulation import Simulation
from sdsim._study.metrics import UNNAMED
from sdsim._study.study import Study, layout_of
from sdsim._study.truth import is_uncertain


def describe_study(
    study: Study, default_theta0: bool = False, without: Collection[str] = ()
) -> list[tuple[str, str]]:
    design = study.design
    if (study.n or study.groups or study.layout) and "n" not in without:
        layout = layout_of(study)
        design = f"{layout.design}, n {layout.n} ({text.joined(layout.n_per_sequence.values())})"
        if len(layout.groups) > 1:
            design += f", groups {text.joined(layout.groups)}"
        if study.layout:
            design += ", layout as given"
    truth = [
        f"{name} {text.as_flag(value)}"
        + (" (default)" if name == "theta0" and default_theta0 else "")
        for name, value in vars(study).items()
        if value is not None and name not in ("design", "n", "groups", "layout", *without)
    ]
    return [("Design", str(design)), ("Truth", ", ".join(truth))]


def power_word(study: Study) -> str:
    return "expected power" if is_uncertain(study) else "power"


def describe_methods(method: Any, alpha: Any = None) -> list[tuple[str, str]]:
    return [
        (f"{what} for {name}" if name else what, how)
        for name, each in wrapped(method).items()
        for what, how in describe_method(each, alpha and wrapped(alpha)[name])
    ]


def figures_by_metric(results: Mapping[str, "Simulated"]) -> Frozen | None:
    """Each metric's own figures, without the inputs. None for the one unnamed metric."""
    if UNNAMED in results:
        return None
    inputs = {each.name for each in dataclasses.fields(Simulated)} | {"by_metric"}
    return Frozen(
        (name, Frozen((key, value) for key, value in vars(each).items() if key not in inputs))
        for name, each in results.items()
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulated(Result):
    """`study` and `method` have their defaults filled in, so that they can be run again."""

    study: Study
    method: Any  # a Method, or with values by metric a dict of them
    engine: str
    nsims: int | None
    seed: int | None
    _default_theta0: bool = field(default=False, compare=False, metadata=NOT_IN_JSON)
    _call: Any = field(default=None, compare=False, metadata=NOT_IN_JSON)

    def _sources(self) -> tuple[str, ...]:
        return sources_of(self.study.layout)

    def _inputs(
        self, rows: Sequence[tuple[str, str]] = (), alpha: Any = None
    ) -> list[tuple[str, str]]:
        """`alpha` is the level to use, where the job has adjusted the method's own."""
        run = self.engine
        if self.nsims:
            run += f", {self.nsims:,} {'study' if self.nsims == 1 else 'studies'}, seed {self.seed}"
        study = describe_study(self.study, self._default_theta0)
        engine = "Engine", f"{run}, sdsim {self.version}"
        return [*study, *describe_methods(self.method, alpha), *rows, engine]

    def _framed(self, headline: str, *tables: str, **inputs: Any) -> str:
        return "\n\n".join([headline, *filter(None, tables), text.table(self._inputs(**inputs))])


def inputs_of(simulation: Simulation, *warnings: str) -> dict[str, Any]:
    run = simulation.run
    return {
        "study": simulation.study,
        "method": simulation.method,
        "engine": run.engine,
        "nsims": run.nsims if run.simulates else None,
        "seed": run.seed if run.simulates else None,
        "_default_theta0": simulation.default_theta0,
        "warnings": (*simulation.warnings, *warnings),
    }


def inputs_from(result: Simulated) -> dict[str, Any]:
    names = ("study", "method", "engine", "nsims", "seed", "warnings", "_default_theta0")
    return {name: getattr(result, name) for name in names}
