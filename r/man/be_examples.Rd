% Written by tools/generate.py. Do not edit.
\name{be_examples}
\alias{be_examples}
\title{Copy the manual's example files to a folder}
\description{Copy the manual's example files to a folder. Nothing is overwritten. It runs the command \code{sdsim examples}.}
\usage{
be_examples(folder = NULL, ..., report = NULL, author = NULL)
}
\value{A list with the keys of the command's JSON output, which prints as at the command line. See \link{sdsim-package} for its plot and its data frame.}
\examples{
\dontrun{
be_examples("examples")
}
}
\arguments{
  \item{folder}{A folder, which is made if need be.}
  \item{...}{Further options by name, such as those for reading a layout. An unknown one is an error.}
  \item{report}{Also write a report, as .html or .docx.}
  \item{author}{The author's name, for the report.}
}
