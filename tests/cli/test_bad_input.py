"""Each refusal has status 2 and one line that names the cause."""

import pytest

import sdsim
from validation.harness import EXAMPLES

BASE = "--design 2x2x4 --n 24 --cv 0.3"
TWO = "--design 2x2x4 --n 24 --cv AUC=0.2,Cmax=0.3"
CASES = {
    "power --design 2x2x4 --n 24 --cv 30": "Did you mean 30%?",
    "power --design 2x2x4 --n 24 --cv nan": "not finite",
    "power --design 2x2x4 --n 24 --cv 5.001": "outside the range",
    "power --design 2x2x4 --n 24 --cv-t 0.3": "--cv-t and --cv-r go together",
    "power --design 2x2x4 --n 24": "CV is missing",
    "power --design 2x2x4 --cv 0.3": "is missing. Give n",
    "power --n 24 --cv 0.3": "design is missing",
    "power --design 2x2x4 --n 24.5 --cv 0.3": "Use 24 or 25",
    "power --design 2x2x4 --n 100001 --cv 0.3": "100,000",
    "power --design 2x3x3 --n 12,12 --cv 0.3": "has 3 sequences",
    "power --design 2x2x5 --n 12 --cv 0.3": "Did you mean",
    "power --design TRTRTRTRTRTRT,RTRTRTRTRTRTR --n 12 --cv 0.3": "13 periods",
    "power --design 2x2x2 --n 2 --cv 0.3 --method abe": "no degrees of freedom",
    "power --design 2x2x2 --n 24 --cv 0.3": "no subject of design 2x2x2 has R twice",
    "power --design 2x3x3 --n 24 --cv 0.1 --method ntid": "has T twice",
    "power --design TRR --n 24 --cv 0.3": "confounded with period",
    "power --design TRR,RTR --n 24 --cv 0.3 --method fda": "Use analysis anova",
    f"power {BASE} --nsims 100000000001": "100,000,000,000",
    f"power {BASE} --nsims 0": "out of range",
    f"power {BASE} --seed -1": "out of range",
    f"power {BASE} --alpha 5": "Did you mean 5%?",
    f"power {BASE} --theta0 90": "Did you mean 90%?",
    f"power {BASE} --method abe --cv-cap 0.5": "no effect",
    f"power {BASE} --cv-cap 0.2": "below --cv-switch",
    f"power {BASE} --period-effects 1,2": "4 periods",
    f"power {BASE} --cv-between 0.1 --sigma-d 0.5": "impossible",
    f"power {BASE} --analysis mixed": "Give --cv-between",
    f"power {BASE} --analysis welch": "parallel design",
    f"power {BASE} --engine analytic --power-method nct": "the ordinary t test",
    f"power {BASE} --engine analytic --groups 12,12 --group-model pretest": "the pretest",
    f"power {BASE} --engine analytic --dropout 0.1": "random dropouts",
    "power --engine analytic --design 2x2x4 --groups 8,8 --group-cv .2,.3 --group-model III": (
        "groups with different CVs"
    ),
    "power --engine key --design 2x4x4 --n 24 --cv 0.3": "Use engine sufficient",
    f"power {BASE} --engine key --groups 12,12": "cannot represent groups",
    f"power {BASE} --engine sufficient --dropout 0.1": "Use engine subjects",
    f"power {BASE} --groups 12,10": "add up to 22",
    f"power {BASE} --groups 12,12 --group-theta0 1,1,1": "3 values",
    f"power {BASE} --group-model pretest": "two groups or more",
    f"power {BASE} --groups 22,2 --group-model pretest --pretest-rule any": (
        "Group 2 (n = 2) is too small"
    ),
    f"power --design 2x2x4 --cv 0.3 --groups {','.join(['2'] * 201)}": "201 groups",
    f"power {BASE} --per-study nowhere/a.csv": "folder does not exist",
    f"power {BASE} --plot a.jpg": ".png",
    f"power {BASE} --plot a.png --over size": "Choose from",
    f"power {BASE} --test A": "without layout",
    f"interaction {BASE}": "two groups or more",
    f"simulate {BASE}": "--out",
    f"simulate {BASE} --out a.xlsx": "End it in .csv",
    "sample-size --design 2x2x4 --cv 0.3 --capacity 2 --nsims 1e3": "capacity 2 is too small",
    "limits --method fda": "CV of the reference is missing",
    "sample-size --design 2x2x4 --cv 0.5 --theta0 0.79": "No sample size",
    "sample-size --design 2x2x4 --cv-t 0.6 --cv-r 0.2 --method hvntid": "out of reach",
    "sample-size --design 2x2x4 --cv 0.5 --target 80": "Did you mean 80%?",
    f"adjust-alpha {BASE} --method ntid --procedure molins": "has no such CV",
    "two-stage --n1 12 --cv 0.2 --planned-theta0 0.75": "not inside the limits",
    "two-stage --n1 12 --cv 0.2 --max-n 10": "below n1",
    "two-stage --n1 2 --cv 0.2": "no degrees of freedom",
    "two-stage --n1 12 --cv 0.2 --method ema": "Use method abe",
    f"power {BASE} --method SABE": "abe (fixed limits), ema (ABEL)",
    "power --design 2x2x4 --n 24 --cv 0,3": "Write 0.3",
    "power --design 2x2x4 --n 24 --cv 0.3,0.4": "--cv-t and --cv-r",
    "power --design 2x2x4 --groups 12,12 --group-cv 0,3,0,4": "decimal comma",
    f"power {BASE} --per-study a.png --plot a.png": "the same file",
    "analyze '~$data.xlsx'": "Cannot read",
    f"power {BASE} --thetaO 0.9": "Did you mean --theta0?",
    f"power {BASE} --theta0": "expected one argument",
    f"power {BASE} more": "Unrecognized arguments: more",
    f"power {TWO} --theta0 AUC=0.9,Cmin=0.9 --correlation 0": "the metrics are AUC, Cmax",
    f"power {TWO} --nsims 1e3": "0 gives a power of",
    f"power {TWO} --correlation 1": "not positive definite",
    f"power {TWO},Cmin=0.3 --correlation -0.6": "not positive definite",
    f"power {TWO},tmax=0.3 --correlation 0": "is supportive",
    f"power {TWO} --correlation 0 --engine key": "several metrics",
    f"power {BASE} --correlation 0.5": "no effect with one metric",
    f"power {BASE} --errors student": "not a continuous distribution",
    f"power {BASE} --errors poisson:3": "discrete",
    f"power {BASE} --errors t:2": "no finite variance",
    f"power {BASE} --errors t:2.01": "too rare",
    f"power {BASE} --errors t": "Write t:DF",
    f"power {BASE} --errors laplace --engine sufficient": "Use engine subjects",
    f"power {BASE} --outlier-rate 0.1": "Give --outlier-ratio",
    f"power {BASE} --exclude-outliers --engine sufficient": "check for outliers",
    f"power {BASE} --exclude-outliers --method abe": "no effect",
    "power --design parallel --n 24 --cv 0.3 --method abe --carryover-t 1.1": "no periods",
    f"estimates {BASE} --nsims 1e9": "Parquet file as out",
    f"estimates {BASE} --engine analytic": "individual studies",
    "derive-cv --ci 1.15,0.91 --design 2x2x2 --n 24": "reversed",
    "derive-cv --ci 0.91,1.15 --design 2x2x2 --n 2": "Use more subjects",
    "derive-cv --ci 0.91,1.15 --design 2x2x2": "is missing. Give n",
    "derive-cv --limit 143.19%": "at least 0.5",
    "derive-cv --limit 1.25": "at most 30%",
    "derive-cv --limit 1.3333 --method gcc": "cannot be derived from a limit",
    f"type1-error {BASE} --theta0-se 0.1": "a ratio on the limit",
    f"type1-error {BASE} --cv-df 10": "makes the CV uncertain",
    f"power {BASE} --cv-df 10 --carryover-t 1.1": "keep their size",
    f"power {BASE} --theta2 none": "Use method abe",
    f"power {BASE} --method abe --theta1 none --theta2 none": "nothing is tested",
    "sensitivity --design 2x2x4 --cv 0.3 --min-power 0.85": "not below the target",
    "two-stage --n1 12 --cv 0.2 --scheme maurer --weights 0.5,1": "between 0 and 1",
    "two-stage --n1 12 --cv 0.2 --cut-n 10": "below n1",
    "two-stage --n1 12 --cv 0.2 --cut-n 14 --scheme maurer": "too small",
    "two-stage --n1 12 --cv 0.2 --scheme E --alpha 0.025": "no default significance levels",
    "two-stage --n1 12 --cv 0.2 --scheme maurer --method ema": "or scheme fixed",
    "two-stage --n1 12 --cv 0.2 --scheme fixed": "Give n2",
    "two-stage --n1 12 --cv 0.2 --weights 0.5": "no effect",
    "two-stage-alpha --scheme maurer": "its own significance levels",
    "sample-size --design 2x2x4 --cv 0.3 --report a.pdf": "End it in .html or .docx",
    "pwoer": "Did you mean power?",
    "analyze --json": "required: FILE",
    "analyze absent.csv": "Cannot read",
    "sweep absent.toml --out a.csv": "Cannot read",
}


