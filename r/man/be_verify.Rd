% Written by tools/generate.py. Do not edit.
\name{be_verify}
\alias{be_verify}
\title{Say which of the powers, risks, sample sizes or levels that a table claims are right}
\description{Say which of the powers, risks, sample sizes or levels that a table claims are right. It runs the command \code{sdsim verify}.}
\usage{
be_verify(table = NULL, ..., claim = NULL, grid = NULL, search = NULL, tolerance = NULL,
  out = NULL, plot = NULL, figure_size = NULL, dpi = NULL, sheet = NULL, decimal = NULL,
  ignore_column = NULL, skip_rows = NULL, keep_rows = NULL, confirm = NULL,
  nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_verify("claims.csv")
}
}
\arguments{
  \item{table}{A file or a data frame with a claim in each row, or a function.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{claim}{What a function gives: power (default), type1_error, sample_size or adjusted_alpha.}
  \item{grid}{The scenarios for a function, as in a sweep.}
  \item{search}{A range for each further option, within which the largest error of a function is sought.}
  \item{tolerance}{The error in power or risk that an approximation may have. Default 0.}
  \item{out}{Write the table with its verdicts, as .csv or .xlsx.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{sheet}{The sheet of a workbook.}
  \item{decimal}{point or comma, if the file is unclear.}
  \item{ignore_column}{Columns that have no bearing on the result.}
  \item{skip_rows}{Rows or lines of the file to leave out: 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{confirm}{Settle a doubt or an assumption, by the word that it gives.}
  \item{nsims}{Studies for a reference that is not exact. Default: 1e6, or up to 1e7.}
  \item{seed}{Default 123456. The result does not depend on the threads.}
  \item{threads}{Default: all usable cores.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
