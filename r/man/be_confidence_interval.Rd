% Written by tools/generate.py. Do not edit.
\name{be_confidence_interval}
\alias{be_confidence_interval}
\title{Compute the confidence interval and the p values from an estimate, a CV and n}
\description{Compute the confidence interval and the p values from an estimate, a CV and n. It runs the command \code{sdsim confidence-interval}.}
\usage{
be_confidence_interval(..., pe = NULL, cv = NULL, design = NULL, n = NULL,
  groups = NULL, alpha = NULL, theta1 = NULL, theta2 = NULL, analysis = NULL,
  report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\donttest{
be_confidence_interval(pe = 0.95, cv = 0.2, design = "2x2x2", n = 20)
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{pe}{The point estimate of the T/R ratio.}
  \item{cv}{The observed within-subject CV; in a parallel design the total CV.}
  \item{design}{The design: 2x3x3, 2x2x4, 2x2x3, 2x4x4, 2x4x2, 2x2x2r, 2x2x2, paired, parallel, 3x3, 3x6x3 or 4x4. You can also give its sequences, such as TRR,RTT.}
  \item{n}{Sample size, in total (48) or per sequence (21,15).}
  \item{groups}{The sizes of the groups, such as 24,18. Write 10x6 for ten groups of six.}
  \item{alpha}{Significance level of each one-sided test. The default of 0.05 gives a 90\% interval.}
  \item{theta1}{Lower limit, for its p value. Default 0.80, or 1/theta2.}
  \item{theta2}{Upper limit. Default 1/theta1.}
  \item{analysis}{anova (default), or isc for intra-subject contrasts.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
