% Written by tools/generate.py. Do not edit.
\name{be_meta_study}
\alias{be_meta_study}
\title{Run the group-by-treatment test on many real studies, and summarise the results}
\description{Run the group-by-treatment test on many real studies, and summarise the results. It runs the command \code{sdsim meta-study}.}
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
  \item{gxt_level}{Significance level of the group-by-treatment test. Default 0.1.}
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
  \item{where}{Keep only the rows that meet a condition, which is COLUMN=VALUE or COLUMN!=VALUE.}
  \item{skip_rows}{Rows or lines of the file to leave out, such as 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{sheet}{The sheet to read from a workbook.}
  \item{decimal}{The decimal mark, point or comma, if the file leaves it unclear.}
  \item{scale}{The scale of the values: raw, or ln or log10 if they are logs. For one metric, write AUC=ln.}
  \item{confirm}{Confirm an assumption or settle a doubt about the file, with the word that its message gives.}
  \item{trust_treatment}{Ignore the column of sequences, and derive them from the treatments.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
