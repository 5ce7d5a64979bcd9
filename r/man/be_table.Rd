% Written by tools/generate.py. Do not edit.
\name{be_table}
\alias{be_table}
\title{Pivot the table of a sweep or a verification into one for a paper}
\description{Pivot the table of a sweep or a verification into one for a paper. It runs the command \code{sdsim table}.}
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
  \item{digits}{Decimals in a cell. Default 4, and 5 for a level.}
  \item{caption}{The table's caption.}
  \item{out}{The file to write: .tex, .docx, .html, .md, .csv or .xlsx.}
  \item{sheet}{The sheet of a workbook.}
  \item{decimal}{point or comma, if the file is unclear.}
  \item{ignore_column}{Columns that have no bearing on the result.}
  \item{skip_rows}{Rows or lines of the file to leave out: 6-7,27.}
  \item{keep_rows}{Rows that are data, though they look like a title or a summary.}
  \item{confirm}{Settle a doubt or an assumption, by the word that it gives.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
