% Written by tools/generate.py. Do not edit.
\name{CV2mse}
\alias{CV2mse}
\alias{mse2CV}
\alias{CV2se}
\alias{se2CV}
\alias{CVp2CV}
\alias{CVfromCI}
\alias{CI2CV}
\alias{CVwRfromU}
\alias{U2CVwR}
\alias{CVCL}
\alias{CVpooled}
\alias{print.CVp}
\alias{CI.BE}
\alias{pvalue.TOST}
\alias{pvalues.TOST}
\alias{known.designs}
\title{CVs, intervals and p values from published summaries, under PowerTOST's names}
\description{CVfromCI, CVwRfromU and CVpooled find the CV behind an interval, behind an expanded limit, or
of several studies, and CVCL gives its confidence limits. CI.BE and pvalue.TOST give the
interval and the p values from an estimate, a CV and n. The other functions convert CVs, and
known.designs lists the designs with their degrees of freedom.}
\usage{
CV2mse(CV)

mse2CV(mse)

CV2se(CV)

se2CV(se)

CVp2CV(CV, ratio = 1.5)

CVfromCI(pe, lower, upper, n, design = "2x2", alpha = 0.05, robust = FALSE)

CI2CV(pe, lower, upper, n, design = "2x2", alpha = 0.05, robust = FALSE)

CVwRfromU(U, regulator = "EMA")

U2CVwR(U, regulator = "EMA")

CVCL(CV, df, side = c("upper", "lower", "2-sided"), alpha = 0.05)

CVpooled(CVdata, alpha = 0.2, logscale = TRUE, robust = FALSE)

\method{print}{CVp}(x, digits = 4, verbose = FALSE, ...)

CI.BE(alpha = 0.05, pe, CV, n, design = "2x2", robust = FALSE)

pvalue.TOST(pe, CV, n, logscale = TRUE, theta1, theta2, design = "2x2", robust = FALSE,
  both = FALSE)

pvalues.TOST(pe, CV, n, logscale = TRUE, theta1, theta2, design = "2x2", robust = FALSE,
  both = TRUE)

known.designs()
}
\examples{
\donttest{
CVfromCI(lower = 0.91, upper = 1.15, n = c(11, 10))
CI.BE(pe = 0.95, CV = 0.2, n = 20)
CVp2CV(0.3, ratio = 2)
}
}
\arguments{
  \item{CV}{The CV as a fraction. The scaled functions and power.TOST.sds also take c(test, reference), and the 2TOST functions take one for each metric.}
  \item{mse}{A variance on the log scale.}
  \item{se}{A standard deviation on the log scale.}
  \item{ratio}{The variance of the test over that of the reference.}
  \item{pe}{The point estimate of the T/R ratio.}
  \item{lower}{The lower limit of the interval.}
  \item{upper}{The upper limit of the interval.}
  \item{n}{The sample size, in total or for each sequence.}
  \item{design}{A code of known.designs(). sdsim refuses 2x4x2, as it has no model with carry-over.}
  \item{alpha}{The significance level of each one-sided test. In an adjustment it is the type I error to control, and for the confidence limits of a CV it is their error rate.}
  \item{robust}{Whether to analyse by intra-subject contrasts, which have n minus the number of sequences as degrees of freedom.}
  \item{U}{An upper expanded limit.}
  \item{regulator}{EMA, HC, GCC or FDA, or a result of reg_const().}
  \item{df}{The degrees of freedom of the CV.}
  \item{side}{Which confidence limits to give.}
  \item{CVdata}{A data frame with a study in each row: CV, and either df or n and design.}
  \item{logscale}{It must be TRUE.}
  \item{x}{A result of one of these functions.}
  \item{digits}{The number of significant digits.}
  \item{verbose}{Whether to print the upper confidence limit too.}
  \item{...}{For the pa functions, further arguments of the power function, such as alpha. For plot, graphical parameters.}
  \item{theta1}{The lower limit. By default 0.8, or 1/theta2.}
  \item{theta2}{The upper limit. By default 1/theta1.}
  \item{both}{Whether to give both p values, or only the larger.}
}