@pytest.mark.parametrize("line", CASES, ids=lambda line: line[:80])
def test_refusal(cli, tmp_path, line):
    result = cli(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert CASES[line] in result.stderr
    assert result.stderr.splitlines()[-1].startswith("Error: ")
    assert not list(tmp_path.iterdir())


def test_python_callers_get_a_value_error():
    with pytest.raises(ValueError, match="is not a Study"):
        sdsim.power({"design": "2x2x4"})
    with pytest.raises(sdsim.InputError, match="not a number"):
        sdsim.Study(design="2x2x4", cv=[0.3, 0.4])


def test_the_limits_themselves_are_allowed():
    study = sdsim.Study(design="TR" * 6 + "|" + "RT" * 6, groups=[500] * 200, cv=5)
    assert sdsim.power(study, nsims=2).components["above_cap"] == 1


def test_the_names_of_the_field_and_of_powertost(cli):
    theirs = "--design TRTR/RTRT --CV 0.4 --targetpower 0.9 --nsims 1e3 --method"
    ours = "--design TRTR,RTRT --cv 0.4 --target 0.9 --nsims 1e3 --method"
    for name, method in {"ABEL": "ema", "RSABE": "fda"}.items():
        expected = cli(f"sample-size {ours} {method}").stdout
        assert cli(f"sample-size {theirs} {name}").stdout == expected != ""


@pytest.mark.parametrize("path", [True, 3, "", b"a.csv"])
def test_what_is_no_path(path):
    study = sdsim.Study(design="2x2x4", n=24, cv=0.3)
    with pytest.raises(sdsim.InputError, match="not a path"):
        sdsim.power(study, per_study=path)
    with pytest.raises(sdsim.InputError, match="not a path"):
        sdsim.power(study, nsims=1).plot(path)


def test_the_lock_file_of_a_workbook(cli, tmp_path):
    (tmp_path / "~$data.xlsx").write_bytes(b"\x05owner" + bytes(159))
    assert "lock file" in cli("analyze '~$data.xlsx'").stderr


@pytest.mark.parametrize("name", ["real.svg", "./sub/../real.svg", "soft.svg", "hard.svg"])
@pytest.mark.parametrize(
    "line",
    [
        "power --layout real.svg --method abe --cv 0.3 --per-study",
        "power --layout real.svg --method abe --cv 0.3 --plot",
        "simulate --layout real.svg --cv 0.3 --out",
        "sweep grid.toml --overwrite --out",
        "sweep grid.toml --out sub/table.csv --plot",
        "analyze real.svg --plot",
        "analyze real.svg --report",
        "meta-study real.svg --plot",
    ],
)
def test_no_command_writes_over_its_input(cli, tmp_path, line, name):
    data = (EXAMPLES / "two_groups_24.csv").read_bytes()
    (tmp_path / "real.svg").write_bytes(data)
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.svg").symlink_to("real.svg")
    (tmp_path / "hard.svg").hardlink_to(tmp_path / "real.svg")
    grid = 'layout = "real.svg"\nmethod = "abe"\nnsims = 10\ncv = [0.2, 0.3]'
    (tmp_path / "grid.toml").write_text(grid)
    result = cli(f"{line} {name}")
    assert (result.exit_code, "would destroy the input" in result.stderr) == (2, True)
    assert (tmp_path / name).read_bytes() == data
