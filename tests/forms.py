"""One study in the forms that real systems export. Each step takes and returns a DataFrame."""

import numpy as np
import openpyxl
import pandas as pd
import polars
import pyreadstat

METRICS = ["AUC", "Cmax"]


def with_summaries(table, subject, values, by):
    rows = [
        {subject: name, **dict(zip(by, key, strict=True)), **part[values].agg(how).round(2)}
        for key, part in (table.groupby(by) if by else [((), table)])
        for name, how in {"N": "count", "Mean": "mean", "SD": "std", "Max": "max"}.items()
    ]
    return pd.concat([table, pd.DataFrame(rows)], ignore_index=True)


def with_units(table, values):
    return pd.concat([pd.DataFrame([dict.fromkeys(values, "ng/mL")]), table])[table.columns]


def with_diagnostics(table):
    return table.assign(Rsq=np.linspace(0.9, 1, len(table)), Tlag=0, N_Samples=16, Dose=100)


def numbered_administrations(table):
    keys = [name for name in ("study", "subject", "treatment") if name in table]
    count = table.sort_values("period").groupby(keys).cumcount() + 1
    return table.assign(treatment=table.treatment + count.astype(str))


def restarted(table, by):
    return table.assign(subject=table.groupby(by).subject.rank("dense").astype(int))


def long(table, parameter, value):
    keys = [name for name in table if name not in METRICS]
    return table.melt(keys, METRICS, parameter, value)


def wide(table, by, pattern):
    index = [name for name in ("study", "subject", "sequence", "group") if name in table]
    spread = table.pivot(index=index, columns=by, values=METRICS)
    spread.columns = [pattern.format(*each) for each in spread.columns]
    return spread.reset_index()


def _merge(path, table, name):
    book = openpyxl.load_workbook(path)
    column, cells = list(table).index(name) + 1, table[name].reset_index(drop=True)
    for _, run in cells.groupby((cells != cells.shift()).cumsum()):
        first, last = run.index[0] + 2, run.index[-1] + 2
        if last > first:
            book.active.merge_cells(None, first, column, last, column)
    book.save(path)


def stored(table, form, folder, subject):
    """A path or a frame."""
    path = folder / f"study.{form.split('-')[0]}"
    typed = table.apply(lambda each: each.map(str, "ignore") if each.dtype == object else each)
    if form == "csv":
        table.to_csv(path, index=False)
    elif form == "csv-european":
        table.map(lambda cell: str(cell).replace(".", ","), "ignore").to_csv(
            path, index=False, sep=";"
        )
    elif form.startswith("xlsx"):
        table.to_excel(path, index=False, engine="openpyxl")
        if form == "xlsx-merged":
            _merge(path, table, subject)
    elif form == "xpt":
        names = typed.rename(columns=lambda name: name.replace(" ", "_"))
        pyreadstat.write_xport(names, path, file_format_version=8)
    elif form == "parquet":
        typed.to_parquet(path, index=False)
    else:
        return polars.from_pandas(typed) if form == "polars" else table
    return path
