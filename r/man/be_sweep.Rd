% Written by tools/generate.py. Do not edit.
\name{be_sweep}
\alias{be_sweep}
\title{Run a command for every scenario of a grid in a TOML or CSV file}
\description{Run a command for every scenario of a grid in a TOML or CSV file. An interrupted run can be resumed. It runs the command \code{sdsim sweep}.}
\usage{
be_sweep(grid = NULL, ..., out = NULL, job = NULL, overwrite = NULL,
  independent_streams = NULL, plot = NULL, figure_size = NULL, dpi = NULL, kind = NULL,
  x = NULL, y = NULL, sheet = NULL, decimal = NULL, ignore_column = NULL,
  skip_rows = NULL, keep_rows = NULL, confirm = NULL, engine = NULL, nsims = NULL,
  seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_sweep("grid.csv", out = "table.xlsx")
}
}
\arguments{
  \item{grid}{A TOML or CSV file, a data frame with a scenario in each row, or a named list whose values are all combined.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{out}{The table to write, as .csv or .xlsx.}
  \item{job}{The command to run for each scenario: power (default), sample-size, type1-error, adjust-alpha, interaction, two-stage, compare, estimates, sensitivity or limits.}
  \item{overwrite}{Discard the saved rows and start again.}
  \item{independent_streams}{Give each scenario a seed of its own, so that their errors are independent.}
  \item{plot}{Also save a figure, as .png, .svg or .pdf.}
  \item{figure_size}{The figure's width and height, in centimetres.}
  \item{dpi}{The figure's dots per inch. Default 130.}
  \item{kind}{What the plot draws: curves or heatmap.}
  \item{x}{The option on the plot's horizontal axis.}
  \item{y}{The column that the plot shows.}
  \item{sheet}{The sheet to read from a workbook.}
  \item{decimal}{The decimal mark, point or comma, if the file leaves it unclear.}
  \item{ignore_column}{Columns that have no bearing on the result.}
  \item{skip_rows}{Rows or lines of the file to leave out, such as 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{confirm}{Confirm an assumption or settle a doubt about the file, with the word that its message gives.}
  \item{engine}{How the probabilities are computed. subjects (default) simulates every observation, sufficient simulates the sufficient statistics, and analytic integrates. key, key-independent and key-components are approximate shortcuts.}
  \item{nsims}{Number of simulated studies. Default 1e6.}
  \item{seed}{Seed of the random numbers. Default 123456. The result does not depend on the number of threads.}
  \item{threads}{Number of threads. By default, all available cores are used.}
  \item{quiet}{Show no progress bar.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
