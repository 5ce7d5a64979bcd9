% Written by tools/generate.py. Do not edit.
\name{be_choose_design}
\alias{be_choose_design}
\title{Compare the sample size, power and type I error of several designs and methods}
\description{Compare the sample size, power and type I error of several designs and methods. It runs the command \code{sdsim choose-design}.}
\usage{
be_choose_design(..., designs = NULL, methods = NULL, target = NULL,
  expected_dropout = NULL, capacity = NULL, split = NULL, adjust_alpha = NULL,
  procedure = NULL, sd_ratio = NULL, risk_model = NULL, power_method = NULL,
  plot = NULL, figure_size = NULL, dpi = NULL, cv = NULL, cv_t = NULL, cv_r = NULL,
  true_sd_ratio = NULL, theta0 = NULL, sigma_d = NULL, cv_between = NULL,
  cv_between_t = NULL, cv_between_r = NULL, rho = NULL, period_effects = NULL,
  group_count = NULL, group_size = NULL, group_shares = NULL, sigma_g = NULL,
  group_theta0 = NULL, group_cv = NULL, dropout = NULL, correlation = NULL,
  errors = NULL, outlier_rate = NULL, outlier_ratio = NULL, outlier_in = NULL,
  carryover_t = NULL, carryover_r = NULL, cv_df = NULL, theta0_se = NULL,
  analysis = NULL, alpha = NULL, alpha_above = NULL, alpha_switch = NULL, theta1 = NULL,
  theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, group_model = NULL, gxt_level = NULL, gxt_test = NULL,
  pretest_rule = NULL, df_method = NULL, higher_order = NULL, exclude_outliers = NULL,
  engine = NULL, nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL,
  author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\donttest{
be_choose_design(designs = "2x3x3,2x2x3,2x2x4", methods = "ema,fda", cv = "40\%",
  theta0 = 0.9)
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{designs}{The designs, separated by commas. Default 2x3x3,2x2x3,2x2x4.}
  \item{methods}{The methods, separated by commas. If they are given by metric, separate them with slashes. Default ema.}
  \item{target}{Power to reach. Default 0.80.}
  \item{expected_dropout}{Also give the enrolment for this dropout rate.}
  \item{capacity}{Also split the subjects into groups of at most this many.}
  \item{split}{With capacity, make the groups equal in size (equal, the default), or fill them to capacity (filled).}
  \item{adjust_alpha}{Adjust alpha at each sample size, so that the type I error is controlled.}
  \item{procedure}{How alpha is adjusted. labes-schuetz (default) controls the type I error at the given CVs, and molins at the switch. worst-case controls it over a wide range of CVs, and two-level does so with two significance levels, which can give more power.}
  \item{sd_ratio}{The range of sigma_wT/sigma_wR in which the highest type I error is sought. The default is the study's own ratio, or 0.5,2 for worst-case and two-level.}
  \item{risk_model}{For fda, the limits at which the type I error is computed: implied (default), or desired for those of the desired consumer risk.}
  \item{power_method}{The formula for the power of a t test: exact (default), nct (noncentral t) or shifted (shifted central t).}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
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
  \item{group_count}{Split the subjects into this many groups, as equal in size as possible.}
  \item{group_size}{Split the subjects into groups of this size. A search for the sample size adds whole groups.}
  \item{group_shares}{Split the subjects into groups in these proportions, such as 3,1.}
  \item{sigma_g}{SD of a random group-by-treatment effect on the log scale. Each simulated study draws new true ratios for its groups. It may be a vector with the metrics as names.}
  \item{group_theta0}{True T/R ratio in each group, such as 0.9,1.05. By metric, write AUC=0.9/1.05,Cmax=0.9/1.1. It may be a vector with the metrics as names.}
  \item{group_cv}{Within-subject CV in each group. It may be a vector with the metrics as names.}
  \item{dropout}{Probability that a subject drops out, at random, before the last period.}
  \item{correlation}{Correlation between the metrics, if there are several.}
  \item{errors}{Distribution of the within-subject errors, by its name in scipy.stats, such as t:5, laplace or gamma:2.}
  \item{outlier_rate}{Probability that a value is an outlier.}
  \item{outlier_ratio}{The factor by which an outlier is multiplied.}
  \item{outlier_in}{The treatment under which outliers occur: T, R or both (default).}
  \item{carryover_t}{Carry-over of the test. The value in the period after T is multiplied by this ratio.}
  \item{carryover_r}{Carry-over of the reference. The value in the period after R is multiplied by this ratio.}
  \item{cv_df}{Treat the CV as an estimate with this many degrees of freedom. The power is then the expected power. It may be a vector with the metrics as names.}
  \item{theta0_se}{Treat the log ratio as an estimate with this standard error. The power is then the expected power. It may be a vector with the metrics as names.}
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
  \item{engine}{How the power is computed. The default is analytic where that applies, unless you give nsims or seed, and otherwise subjects.}
  \item{nsims}{Number of simulated studies. By default, as many are simulated as the decision needs.}
  \item{seed}{Seed of the random numbers. Default 123456. The result does not depend on the number of threads.}
  \item{threads}{Number of threads. By default, all available cores are used.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
