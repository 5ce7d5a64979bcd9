% Written by tools/generate.py. Do not edit.
\name{power.TOST}
\alias{power.TOST}
\alias{power.TOST.sim}
\alias{sampleN.TOST}
\alias{power.noninf}
\alias{sampleN.noninf}
\alias{exppower.TOST}
\alias{expsampleN.TOST}
\alias{power.2TOST}
\alias{sampleN.2TOST}
\alias{power.TOST.sds}
\title{Power and sample size with fixed limits, under PowerTOST's names}
\description{These functions plan a study of average bioequivalence or of non-inferiority. The values are
exact, unless there are two metrics or the exact engine does not cover the groups. The
power functions return a number, and the sampleN functions a data frame with the column
"Sample size"; sampleN.2TOST returns a list.}
\usage{
power.TOST(alpha = 0.05, logscale = TRUE, theta1, theta2, theta0, CV, n, design = "2x2",
  method = "exact", robust = FALSE)

power.TOST.sim(alpha = 0.05, logscale = TRUE, theta1, theta2, theta0, CV, n,
  design = "2x2", robust = FALSE, setseed = TRUE, nsims = 1e+05)

sampleN.TOST(alpha = 0.05, targetpower = 0.8, logscale = TRUE, theta0, theta1, theta2,
  CV, design = "2x2", method = "exact", robust = FALSE, print = TRUE, details = FALSE,
  imax = 100)

power.noninf(alpha = 0.025, logscale = TRUE, margin, theta0, CV, n, design = "2x2",
  robust = FALSE)

sampleN.noninf(alpha = 0.025, targetpower = 0.8, logscale = TRUE, margin, theta0, CV,
  design = "2x2", robust = FALSE, details = FALSE, print = TRUE, imax = 100)

exppower.TOST(alpha = 0.05, logscale = TRUE, theta0, theta1, theta2, CV, n,
  design = "2x2", robust = FALSE, prior.type = c("CV", "theta0", "both"),
  prior.parm = list(), method = c("exact", "approx"))

expsampleN.TOST(alpha = 0.05, targetpower = 0.8, logscale = TRUE, theta0, theta1,
  theta2, CV, design = "2x2", robust = FALSE, prior.type = c("CV", "theta0", "both"),
  prior.parm = list(), method = c("exact", "approx"), print = TRUE, details)

power.2TOST(alpha = c(0.05, 0.05), logscale = TRUE, theta0, theta1, theta2, CV, n, rho,
  design = "2x2", robust = FALSE, nsims, setseed = TRUE, details = FALSE)

sampleN.2TOST(alpha = c(0.05, 0.05), targetpower = 0.8, logscale = TRUE, theta0, theta1,
  theta2, CV, rho, design = "2x2", setseed = TRUE, robust = FALSE, print = TRUE,
  details = FALSE, imax = 100, nsims = 1e+05)

power.TOST.sds(alpha = 0.05, theta1, theta2, theta0, CV, n,
  design = c("2x2", "2x2x2", "2x3x3", "2x2x4", "2x2x3"), design_dta = NULL, grps = 2,
  ngrp = NULL, gmodel = 2, p.level = 0.1, nsims = 1e+05, details = FALSE,
  setseed = TRUE, progress)
}
\examples{
\donttest{
power.TOST(CV = 0.3, n = 40)
sampleN.TOST(CV = 0.3, design = "2x2x4")
}
}
\arguments{
  \item{alpha}{The significance level of each one-sided test. In an adjustment it is the type I error to control, and for the confidence limits of a CV it is their error rate.}
  \item{logscale}{It must be TRUE.}
  \item{theta1}{The lower limit. By default 0.8, or 1/theta2.}
  \item{theta2}{The upper limit. By default 1/theta1.}
  \item{theta0}{The true T/R ratio. By default 0.95, but 0.90 for highly variable drugs and 0.975 for NTID.}
  \item{CV}{The CV as a fraction. The scaled functions and power.TOST.sds also take c(test, reference), and the 2TOST functions take one for each metric.}
  \item{n}{The sample size, in total or for each sequence.}
  \item{design}{A code of known.designs(). sdsim refuses 2x4x2, as it has no model with carry-over.}
  \item{method}{exact, nct or shifted, or a synonym of these. For the expected power it must be exact.}
  \item{robust}{Whether to analyse by intra-subject contrasts, which have n minus the number of sequences as degrees of freedom.}
  \item{setseed}{If FALSE, a simulation takes its seed from R's generator.}
  \item{nsims}{The number of studies, where the value is simulated. If you leave it out, sdsim takes a million, or for a sample size as many as it needs.}
  \item{targetpower}{The power to reach.}
  \item{print}{Whether to print the result.}
  \item{details}{Whether to give the components of the power, or to print the sample sizes that were tried.}
  \item{imax}{It has no effect, as the search always ends.}
  \item{margin}{A lower limit if it is below 1, and else an upper limit. By default 0.8.}
  \item{prior.type}{What is uncertain: the CV, theta0 or both.}
  \item{prior.parm}{A list with df and SEM of the earlier study, or with its size m and its design.}
  \item{rho}{The correlation of the two metrics.}
  \item{design_dta}{A data frame with the columns subject, sequence, period and tmt, in place of design and n.}
  \item{grps}{The number of groups.}
  \item{ngrp}{The sizes of the groups. By default they are as equal as possible.}
  \item{gmodel}{1 for the pretest of group by treatment, 2 for model II, or 3 to ignore the groups.}
  \item{p.level}{The significance level of the group-by-treatment test.}
  \item{progress}{It has no effect. In a terminal, a long job shows its progress anyway.}
}
