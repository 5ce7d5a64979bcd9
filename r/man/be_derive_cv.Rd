% Written by tools/generate.py. Do not edit.
\name{be_derive_cv}
\alias{be_derive_cv}
\title{Derive a CV from a published interval or limit, or from a FILE with a pilot study or with studies to pool}
\description{Derive a CV from a published interval or limit, or from a FILE with a pilot study or with studies to pool. It runs the command \code{sdsim derive-cv}.}
\usage{
be_derive_cv(data = NULL, ..., ci = NULL, limit = NULL, confidence = NULL,
  design = NULL, n = NULL, groups = NULL, layout = NULL, cv = NULL, cv_df = NULL,
  alpha = NULL, analysis = NULL, method = NULL, metric = NULL, primary = NULL,
  test = NULL, reference = NULL, subject_column = NULL, period_column = NULL,
  sequence_column = NULL, treatment_column = NULL, group_column = NULL,
  stage_column = NULL, parameter_column = NULL, value_column = NULL, wide_by = NULL,
  study_column = NULL, ignore_column = NULL, where = NULL, skip_rows = NULL,
  keep_rows = NULL, sheet = NULL, decimal = NULL, scale = NULL, confirm = NULL,
  trust_treatment = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_derive_cv(ci = "0.91,1.15", design = "2x2x2", n = 21)
}
}
\arguments{
  \item{data}{A file or a data frame.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{ci}{A published confidence interval, such as 0.91,1.15 or 91\%,115\%.}
  \item{limit}{A published expanded limit, such as 138\%.}
  \item{confidence}{Confidence level of the one-sided limits of the CV. Default 0.80.}
  \item{design}{The design: 2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3 or 4x4. You can also give its sequences, such as TRR,RTT.}
  \item{n}{Sample size, in total (48) or per sequence (21,15).}
  \item{groups}{The sizes of the groups, such as 24,18. Write 10x6 for ten groups of six.}
  \item{layout}{The earlier study's file, in place of design, n and groups.}
  \item{cv}{A published CV.}
  \item{cv_df}{The degrees of freedom of that CV, in place of design and n.}
  \item{alpha}{Significance level of the published interval. The default of 0.05 stands for a 90\% interval.}
  \item{analysis}{anova (default), or isc if the figures are from intra-subject contrasts.}
  \item{method}{The method behind the limit: ema (default), hc or fda.}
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
