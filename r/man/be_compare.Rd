% Written by tools/generate.py. Do not edit.
\name{be_compare}
\alias{be_compare}
\title{Compare the power from every engine that applies with that from subject data}
\description{Compare the power from every engine that applies with that from subject data. Default method: ema. It runs the command \code{sdsim compare}.}
\usage{
be_compare(..., plot = NULL, figure_size = NULL, dpi = NULL, design = NULL, n = NULL,
  cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL,
  sigma_d = NULL, cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL,
  rho = NULL, period_effects = NULL, groups = NULL, group_sequences = NULL,
  group_count = NULL, group_size = NULL, group_shares = NULL, sigma_g = NULL,
  group_theta0 = NULL, group_cv = NULL, dropout = NULL, layout = NULL,
  correlation = NULL, errors = NULL, outlier_rate = NULL, outlier_ratio = NULL,
  outlier_in = NULL, carryover_t = NULL, carryover_r = NULL, cv_df = NULL,
  theta0_se = NULL, method = NULL, analysis = NULL, alpha = NULL, alpha_above = NULL,
  alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL, cv_switch = NULL,
  cv_cap = NULL, pe_constraint = NULL, rounding = NULL, group_model = NULL,
  gxt_level = NULL, gxt_test = NULL, pretest_rule = NULL, df_method = NULL,
  higher_order = NULL, exclude_outliers = NULL, nsims = NULL, seed = NULL,
  threads = NULL, quiet = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\donttest{
be_compare(design = "2x3x3", n = 24, cv_t = "50\%", cv_r = "30\%")
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{design}{The design: 2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3 or 4x4. You can also give its sequences, such as TRR,RTT.}
  \item{n}{Sample size, in total (48) or per sequence (21,15).}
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
  \item{groups}{The sizes of the groups, such as 24,18. Write 10x6 for ten groups of six.}
  \item{group_sequences}{The number of subjects in each sequence of each group, such as 15,9/7,5.}
  \item{group_count}{Split the subjects into this many groups, as equal in size as possible.}
  \item{group_size}{Split the subjects into groups of this size. A search for the sample size adds whole groups.}
  \item{group_shares}{Split the subjects into groups in these proportions, such as 3,1.}
  \item{sigma_g}{SD of a random group-by-treatment effect on the log scale. Each simulated study draws new true ratios for its groups. It may be a vector with the metrics as names.}
  \item{group_theta0}{True T/R ratio in each group, such as 0.9,1.05. By metric, write AUC=0.9/1.05,Cmax=0.9/1.1. It may be a vector with the metrics as names.}
  \item{group_cv}{Within-subject CV in each group. It may be a vector with the metrics as names.}
  \item{dropout}{Probability that a subject drops out, at random, before the last period.}
  \item{layout}{The data file of a real study, whose layout takes the place of design, n and groups. It is read in the same way and with the same options as by analyze.}
  \item{correlation}{Correlation between the metrics, if there are several.}
  \item{errors}{Distribution of the within-subject errors, by its name in scipy.stats, such as t:5, laplace or gamma:2.}
  \item{outlier_rate}{Probability that a value is an outlier.}
  \item{outlier_ratio}{The factor by which an outlier is multiplied.}
  \item{outlier_in}{The treatment under which outliers occur: T, R or both (default).}
  \item{carryover_t}{Carry-over of the test. The value in the period after T is multiplied by this ratio.}
  \item{carryover_r}{Carry-over of the reference. The value in the period after R is multiplied by this ratio.}
  \item{cv_df}{Treat the CV as an estimate with this many degrees of freedom. The power is then the expected power. It may be a vector with the metrics as names.}
  \item{theta0_se}{Treat the log ratio as an estimate with this standard error. The power is then the expected power. It may be a vector with the metrics as names.}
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
  \item{nsims}{Number of simulated studies. Default 1e6.}
  \item{seed}{Seed of the random numbers. Default 123456. The result does not depend on the number of threads.}
  \item{threads}{Number of threads. By default, all available cores are used.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
