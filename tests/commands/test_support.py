"""One table says which job takes which feature, and a regulator is an entry of another."""

import pytest

import sdsim
from sdsim._commands.flags import helps_of
from sdsim._commands.support import LACKS, OPTIONS
from sdsim._exact import power
from sdsim._methods.presets import PRESETS
from sdsim._options.option import Feature
from validation.harness import ROOT, job

GIVEN = {
    Feature.GROUPS: {"design": "2x2x4", "group_count": 2},
    Feature.FIXED_GROUPS: {"design": "2x2x4", "groups": "12,12"},
    Feature.LAYOUT: {"layout": ROOT / "examples/patterson_jones_54.csv"},
    Feature.UNCERTAIN_CV: {"design": "2x2x4", "cv_df": 20},
    Feature.UNCERTAIN_RATIO: {"design": "2x2x4", "theta0_se": 0.05},
    Feature.TWO_LEVELS: {"design": "2x2x4", "alpha_above": 0.04, "alpha_switch": 0.4},
}


@pytest.mark.parametrize(("name", "feature"), [(x, y) for x in LACKS for y in LACKS[x]])
def test_a_job_refuses_what_it_lacks_in_python_and_at_the_command_line(cli, name, feature):
    options = GIVEN[feature] | {"cv": 0.3}
    with pytest.raises(sdsim.UnsupportedError) as refusal:
        if name == "choose-design":
            sdsim.choose_design(sdsim.Study(**options))
        job(name, **options)
    assert LACKS[name][feature] in str(refusal.value)
    flags = {f"--{x.replace('_', '-')} '{y}'" for x, y in options.items() if x != "design"}
    found = cli(f"{name} {' '.join(flags)}")
    assert found.exit_code == 2 and f"which {name} cannot take" in found.stderr
    assert not [x for x in helps_of(name) if x in OPTIONS and OPTIONS[x].needs is feature]


def test_the_manual_has_that_table():
    rows = [
        f"| `{name}` | {feature.value} | {why} |"
        for name, own in LACKS.items()
        for feature, why in own.items()
    ]
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    table = page.partition("| Job | It cannot take | Why, and what to do |\n|---|---|---|\n")[2]
    assert table.partition("\n\n")[0].splitlines() == rows


def test_a_flag_of_another_command_is_no_slip_of_the_pen(cli):
    said = cli("two-stage-alpha --dropout 0.1").stderr
    assert "It belongs to power, sample-size" in said and "Did you mean" not in said


@pytest.mark.parametrize("name", ["ema", "fda", "gcc", "hc"])
def test_a_copy_of_a_regulator_behaves_like_it(cli, monkeypatch, name):
    monkeypatch.setitem(PRESETS, "twin", PRESETS[name])
    case = {"design": "2x2x3", "cv": {"AUC": 0.1}, "expected_dropout": 0.05, "engine": "analytic"}
    own, twin = (job("sample-size", method=each, **case) for each in (name, "twin"))
    assert own.enrolment == {"ema": 26, "fda": 24, "gcc": 20, "hc": 14}[name]
    assert str(twin).replace("twin", name) == str(own)
    assert [each.replace("twin", name) for each in twin.warnings] == list(own.warnings)
    assert "twin" in cli("power --help").stdout


def test_a_curve_does_not_pass_over_a_numerical_failure(monkeypatch):
    result = job("power", method="ema", design="2x2x4", n=24, cv=0.3, engine="analytic")
    refined = power.refined
    monkeypatch.setattr(power, "refined", lambda *each: (refined(*each)[0], 1.0))
    with pytest.raises(sdsim.InputError, match="does not converge"):
        result.to_frame(over="n")
