"""From the choice of a design to a protocol, and to the analysis that it names."""

import html
import json
import re

import pytest

import sdsim
from sdsim._methods.presets import PRESETS
from validation.harness import job, only_metric, studies

EXACT = {"engine": "analytic"}


def said(result):
    return html.unescape(re.sub("<[^>]*>", "", result._repr_html_()))


@pytest.mark.parametrize(
    "more",
    [
        pytest.param({}, marks=pytest.mark.slow),
        pytest.param(
            {"expected_dropout": 0.1, "capacity": 24, "adjust_alpha": True}, marks=pytest.mark.slow
        ),
        {"engine": "sufficient", "nsims": 5000, "seed": 3},
    ],
    ids=str,
)
def test_each_row_is_what_the_single_commands_give(more):
    study = sdsim.Study(cv_t=0.45, cv_r=0.4, theta0=0.92)
    found = sdsim.choose_design(study, designs="2x3x3,2x2x2", methods=["ema", "fda"], **more)
    assert [x["design"] for x in found.choices] == ["2x3x3"] * 2 + ["2x2x2"] * 2
    for row in found.choices[:2]:
        case = {"cv_t": 0.45, "cv_r": 0.4, "design": "2x3x3", "method": row["method"], **EXACT}
        plan = job("sample-size", **case | more, theta0=0.92)
        run = {name: more[name] for name in more.keys() & {"engine", "nsims", "seed"}}
        risk = job("type1-error", **case | run, n=plan.n, alpha=plan.adjusted_alpha, maximum=True)
        assert (row["n"], row["power"], row["groups"]) == (plan.n, plan.power, plan.groups)
        assert row["administrations"] == 3 * row["enrolment"] == 3 * (plan.enrolment or plan.n)
        assert row["type1_error"] == risk.type1_error
        assert all(row["plan"][key] == x for key, x in plan.plan.items() if key != "cv_r_range")
        assert row["plan"]["analyze_command"] == plan.analyze_command
        assert f"{plan.plan['power']:.4f}" in repr(found)
        assert row["type1_error_maximum"] == risk.maximum["type1_error"]
    for row in found.choices[2:]:
        assert row["n"] is None and "has R twice" in row["reason"]
        assert f"2x2x2 with {PRESETS[row['method']].title} is not possible" in repr(found)


def test_the_fewest_count_those_that_the_groups_need():
    found = sdsim.choose_design(
        sdsim.Study(cv=0.4),
        designs="2x2x3,2x2x4",
        methods="fda",
        capacity=14,
        sd_ratio=(0.5, 0.5),
        analysis="isc",
    )
    row = found.choices[1]
    assert row["n_grouped"] > row["n"]
    assert f"the enrolment is smallest in 2x2x4 ({row['enrolment_grouped']})" in repr(found)
    assert "with σwT/σwR 0.5." in repr(found) and "above 0.05 in 2 of the 2" in repr(found)
    assert row["type1_error_maximum"] == pytest.approx(0.153768, abs=2e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--designs 2x2x5", "design '2x2x5' is unknown"),
        ("--methods ema,abel2", "is unknown"),
        ("--designs 2x2x4 --target 2", "--target"),
        ("--risk-model desired", "no effect on any of these"),
        ("--higher-order two-at-a-time", "no effect on any of these"),
        ("--split equal", "no effect without capacity"),
        ("--sd-ratio 2,1", "reversed"),
    ],
)
def test_a_fault_of_no_pair_is_refused(flags, message, cli):
    result = cli(f"choose-design --cv 0.4 {flags}")
    assert result.exit_code == 2 and message in result.stderr


PLANS = [
    pytest.param("--method fda --design 2x2x4 --cv 0.25 --adjust-alpha", marks=pytest.mark.slow),
    "--method fda --design 2x3x3 --cv 0.45 --analysis isc",
    "--method hc --design 2x2x4 --cv 0.45 --capacity 16",
    pytest.param(
        "--method ema --design 2x2x4 --cv 0.6 --procedure two-level --sd-ratio 1,1 --cv-cap 0.55",
        marks=pytest.mark.slow,
    ),
    "--method abe --design parallel --cv 0.3 --theta1 0.85 --alpha 0.04",
    "--method abe --design 3x6x3 --cv 0.16",
    "--method abe --design 3x6x3 --cv 0.16 --higher-order two-at-a-time",
    "--design 2x2x4 --cv AUC=0.2,Cmax=0.35 --correlation 0.5 --adjust-alpha --engine sufficient "
    "--nsims 20000",
]


