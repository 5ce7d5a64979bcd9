"""What the lowest versions of some libraries got wrong, and so what sets their bounds."""

import openpyxl
import pandas as pd
import pyarrow
import pytest
from pyarrow import parquet

import sdsim
from tests.tables.test_ledger import GOOD


def test_a_newer_error_of_a_spreadsheet(tmp_path):
    GOOD.to_excel(tmp_path / "a.xlsx", index=False, engine="openpyxl")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.active["E4"] = "#SPILL!"
    book.active["E4"].data_type = "e"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(sdsim.InputError, match="#SPILL! in cell E4"):
        sdsim.analyze(tmp_path / "a.xlsx")


@pytest.mark.parametrize("kind", ["string[pyarrow]", pd.ArrowDtype(pyarrow.string())], ids=str)
def test_arrow_strings_in_parquet(tmp_path, kind):
    table = GOOD.astype(dict.fromkeys(["sequence", "treatment"], kind)).assign(study=1)
    parquet.write_table(pyarrow.Table.from_pandas(table), tmp_path / "a.parquet")
    assert sdsim.analyze(tmp_path / "a.parquet").passed
    assert sdsim.evaluate(tmp_path / "a.parquet", "abe").power == 1


def test_a_label_that_looks_like_markup(tmp_path):
    grid = {"method": "abe", "design": "2x2x2", "n": 24, "cv": 0.3, "label": "<r>R&D</r>"}
    result = sdsim.sweep(grid, tmp_path / "a.xlsx", engine="analytic")
    assert result.to_frame().label.tolist() == ["<r>R&D</r>"]
