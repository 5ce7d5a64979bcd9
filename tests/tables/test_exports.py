"""Files as NCA software, CDISC and spreadsheets write them: the clean result, or a refusal."""

import re

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import event, given
from hypothesis import strategies as st
from odf import opendocument
from odf import table as ods

import sdsim
from sdsim._tables import workbooks
from tests import forms
from validation.harness import ROOT, job, studies

FILES = ROOT / "tests" / "cases" / "files"
CLEAN = pd.read_csv(FILES / "clean_2x2.csv")
GROUPS = pd.read_csv(FILES / "clean_groups.csv")
PARALLEL = pd.read_csv(FILES / "clean_parallel.csv")


def figures(source, **options):
    """Those of the primary metrics, whatever these are called."""
    source = FILES / source if isinstance(source, str) else source
    metrics = sdsim.analyze(source, **options).metrics.values()
    return [(m.n, pytest.approx([m.df, m.pe, m.ci_lower, m.cv_wr])) for m in metrics if m.primary]


def plain(found):
    return [(n, each.expected) for n, each in found]


TWINS = {
    "clean_parallel.csv": "summary_parallel_7.csv restart_parallel_period1.csv "
    "hash_ids_parallel.csv",
    "clean_paired.csv": "summary_paired.csv",
    "clean_last_row.csv": "last_row.xpt",
    "clean_stages.csv": "stage_named_StageNo.csv",
    "clean_groups.csv": "group_named_SITEID.csv restart_group.csv",
    "clean_partial.csv": "t_r_r2_noseq.csv t_r1_r2.csv",
    "clean_replicate.csv": "wide_by_period.csv t1t2r1r2.csv",
    "clean_2x2.csv": (
        "order_no_period.csv rowid_participant_visit.csv mixed_logs.csv adpp_long.csv "
        "adpp_full.csv adpp_v8.xpt pknca_long.csv wide_by_treatment.csv merged.xlsx "
        "summary_2x2.csv study.parquet"
    ),
}
AUC_ONLY = ("hash_ids_parallel.csv", "wide_by_period.csv", "adpp_full.csv", "adpp_v8.xpt")


@pytest.mark.parametrize(
    ("file", "twin"), [(file, twin) for twin, files in TWINS.items() for file in files.split()]
)
def test_a_file_gives_the_result_of_its_twin(file, twin):
    assert plain(figures(file)) == figures(twin)[: 1 if file in AUC_ONLY else 2]


@pytest.mark.parametrize("file", ["phoenix_units.csv", "phoenix_units.xlsx"])
def test_an_nca_export(file):
    result = sdsim.analyze(FILES / file)
    assert plain(figures(file))[1::-1] == figures(CLEAN)
    assert {"Rsq", "Tlag", "N_Samples", "AUC_%Extrap_obs"} <= set(result.reading["ignored"])
    assert "a row of units skipped" in repr(result)
    assert list(sdsim.analyze(FILES / file, metric="Rsq").metrics) == ["Rsq"]


@pytest.mark.parametrize("name", ["no_treatment_column", "grp_is_sequence", "nca_export_tlag_zero"])
def test_roles_by_content(name):
    metrics = sdsim.analyze(FILES / f"{name}.csv").metrics
    ends = [(metrics[each].ci_lower, metrics[each].ci_upper) for each in ("AUC", "Cmax")]
    assert [round(100 * end, 2) for pair in ends for end in pair] == [88.53, 112.88, 80.31, 116.86]


def test_studies_are_never_pooled():
    result = sdsim.analyze(FILES / "two_studies.csv")
    assert (result.passed, result.studies) == (False, {"Fasting": False, "Fed": False})
    expected = figures("clean_fasting.csv") + figures("clean_fed.csv")
    assert plain(figures("two_studies.csv")) == expected
    assert (
        plain(figures(pd.read_csv(FILES / "two_studies.csv").rename(columns={"Study": "x"})))
        == expected
    )
    assert plain(figures("two_studies.csv", where="study=fed")) == expected[2:]
    assert plain(figures("analytes_long.csv")) == figures(CLEAN) * 2


def test_the_file_that_simulate_writes(tmp_path):
    options = {"design": "2x3x3", "n": 18, "cv": 0.35, "nsims": 12, "method": "ema"}
    job("simulate", **options, out=tmp_path / "data.csv")
    verdicts = sdsim.analyze(tmp_path / "data.csv", rounding=False).studies
    assert list(verdicts) == [str(each) for each in range(1, 13)]
    assert 0 < sum(verdicts.values()) == round(12 * job("power", **options).power) < 12


