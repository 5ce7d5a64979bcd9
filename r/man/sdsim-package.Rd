\name{sdsim-package}
\alias{sdsim-package}
\alias{sdsim}
\alias{print.sdsim_result}
\alias{plot.sdsim_result}
\alias{as.data.frame.sdsim_result}
\title{Simulate and analyse bioequivalence studies}
\description{
The package runs the program sdsim, which it finds through the environment variable \code{SDSIM}
or on the PATH. One process starts on first use, and ends with R.

There is a function for each of sdsim's commands, such as \code{\link{be_power}},
\code{\link{be_sample_size}} and \code{\link{be_analyze}}. An option that is \code{NULL} or
\code{NA} has its default, a vector with names gives a value for each metric, and a factor counts
by its labels. The methods below print, draw and tabulate their results.

The package also has PowerTOST's functions, with their arguments and the shapes of their results:
see \code{\link{power.TOST}}, \code{\link{power.scABEL}}, \code{\link{scABEL.ad}},
\code{\link{pa.ABE}} and \code{\link{CVfromCI}}.

Errors have the class \code{sdsim_error}, and warnings the class \code{sdsim_warning}.
}
\usage{
\method{print}{sdsim_result}(x, ...)

\method{plot}{sdsim_result}(x, file = NULL, ..., x_axis = NULL, y_axis = NULL)

\method{as.data.frame}{sdsim_result}(x, row.names = NULL, optional = FALSE, ..., over = NULL)
}
\arguments{
  \item{x}{The result of a \code{be_*()} function.}
  \item{file}{A PNG, SVG or PDF file to write, in place of drawing on R's device.}
  \item{...}{For \code{plot}, the options \code{over}, \code{kind}, \code{figure_size} and
    \code{dpi}, where the command has them.}
  \item{x_axis, y_axis}{For a sweep, the option and the column on the two axes.}
  \item{over}{For a power or a sample size, what the curve varies: n, theta0, cv or correlation.}
  \item{row.names, optional}{They are not used.}
}
\examples{
\donttest{
result <- be_power(design = "2x2x4", n = 24, cv = 0.4, engine = "analytic")
result$power
head(as.data.frame(result, over = "cv"))
plot(result)
}
}
