% Written by tools/generate.py. Do not edit.
\name{pa.ABE}
\alias{pa.ABE}
\alias{pa.scABE}
\alias{pa.NTID}
\alias{print.pwrA}
\alias{plot.pwrA}
\title{The power when the assumptions are off, under PowerTOST's names}
\description{These functions plan a study, and then move the CV, the true ratio and the number of subjects
until the power falls to minpower. A plan has at least as many subjects as regulators ask for,
and incr says whether that has raised it. The result is a list of the class pwrA, with the
data frames plan, paCV, paGMR and paN.}
\usage{
pa.ABE(CV, theta0 = 0.95, targetpower = 0.8, minpower = 0.7, design = "2x2", ...)

pa.scABE(CV, theta0 = 0.9, targetpower = 0.8, minpower = 0.7,
  design = c("2x3x3", "2x2x4", "2x2x3"), regulator = c("EMA", "HC", "FDA", "GCC"), ...)

pa.NTID(CV, theta0 = 0.975, targetpower = 0.8, minpower = 0.7, ...)

\method{print}{pwrA}(x, digits = 4, plotit = TRUE, ...)

\method{plot}{pwrA}(x, pct = TRUE, ratiolabel = "theta0", cols = c("blue", "red"), ...)
}
\examples{
\donttest{
result <- pa.ABE(CV = 0.2)
print(result, plotit = FALSE)
plot(result)
}
}
\arguments{
  \item{CV}{The CV as a fraction. The scaled functions and power.TOST.sds also take c(test, reference), and the 2TOST functions take one for each metric.}
  \item{theta0}{The true T/R ratio. By default 0.95, but 0.90 for highly variable drugs and 0.975 for NTID.}
  \item{targetpower}{The power to reach.}
  \item{minpower}{The lowest power that is acceptable.}
  \item{design}{A code of known.designs(). sdsim refuses 2x4x2, as it has no model with carry-over.}
  \item{...}{For the pa functions, further arguments of the power function, such as alpha. For plot, graphical parameters.}
  \item{regulator}{EMA, HC, GCC or FDA, or a result of reg_const().}
  \item{x}{A result of one of these functions.}
  \item{digits}{The number of significant digits.}
  \item{plotit}{Whether an interactive session draws the plot too.}
  \item{pct}{Whether the axes are in percent.}
  \item{ratiolabel}{The label of the axis of the true ratio.}
  \item{cols}{The colours at the target power and at minpower.}
}