def test_a_code_page_follows_from_the_names_that_are_given():
    names = {
        "subject_column": "Доброволец",
        "treatment_column": "Препарат",
        "period_column": "Период",
    }
    assert plain(figures("lang_ru.csv", **names)) == figures(CLEAN)


TITLED = pd.concat([CLEAN[:12], pd.DataFrame({"subject": ["Fed study"]}), CLEAN[12:]])
MEAN_R = PARALLEL[PARALLEL.treatment == "R"].AUC.mean()
LONG = forms.long(CLEAN, "PARAMCD", "AVAL")
REFUSED = {
    "#VALUE! in cell E4": "error_cells.xlsx",
    "formula without a value in cell E4": "uncached_formula.xlsx",
    "needs AUC and Cmax.*not concentrations": "concentrations.csv",
    "not concentrations": CLEAN.drop(columns=["AUC", "Cmax"]).assign(C0=1, C1=2, C2=3, C4=1),
    "between the rows of data": TITLED,
    "holds the mean": pd.concat(
        [PARALLEL, pd.DataFrame([["平均", "R", MEAN_R, 1]], columns=PARALLEL.columns)]
    ),
    "several units": LONG.assign(AVALU=["mg"] + ["ng"] * 47),
    "may be the sequence": CLEAN.drop(columns=["period", "sequence"]).assign(
        Order=CLEAN.subject % 2
    ),
    "has no value of 'AUC'": CLEAN.assign(AUC=CLEAN.AUC.where(CLEAN.treatment == "R")),
    "not a number": CLEAN.assign(AUC=CLEAN.AUC.astype(str) + (["ng/mL"] * 23 + ["mg/L"])),
    "#REF!": CLEAN.assign(AUC="#REF!"),
    "in which period": pd.DataFrame({"subject": [1], "T1": [1], "T2": [2], "R1": [3], "R2": [4]}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(message):
    with pytest.raises(sdsim.InputError, match=message):
        figures(REFUSED[message])


def renamed(table, **names):
    return table.rename(columns=names)


TWICE = pd.concat([CLEAN.assign(Lot="a"), CLEAN.assign(Lot="b")])
ADVICE = [
    ("dates_as_period.csv", "'Date'", {"period_column": "Date"}, [CLEAN]),
    (renamed(GROUPS, group="Panel"), "'Panel'", {"group_column": "Panel"}, [GROUPS]),
    (renamed(GROUPS, group="Panel"), "'Panel'", {"ignore_column": "Panel"}, [CLEAN]),
    (renamed(GROUPS, group="Ryhmä"), "'Ryhmä'", {"group_column": "Ryhmä"}, [GROUPS]),
    (TWICE, "'Lot'", {"study_column": "Lot"}, [CLEAN, CLEAN]),
    (
        renamed(CLEAN, subject="Who").assign(ID=range(24)).drop(columns=["period", "sequence"]),
        "'Who'",
        {"subject_column": "Who"},
        [CLEAN.drop(columns=["period", "sequence"])],
    ),
    (forms.long(CLEAN, "what", "y").assign(z=1.5), "'what'", {"value_column": "y"}, [CLEAN]),
    ("exclusion_flag.csv", "'PKFL'", {"where": "PKFL=Y"}, ["clean_2x2_without_3.csv"]),
    (
        CLEAN.assign(Exclude=(CLEAN.subject == 3).map({True: "Y"})),
        "'Exclude'",
        {"where": "Exclude=NA"},
        ["clean_2x2_without_3.csv"],
    ),
    (
        CLEAN.assign(Omit=(CLEAN.subject == 3).map({True: "vomited"})),
        "'Omit'",
        {"where": "Omit=NA"},
        ["clean_2x2_without_3.csv"],
    ),
]


@pytest.mark.filterwarnings("error::sdsim.SdsimWarning")
@pytest.mark.parametrize(("source", "cause", "advice", "twins"), ADVICE)
def test_following_the_advice_gives_the_right_analysis(source, cause, advice, twins):
    with pytest.raises((sdsim.InputError, sdsim.SdsimWarning), match=cause) as doubt:
        figures(source)
    [(option, value)] = advice.items()
    assert option in str(doubt.value).replace("-", "_")
    assert value in str(doubt.value)
    assert plain(figures(source, **advice)) == [each for twin in twins for each in figures(twin)]


def test_what_looks_odd_but_is_right():
    initials = dict(
        enumerate(["AB", "SD", "CV", "N", "SE", "KL", "MN", "OP", "QR", "ST", "UV", "WX"], 1)
    )
    for table in (
        CLEAN.assign(subject=CLEAN.subject.map(initials)),
        CLEAN.assign(Sex=CLEAN.subject % 3 > 0, StudyID=CLEAN.subject + 100),
        CLEAN.assign(Food=CLEAN.treatment.map({"T": "fed", "R": "fasted"})),
        CLEAN.assign(thalf=["NC"] + [3.5] * 23),
    ):
        assert plain(figures(table)) == figures(CLEAN)


def test_pknca_leaves_out_what_it_has_excluded():
    table = pd.read_csv(FILES / "pknca_long.csv")
    table["exclude"] = (table.Subject == 3).map({True: "r.squared too low"})
    assert plain(figures(table)) == figures("clean_2x2_without_3.csv")


def test_error_cells_in_other_workbooks(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate([CLEAN.columns, *CLEAN.to_numpy()]):
        for column, cell in enumerate(cells):
            if (row, column) == (3, 4):
                sheet.row(row).set_cell_error(column, 0x2A)
            else:
                sheet.write(row, column, cell)
    book.save(tmp_path / "a.xls")
    with pytest.raises(sdsim.InputError, match="#N/A in cell E4"):
        sdsim.analyze(tmp_path / "a.xls")

    CLEAN.to_excel(tmp_path / "a.ods", index=False, engine="odf")
    document = opendocument.load(str(tmp_path / "a.ods"))
    row = document.getElementsByType(ods.TableRow)[3]
    row.insertBefore(ods.TableCell(formula="of:=1+1"), row.childNodes[4])
    row.removeChild(row.childNodes[5])
    document.save(str(tmp_path / "a.ods"))
    with pytest.raises(sdsim.InputError, match="without a value in cell E4"):
        sdsim.analyze(tmp_path / "a.ods")


def test_a_merged_value_is_refused(tmp_path):
    book = openpyxl.load_workbook(FILES / "merged.xlsx")
    book.active.merge_cells("E2:E3")
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(sdsim.InputError, match="Row 3 of column 'AUC' is merged"):
        sdsim.analyze(tmp_path / "a.xlsx")


def test_the_grid_of_a_sweep():
    merged, clean = (
        sdsim.sweep(FILES / name, engine="analytic").to_frame().power.tolist()
        for name in ("grid_merged.xlsx", "grid_merged_clean.csv")
    )
    assert merged == clean
    with pytest.raises(sdsim.InputError, match="#REF! in cell E3"):
        sdsim.sweep(FILES / "grid_error_cell.xlsx")


def test_damaged_and_large_files(tmp_path, monkeypatch):
    (tmp_path / "a.sas7bdat").write_bytes(bytes(12) + b"\xc2\xea\x81\x60" + bytes(2000))
    with pytest.raises(sdsim.InputError, match="damaged"):
        sdsim.analyze(tmp_path / "a.sas7bdat")
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(sdsim.InputError, match="unpacks to more"):
        sdsim.analyze(FILES / "study.parquet")


CDISC = {"subject": "USUBJID", "period": "APERIOD", "treatment": "TRTA", "sequence": "TRTSEQP"}
CDISC |= {"group": "SITEID", "study": "STUDYID"}
OTHER = {
    "subject": "Participant",
    "period": "Visit",
    "treatment": "Formulation",
    "group": "Cohort No",
}


@given(st.data())
def test_any_mix_of_forms_gives_the_clean_result_or_a_refusal(tmp_path, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    def maybe():
        return pick(False, False, True)

    design, grouped = pick("2x2x2", "2x2x4", "2x3x3", "parallel", "paired"), maybe()
    truth = {"design": design, "cv": 0.3, "cv_between": None if design == "parallel" else 0.4}
    truth |= {"groups": [8, 7] if grouped else [12], "seed": data.draw(st.integers(0, 999))}
    parts = studies(**truth, nsims=pick(1, 1, 2))
    table = pd.concat(parts, ignore_index=True).rename(columns={"value": "AUC"}).round(2)
    table["Cmax"] = (table.AUC[::-1].to_numpy() / 7).round(2)
    table.loc[(data.draw(st.sets(st.integers(0, 11), max_size=1)) and [3]) or [], forms.METRICS] = (
        None
    )
    expected = [each for _, part in table.groupby("study") for each in figures(part)]

    table = table.drop(columns=["group"] * (not grouped) + ["study"] * (len(parts) == 1))
    crossover, shape = design.startswith("2x"), pick("rows", "long", "wide")
    if not crossover:
        table = table.drop(columns=["period", "sequence"])
    if design in ("2x2x4", "2x3x3") and (shape == "wide" or maybe()):
        table = forms.numbered_administrations(table)
    restarts = maybe() and (grouped or crossover)
    if restarts:
        table = forms.restarted(table, "group" if grouped else "sequence")
    if shape == "wide" and crossover and maybe():
        table = forms.wide(table, "period", pick("{}_P{}", "{} Period {}"))
    elif shape == "wide":
        table = forms.wide(table, "treatment", pick("{}_{}", "{1} {0}"))
    elif crossover and maybe():
        table = table.drop(columns=pick("treatment", "sequence", "period"))
    if shape == "long":
        table = forms.long(
            table, *pick(("PARAMCD", "AVAL"), ("PPTESTCD", "PPSTRESN"), ("what", "y"))
        )
    values = [name for name in table if re.search("AUC|Cmax|AVAL|PPSTRESN|^y$", name)]
    if shape == "rows" and maybe():
        table = forms.with_diagnostics(table)
    if maybe():
        table = forms.with_summaries(table, "subject", values, [*{"treatment"} & set(table)])
    if maybe():
        table = forms.with_units(table, values)
    names = pick({}, CDISC, OTHER)
    form = pick("csv", "csv-european", "xlsx", "xlsx-merged", "xpt", "parquet", "polars", "pandas")
    source = forms.stored(
        table.rename(columns=names), form, tmp_path, names.get("subject", "subject")
    )
    try:
        found = figures(source)
    except sdsim.InputError as error:
        event(re.sub(r"\d+|'.*?'", "_", str(error))[:90])
        # Only a form that has lost what tells the periods or the people apart may be refused.
        lost = crossover and shape != "wide" and "period" not in table
        assert lost or (restarts and "sequence" not in table), error
    else:
        assert plain(found) == expected


def test_a_mistyped_subject_and_a_wide_table_without_sequences_get_a_warning():
    with pytest.warns(sdsim.SdsimWarning, match="'1' and '91' each have just the rows"):
        figures(CLEAN.assign(subject=[1, 91, *CLEAN.subject[2:]]))
    with pytest.warns(sdsim.SdsimWarning, match="the study is paired"):
        figures(pd.read_csv(FILES / "wide_by_treatment.csv").drop(columns="sequence"))


def test_percentiles_are_no_subjects():
    described = PARALLEL.groupby("treatment")[forms.METRICS].describe().stack().reset_index()
    described = described.rename(columns={"level_1": "subject"})
    for rows in (described, described.replace({"25%": "P25", "50%": "P50", "75%": "P75"})):
        assert plain(figures(pd.concat([PARALLEL, rows]))) == figures(PARALLEL)
    named = PARALLEL.assign(subject="P" + PARALLEL.subject.astype(str))
    assert plain(figures(pd.concat([named, described]))) == figures(PARALLEL)


def test_evidence_of_other_studies_or_other_people():
    both = pd.read_csv(FILES / "two_studies.csv")
    assert plain(figures(renamed(both, Study="Cohort"))) == figures(both)
    with pytest.raises(sdsim.InputError, match="'Dose' splits the subjects"):
        figures(renamed(both, Study="Dose").replace({"Fasting": 10, "Fed": 20}))
    assert plain(figures(renamed(GROUPS, group="Panel"), group_column="none")) == figures(CLEAN)
    aged = forms.restarted(PARALLEL.assign(Age=20 + PARALLEL.subject), "treatment")
    assert plain(figures(aged)) == figures(PARALLEL)


@pytest.mark.parametrize("name", ["PPEXCLFL", "NotEvaluable", "Not included", "Ineligible"])
def test_a_negative_flag_is_not_inverted(name):
    with pytest.warns(sdsim.SdsimWarning, match=f"{name}=N"):
        figures(CLEAN.assign(**{name: (CLEAN.subject == 3).map({True: "Y", False: "N"})}))


def test_more_wide_tables(tmp_path):
    index = ["subject", "sequence"]
    CLEAN.pivot(index=index, columns="treatment", values=forms.METRICS).to_excel(
        tmp_path / "a.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.active.delete_rows(3)
    book.active["A2"], book.active["B2"], book.active["B1"] = "subject", "sequence", None
    book.save(tmp_path / "a.xlsx")
    periods = CLEAN.pivot(index="subject", columns="treatment", values=["period", *forms.METRICS])
    periods.columns = periods.columns.map("_".join)
    roman = forms.wide(CLEAN.replace({"period": {1: "I", 2: "II"}}), "period", "{} Period {}")
    for source in (tmp_path / "a.xlsx", periods, roman):
        assert plain(figures(source)) == figures(CLEAN)
    numbered = pd.read_csv(FILES / "t1t2r1r2.csv").drop(columns="period")
    assert plain(figures(numbered)) == figures("clean_replicate.csv")
