POWER <- 0.815845280273183
process_id <- function() own$current_link()$process$get_pid()
LONG <- 'be_power(design = "2x2x4", n = 24, cv = 0.4, nsims = 1e11)'

with_program <- function(path, code) {
  own$end_process(own$current_link())
  old <- Sys.getenv("SDSIM")
  on.exit({
    Sys.setenv(SDSIM = old)
    if (!is.null(own$state$link)) own$end_process(own$state$link)
  })
  Sys.setenv(SDSIM = path)
  code
}

script <- function(...) {
  writeLines(c("#!/bin/sh", ...), path <- tempfile())
  Sys.chmod(path, "755")
  path
}

test_that("one process answers all calls, errors included", {
  first <- process_id()
  expect_error(power.TOST(CV = -1, n = 24))
  expect_equal(power.TOST(CV = 0.3, n = 40), POWER)
  expect_identical(process_id(), first)
})

test_that("a process that dies fails one call", {
  skip_on_os("windows")
  killing <- function(...) tools::pskill(process_id(), tools::SIGKILL)
  grid <- list(design = "2x2x4", n = 24, cv = 0.3)
  expect_error(be_verify(killing, grid = grid), "ended unexpectedly", class = "sdsim_process")
  expect_equal(power.TOST(CV = 0.3, n = 40), POWER)
})

test_that("a program that is missing or of another version is named", {
  skip_on_os("windows")
  expect_error(with_program("/nowhere/sdsim", be_limits(cv = 0.4)), "not found.*pip install")
  old <- script('[ "$1" = --version ] && echo "sdsim 0.3.0" || exit 2')
  expect_error(with_program(old, be_limits(cv = 0.4)), "has version 0.3.0", class = "sdsim_version")
  later <- script("echo '{\"version\": \"9.0.0\"}'", "cat")
  expect_warning(with_program(later, own$current_link()), "has version 9.0.0")
  expect_error(with_program(script("echo hello"), be_limits(cv = 0.4)), "does not answer")
})

test_that("an interrupt stops the job, and the next call works", {
  skip_on_os(c("windows", "mac"))
  child <- rscript(paste0(
    "cat(sdsim:::current_link()$process$get_pid(), '\\n', sep = ''); ",
    "tryCatch(", LONG, ", interrupt = function(e) invisible()); cat(power.TOST(CV = 0.3, n = 40))"
  ))
  pid <- as.integer(first_line(child))
  Sys.sleep(1)
  child$interrupt()
  expect_equal(as.numeric(child$read_all_output()), POWER, tolerance = 1e-6)
  expect_false(is_running(pid))
})

test_that("no process outlives R, even if R is killed during a job", {
  skip_on_os(c("windows", "mac"))
  child <- rscript(paste0("cat(sdsim:::current_link()$process$get_pid(), '\\n', sep = ''); ", LONG))
  pid <- as.integer(first_line(child))
  Sys.sleep(1)
  expect_true(is_running(pid))
  tools::pskill(child$get_pid(), tools::SIGKILL)
  for (attempt in 1:100) if (is_running(pid)) Sys.sleep(0.1)
  expect_false(is_running(pid))
})

test_that("forked workers each start their own process", {
  skip_on_os("windows")
  first <- process_id()
  found <- parallel::mclapply(1:2, function(at) c(power.TOST(CV = 0.3, n = 40), process_id()), mc.cores = 2)
  found <- do.call(rbind, found)
  expect_equal(found[, 1], c(POWER, POWER))
  expect_length(unique(c(first, found[, 2], process_id())), 3)
})

test_that("the start of the process leaves R's random numbers alone", {
  own$end_process(own$current_link())
  set.seed(1)
  before <- .Random.seed
  process_id()
  expect_identical(.Random.seed, before)
})
