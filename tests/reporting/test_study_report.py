"""What an assessor looks for in the report of a study."""

import docx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdsim
from sdsim._output.document import Tabular
from validation.harness import EXAMPLES, ROOT

STUDY = sdsim.Study(design="2x2x4", groups="8,7", cv={"AUC": 0.3}, cv_between=0.4)
DATA = sdsim.simulate(STUDY, seed=2).drop(columns="study").round(2)


def tables(result):
    """By their captions."""
    parts = (part for section in result._document().sections for part in section.full())
    return {
        part.caption: pd.DataFrame(part.rows, columns=part.header).set_index(part.header[0])
        for part in parts
        if isinstance(part, Tabular) and part.header
    }


def table(result, start):
    [found] = (each for caption, each in tables(result).items() if caption.startswith(start))
    return found


def test_the_title_heads_both_forms(tmp_path):
    result = sdsim.analyze(DATA, title="XY-101 <fed>")
    page = result.report(tmp_path / "a.html").read_text(encoding="utf-8")
    word = docx.Document(result.report(tmp_path / "a.docx"))
    assert "<h1>Bioequivalence analysis: XY-101 &lt;fed&gt;</h1>" in page
    assert word.paragraphs[0].text == "Bioequivalence analysis: XY-101 <fed>"
    for text in (page, " ".join(each.text for each in word.paragraphs)):
        assert "AUC under T and R in each subject" in text and "AUC of each subject" in text
    with pytest.raises(sdsim.InputError, match="title has 0 characters"):
        sdsim.analyze(DATA, title=" ")


def test_every_value_is_listed_and_described_with_the_exclusions_marked(tmp_path):
    data = DATA[(DATA.subject != 2) | (DATA.period == 1)].reset_index(drop=True)
    data.to_csv(tmp_path / "a.csv", index=False)
    result = sdsim.analyze(tmp_path / "a.csv", where="subject!=5", skip_rows=2)
    is_out = (data.subject.isin([2, 5])) | (data.index == 0)
    listing = table(result, "AUC of each subject")
    cells = [x for x in listing[["T1", "T2", "R1", "R2"]].to_numpy().flat if x != "missing"]
    assert sorted(float(x[1:-1]) for x in cells if x[0] == "[") == sorted(data.AUC[is_out])
    assert sorted(float(x) for x in cells if x[0] != "[") == sorted(data.AUC[~is_out])
    assert listing.Remark[["2", "5"]].tolist() == [
        "not analysed, because values are missing",
        "excluded by the user",
    ]
    described = table(result, "Descriptive statistics of the subjects")
    for column, rows in (("Reference, analysed", data[~is_out]), ("Reference, all", data)):
        x = rows.AUC[rows.treatment == "R"]
        theirs = {"Unadjusted geometric mean": stats.gmean(x), "Median": x.median(), "SD": x.std()}
        theirs |= {"Arithmetic mean": x.mean(), "Minimum": x.min(), "Maximum": x.max()}
        theirs |= {"CV": 100 * stats.variation(x, ddof=1), "Values": len(x)}
        ours = described[column][list(theirs)].str.rstrip("%").astype(float)
        assert ours.to_dict() == pytest.approx(theirs, rel=2e-4)


def test_a_condition_that_chooses_a_study_excludes_nothing():
    both = pd.concat([DATA.assign(analyte="A"), DATA.assign(analyte="B", AUC=2 * DATA.AUC)])
    listing = table(sdsim.analyze(both, where=["analyte=B", "subject!=1"]), "AUC of each")
    assert listing.T1.tolist()[:2] == [f"[{2 * DATA.AUC[0]:g}]", f"{2 * DATA.AUC[5]:g}"]


def test_rows_that_cannot_be_read_are_said_to_be_missing_from_the_listing():
    broken = DATA.assign(AUC=DATA.AUC.where(DATA.index != 3, "vomited"))
    assert "neither listed nor" in sdsim.analyze(broken, where="subject!=1")._repr_html_()
    assert "neither listed nor" not in sdsim.analyze(DATA, where="subject!=1")._repr_html_()


