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


def _nca(table):
    """Further parameters of a non-compartmental analysis."""
    draw = np.random.default_rng(1)
    size = len(table)
    rate, share = draw.uniform(0.1, 0.2, size).round(4), draw.uniform(3, 6, size).round(2)
    return {
        "tmax": draw.choice([1, 1.5, 2, 3], size),
        "rate": rate,
        "half": (np.log(2) / rate).round(3),
        "r2": draw.uniform(0.95, 1, size).round(4),
        "points": draw.integers(3, 8, size),
        "share": share,
        "whole": (table.AUC / (1 - share / 100)).round(2),
        "last": draw.uniform(0.2, 1, size).round(3),
    }


def phoenix(table):
    x = _nca(table)
    columns = {
        "N_Samples": 16, "Dose": 100, "Rsq": x["r2"], "Rsq_adjusted": x["r2"] ** 2,
        "Corr_XY": -np.sqrt(x["r2"]), "No_points_lambda_z": x["points"], "Lambda_z": x["rate"],
        "Lambda_z_intercept": x["last"] + 4, "Lambda_z_lower": 12 - x["points"],
        "Lambda_z_upper": 48, "HL_Lambda_z": x["half"], "Span": 36 / x["half"],
        "Tlag": (x["points"] == 3) / 4, "Tmax": x["tmax"], "Cmax_D": table.Cmax / 100, "Tlast": 48,
        "Clast": x["last"], "Clast_pred": 1.01 * x["last"], "AUClast_D": table.AUC / 100,
        "AUCall": table.AUC, "AUCINF_obs": x["whole"], "AUCINF_D_obs": x["whole"] / 100,
        "AUC_%Extrap_obs": x["share"], "Vz_F_obs": 100 / x["whole"] / x["rate"],
        "Cl_F_obs": 100 / x["whole"], "AUMClast": table.AUC / x["rate"],
        "AUMC_%Extrap_obs": 2 * x["share"], "MRTlast": 1 / x["rate"],
        "Flag_Rsq_adjusted": np.where(x["r2"] > 0.96, "Accepted", "Not_Accepted"),
    }  # fmt: skip
    return table.assign(**columns).rename(columns={"AUC": "AUClast", "treatment": "Formulation"})


def pknca(table):
    x, keys = _nca(table), [name for name in table if name not in METRICS]
    columns = {
        "auclast": table.AUC, "cmax": table.Cmax, "cmin": 0, "tmax": x["tmax"], "tlast": 48,
        "clast.obs": x["last"], "lambda.z": x["rate"], "r.squared": x["r2"],
        "adj.r.squared": x["r2"] ** 2, "lambda.z.time.first": 12 - x["points"],
        "lambda.z.n.points": x["points"], "clast.pred": x["last"], "half.life": x["half"],
        "span.ratio": 36 / x["half"], "aucinf.obs": x["whole"], "aucpext.obs": x["share"],
    }  # fmt: skip
    found = table[keys].assign(**columns).melt(keys, var_name="PPTESTCD", value_name="PPORRES")
    end = np.where(found.PPTESTCD == "auclast", 48, np.inf)
    return found.assign(start=0, end=end, exclude=None, PPORRESU=found.PPTESTCD.str[:3])


def adpp(table):
    x, draw, who = _nca(table), np.random.default_rng(2), table.subject
    period, sequence = table.get("period", 1), table.get("sequence", table.treatment)
    words = {"T": "Test", "R": "Reference"}
    sex, day = np.array(list("MFM"))[who % 3], 7 * period - 6
    date = (pd.Timestamp("2024-03-04") + pd.to_timedelta(day + who % 2, "D")).astype(str)
    columns = {
        "STUDYID": "BE1", "USUBJID": who.map("BE1-01-{:03}".format), "SUBJID": 100 + who,
        "RANDNO": draw.permutation(500)[who], "SITEID": "01", "AGE": 20 + who * 7 % 23,
        "AGEU": "YEARS", "SEX": sex, "RACE": np.where(who % 5, "WHITE", "ASIAN"),
        "ETHNIC": np.where(who % 7, "NOT HISPANIC OR LATINO", "HISPANIC OR LATINO"),
        "WEIGHTBL": 60 + who * 1.3, "BMIBL": 20 + who / 7, "COUNTRY": "CAN", "ARM": sequence,
        "TRTSEQP": sequence, "TRTSEQPN": pd.factorize(sequence)[0] + 1,
        "TRT01P": sequence.str[0].map(words), "TRTP": table.treatment.map(words),
        "TRTA": table.treatment.map(words), "TRTAN": 1 + (table.treatment == "R"),
        "APERIOD": period, "APERIODC": "Period " + pd.Series(period, table.index).astype(str),
        "AVISITN": 10 * period, "ADT": date, "ADY": day, "PPRFTDTC": date + "T08:00",
        "DOSEA": 100, "DOSEU": "mg", "PKFL": "Y", "SAFFL": "Y", "PPSPEC": "PLASMA",
    }  # fmt: skip
    values = {"AUCLST": table.AUC, "CMAX": table.Cmax, "AUCIFO": x["whole"], "AUCPEO": x["share"]}
    values |= {"TMAX": x["tmax"], "LAMZ": x["rate"], "LAMZHL": x["half"], "R2ADJ": x["r2"]}
    found = pd.DataFrame(columns | values).melt(list(columns), None, "PARAMCD", "AVAL")
    number, lacks = pd.factorize(found.PARAMCD)[0], (found.PARAMCD == "LAMZ") & (found.AVAL < 0.11)
    found["AVAL"] = found.AVAL.mask(lacks)
    return found.assign(
        PARAM=found.PARAMCD.str.title(), PARAMN=number, AVALU=np.where(number % 2, "ng/mL", "h"),
        AVALC=found.AVAL.astype(str), PPSTRESN=found.AVAL, PPSTAT=np.where(lacks, "NOT DONE", ""),
        PPSEQ=found.groupby("USUBJID").cumcount() + 1, ANL01FL=np.where(number < 3, "Y", ""),
    )  # fmt: skip
