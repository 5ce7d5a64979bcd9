own <- asNamespace("sdsim")
assign("has_said_so", TRUE, own$state)

# A value that PowerTOST 1.5-7 simulated from `nsims` studies, within four standard errors.
expect_simulated <- function(found, recorded, nsims) {
  expect_equal(names(found), names(recorded))
  variance <- pmax(recorded * (1 - recorded), 1 / nsims) # a rate of 0 or 1 has an error too
  expect_true(all(abs(found - recorded) <= 4 * sqrt(variance / nsims)))
}

is_running <- function(pid) {
  status <- file.path("/proc", pid, "stat")
  file.exists(status) && !grepl(") Z", readLines(status, warn = FALSE)[1], fixed = TRUE)
}

rscript <- function(code) {
  processx::process$new(
    file.path(R.home("bin"), "Rscript"), c("-e", paste("library(sdsim);", code)),
    stdout = "|", env = c("current", R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  )
}

first_line <- function(process) {
  repeat {
    process$poll_io(1000)
    line <- process$read_output_lines(1)
    if (length(line) || !process$is_alive()) return(line)
  }
}