@pytest.mark.parametrize("flags", PLANS)
def test_the_command_of_a_plan_judges_as_its_protocol_says(flags, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sdsim._output.reports.Plot", ())  # the figures would take most of the time
    engine = "" if "--engine" in flags else "--engine analytic"
    plan = json.loads(cli(f"sample-size {flags} {engine} --json --report plan.html").stdout)
    groups, n = plan["plan"]["groups"], plan["plan"]["n"]
    sdsim.simulate(sdsim.Study(**plan["study"] | {"n": n}, groups=groups), out="study.csv")
    found = cli(plan["analyze_command"].removeprefix("sdsim ") + " --json --report study.html")
    metrics = json.loads(found.stdout)["metrics"]
    protocol, report = (
        html.unescape((tmp_path / name).read_text(encoding="utf-8"))
        for name in ("plan.html", "study.html")
    )
    planned = re.findall(
        r"is analysed on the log scale by (.*?)(?= \w+ is analysed| All metrics|</p>)", protocol
    )
    assert len(planned) == len(metrics) > 0
    for words in planned:
        if "two-at-a-time" in flags:  # the report of one comparison has no need to say so
            words = words.replace(
                "Each test treatment is compared with the reference using only the values of those "
                "two treatments. ",
                "",
            )
        assert words in report
    alphas = [each["method"]["alpha"] for each in metrics.values()]
    assert min(alphas) == plan["plan"]["alpha"]
    assert ("period within group" in planned[0]) == bool(groups)
    if "3x6x3" in flags:
        assert metrics["value"]["df"] == (n - 3 if "two-at" in flags else 2 * n - 4)


def test_the_protocol_names_the_fdas_real_analysis():
    plan = job("sample-size", method="fda", design="2x2x4", cv=0.4, capacity=100, **EXACT)
    text = said(plan).partition("For the protocol")[2].partition("Results")[0]
    assert "by the FDA's mixed model" in text and "after rounding" in text and "0.294" in text
    assert "as an approximation to" not in text and "a between-subject CV of 80%" in text
    assert "group" not in text and plan.n_grouped == plan.n
    assert "The figures are those of the FDA's mixed model" in repr(plan)


def test_a_rule_has_no_command():
    rule = sdsim.Rule("own", limit=lambda swr: 0.25)
    assert job("sample-size", method=rule, design="2x2x2", cv=0.2, **EXACT).analyze_command is None


def test_a_plan_keeps_its_promise():
    case = {"method": "ema", "design": "2x2x4", "cv_t": 0.5, "cv_r": 0.4, "theta0": 0.9, **EXACT}
    plan = job("sample-size", **case, capacity=24)
    assert (plan.n, plan.n_grouped, plan.enrolment_grouped, plan.n_unscaled) == (36, 38, 38, 84)
    short, enough = (job("power", **case, groups=x).power for x in ((18, 18), (20, 18)))
    assert short < 0.8 < enough == plan.grouped["power"]
    assert job("sample-size", **case | {"method": "abe"}).n == 84
    risk = job("type1-error", **case | {"theta0": None}, groups=(20, 18)).type1_error
    assert plan.inflated and plan.type1_error == pytest.approx(risk)
    assert (plan.plan["n"], plan.plan["groups"]) == (38, (20, 18))
    assert plan.plan["type1_error"] == pytest.approx(risk, abs=2e-4)  # it is rounded
    for words in (
        "needs about 84",
        f"is {plan.plan['type1_error']:.4f}",
        "which is inflated",
        "worst-case",
    ):
        assert words in repr(plan)


@pytest.mark.parametrize(
    ("case", "other", "inflated"),
    [
        ({"method": "fda"}, None, False),
        ({"method": "hc"}, "Cmax", True),
        ({"method": "ema", "adjust_alpha": True}, "AUC", False),
        ({"method": "abe"}, None, None),
    ],
)
def test_only_a_plan_that_needs_them_gets_the_remarks(case, other, inflated):
    plan = job("sample-size", **case, design="2x2x4", cv=0.38, **EXACT)
    assert re.findall(r"the limits of (\w+) are not widened", repr(plan)) == (
        [other] if other else []
    )
    assert plan.inflated is inflated and ("is inflated" in repr(plan)) is bool(inflated)


WILLIAMS = {"design": "3x6x3", "n": 12, "cv": 0.16}


def test_two_at_a_time_has_less_power():
    powers = [
        job("power", **WILLIAMS, higher_order=x, **EXACT).power for x in (None, "two-at-a-time")
    ]
    assert powers == pytest.approx([0.8115, 0.7746], abs=5e-5)


@pytest.mark.parametrize(
    "more",
    [{}, {"dropout": 0.2, "carryover_t": 1.1, "cv": None, "cv_t": 0.3, "cv_r": 0.2}],
    ids=str,
)
def test_two_at_a_time_simulates_what_analyze_does(more):
    case, method = (
        WILLIAMS | more | {"nsims": 6, "seed": 2},
        sdsim.Method("abe", higher_order="two-at-a-time"),
    )
    table, data = job("estimates", **case, method=method).to_frame(), studies(**case)
    real = [only_metric(each.drop(columns="study"), "abe", test="T") for each in data]
    assert table.se.tolist() == pytest.approx([each.se for each in real])
    assert table.df.tolist() == [each.df for each in real]
    given = sdsim.evaluate(job("simulate", **case), method).to_frame()
    assert given.se.tolist() == pytest.approx(table.se.tolist())


@pytest.mark.parametrize(
    "line", ["power --design 2x2x2 --n 12", "two-stage --design 3x6x3 --n1 12"]
)
def test_higher_order_is_refused_where_it_has_no_place(line, cli):
    result = cli(f"{line} --method abe --cv 0.2 --higher-order two-at-a-time")
    assert result.exit_code == 2 and "--higher-order" in result.stderr


def test_a_size_stands_if_its_groups_would_be_too_many():
    case = {"design": "2x2x2", "cv": 0.3, "theta0": 0.83, "rounding": False, **EXACT}
    target = job("power", **case, n=800).power - 1e-5
    with pytest.warns(sdsim.SdsimWarning, match="No sample size was found for the study in groups"):
        plan = job("sample-size", **case, target=target, capacity=4)
    assert (plan.n, plan.n_grouped) == (800, None) and plan.power_groups < target
    assert plan.plan is None and "out of reach" in plan.no_plan
    assert repr(plan).startswith("No plan can be made") and plan.analyze_command is None


def test_a_row_in_groups_has_the_level_and_the_risk_of_those_groups():
    case = {"cv": 0.35, "theta0": 0.95}
    found = sdsim.choose_design(sdsim.Study(**case), designs="2x2x4", capacity=8, adjust_alpha=True)
    [row] = found.choices
    own = row["grouped"]
    risk = job(
        "type1-error",
        method="ema",
        design="2x2x4",
        cv=0.35,
        groups=own["groups"],
        alpha=own["alpha"],
        **EXACT,
    )
    assert own["type1_error"] == risk.type1_error == pytest.approx(0.05, abs=1e-6)
    assert own["alpha"] - 1e-4 < row["plan"]["alpha"] <= own["alpha"]
    assert str(row["plan"]["alpha"]) in repr(found)
    assert f"{row['adjusted_alpha']:.6f}"[:-1] not in repr(found)


def test_designs_that_are_not_alike_are_not_ranked_in_silence():
    found = sdsim.choose_design(
        sdsim.Study(cv=0.16), designs="2x2x2,3x6x3,parallel", methods="abe,abe,ema", cv_cap=0.45
    )
    assert [row["n"] for row in found.choices] == [14, None, 12, None, None, None]
    assert "total CV" in found.choices[4]["reason"]
    assert "In 3x6x3, all treatments are fitted in one model" in repr(found)


def test_groups_too_small_for_n_may_serve_the_enrolment():
    plan = job(
        "sample-size",
        method="ema",
        design="2x2x3",
        cv=0.1,
        capacity=8,
        expected_dropout=0.1,
        **EXACT,
    )
    assert plan.power_groups is None and plan.n_grouped > plan.n and plan.plan["n"] == 24


def test_an_unscaled_plan_tells_of_the_risk_of_unequal_cvs():
    plans = [job("sample-size", design=x, cv_t=0.5, cv_r=0.3, **EXACT) for x in ("2x3x3", "2x2x2")]
    assert ["type I error" in repr(each) for each in plans] == [True, False]
