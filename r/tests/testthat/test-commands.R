STUDY <- list(design = "2x2x4", n = 24, cv = 0.4)
power_with <- function(...) do.call(be_power, utils::modifyList(STUDY, list(...)))

test_that("a result is the command's, and prints as at the command line", {
  result <- power_with(nsims = 1e4, seed = 3)
  flags <- c("power", "--design=2x2x4", "--n=24", "--cv=0.4", "--nsims=1e4", "--seed=3")
  shown <- function(...) system2(own$program(), c(flags, ...), stdout = TRUE)
  expect_identical(capture.output(result), shown())
  expect_identical(result$power, jsonlite::fromJSON(shown("--json"))$power)
  expect_null(result$pow)
})

test_that("NA, FALSE, Inf, factors and names keep their meaning", {
  exact <- function(...) power_with(engine = "analytic", ...)$power
  expect_identical(exact(theta0 = NA, quiet = FALSE, exclude_outliers = FALSE), exact())
  expect_identical(exact(design = factor("2x2x4", c("2x2x2", "2x2x4")), n = factor(24)), exact())
  expect_identical(exact(n = c(12L, 12L)), exact())
  expect_warning(free <- exact(pe_constraint = FALSE, n = 120, theta0 = 0.8), "constraint")
  expect_gt(free, exact(n = 120, theta0 = 0.8))
  expect_warning(exact(cv_cap = Inf), "beyond the EMA's cap")
  both <- power_with(cv = c(AUC = 0.2, Cmax = 0.4), correlation = diag(2), nsims = 100)
  expect_named(both$by_metric, c("AUC", "Cmax"))
  expect_identical(power_with(cv = 1 / 3, nsims = 1)$study$cv, 1 / 3)
})

test_that("errors and warnings are R's, and name the argument", {
  expect_error(power_with(cv = 40), "Did you mean 40%", class = "sdsim_error")
  expect_error(power_with(theta = 0.9), "'theta' is unknown")
  expect_error(power_with(scheduler = "tcp://localhost:1"), "'scheduler' is unknown")
  expect_error(be_power("2x2x4"), "has no name")
  expect_error(power_with(cv = c(AUC = 0.2, 0.3)), "Name all or none")
  expect_error(power_with(dropout = 0.1, engine = "analytic"), class = "sdsim_unsupported")
  expect_warning(power_with(alpha = 0.1, nsims = 1), "above the usual", class = "sdsim_warning")
})

test_that("data frames go in and come out", {
  data <- be_simulate(design = "2x2x2", n = 24, cv = c(AUC = 0.2), seed = 2)
  expect_equal(nrow(data), 48)
  data$AUC[1] <- NA
  data$subject <- factor(paste0("\"\u00e4", data$subject))
  data$treatment <- factor(data$treatment, c("T", "R"))
  found <- suppressWarnings(be_analyze(data))$metrics$AUC
  fit <- stats::lm(log(AUC) ~ subject + factor(period) + I(treatment == "T"), data)
  expect_equal(c(found$ci_lower, found$ci_upper), exp(unname(utils::tail(stats::confint(fit, level = 0.9), 1)[1, ])))
  large <- be_simulate(design = "2x2x4", n = 24, cv = 0.3, nsims = 500, seed = 2)
  expected <- power_with(cv = 0.3, nsims = 500, seed = 2)$power
  expect_identical(be_evaluate(large)$power, expected)
})

test_that("a sweep takes a list or a data frame, and becomes a table", {
  sweep <- be_sweep(list(design = "2x2x4", n = c(24, 36), cv = c(0.3, 0.4)), engine = "analytic")
  expect_identical(sweep$rows$power, as.data.frame(sweep)$power)
  rows <- data.frame(design = "2x2x4", n = 24, cv = 0.4, theta0 = c(NA, 0.95))
  expect_identical(suppressWarnings(be_sweep(rows, engine = "analytic"))$rows$power[1], sweep$rows$power[2])
  wide <- as.data.frame(be_table(sweep, rows = "cv", columns = "n"))
  expect_equal(wide, data.frame(cv = c(0.3, 0.4), `24` = sweep$rows$power[1:2], `36` = sweep$rows$power[3:4], check.names = FALSE))
})

test_that("files are written where R is, and an old result can still be drawn", {
  dir.create(folder <- tempfile())
  old <- setwd(folder)
  on.exit(setwd(old))
  result <- power_with(engine = "analytic", report = "a.html")
  expect_true(file.remove("a.html"))
  own$end_process(own$state$link)
  plot(result, "a.svg", over = "cv")
  expect_identical(list.files(), "a.svg")
  grDevices::pdf("b.pdf", compress = FALSE)
  plot(result)
  grDevices::dev.off()
  expect_true(any(grepl("/Subtype /Image", readLines("b.pdf", warn = FALSE), useBytes = TRUE)))
  expect_error(plot(be_limits(cv = 0.4)), "has no plot")
})

test_that("a function in R is verified, and may itself call sdsim or fail", {
  approximate <- function(method, design, n, cv) {
    if (n == 14) stop("no such n")
    if (n == 16) NA else power.TOST(CV = cv, n = n, method = "shifted")
  }
  grid <- list(method = "abe", design = "2x2x2", n = c(12, 14, 16, 96), cv = 0.25)
  result <- be_verify(approximate, grid = grid, tolerance = 0.001)
  expect_identical(result$rows$agrees, c(FALSE, FALSE, FALSE, TRUE))
  expect_match(result$rows$reason[2], "no such n")
  expect_match(result$rows$reason[3], "returned 'NA'")
  found <- be_verify(approximate, grid = list(method = "abe", design = "2x2x2", n = 12), search = list(cv = c(0.1, 0.3)))
  expect_equal(found$worst$scenario$cv, 0.3)
})

test_that("the names of n are its sequences", {
  power_of <- function(n) power_with(design = "2x2x3", n = n, engine = "analytic")$power
  expect_identical(power_of(table(rep(c("TRT", "RTR"), c(16, 8)))), power_of(c(16, 8)))
  expect_error(power_of(c(a = 16, b = 8)), "the sequences are TRT, RTR")
  ci <- CI.BE(pe = 0.95, CV = 0.2, n = 24)
  expect_equal(be_derive_cv(ci = ci, n = 24, design = "2x2x2")$cv, 0.2)
})

test_that("an old result is not tabulated from a file that has changed", {
  file <- tempfile(fileext = ".csv")
  be_simulate(design = "2x2x2", n = 24, cv = 0.2, out = file)
  result <- be_analyze(file)
  own$end_process(own$current_link())
  expect_identical(as.data.frame(result)$passed, result$passed)
  be_simulate(design = "2x2x2", n = 24, cv = 0.2, out = file, seed = 2)
  own$end_process(own$current_link())
  expect_error(as.data.frame(result), "its input has changed")
})
