% Written by tools/generate.py. Do not edit.
\name{reg_const}
\alias{reg_const}
\alias{print.regSet}
\alias{scABEL}
\alias{scABEL.ad}
\alias{sampleN.scABEL.ad}
\title{Regulators' limits and adjusted significance levels, under PowerTOST's names}
\description{reg_const gives a regulator's constants as a list of the class regSet, which every argument
regulator takes. scABEL gives the limits at a CV of the reference. scABEL.ad finds the
significance level that controls the type I error at the assumed CVs, and sampleN.scABEL.ad the
sample size at that level. At other CVs the type I error may be higher. To control it over a range
of CVs, use be_adjust_alpha(procedure = "worst-case"). If no adjustment is needed, alpha.adj is NA.}
\usage{
reg_const(regulator, r_const, CVswitch, CVcap, pe_constr)

\method{print}{regSet}(x, ...)

scABEL(CV, regulator)

scABEL.ad(alpha = 0.05, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, n, alpha.pre = 0.05, imax = 100,
  tol, print = TRUE, details = FALSE, setseed = TRUE, nsims = 1e+06, sdsims = FALSE,
  progress)

sampleN.scABEL.ad(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nstart = NA, nsims = 1e+06,
  imax = 100, tol, print = TRUE, details = FALSE, alpha.pre = 0.05, setseed = TRUE,
  sdsims = FALSE, progress)
}
\examples{
\donttest{
scABEL(CV = 0.4, regulator = reg_const("HC"))
scABEL.ad(CV = 0.3, n = 24, design = "2x2x4")
}
}
\arguments{
  \item{regulator}{EMA, HC, GCC or FDA, or a result of reg_const().}
  \item{r_const}{The regulatory constant.}
  \item{CVswitch}{The CV of the reference above which the limits widen.}
  \item{CVcap}{The CV of the reference at which the limits stop widening.}
  \item{pe_constr}{Whether the point estimate must lie within the unscaled limits.}
  \item{x}{A result of one of these functions.}
  \item{...}{For the pa functions, further arguments of the power function, such as alpha. For plot, graphical parameters.}
  \item{CV}{The CV as a fraction. The scaled functions and power.TOST.sds also take c(test, reference), and the 2TOST functions take one for each metric.}
  \item{alpha}{The significance level of each one-sided test. In an adjustment it is the type I error to control, and for the confidence limits of a CV it is their error rate.}
  \item{theta0}{The true T/R ratio. By default 0.95, but 0.90 for highly variable drugs and 0.975 for NTID.}
  \item{theta1}{The lower limit. By default 0.8, or 1/theta2.}
  \item{theta2}{The upper limit. By default 1/theta1.}
  \item{design}{A code of known.designs(). sdsim refuses 2x4x2, as it has no model with carry-over.}
  \item{n}{The sample size, in total or for each sequence.}
  \item{alpha.pre}{The significance level from which the adjustment starts.}
  \item{imax}{It has no effect, as the search always ends.}
  \item{tol}{It has no effect, as the significance level is always found to its full precision.}
  \item{print}{Whether to print the result.}
  \item{details}{Whether to give the components of the power, or to print the sample sizes that were tried.}
  \item{setseed}{If FALSE, a simulation takes its seed from R's generator.}
  \item{nsims}{The number of studies, where the value is simulated. If you leave it out, sdsim takes a million, or for a sample size as many as it needs.}
  \item{sdsims}{If TRUE, the shortcut is not taken even with options(sdsim.shortcut = TRUE).}
  \item{progress}{It has no effect. In a terminal, a long job shows its progress anyway.}
  \item{targetpower}{The power to reach.}
  \item{nstart}{It has no effect, as the result does not depend on where the search starts.}
}
