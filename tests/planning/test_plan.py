"""A plan is one study, and its figures are those of the analysis that will judge it."""

import json
import pickle
import re

import pytest

import sdsim
from sdsim import Method, Study
from sdsim._base.errors import Uncontrollable
from sdsim._engines.runner import run_of
from sdsim._planning.plan import Planner
from sdsim._risk.dropout_patterns import dropout_patterns_of, without_mirror_images
from sdsim._simulation.power import power_of
from sdsim._simulation.simulation import simulation_of
from validation.harness import binomial_se, job

EXACT = {"engine": "analytic"}
HC = {"method": "hc", "design": "2x3x3"}
MIXED = {"analysis": "random-subject", "rounding": True, "cv_between": 0.5, "seed": 7}


@pytest.fixture
def protocol_of(monkeypatch):
    monkeypatch.setattr("sdsim._planning.size_document.PowerCurve.plot", lambda *_: None)

    def protocol(result):
        [section] = [x for x in result._document().sections if x.title == "For the protocol"]
        return " ".join(section.parts[0].paragraphs)

    return protocol


def sizes(endings):
    return [each.cells.tolist() for each in endings]


def test_the_endings_are_those_of_the_design():
    enrolled = Study(design="2x3x3", n=18, cv=0.3)
    assert sizes(dropout_patterns_of(enrolled, Study(design="2x3x3", n=12, cv=0.3))) == [
        [[6, 6, 6]],
        [[4, 4, 4]],
        [[2, 5, 5]],  # a sequence keeps two, and the rest leave from the others
        [[5, 2, 5]],
        [[5, 5, 2]],
    ]
    assert sizes(dropout_patterns_of(enrolled, enrolled)) == [[[6, 6, 6]]]
    at_random = Study(design="2x2x4", groups=(12, 8), cv=0.3, dropout=0.2)
    found = dropout_patterns_of(at_random, at_random)
    assert [each.cells.sum(0).tolist() for each in found] == [
        [10, 10],
        [8, 8],
        [6, 10],
        [10, 6],
        [10, 10],
    ]
    assert [each.dropout for each in found] == [None] * 4 + [0.2]


@pytest.mark.parametrize(
    ("design", "more", "distinct"),
    [("2x2x4", {}, 3), ("2x3x3", {}, 3), ("2x2x3", {}, 4), ("2x2x4", {"carryover_t": 1.1}, 4)],
)
def test_only_endings_with_the_same_risk_are_taken_for_one(design, more, distinct):
    case = {"design": design, "cv_t": 0.5, "cv_r": 0.3, **more}
    every = dropout_patterns_of(Study(**case, n=36), Study(**case, n=30))
    kept = without_mirror_images(every, Study(**case))

    def risks(endings):
        found = (job("type1-error", method="ema", **case | x.options, **EXACT) for x in endings)
        return {round(each.type1_error, 7) for each in found}

    assert len(kept) == distinct and risks(kept) == risks(every)


@pytest.mark.parametrize(("n", "cv", "theta0"), [(12, 0.32, 0.8), (120, 0.45, 0.73)])
def test_the_mean_of_a_rounded_limits_steps_is_within_its_bound(n, cv, theta0):
    study = Study(design="2x2x4", n=n, cv=cv, theta0=theta0)
    stepped = sdsim.power(study, Method("ema", rounding=True), **EXACT)
    run = run_of("analytic")
    run = type(run)(**vars(run) | {"real": True})
    averaged = power_of(simulation_of(study, {"": Method("ema")}, run)).whole
    assert abs(averaged.power - stepped.power) < averaged.error + stepped.error < 2e-5


