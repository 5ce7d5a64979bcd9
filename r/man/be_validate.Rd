% Written by tools/generate.py. Do not edit.
\name{be_validate}
\alias{be_validate}
\title{Check that this installation gives known results on this machine}
\description{Check that this installation gives known results on this machine. It runs the command \code{sdsim validate}.}
\usage{
be_validate(..., full = NULL, data = NULL, quiet = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_validate(report = "validation.html")
}
}
\arguments{
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{full}{Also run the whole validation harness. That needs the extra validate.}
  \item{data}{The folder of the 49 public data sets, to check those too.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
