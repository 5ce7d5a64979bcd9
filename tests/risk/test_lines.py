"""One integral for many CVs gives what each CV gives alone, or is not used."""

import numpy as np
import pytest

from sdsim import Method, Study
from sdsim._engines.runner import run_of
from sdsim._exact.by_swr import chances_by_swr
from sdsim._risk.consumer import ConsumerRisk, TrueCvs, point_of
from sdsim._risk.lines import Line, in_lines, points_at

CVS = (0.1, 0.3, 0.3 + 2e-9, 0.42, 0.9)
TWO_LEVELS = {"alpha": 0.02, "alpha_above": 0.045, "alpha_switch": 0.4}


def parts_of(study, method, ratio=1.5):
    problem = ConsumerRisk(Study(cv=0.4, **study), method, None, run_of("analytic"))
    return problem, list(in_lines(problem, [TrueCvs(cv, ratio) for cv in CVS]))


@pytest.mark.parametrize(
    ("study", "method"),
    [
        ({"design": "2x3x3", "n": (9, 7, 4)}, Method("ema", **TWO_LEVELS)),
        ({"design": "2x2x4", "n": 24}, Method("fda")),
        ({"design": "2x2x3", "n": 20}, Method("abe", theta1=0.85)),
        ({"design": "2x2x4", "n": 16}, Method("ntid")),
        ({"design": "2x2x4", "groups": (12, 8)}, Method("gcc")),
    ],
)
def test_a_line_has_the_risks_of_its_places(study, method):
    problem, [line] = parts_of(study, method)
    assert isinstance(line, Line)
    points = points_at(problem, line.places)
    assert len(points) == len(CVS)
    for place, point in points.items():
        alone = point_of(problem.at(place).on_the_worse_side())
        assert point == pytest.approx(alone, abs=1e-9)


def test_a_line_splits_its_chances_by_the_observed_swr_as_each_place_does():
    problem, [line] = parts_of({"design": "2x3x3", "n": 24}, Method("ema"))
    given = (0.01, 0.05), np.array([0.2, 0.3, 0.45])
    for place, own in zip(
        line.places, chances_by_swr(line.metric, *given, line.cases), strict=True
    ):
        [alone] = chances_by_swr(problem.at(place).sides()[0].first, *given)
        assert own == pytest.approx(alone, abs=1e-7)


@pytest.mark.parametrize("fixed", [{"sigma_d": 0.1}, {"carryover_t": 1.05}])
def test_what_does_not_grow_with_the_cv_keeps_the_places_apart(fixed):
    _, parts = parts_of({"design": "2x2x4", "n": 24, **fixed}, Method("ema"))
    assert len(parts) == len(CVS)
    assert not any(isinstance(part, Line) for part in parts)
