% Written by tools/generate.py. Do not edit.
\name{be_meta_study}
\alias{be_meta_study}
\title{The group-by-treatment test across many real studies}
\description{The group-by-treatment test across many real studies. It runs the command \code{sdsim meta-study}.}
\usage{
be_meta_study(data = NULL, ..., gxt_level = NULL, plot = NULL, figure_size = NULL,
  dpi = NULL, metric = NULL, primary = NULL, test = NULL, reference = NULL,
  subject_column = NULL, period_column = NULL, sequence_column = NULL,
  treatment_column = NULL, group_column = NULL, stage_column = NULL,
  parameter_column = NULL, value_column = NULL, wide_by = NULL, study_column = NULL,
  ignore_column = NULL, where = NULL, skip_rows = NULL, keep_rows = NULL, sheet = NULL,
  decimal = NULL, scale = NULL, confirm = NULL, trust_treatment = NULL, report = NULL,
  author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_meta_study("studies.csv")
}
}
\arguments{
  \item{data}{A file or a data frame.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{gxt_level}{Level of the group-by-treatment test. Default 0.1.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{metric}{Columns to use, separated by commas. Default: every metric.}
  \item{primary}{Columns that count in the verdict, whatever their names suggest.}
  \item{test}{The test treatment, or several.}
  \item{reference}{The reference treatment.}
  \item{subject_column}{The column of the subjects.}
  \item{period_column}{The column of the periods, or none.}
  \item{sequence_column}{The column of the sequences, or none.}
  \item{treatment_column}{The column of the treatments.}
  \item{group_column}{The column of the groups, or none.}
  \item{stage_column}{The column of the stages, or none.}
  \item{parameter_column}{In a long table, the column of the metrics.}
  \item{value_column}{In a long table, the column of their values.}
  \item{wide_by}{What the numbered columns of a wide table stand for: treatment or period.}
  \item{study_column}{Columns that tell studies or analytes apart, or none.}
  \item{ignore_column}{Columns that have no bearing on the result.}
  \item{where}{Keep only these rows: COLUMN=VALUE or COLUMN!=VALUE.}
  \item{skip_rows}{Rows or lines of the file to leave out: 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{sheet}{The sheet of a workbook.}
  \item{decimal}{point or comma, if the file is unclear.}
  \item{scale}{raw, or ln or log10 if the values are logs. By metric: AUC=ln.}
  \item{confirm}{Settle a doubt or an assumption, by the word that it gives.}
  \item{trust_treatment}{Ignore the sequences, and go by the treatments.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
