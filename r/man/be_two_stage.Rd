% Written by tools/generate.py. Do not edit.
\name{be_two_stage}
\alias{be_two_stage}
\title{Power or type I error of a two-stage design}
\description{Power or type I error of a two-stage design. Default: method abe in a 2x2x2. It runs the command \code{sdsim two-stage}.}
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
  \item{alpha2}{Level of the pooled analysis. Default: alpha.}
  \item{weights}{Of stage 1, for maurer. Default 0.5,0.25; one weight gives the standard test.}
  \item{scheme}{Potvin's B, C or D; Xu's E or F; maurer, a combination test; or fixed.}
  \item{planned_theta0}{Ratio for which stage 2 is planned. Default 0.95; 0.90 in D.}
  \item{target}{Power to reach. Default 0.80.}
  \item{power_method}{exact (default), nct or shifted, for power by formula.}
  \item{min_n2}{Smallest sample size of stage 2. Default 0; 4 for maurer.}
  \item{max_n}{Stop and fail if the total sample size would exceed this.}
  \item{cut_n}{Cut the total sample size to this, and go on.}
  \item{n2}{Sample size of stage 2 in scheme fixed.}
  \item{futility_ci}{Stop if the 90\% interval lies outside F to 1/F, or none. Default 0.95 for maurer.}
  \item{futility_pe}{Stop if the estimate lies outside F to 1/F.}
  \item{per_study}{Also write each study's result and verdict as CSV.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{design}{2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3, 4x4, or sequences such as TRR,RTT.}
  \item{cv}{Within-subject CV, such as 0.3 or 30\%; in a parallel design the total CV. It may be a vector with the metrics as names.}
  \item{cv_t}{Within-subject CV of the test. It may be a vector with the metrics as names.}
  \item{cv_r}{Within-subject CV of the reference. It may be a vector with the metrics as names.}
  \item{true_sd_ratio}{The true sigma_wT/sigma_wR, with cv_r and in place of cv_t. It may be a vector with the metrics as names.}
  \item{theta0}{True T/R ratio. Default 0.95 for abe and hvntid, 0.975 for ntid, else 0.90. It may be a vector with the metrics as names.}
  \item{sigma_d}{SD of the subject-by-formulation interaction on the log scale. Default 0.}
  \item{cv_between}{Between-subject CV. Mixed models need it.}
  \item{cv_between_t}{Between-subject CV of the test.}
  \item{cv_between_r}{Between-subject CV of the reference.}
  \item{rho}{Correlation of the subject effects under T and R, in place of sigma_d.}
  \item{period_effects}{A ratio for each period: 1,1.1,0.9. Or such a list for each group: 1,1.2/1,0.8.}
  \item{dropout}{Chance that a subject leaves, at random, before the last period.}
  \item{correlation}{Correlation between the metrics, if there are several.}
  \item{errors}{Distribution of the within-subject errors, from scipy.stats: t:5, laplace, gamma:2.}
  \item{outlier_rate}{Chance that a value is an outlier.}
  \item{outlier_ratio}{An outlier is multiplied by this.}
  \item{outlier_in}{Where outliers occur: T, R or both (default).}
  \item{carryover_t}{The value in the period after T is multiplied by this.}
  \item{carryover_r}{The same after R.}
  \item{method}{One of ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid, hvntid. It may be a vector with the metrics as names.}
  \item{analysis}{anova, isc, random-subject, mixed or welch. The default follows method and design.}
  \item{alpha}{Level of each one-sided test. In two stages that of stage 1, but for maurer the overall level. It may be a vector with the metrics as names.}
  \item{theta1}{Lower limit of the unscaled test and of the point estimate. Default 0.80, or 1/theta2. It may be a vector with the metrics as names.}
  \item{theta2}{Upper limit. Default 1/theta1. Under abe, none for either makes the test one-sided. It may be a vector with the metrics as names.}
  \item{r_const}{Regulatory constant of the scaling.}
  \item{cv_switch}{CVwR above which the method scales; 0 for always.}
  \item{cv_cap}{CVwR at which the limits stop widening, or none.}
  \item{pe_constraint}{Require the point estimate to lie within theta1 and theta2.}
  \item{rounding}{Round the interval to 0.01\%, and let the FDA's method switch at swR 0.294.}
  \item{df_method}{For random-subject or random groups: containment (default) or satterthwaite, which is the default of hc with random-subject. analyze also takes kenward-roger.}
  \item{exclude_outliers}{Under ema, hc and gcc, a study must also pass with CVwR from the subjects inside the fences of the box plot.}
  \item{engine}{subjects (default) or sufficient.}
  \item{nsims}{Number of simulated studies. Default 1e6.}
  \item{seed}{Default 123456. The result does not depend on the threads.}
  \item{threads}{Default: all usable cores.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
