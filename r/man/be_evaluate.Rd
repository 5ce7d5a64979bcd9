% Written by tools/generate.py. Do not edit.
\name{be_evaluate}
\alias{be_evaluate}
\title{Assess many studies from one file, in the same way as power does}
\description{Assess many studies from one file, in the same way as power does. Default method: ema. It runs the command \code{sdsim evaluate}.}
\usage{
be_evaluate(data = NULL, ..., out = NULL, by_group = NULL, method = NULL,
  analysis = NULL, alpha = NULL, alpha_above = NULL, alpha_switch = NULL, theta1 = NULL,
  theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, group_model = NULL, gxt_level = NULL, gxt_test = NULL,
  pretest_rule = NULL, df_method = NULL, higher_order = NULL, exclude_outliers = NULL,
  threads = NULL, quiet = NULL, metric = NULL, scale = NULL, sheet = NULL,
  decimal = NULL, ignore_column = NULL, skip_rows = NULL, keep_rows = NULL,
  confirm = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_evaluate("studies.csv")
}
}
\arguments{
  \item{data}{A file or a data frame.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{out}{Write each study's figures to this CSV or Parquet file.}
  \item{by_group}{Add the columns log_pe_1, se_1, df_1 and so on, from the analysis of each group alone.}
  \item{method}{The decision rule, which is one of ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid, hvntid. It may be a vector with the metrics as names.}
  \item{analysis}{The model: anova, isc (intra-subject contrasts), random-subject, mixed or welch. The default depends on the method and the design.}
  \item{alpha}{Significance level of each one-sided test. Default 0.05. It may be a vector with the metrics as names.}
  \item{alpha_above}{The significance level that replaces alpha if the observed CVwR is above alpha_switch. It may be a vector with the metrics as names.}
  \item{alpha_switch}{The observed CVwR up to which alpha applies, and above which alpha_above does. It may be a vector with the metrics as names.}
  \item{theta1}{Lower acceptance limit of the unscaled test and of the point estimate. Default 0.80, or 1/theta2. It may be a vector with the metrics as names.}
  \item{theta2}{Upper acceptance limit. Default 1/theta1. Under abe, the value none for either limit makes the test one-sided. It may be a vector with the metrics as names.}
  \item{r_const}{Regulatory constant of the scaling.}
  \item{cv_switch}{The CVwR above which the method scales. With 0, it always scales.}
  \item{cv_cap}{The CVwR at which the limits stop widening. With none, they never stop.}
  \item{pe_constraint}{Require the point estimate to lie within theta1 and theta2.}
  \item{rounding}{Round the interval to 0.01\%, and let the FDA's method switch at swR 0.294.}
  \item{group_model}{The model for a study in groups: II (period within group, the default), III (groups ignored), I (treatment within group too), random (a random group-by-treatment effect) or pretest.}
  \item{gxt_level}{Significance level of the group-by-treatment test. Default 0.1.}
  \item{gxt_test}{The group-by-treatment test: anova (default), isc (for unequal CVwT and CVwR) or welch (for CVs that differ between the groups).}
  \item{pretest_rule}{Which groups decide after a significant pretest: largest (default), all-largest or any.}
  \item{df_method}{The degrees of freedom of random-subject and of the random group model: containment (default) or satterthwaite, which is the default of hc with random-subject. analyze also takes kenward-roger.}
  \item{higher_order}{How more than two treatments are analysed: all-at-once (default), or two-at-a-time, as the EMA asks.}
  \item{exclude_outliers}{Under ema, hc and gcc, demand that a study also passes when CVwR is estimated without the outliers of the box plot.}
  \item{threads}{Number of threads. By default, all available cores are used.}
  \item{quiet}{Show no progress bar.}
  \item{metric}{Columns to use, separated by commas. Default: every metric.}
  \item{scale}{The scale of the values: raw, or ln or log10 if they are logs.}
  \item{sheet}{The sheet to read from a workbook.}
  \item{decimal}{The decimal mark, point or comma, if the file leaves it unclear.}
  \item{ignore_column}{Columns that have no bearing on the result.}
  \item{skip_rows}{Rows or lines of the file to leave out, such as 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{confirm}{Confirm an assumption or settle a doubt about the file, with the word that its message gives.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
