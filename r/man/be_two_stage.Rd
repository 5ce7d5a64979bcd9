% Written by tools/generate.py. Do not edit.
\name{be_two_stage}
\alias{be_two_stage}
\title{Compute the power or the type I error of a two-stage design}
\description{Compute the power or the type I error of a two-stage design. Default: method abe in a 2x2x2. It runs the command \code{sdsim two-stage}.}
\usage{
be_two_stage(..., n1 = NULL, alpha2 = NULL, weights = NULL, scheme = NULL,
  planned_theta0 = NULL, target = NULL, power_method = NULL, min_n2 = NULL,
  max_n = NULL, cut_n = NULL, n2 = NULL, futility_ci = NULL, futility_pe = NULL,
  per_study = NULL, plot = NULL, figure_size = NULL, dpi = NULL, design = NULL,
  cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL,
  sigma_d = NULL, cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL,
  rho = NULL, period_effects = NULL, dropout = NULL, correlation = NULL, errors = NULL,
  outlier_rate = NULL, outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL,
  carryover_r = NULL, method = NULL, analysis = NULL, alpha = NULL, theta1 = NULL,
  theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, df_method = NULL, exclude_outliers = NULL, engine = NULL,
  nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\donttest{
be_two_stage(scheme = "B", n1 = 12, cv = "20\%")
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{n1}{Sample size of stage 1.}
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
  \item{per_study}{Also write each study's result and verdict as CSV.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{design}{The design: 2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3 or 4x4. You can also give its sequences, such as TRR,RTT.}
  \item{cv}{Within-subject CV, such as 0.3 or 30\%. In a parallel design it is the total CV. It may be a vector with the metrics as names.}
  \item{cv_t}{Within-subject CV of the test. It may be a vector with the metrics as names.}
  \item{cv_r}{Within-subject CV of the reference. It may be a vector with the metrics as names.}
  \item{true_sd_ratio}{The true ratio of the within-subject SDs, sigma_wT/sigma_wR. Give it with cv_r, in place of cv_t. It may be a vector with the metrics as names.}
  \item{theta0}{True T/R ratio. The default is 0.95 for abe and hvntid, 0.975 for ntid, and 0.90 otherwise. It may be a vector with the metrics as names.}
  \item{sigma_d}{SD of the subject-by-formulation interaction on the log scale. Default 0.}
  \item{cv_between}{Between-subject CV. Mixed models need it.}
  \item{cv_between_t}{Between-subject CV of the test.}
  \item{cv_between_r}{Between-subject CV of the reference.}
  \item{rho}{Correlation of the subject effects under T and R, in place of sigma_d.}
  \item{period_effects}{The period effects, as a ratio for each period, such as 1,1.1,0.9. To give them by group, separate the groups with slashes, as in 1,1.2/1,0.8.}
  \item{dropout}{Probability that a subject drops out, at random, before the last period.}
  \item{correlation}{Correlation between the metrics, if there are several.}
  \item{errors}{Distribution of the within-subject errors, by its name in scipy.stats, such as t:5, laplace or gamma:2.}
  \item{outlier_rate}{Probability that a value is an outlier.}
  \item{outlier_ratio}{The factor by which an outlier is multiplied.}
  \item{outlier_in}{The treatment under which outliers occur: T, R or both (default).}
  \item{carryover_t}{Carry-over of the test. The value in the period after T is multiplied by this ratio.}
  \item{carryover_r}{Carry-over of the reference. The value in the period after R is multiplied by this ratio.}
  \item{method}{The decision rule, which is one of ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid, hvntid. It may be a vector with the metrics as names.}
  \item{analysis}{The model: anova, isc (intra-subject contrasts), random-subject, mixed or welch. The default depends on the method and the design.}
  \item{alpha}{Significance level of each one-sided test. In a two-stage design it applies to stage 1, but for maurer it is the overall level. It may be a vector with the metrics as names.}
  \item{theta1}{Lower acceptance limit of the unscaled test and of the point estimate. Default 0.80, or 1/theta2. It may be a vector with the metrics as names.}
  \item{theta2}{Upper acceptance limit. Default 1/theta1. Under abe, the value none for either limit makes the test one-sided. It may be a vector with the metrics as names.}
  \item{r_const}{Regulatory constant of the scaling.}
  \item{cv_switch}{The CVwR above which the method scales. With 0, it always scales.}
  \item{cv_cap}{The CVwR at which the limits stop widening. With none, they never stop.}
  \item{pe_constraint}{Require the point estimate to lie within theta1 and theta2.}
  \item{rounding}{Round the interval to 0.01\%, and let the FDA's method switch at swR 0.294.}
  \item{df_method}{The degrees of freedom of random-subject and of the random group model: containment (default) or satterthwaite, which is the default of hc with random-subject. analyze also takes kenward-roger.}
  \item{exclude_outliers}{Under ema, hc and gcc, demand that a study also passes when CVwR is estimated without the outliers of the box plot.}
  \item{engine}{How the studies are simulated: subjects (default) or sufficient.}
  \item{nsims}{Number of simulated studies. Default 1e6.}
  \item{seed}{Seed of the random numbers. Default 123456. The result does not depend on the number of threads.}
  \item{threads}{Number of threads. By default, all available cores are used.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
