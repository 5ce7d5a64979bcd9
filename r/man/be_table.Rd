% Written by tools/generate.py. Do not edit.
\name{be_table}
\alias{be_table}
\title{Arrange the results of sweep or verify as a table for a paper}
\description{Arrange the results of sweep or verify as a table for a paper. It runs the command \code{sdsim table}.}
\usage{
be_table(data = NULL, ..., rows = NULL, columns = NULL, values = NULL, digits = NULL,
  caption = NULL, out = NULL, sheet = NULL, decimal = NULL, ignore_column = NULL,
  skip_rows = NULL, keep_rows = NULL, confirm = NULL, report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_table("sweep.csv", rows = "cv", columns = "n", values = "power", out = "table.tex")
}
}
\arguments{
  \item{data}{A file or a data frame.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{rows}{The columns that make the rows. Default: all other options that vary.}
  \item{columns}{The columns that make the spanning headers, outermost first.}
  \item{values}{The columns that fill the cells. Default: the main result.}
  \item{digits}{Number of decimals in a cell. The default is 4, or 5 for a significance level.}
  \item{caption}{The table's caption.}
  \item{out}{The file to write: .tex, .docx, .html, .md, .csv or .xlsx.}
  \item{sheet}{The sheet to read from a workbook.}
  \item{decimal}{The decimal mark, point or comma, if the file leaves it unclear.}
  \item{ignore_column}{Columns that have no bearing on the result.}
  \item{skip_rows}{Rows or lines of the file to leave out, such as 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{confirm}{Confirm an assumption or settle a doubt about the file, with the word that its message gives.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
