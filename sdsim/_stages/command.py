"""The `analyze` command that judges a real two-stage study as its simulation did."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from sdsim._base.messages import advised
from sdsim._base.types import Json
from sdsim._commands.repeat import Call
from sdsim._methods.analyses import ANALYSES
from sdsim._methods.judge import Judge
from sdsim._methods.method import Method
from sdsim._planning.promises import analyze_command
from sdsim._simulation.results import Inputs
from sdsim._simulation.words import of_metric
from sdsim._stages.scheme import Scheme


def _spelled_out(judge: Judge) -> Method:
    """With each choice whose default differs on real data: the model, rounding and the switch."""
    if judge.preset.is_own:
        return judge.asked
    method = judge.method
    return replace(
        judge.asked,
        analysis=method.analysis,
        rounding=method.rounding,
        cv_switch=method.cv_switch,
        group_model=None,  # in two stages, the analysis sets it
    )


def _asking(inputs: Inputs, methods: Mapping[str, Method]) -> Inputs:
    judges = {name: replace(each, asked=methods[name]) for name, each in inputs.judges.items()}
    return inputs._replace(judges=judges)


def as_simulated(inputs: Inputs) -> Inputs:
    """The inputs from which a protocol describes the very analysis that was simulated."""
    return _asking(inputs, {name: _spelled_out(each) for name, each in inputs.judges.items()})


def notes_on_guideline_models(inputs: Inputs) -> Iterator[str]:
    """Where a default has put another model into the plan than `analyze` takes by default."""
    for name, judge in inputs.judges.items():
        wanted = judge.groups.guideline_model(judge.preset)
        if wanted and not judge.asked.analysis:
            yield advised(
                f"The plan{of_metric(name, 'for')} uses {judge.analysis.label}, whereas the "
                f"guideline asks for {ANALYSES[wanted].phrase}.",
                f"To plan for that model, give analysis {wanted}.",
            )


def _scheme_options(schemes: Mapping[str, Scheme]) -> Json:
    """Defaults are named too, so that the command states the whole plan."""
    scheme, *others = schemes.values()
    options = scheme.options()
    if scheme.kind.combines:
        options |= {"alpha2": None, "futility_ci": scheme.futility_ci or "none"}
    elif any(each.alpha2 != scheme.alpha2 for each in others):
        options["alpha2"] = None  # each metric keeps the level of its stage 1
    return {name: value for name, value in options.items() if value}


def command_for(inputs: Inputs, schemes: Mapping[str, Scheme]) -> str | None:
    """None if no command can say it. For a combination test, alpha is the overall level."""
    methods = {
        name: replace(_spelled_out(judge), alpha=inputs.methods[name].alpha)
        for name, judge in inputs.judges.items()
    }
    if not (command := analyze_command(_asking(inputs, methods))):
        return None
    with_flags, bare = Call("analyze", _scheme_options(schemes)), Call("analyze", {})
    return command + str(with_flags).removeprefix(str(bare))
