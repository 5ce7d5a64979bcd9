% Written by tools/generate.py. Do not edit.
\name{be_analyze}
\alias{be_analyze}
\title{Analyse a real study}
\description{Analyse a real study. Default method: ema for the Cmax of a replicate design, and otherwise abe. It runs the command \code{sdsim analyze}.}
\usage{
be_analyze(data = NULL, ..., title = NULL, tidy = NULL, bonferroni = NULL,
  margin = NULL, require_groups = NULL, pool_below = NULL, fake_groups = NULL,
  alpha2 = NULL, weights = NULL, scheme = NULL, planned_theta0 = NULL, target = NULL,
  power_method = NULL, min_n2 = NULL, max_n = NULL, cut_n = NULL, n2 = NULL,
  futility_ci = NULL, futility_pe = NULL, plot = NULL, figure_size = NULL, dpi = NULL,
  seed = NULL, quiet = NULL, method = NULL, analysis = NULL, alpha = NULL,
  alpha_above = NULL, alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL,
  cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL, rounding = NULL,
  group_model = NULL, gxt_level = NULL, gxt_test = NULL, df_method = NULL,
  higher_order = NULL, exclude_outliers = NULL, metric = NULL, primary = NULL,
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
be_analyze("study.csv", report = "study.docx")
}
}
\arguments{
  \item{data}{A file or a data frame.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{title}{The study's name, for its report.}
  \item{tidy}{Also write the table as it was understood, as CSV.}
  \item{bonferroni}{Divide alpha by the number of test treatments.}
  \item{margin}{Acceptance limit for the difference in tmax. The default is 20\% of the mean of the reference.}
  \item{require_groups}{Refuse a file that has no groups.}
  \item{pool_below}{Join all groups with fewer subjects than this into one group.}
  \item{fake_groups}{Split the subjects into two groups at random this many times, and test the group-by-treatment interaction each time.}
  \item{alpha2}{Significance level of the pooled analysis of both stages. By default it equals alpha.}
  \item{weights}{The weights of stage 1 in scheme maurer. Default 0.5,0.25. A single weight gives the standard combination test.}
  \item{scheme}{The two-stage scheme: Potvin's B, C or D; Xu's E or F; maurer, which is a combination test; or fixed, in which stage 2 has a fixed size.}
  \item{planned_theta0}{The T/R ratio for which stage 2 is planned. The default is 0.95, or 0.90 in scheme D.}
  \item{target}{Power to reach. Default 0.80.}
  \item{power_method}{The formula for the power of a t test: exact (default), nct (noncentral t) or shifted (shifted central t).}
  \item{min_n2}{Smallest sample size of stage 2. The default is 0, or 4 for maurer.}
  \item{max_n}{Stop and fail if the total sample size would exceed this.}
  \item{cut_n}{If the total sample size would exceed this number, reduce it to this number and continue.}
  \item{n2}{Sample size of stage 2 in scheme fixed.}
  \item{futility_ci}{Stop for futility if the 90\% interval lies wholly outside the range from this value to its reciprocal. The default for maurer is 0.95, and none removes the rule.}
  \item{futility_pe}{Stop for futility if the point estimate lies outside the range from this value to its reciprocal.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{seed}{Seed of the random splits of fake_groups. Default 123456.}
  \item{quiet}{Show no progress bar.}
  \item{method}{The decision rule, which is one of ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid, hvntid. It may be a vector with the metrics as names.}
  \item{analysis}{The model: anova, isc (intra-subject contrasts), random-subject, mixed, welch or nonparametric.}
  \item{alpha}{Significance level of each one-sided test. Default 0.05. In a two-stage design it applies to stage 1, but for maurer it is the overall level. It may be a vector with the metrics as names.}
  \item{alpha_above}{The significance level that replaces alpha if the observed CVwR is above alpha_switch. It may be a vector with the metrics as names.}
  \item{alpha_switch}{The observed CVwR up to which alpha applies, and above which alpha_above does. It may be a vector with the metrics as names.}
  \item{theta1}{Lower acceptance limit of the unscaled test and of the point estimate. Default 0.80, or 1/theta2. It may be a vector with the metrics as names.}
  \item{theta2}{Upper acceptance limit. Default 1/theta1. Under abe, the value none for either limit makes the test one-sided. It may be a vector with the metrics as names.}
  \item{r_const}{Regulatory constant of the scaling.}
  \item{cv_switch}{The CVwR above which the method scales. With 0, it always scales.}
  \item{cv_cap}{The CVwR at which the limits stop widening. With none, they never stop.}
  \item{pe_constraint}{Require the point estimate to lie within theta1 and theta2.}
  \item{rounding}{Round the interval to 0.01\%, and let the FDA's method switch at swR 0.294.}
  \item{group_model}{The model for a study in groups: II (period within group, the default), III (groups ignored), I (treatment within group too) or random (a random group-by-treatment effect).}
  \item{gxt_level}{Significance level of the test in the random splits of fake_groups. Default 0.1.}
  \item{gxt_test}{The group-by-treatment test: anova (default), isc (for unequal CVwT and CVwR) or welch (for CVs that differ between the groups).}
  \item{df_method}{The degrees of freedom of random-subject and of the random group model: containment (default), satterthwaite (the default of hc) or kenward-roger, which also adjusts the standard error.}
  \item{higher_order}{How more than two treatments are analysed: two-at-a-time (default) or all-at-once.}
  \item{exclude_outliers}{Under ema, hc and gcc, demand that a study also passes when CVwR is estimated without the outliers of the box plot.}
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