def test_health_canadas_plan_has_the_power_of_its_mixed_model():
    case = HC | {"cv_t": 0.18, "cv_r": 0.35}
    result = job("sample-size", **case, **EXACT)
    plan = result.plan
    assert (result.n, round(result.power, 2)) == (30, 0.83)
    assert (plan["n"], plan["analysis"], plan["cv_between"]) == (33, "random-subject", 0.7)
    real = job("power", **case, **MIXED, n=33, nsims=100_000).power
    assert real == pytest.approx(plan["power"], abs=4 * binomial_se(real, 100_000, plan["nsims"]))
    assert repr(result).startswith("n 33 for a target of 0.8: power 0.80")
    assert "so 70% is assumed" in repr(result) and "The key n is 30" in repr(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("procedure", "cv_r", "cv_t"), [("two-level", 0.46, 1.07), ("worst-case", 0.3, 0.64)]
)
def test_health_canadas_level_holds_under_its_mixed_model(procedure, cv_r, cv_t, protocol_of):
    result = job("sample-size", **HC, cv=0.45, procedure=procedure, **EXACT)
    level = {key: result.plan[key] for key in ("n", "alpha", "alpha_above", "alpha_switch")}
    found = job("type1-error", **HC, **MIXED, **level, cv_r=cv_r, cv_t=cv_t, nsims=400_000)
    assert 0.045 < found.type1_error < 0.05 + 4 * binomial_se(0.05, 400_000, 500_000)
    said = protocol_of(result)
    assert (
        "In 500,000 new simulated studies" in said
        and "Within that Monte Carlo error, it is controlled" in said
    )
    assert "located with complete data and an ANOVA" in said


@pytest.mark.slow
def test_the_fdas_level_holds_if_all_complete(protocol_of):
    case = {"method": "fda", "design": "2x2x4"}
    asked = {"procedure": "worst-case", "expected_dropout": 0.2}
    result = job("sample-size", **case, cv=0.45, **asked, **EXACT)
    real = MIXED | {"analysis": "mixed", "n": result.plan["enrolment"], "nsims": 200_000}
    found = job("type1-error", **case, **real, alpha=result.plan["alpha"], cv_r=0.3, cv_t=0.1476)
    assert found.type1_error == pytest.approx(0.05, abs=4 * binomial_se(0.05, 200_000, 500_000))
    assert f"the upper {100 - 100 * result.plan['alpha']:.5g}% confidence bound" in protocol_of(
        result
    )