def test_each_effect_is_tested_as_by_a_dense_fit_with_effects_that_sum_to_zero():
    data = DATA.drop(index=[3, 30, 31])

    def coded(column, within=()):
        parts = []
        for _, rows in data.groupby(list(within)) if within else [(0, data)]:
            x = pd.get_dummies(rows[column], dtype=float).reindex(data.index, fill_value=0)
            parts.append(x.to_numpy()[:, :-1] - x.to_numpy()[:, -1:])
        return np.hstack(parts)

    effects = {
        "Group": coded("group"),
        "Sequence": coded("sequence"),
        "Group by sequence": coded("group") * coded("sequence"),
        "Subject": coded("subject", ("group", "sequence")),
        "Period(group)": coded("period", ("group",)),
        "Treatment": coded("treatment"),
    }

    def squares(without=None):
        x = np.hstack([np.ones((len(data), 1)), *(x for k, x in effects.items() if k != without)])
        return np.linalg.lstsq(x, np.log(data.AUC))[1][0]

    anova = table(sdsim.analyze(data), "ANOVA of")
    ms = {name: (squares(name) - squares()) / x.shape[1] for name, x in effects.items()}
    assert list(anova.index) == [*effects, "Residual", "Total"]
    for at, name in enumerate(effects):
        error = ms["Subject"] if at < 3 else squares() / anova.df["Residual"]
        assert float(anova.F[name]) == pytest.approx(ms[name] / error, abs=1e-4)


def test_each_check_says_whether_it_was_made():
    plain = table(sdsim.analyze(DATA), "The data checks")
    assert plain.Outcome.tolist() == ["met", "met", "not checked", "not checked"]
    more = DATA.assign(AUCinf=1.1 * DATA.AUC, Cmax=DATA.AUC[::-1].to_numpy(), Predose=0.0)
    more.loc[7, "Predose"] = 90
    checks = table(sdsim.analyze(more[more.subject < 12]), "The data checks")
    assert checks.Outcome.tolist() == ["not met", "met", "met", "not met"]
    assert "Subject 2 has" in checks.Note.iloc[-1]


@pytest.mark.parametrize("name", ["parallel_23", "paired_12", "tmax_crossover_14"])
def test_other_designs_list_every_value(name):
    result = sdsim.analyze(EXAMPLES / f"{name}.csv")
    for metric in result.metrics.values():
        cells = table(result, f"{metric.name} of each subject")[["T", "R"]].to_numpy()
        assert np.count_nonzero(cells) == metric.observations


def test_a_cell_that_is_no_number_costs_only_its_own_filter():
    both = DATA.assign(Cmax=DATA.AUC[::-1].to_numpy()).astype({"Cmax": object})
    both.loc[4, "Cmax"] = "BLQ"
    result = sdsim.analyze(both, where=["subject!=2", "subject!=5"])
    for name, listed in (("AUC", {"2", "5"}), ("Cmax", {"5"})):
        listing = table(result, f"{name} of each")
        assert set(listing.index[listing.Remark == "excluded by the user"]) == listed
    assert table(result, "The data checks").Outcome.iloc[1] == "met in the rows kept"


def test_a_stage_after_the_verdict_is_listed_and_the_interim_has_its_level():
    result = sdsim.analyze(ROOT / "tests/cases/stages/failed_stage1_C.csv", scheme="C")
    [remarks] = (x.Remark for caption, x in tables(result).items() if "of each subject" in caption)
    assert remarks.value_counts().to_dict() == {
        "-": 12,
        "not used for the verdict, which was reached in stage 1": 12,
    }
    assert "meets the criteria above at alpha 0.0294" in result._repr_html_()


@pytest.mark.parametrize(("how", "columns"), [("two-at-a-time", 2), ("all-at-once", 3)])
def test_the_anova_of_a_williams_design_rests_on_the_values_without_brackets(how, columns):
    data = sdsim.simulate(sdsim.Study(design="3x6x3", n=12, cv=0.2)).drop(index=0, columns="study")
    data = data.assign(
        **{x: data[x].str.translate(str.maketrans("TRX", "ABC")) for x in ("sequence", "treatment")}
    )
    result = sdsim.analyze(data, test="A", reference="B", higher_order=how)
    listing = table(result, "value of each")
    assert list(listing)[1 : 1 + columns] == ["T (A)", "R (B)", "C"][:columns]
    assert listing.Sequence.iloc[1] == "BCA"
    plain = [x for x in listing.iloc[:, 1 : 1 + columns].to_numpy().flat if x[0].isdigit()]
    assert table(result, "ANOVA of").df["Total"] == len(plain) - 1
