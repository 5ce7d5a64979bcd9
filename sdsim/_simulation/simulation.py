"""From a study, a method and an engine to something that can be run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sdsim._base.errors import InputError
from sdsim._engines.runner import Run, add_up
from sdsim._engines.sampler import Sampler, chunk_size
from sdsim._layouts.contrasts import rows_of
from sdsim._layouts.layout import is_parallel
from sdsim._methods.method import PRESETS, Method, as_method
from sdsim._methods.procedure import PRETEST_WARNING, Procedure, check_estimable, procedure_of
from sdsim._methods.settings import REML_ANALYSES, settings_of
from sdsim._models.fit import Fits
from sdsim._models.model import REML_FORMS, Estimates, Model
from sdsim._study.study import Study, checked
from sdsim._study.truth import Scenario, scenario_of


@dataclass(frozen=True)
class Plan:
    """A study and a method that are known to go together."""

    scenario: Scenario
    fits: Fits
    procedure: Procedure
    warnings: tuple[str, ...]
    default_theta0: bool


def plan_of(study: Study, method: Method | str, engine: str) -> Plan:
    method = as_method(method)
    if method.analysis == "nonparametric":
        raise InputError(
            "The nonparametric analysis is for real data. Use analyze, or analysis anova."
        )
    scenario = scenario_of(checked(study), PRESETS[method.name].theta0)
    if method.gxt_level is not None and method.group_model != "pretest":
        raise InputError(
            "gxt_level has no effect here unless group_model is pretest. Leave it out."
        )
    if engine == "analytic" and method.analysis is None and is_parallel(scenario.layout):
        method = replace(method, analysis="anova")  # Welch's test has no exact formula
    settings = settings_of(method, scenario.layout)
    if engine != "subjects" and (scenario.dropout or settings.analysis in REML_ANALYSES):
        what = "random dropouts" if scenario.dropout else "a mixed model"
        raise InputError(f"Engine {engine} cannot represent {what}. Use engine subjects.")
    procedure = procedure_of(settings, scenario.layout)
    fits = Fits(rows_of(scenario.layout))
    check_estimable(fits, procedure.models, scenario.layout)
    warnings = (PRETEST_WARNING,) if procedure.alone else ()
    return Plan(scenario, fits, procedure, warnings, study.theta0 != scenario.study.theta0)


def _exact_sampler(plan: Plan, models: Sequence[Model], run: Run) -> Sampler:
    # Each import brings in a kernel, which only its engine should pay for.
    scenario, rows = plan.scenario, plan.fits.rows
    if mixed := [model for model in models if model.form in REML_FORMS]:
        from sdsim._engines.mixed import Mixed

        rest = [model for model in models if model not in mixed]
        return Mixed(scenario, mixed, _exact_sampler(plan, rest, run) if rest else None, run.seed)
    if scenario.dropout:
        from sdsim._engines.dropouts import Dropouts

        return Dropouts(scenario, models, run.seed)
    fits = {model: plan.fits[model] for model in models}
    if run.engine == "sufficient":
        from sdsim._engines.sufficient import Sufficient, exact_laws

        return Sufficient(exact_laws(scenario, rows, run.seed), fits)
    from sdsim._engines.subjects import Subjects

    return Subjects(scenario, rows, fits, run.seed)


def _measured(sampler: Sampler, measure: Callable[[Estimates], Any], studies: np.ndarray) -> Any:
    return measure(sampler.estimates(studies))


@dataclass(frozen=True)
class Simulation:
    plan: Plan
    sampler: Sampler
    run: Run

    @property
    def procedure(self) -> Procedure:
        return self.plan.procedure

    def add_up(self, measure: Callable[[Estimates], Any], *, roomy: bool = False) -> Any:
        """The sum of counts over the run. A measure with much overhead wants `roomy` chunks."""
        sampler = self.sampler
        chunk = chunk_size(sampler.cost, sampler.floats, roomy=roomy)
        return add_up(partial(_measured, sampler, measure), chunk, sampler.cost, self.run)


def simulation_of(plan: Plan, run: Run, more: Sequence[Model] = ()) -> Simulation:
    """`more` names models that the job wants beside those of the procedure."""
    if run.engine == "analytic":
        raise InputError(
            "Engine analytic simulates no studies, which this needs. Use engine sufficient."
        )
    if run.engine.startswith("key"):
        from sdsim._engines.key import shortcut

        sampler, procedure, warnings = shortcut(
            run.engine, plan.scenario, plan.fits.rows, plan.procedure, run.seed
        )
        plan = replace(plan, procedure=procedure, warnings=(*plan.warnings, *warnings))
        return Simulation(plan, sampler, run)
    models = list(dict.fromkeys([*plan.procedure.models, *more]))
    return Simulation(plan, _exact_sampler(plan, models, run), run)