def test_a_level_holds_in_each_ending_that_the_protocol_names(protocol_of):
    case = {"method": "ema", "design": "2x2x3", "cv": 0.3, **EXACT}
    result = job("sample-size", **case, adjust_alpha=True, expected_dropout=0.15)
    plan, (n, enrolled) = result.plan, (result.plan["n"], result.plan["enrolment"])
    half, short = enrolled // 2, n - enrolled // 2
    endings = [[half, half], [n // 2, n // 2], [short, half], [half, short]]
    assert [each["n"] for each in plan["endings"]] == endings
    real = case | {"alpha": plan["alpha"], "rounding": True}
    risks = [job("type1-error", **real, n=each).type1_error for each in endings]
    assert max(risks) == pytest.approx(plan["type1_error"], abs=1e-5)
    assert min(risks) < 0.0495 and 0.0499 < max(risks) <= 0.05
    assert plan["power"] == pytest.approx(job("power", **real, n=n).power, abs=1e-5)
    said = protocol_of(result)
    for words in (
        f"if all {enrolled} subjects complete the study; if {n} subjects remain",
        f"the sequences have {short} and {half}, or {half} and {short} subjects",
        "with more or other dropouts, the type I error was not checked",
        "no subject-by-formulation interaction",
    ):
        assert words in said
    assert result.analyze_command.endswith(f"--alpha {plan['alpha']}")


def test_a_shortcut_does_not_set_the_level_of_a_plan():
    case = {"method": "ema", "design": "2x3x3", "cv": 0.3}
    result = job("sample-size", **case, adjust_alpha=True, engine="key", nsims=100_000)
    level = {key: result.plan[key] for key in ("n", "alpha")}
    assert 0.0499 < job("type1-error", **case, **level, rounding=True, **EXACT).type1_error <= 0.05
    assert "inflated" not in repr(result)


@pytest.mark.parametrize(("engine", "holds"), [("key", False), ("sufficient", True)])
def test_a_simulated_level_is_checked(engine, holds):
    said = repr(job("adjust-alpha", method="ema", design="2x3x3", cv=0.3, n=60, engine=engine))
    assert "By numerical integration, the type I error at that significance level is 0.0" in said
    assert ("controlled at 0.05 within the Monte Carlo error" in said) == holds
    assert ("does not control the type I error" in said) != holds


@pytest.mark.parametrize("model", ["implied", "desired"])
def test_the_protocol_names_the_risk_model(model, protocol_of):
    case = {"method": "fda", "analysis": "isc", "design": "2x2x4", "cv": 0.28, **EXACT}
    result = job("sample-size", **case, adjust_alpha=True, risk_model=model)
    said = protocol_of(result)
    assert result.plan["risk_model"] == model
    assert ("implied risk model" in said) == (model == "implied")
    assert ("this significance level does not control it" in said) == (model == "desired")


def test_rounding_alone_is_no_reason_to_adjust():
    result = job("sample-size", design="2x2x2", cv=0.2, adjust_alpha=True, **EXACT)
    assert result.plan["alpha"] == 0.05 < result.plan["type1_error"] < 0.0502
    assert "above 0.05 only because the confidence limits are rounded" in repr(result)


def test_each_metric_has_its_regulators_model():
    case = {"design": "2x2x4", "cv": "AUC=0.4,Cmax=0.2", "correlation": 0.5, "theta0": 0.95}
    result = job("sample-size", method="AUC=hc,Cmax=abe", **case, nsims=20_000)
    assert {x["analysis"] for x in result.plan["by_metric"].values()} == {"random-subject"}
    assert result.analyze_command.endswith("--analysis random-subject --df-method satterthwaite")


def test_a_plan_has_the_subjects_that_a_regulator_asks_for(protocol_of):
    case = {"method": "fda", "analysis": "isc", "design": "2x2x4", "cv": 0.4, "theta0": 1, **EXACT}
    result = job("sample-size", **case, expected_dropout=0.2)
    assert (result.n, result.plan["n"], result.plan["enrolment"]) == (16, 18, 24)
    real = job("power", **case, n=18, rounding=True)
    assert result.plan["power"] == pytest.approx(real.power, abs=1e-6)
    said = protocol_of(result)
    assert "at least 24 enrolled" in said and "smallest" not in said


def test_the_command_of_a_plan_in_groups_refuses_a_file_without_them(cli):
    result = job("sample-size", design="2x2x2", cv=0.3, capacity=16, expected_dropout=0.1, **EXACT)
    plan = result.plan
    assert sum(plan["groups"]) == plan["enrolment"] > sum(plan["completer_groups"]) == plan["n"]
    assert max(plan["groups"]) <= 16
    assert set(re.findall(r"\d+(?= (?:evaluable )?subjects)", repr(result))) == {
        str(plan["n"]),
        str(plan["enrolment"]),
    }
    sdsim.simulate(Study(design="2x2x2", n=12, cv=0.3), out="study.csv")
    assert cli(result.analyze_command.removeprefix("sdsim ")).exit_code == 2


def test_a_plan_is_made_on_first_use_and_not_in_a_sweep(monkeypatch):
    result = job("sample-size", method="ema", design="2x2x4", cv=0.4, adjust_alpha=True, **EXACT)
    stored = pickle.dumps(result)
    assert "_planned" not in vars(result) and pickle.loads(stored).plan == result.plan
    monkeypatch.setattr(Planner, "plan", None)
    grid = {"job": "sample-size", **HC, "cv": [0.4], "adjust_alpha": True, **EXACT}
    [row] = sdsim.sweep(grid, quiet=True).to_frame().to_dict("records")
    assert not any(name.startswith("plan") for name in row)
    assert "--analysis isc" in row["analyze_command"]  # for which its level was found


def test_a_risk_that_no_level_controls_is_refused(cli, monkeypatch):
    flags = "sample-size --method abe --design 2x2x2 --cv 0.05 --adjust-alpha --engine analytic"
    done = cli(f"{flags} --carryover-t 0.7 --theta0 0.85")
    assert done.exit_code == 2 and "Even alpha" in done.stderr and "subjects" in done.stderr

    # The same, if only the plan finds it.
    def refuse(_):
        raise Uncontrollable("Even the lowest alpha leaves too high a risk.")

    monkeypatch.setattr(Planner, "plan", refuse)
    done = cli(f"{flags} --json")
    assert (done.exit_code, done.stdout) == (2, "") and "too high a risk" in done.stderr


def test_a_size_in_the_thousands_names_the_pilots_uncertainty():
    case = {"design": "2x2x2", "cv": 0.3, "theta0": 0.95, **EXACT}
    warning = job("sample-size", **case, theta0_se=0.15, cv_df=10).warnings[-1]
    assert "uncertainty of the CV and the ratio" in warning and "about 40 would be" in warning
    near_a_limit = job("sample-size", **case | {"theta0": 0.81}, cv_df=50)
    assert near_a_limit.n > 1000 and "uncertainty" not in str(near_a_limit.warnings)


@pytest.mark.parametrize(
    ("name", "more", "value"),
    [
        ("power", {"n": 30, "cv_t": 0.18, "cv_r": 0.35}, 0.769),
        ("adjust-alpha", {"n": 54, "cv": 0.45, "procedure": "worst-case"}, 0.063),
        ("type1-error", {"n": 54, "cv_t": 0.64, "cv_r": 0.3, "alpha": 0.0226}, 0.063),
    ],
)
def test_a_stand_in_says_how_far_the_real_analysis_lies(name, more, value):
    result = job(name, **HC, **more, **EXACT)
    found = json.loads(json.dumps(result.to_dict()))["as_analyzed"]
    assert found["value"] == pytest.approx(value, abs=0.002)
    assert f"about {found['value']:.3f}, which is {abs(found['difference']):.3f}" in repr(result)
    assert "give analysis random-subject" in repr(result)


@pytest.mark.parametrize(
    "case", [HC | {"analysis": "isc"}, HC | {"method": "ema"}, HC | {"design": "2x2x4", "n": 200}]
)
def test_nothing_is_said_where_the_analysis_is_the_real_one_or_as_good(case):
    result = job("power", **{"n": 30, "cv_t": 0.18, "cv_r": 0.35} | case, **EXACT)
    assert result.as_analyzed is None and "analyze" not in repr(result)


def test_as_many_studies_as_subjects_are_not_taken_for_a_second_table():
    data = sdsim.simulate(Study(design="2x2x2", n=10, cv=0.2), nsims=10)
    assert len(sdsim.analyze(data, "abe", study_column="study").studies) == 10


@pytest.mark.parametrize(
    ("cv", "size", "enrolled", "left"), [(0.25, 24, 48, (21, 21)), (0.1, 8, 16, (7, 7))]
)
def test_whole_groups_are_enrolled_and_thinned_by_the_rate(cv, size, enrolled, left):
    case = {"design": "2x2x2", "cv": cv, **EXACT}
    plan = job("sample-size", **case, group_size=size, expected_dropout=0.1).plan
    assert (plan["enrolment"], plan["completer_groups"]) == (enrolled, left)
    real = job("power", **case, groups=left, rounding=True)
    assert plan["power"] == pytest.approx(real.power, abs=1e-6)


def test_the_highest_risk_of_a_choice_covers_its_endings():
    case = {"adjust_alpha": True, "expected_dropout": 0.2}
    result = sdsim.choose_design(Study(cv=0.4), designs="2x2x3", methods="ema,abe", **case)
    plan = result.choices[0]["plan"]
    at_the_switch = {"method": "ema", "design": "2x2x3", "cv": 0.3, "rounding": True, **EXACT}
    risks = [
        job("type1-error", **at_the_switch, alpha=plan["alpha"], n=each["n"]).type1_error
        for each in plan["endings"]
    ]
    assert plan["type1_error_maximum"] == pytest.approx(max(risks), abs=1e-4)
    assert max(risks) > risks[1] + 0.003
    assert "In 2x2x3 with ABE, the type I error is above 0.05 only through the rounding" in repr(
        result
    )


@pytest.mark.parametrize(
    ("more", "said", "unsaid"),
    [
        ({"alpha": 0.025}, "which is above the chosen alpha of 0.025", "inflated"),
        ({"alpha": 0.1, "adjust_alpha": True}, "Test at alpha 0.02", "note that"),
        ({"carryover_t": 0.7}, "The assumed carry-over biases the estimate", "holds it"),
        (
            {"method": "abe", "design": "2x2x2", "group_count": 2, "group_model": "pretest"},
            "sdsim cannot analyse this study as it is planned. The pretest inflates",
            "To analyse",
        ),
    ],
)
def test_a_plan_says_what_is_true_of_itself(more, said, unsaid):
    case = {"method": "ema", "design": "2x2x4", "cv": 0.3, **EXACT}
    shown = " ".join(repr(job("sample-size", **case | more)).split())
    assert said in shown and unsaid not in shown


def test_the_protocol_of_a_parallel_study_has_arms(protocol_of):
    case = {"design": "parallel", "cv": 0.3, "analysis": "anova", **EXACT}
    said = protocol_of(job("sample-size", **case, adjust_alpha=True, expected_dropout=0.1))
    assert "from one arm" in said and "sequence" not in said and "CVwR" not in said
