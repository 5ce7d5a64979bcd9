% Written by tools/generate.py. Do not edit.
\name{be_limits}
\alias{be_limits}
\title{Show the acceptance limits at a given CV of the reference}
\description{Show the acceptance limits at a given CV of the reference. Default method: ema. It runs the command \code{sdsim limits}.}
\usage{
be_limits(..., cv = NULL, cv_r = NULL, risk_model = NULL, method = NULL, theta1 = NULL,
  theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL, report = NULL,
  author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\donttest{
be_limits(method = "ema", cv = "40\%")
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{cv}{Within-subject CV of the reference.}
  \item{cv_r}{The same as cv.}
  \item{risk_model}{For fda, the limits at which the type I error is computed: implied (default), or desired for those of the desired consumer risk.}
  \item{method}{The decision rule, which is one of ema, abe, gcc, hc, fda, howe-ema, hyslop, nctost, ncconf, ntid, hvntid.}
  \item{theta1}{Lower acceptance limit of the unscaled test and of the point estimate. Default 0.80, or 1/theta2.}
  \item{theta2}{Upper acceptance limit. Default 1/theta1. Under abe, the value none for either limit makes the test one-sided.}
  \item{r_const}{Regulatory constant of the scaling.}
  \item{cv_switch}{The CVwR above which the method scales. With 0, it always scales.}
  \item{cv_cap}{The CVwR at which the limits stop widening. With none, they never stop.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
