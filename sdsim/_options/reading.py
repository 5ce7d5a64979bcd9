"""The options of the reader (docs/files.md)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

from sdsim._base.types import Record
from sdsim._options.option import NAME, SWITCH, Format, one_of, option

_NAMES, _LABEL = Format("NAMES"), Format("LABEL")


@dataclass(frozen=True, kw_only=True, repr=False)
class ReadingOptions:
    metric: Sequence[str] | None = option(
        _NAMES, "Columns to use, separated by commas. Default: every metric.", adds_up=True
    )
    primary: Sequence[str] | None = option(
        _NAMES, "Columns that count in the verdict, whatever their names suggest.", adds_up=True
    )
    test: Sequence[str] | None = option(_LABEL, "The test treatment, or several.", adds_up=True)
    reference: str | None = option(_LABEL, "The reference treatment.")
    subject_column: str | None = option(NAME, "The column of the subjects.")
    period_column: str | None = option(NAME, "The column of the periods, or none.")
    sequence_column: str | None = option(NAME, "The column of the sequences, or none.")
    treatment_column: str | None = option(NAME, "The column of the treatments.")
    group_column: str | None = option(NAME, "The column of the groups, or none.")
    stage_column: str | None = option(NAME, "The column of the stages, or none.")
    parameter_column: str | None = option(NAME, "In a long table, the column of the metrics.")
    value_column: str | None = option(NAME, "In a long table, the column of their values.")
    wide_by: str | None = option(
        one_of("treatment", "period"),
        "What the numbered columns of a wide table stand for: treatment or period.",
    )
    study_column: Sequence[str] | None = option(
        _NAMES, "Columns that tell studies or analytes apart, or none.", adds_up=True
    )
    ignore_column: Sequence[str] | None = option(
        _NAMES, "Columns that have no bearing on the result.", adds_up=True
    )
    where: Sequence[str] | None = option(
        Format("RULE"),
        "Keep only the rows that meet a condition, which is COLUMN=VALUE or COLUMN!=VALUE.",
        adds_up=True,
    )
    skip_rows: Sequence[str] | None = option(
        Format("ROWS"), "Rows or lines of the file to leave out, such as 6-7,27.", adds_up=True
    )
    keep_rows: Sequence[str] | None = option(
        Format("ROWS"),
        "Rows that are data, though they look like a title or a summary.",
        adds_up=True,
    )
    sheet: str | None = option(NAME, "The sheet to read from a workbook.")
    decimal: str | None = option(
        one_of("point", "comma"), "The decimal mark, point or comma, if the file leaves it unclear."
    )
    scale: Sequence[str] | None = option(
        NAME,
        "The scale of the values: raw, or ln or log10 if they are logs. For one metric, write "
        "AUC=ln.",
        adds_up=True,
    )
    confirm: Sequence[str] | None = option(
        Format("WORD"),
        "Confirm an assumption or settle a doubt about the file, with the word that its "
        "message gives.",
        adds_up=True,
    )
    trust_treatment: bool | None = option(
        SWITCH, "Ignore the column of sequences, and derive them from the treatments."
    )


Names = str | Sequence[str]


class ReadingKeywords(TypedDict, total=False):
    """The same options, as a caller may give them."""

    metric: Names | None
    primary: Names | None
    test: Names | None
    reference: str | None
    subject_column: str | None
    period_column: str | None
    sequence_column: str | None
    treatment_column: str | None
    group_column: str | None
    stage_column: str | None
    parameter_column: str | None
    value_column: str | None
    wide_by: str | None
    study_column: Names | None
    ignore_column: Names | None
    where: Record | Names | None
    skip_rows: int | str | Sequence[int | str] | None
    keep_rows: int | str | Sequence[int | str] | None
    sheet: str | None
    decimal: str | None
    scale: Mapping[str, str] | Names | None
    confirm: Names | None
    trust_treatment: bool | None
