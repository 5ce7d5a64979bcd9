% Written by tools/generate.py. Do not edit.
\name{power.scABEL}
\alias{power.scABEL}
\alias{sampleN.scABEL}
\alias{power.scABEL.sdsims}
\alias{power.scABEL.sds}
\alias{sampleN.scABEL.sdsims}
\alias{sampleN.scABEL.sds}
\alias{power.RSABE}
\alias{sampleN.RSABE}
\alias{power.RSABE2L.sdsims}
\alias{power.RSABE2L.sds}
\alias{sampleN.RSABE2L.sdsims}
\alias{sampleN.RSABE2L.sds}
\alias{power.NTID}
\alias{sampleN.NTID}
\alias{power.HVNTID}
\alias{sampleN.HVNTID}
\title{Power and sample size with scaled limits, under PowerTOST's names}
\description{These functions plan a study under the methods of the EMA, Health Canada, the GCC and the FDA.
They give the true value, which is exact where sdsim has one, and else comes from subject data.
With options(sdsim.shortcut = TRUE), those that take the key-statistic shortcut in PowerTOST
take it here too. Health Canada and the FDA are assessed by intra-subject contrasts, as in
PowerTOST; be_sample_size() plans for their mixed models. The power functions return a number,
or with details a named vector. The sampleN functions return a data frame.}
\usage{
power.scABEL(alpha = 0.05, theta1, theta2, theta0, CV, n,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims, details = FALSE,
  setseed = TRUE)

sampleN.scABEL(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims = 1e+05, nstart, imax = 100,
  print = TRUE, details = TRUE, setseed = TRUE)

power.scABEL.sdsims(alpha = 0.05, theta1, theta2, theta0, CV, n,
  design = c("2x3x3", "2x2x4", "2x2x3"), design_dta = NULL, regulator, nsims = 1e+05,
  details = FALSE, setseed = TRUE, progress)

power.scABEL.sds(alpha = 0.05, theta1, theta2, theta0, CV, n,
  design = c("2x3x3", "2x2x4", "2x2x3"), design_dta = NULL, regulator, nsims = 1e+05,
  details = FALSE, setseed = TRUE, progress)

sampleN.scABEL.sdsims(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims = 1e+05, nstart, imax = 100,
  print = TRUE, details = TRUE, setseed = TRUE, progress)

sampleN.scABEL.sds(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims = 1e+05, nstart, imax = 100,
  print = TRUE, details = TRUE, setseed = TRUE, progress)

power.RSABE(alpha = 0.05, theta1, theta2, theta0, CV, n,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims = 1e+05, details = FALSE,
  setseed = TRUE)

sampleN.RSABE(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator = c("FDA", "EMA"), nsims = 1e+05,
  nstart, imax = 100, print = TRUE, details = TRUE, setseed = TRUE)

power.RSABE2L.sdsims(alpha = 0.05, theta1, theta2, theta0, CV, n,
  design = c("2x3x3", "2x2x4", "2x2x3"), design_dta = NULL, SABE_test = "exact",
  regulator, nsims = 1e+05, details = FALSE, setseed = TRUE, progress)

power.RSABE2L.sds(alpha = 0.05, theta1, theta2, theta0, CV, n,
  design = c("2x3x3", "2x2x4", "2x2x3"), design_dta = NULL, SABE_test = "exact",
  regulator, nsims = 1e+05, details = FALSE, setseed = TRUE, progress)

sampleN.RSABE2L.sdsims(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), SABE_test = "exact", regulator, nsims = 1e+05,
  nstart, imax = 100, print = TRUE, details = TRUE, setseed = TRUE, progress)

sampleN.RSABE2L.sds(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x3x3", "2x2x4", "2x2x3"), SABE_test = "exact", regulator, nsims = 1e+05,
  nstart, imax = 100, print = TRUE, details = TRUE, setseed = TRUE, progress)

power.NTID(alpha = 0.05, theta1, theta2, theta0, CV, n, design = c("2x2x4", "2x2x3"),
  nsims = 1e+05, details = FALSE, setseed = TRUE)

sampleN.NTID(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x2x4", "2x2x3"), nsims = 1e+05, nstart, imax = 100, print = TRUE,
  details = TRUE, setseed = TRUE)

power.HVNTID(alpha = 0.05, theta1, theta2, theta0, CV, n, design = c("2x2x4", "2x2x3"),
  nsims = 1e+05, details = FALSE, setseed = TRUE)

sampleN.HVNTID(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
  design = c("2x2x4", "2x2x3"), nsims = 1e+05, nstart, imax = 100, print = TRUE,
  details = TRUE, setseed = TRUE)
}
\examples{
\donttest{
power.scABEL(CV = c(0.5, 0.3), n = 48, design = "2x3x3")
sampleN.RSABE(CV = 0.4, design = "2x2x4", print = FALSE)[["Sample size"]]
}
}
\arguments{
  \item{alpha}{The significance level of each one-sided test. In an adjustment it is the type I error to control, and for the confidence limits of a CV it is their error rate.}
  \item{theta1}{The lower limit. By default 0.8, or 1/theta2.}
  \item{theta2}{The upper limit. By default 1/theta1.}
  \item{theta0}{The true T/R ratio. By default 0.95, but 0.90 for highly variable drugs and 0.975 for NTID.}
  \item{CV}{The CV as a fraction. The scaled functions and power.TOST.sds also take c(test, reference), and the 2TOST functions take one for each metric.}
  \item{n}{The sample size, in total or for each sequence.}
  \item{design}{A code of known.designs(). sdsim refuses 2x4x2, as it has no model with carry-over.}
  \item{regulator}{EMA, HC, GCC or FDA, or a result of reg_const().}
  \item{nsims}{The number of studies, where the value is simulated. If you leave it out, sdsim takes a million, or for a sample size as many as it needs.}
  \item{details}{Whether to give the components of the power, or to print the sample sizes that were tried.}
  \item{setseed}{If FALSE, a simulation takes its seed from R's generator.}
  \item{targetpower}{The power to reach.}
  \item{nstart}{It has no effect, as the result does not depend on where the search starts.}
  \item{imax}{It has no effect, as the search always ends.}
  \item{print}{Whether to print the result.}
  \item{design_dta}{A data frame with the columns subject, sequence, period and tmt, in place of design and n.}
  \item{progress}{It has no effect. In a terminal, a long job shows its progress anyway.}
  \item{SABE_test}{exact for the noncentral t test, ABEL or hyslop. sdsim refuses fda.}
}
