% Written by tools/generate.py. Do not edit.
\name{be_interaction}
\alias{be_interaction}
\title{How the group-by-treatment test behaves}
\description{How the group-by-treatment test behaves. Default method: abe. It runs the command \code{sdsim interaction}.}
\usage{
be_interaction(..., metrics = NULL, plot = NULL, figure_size = NULL, dpi = NULL,
  design = NULL, n = NULL, cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL,
  theta0 = NULL, sigma_d = NULL, cv_between = NULL, cv_between_t = NULL,
  cv_between_r = NULL, rho = NULL, period_effects = NULL, groups = NULL,
  group_sequences = NULL, group_count = NULL, group_size = NULL, group_shares = NULL,
  sigma_g = NULL, group_theta0 = NULL, group_cv = NULL, dropout = NULL, layout = NULL,
  correlation = NULL, errors = NULL, outlier_rate = NULL, outlier_ratio = NULL,
  outlier_in = NULL, carryover_t = NULL, carryover_r = NULL, cv_df = NULL,
  theta0_se = NULL, method = NULL, analysis = NULL, alpha = NULL, alpha_above = NULL,
  alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL, cv_switch = NULL,
  cv_cap = NULL, pe_constraint = NULL, rounding = NULL, gxt_level = NULL,
  gxt_test = NULL, df_method = NULL, higher_order = NULL, exclude_outliers = NULL,
  engine = NULL, nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL,
  author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\donttest{
be_interaction(design = "2x2x2", groups = "24,18", cv = "30\%")
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{metrics}{Number of independent metrics, for the family-wise rate.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{design}{2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3, 4x4, or sequences such as TRR,RTT.}
  \item{n}{Sample size, in total (48) or per sequence (21,15).}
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
  \item{groups}{Group sizes: 24,18. Ten groups of six are 10x6.}
  \item{group_sequences}{The subjects in each sequence of each group: 15,9/7,5.}
  \item{group_count}{Split any n into this many groups, as equal as possible.}
  \item{group_size}{Split any n into groups of this size. A search adds whole groups.}
  \item{group_shares}{Split any n into groups in these proportions: 3,1.}
  \item{sigma_g}{SD of the groups' true log ratios about the given ones, drawn anew in each study. It may be a vector with the metrics as names.}
  \item{group_theta0}{True T/R ratio in each group: 0.9,1.05. By metric: AUC=0.9/1.05,Cmax=0.9/1.1. It may be a vector with the metrics as names.}
  \item{group_cv}{Within-subject CV in each group. It may be a vector with the metrics as names.}
  \item{dropout}{Chance that a subject leaves, at random, before the last period.}
  \item{layout}{A real study's file, in place of design, n and groups. It is read as by analyze, whose options for reading apply.}
  \item{correlation}{Correlation between the metrics, if there are several.}
  \item{errors}{Distribution of the within-subject errors, from scipy.stats: t:5, laplace, gamma:2.}
  \item{outlier_rate}{Chance that a value is an outlier.}
  \item{outlier_ratio}{An outlier is multiplied by this.}
  \item{outlier_in}{Where outliers occur: T, R or both (default).}
  \item{carryover_t}{The value in the period after T is multiplied by this.}
  \item{carryover_r}{The same after R.}
  \item{cv_df}{The CV is an estimate on this many df. The power is then the expected power. It may be a vector with the metrics as names.}
  \item{theta0_se}{The log ratio is an estimate with this standard error, to the same effect. It may be a vector with the metrics as names.}
  \item{method}{One of ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid, hvntid. It may be a vector with the metrics as names.}
  \item{analysis}{anova, isc, random-subject, mixed or welch. The default follows method and design.}
  \item{alpha}{Level of each one-sided test. Default 0.05. It may be a vector with the metrics as names.}
  \item{alpha_above}{The level in place of alpha if the observed CVwR is above alpha_switch. It may be a vector with the metrics as names.}
  \item{alpha_switch}{The observed CVwR up to which alpha holds. It may be a vector with the metrics as names.}
  \item{theta1}{Lower limit of the unscaled test and of the point estimate. Default 0.80, or 1/theta2. It may be a vector with the metrics as names.}
  \item{theta2}{Upper limit. Default 1/theta1. Under abe, none for either makes the test one-sided. It may be a vector with the metrics as names.}
  \item{r_const}{Regulatory constant of the scaling.}
  \item{cv_switch}{CVwR above which the method scales; 0 for always.}
  \item{cv_cap}{CVwR at which the limits stop widening, or none.}
  \item{pe_constraint}{Require the point estimate to lie within theta1 and theta2.}
  \item{rounding}{Round the interval to 0.01\%, and let the FDA's method switch at swR 0.294.}
  \item{gxt_level}{Level of the group-by-treatment test. Default 0.1.}
  \item{gxt_test}{The group-by-treatment test: anova (default), isc (for unequal CVwT and CVwR) or welch (for CVs that differ between the groups).}
  \item{df_method}{For random-subject or random groups: containment (default) or satterthwaite, which is the default of hc with random-subject. analyze also takes kenward-roger.}
  \item{higher_order}{With more than two treatments: all-at-once (default), or two-at-a-time, as the EMA asks.}
  \item{exclude_outliers}{Under ema, hc and gcc, a study must also pass with CVwR from the subjects inside the fences of the box plot.}
  \item{engine}{subjects (default) or sufficient.}
  \item{nsims}{Number of simulated studies. Default 1e6.}
  \item{seed}{Default 123456. The result does not depend on the threads.}
  \item{threads}{Default: all usable cores.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
