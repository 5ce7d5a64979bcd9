% Written by tools/generate.py. Do not edit.
\name{be_verify}
\alias{be_verify}
\title{Check a table of powers, type I errors, sample sizes or adjusted significance levels}
\description{Check a table of powers, type I errors, sample sizes or adjusted significance levels. It runs the command \code{sdsim verify}.}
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
  \item{tolerance}{The error in the power or the type I error that an approximation may have. Default 0.}
  \item{out}{Write the table with its verdicts, as .csv or .xlsx.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{sheet}{The sheet to read from a workbook.}
  \item{decimal}{The decimal mark, point or comma, if the file leaves it unclear.}
  \item{ignore_column}{Columns that have no bearing on the result.}
  \item{skip_rows}{Rows or lines of the file to leave out, such as 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{confirm}{Confirm an assumption or settle a doubt about the file, with the word that its message gives.}
  \item{nsims}{Number of simulated studies for a reference value that cannot be integrated. The default is between 1e6 and 1e7.}
  \item{seed}{Seed of the random numbers. Default 123456. The result does not depend on the number of threads.}
  \item{threads}{Number of threads. By default, all available cores are used.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
