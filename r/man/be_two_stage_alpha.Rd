% Written by tools/generate.py. Do not edit.
\name{be_two_stage_alpha}
\alias{be_two_stage_alpha}
\title{Find the significance level that controls the type I error of a two-stage design on a grid}
\description{Find the significance level that controls the type I error of a two-stage design on a grid. Default method: abe. It runs the command \code{sdsim two-stage-alpha}.}
\usage{
be_two_stage_alpha(..., n1_grid = NULL, cv_grid = NULL, scheme = NULL,
  planned_theta0 = NULL, target = NULL, power_method = NULL, min_n2 = NULL,
  max_n = NULL, cut_n = NULL, n2 = NULL, futility_ci = NULL, futility_pe = NULL,
  plot = NULL, figure_size = NULL, dpi = NULL, design = NULL, method = NULL,
  analysis = NULL, alpha = NULL, theta1 = NULL, theta2 = NULL, engine = NULL,
  nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\donttest{
be_two_stage_alpha(scheme = "B", n1_grid = "12,24", cv_grid = "0.2,0.3", nsims = 1e5)
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{n1_grid}{Sample sizes of stage 1. Default 12,24,36,48,60.}
  \item{cv_grid}{The CVs of the grid. Default 0.1,0.2,0.3,0.4,0.5,0.6.}
  \item{scheme}{Potvin's B (default), C or D; Xu's E or F; or fixed.}
  \item{planned_theta0}{The T/R ratio for which stage 2 is planned. The default is 0.95, or 0.90 in scheme D.}
  \item{target}{Power to reach. Default 0.80.}
  \item{power_method}{The formula for the power of a t test: exact (default), nct (noncentral t) or shifted (shifted central t).}
  \item{min_n2}{Smallest sample size of stage 2. Default 0.}
  \item{max_n}{Stop and fail if the total sample size would exceed this.}
  \item{cut_n}{If the total sample size would exceed this number, reduce it to this number and continue.}
  \item{n2}{Sample size of stage 2 in scheme fixed.}
  \item{futility_ci}{Stop for futility if the 90\% interval lies wholly outside the range from this value to its reciprocal.}
  \item{futility_pe}{Stop for futility if the point estimate lies outside the range from this value to its reciprocal.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{design}{The design: 2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3 or 4x4. You can also give its sequences, such as TRR,RTT.}
  \item{method}{The decision rule, which is one of ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid, hvntid.}
  \item{analysis}{anova (default), isc, or for a parallel design welch (its default).}
  \item{alpha}{Fix the significance level of stage 1, and seek only that of stage 2.}
  \item{theta1}{Lower acceptance limit of the unscaled test and of the point estimate. Default 0.80, or 1/theta2.}
  \item{theta2}{Upper acceptance limit. Default 1/theta1. Under abe, the value none for either limit makes the test one-sided.}
  \item{engine}{How the studies are simulated: subjects (default) or sufficient.}
  \item{nsims}{Number of simulated studies. Default 1e6.}
  \item{seed}{Seed of the random numbers. Default 123456. The result does not depend on the number of threads.}
  \item{threads}{Number of threads. By default, all available cores are used.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
