#' The power when the assumptions are off, under PowerTOST's names
#'
#' These functions plan a study, and then move the CV, the true ratio and the number of subjects
#' until the power falls to minpower. A plan has at least as many subjects as regulators ask for,
#' and incr says whether that has raised it. The result is a list of the class pwrA, with the
#' data frames plan, paCV, paGMR and paN.
#'
#' @examples
#' result <- pa.ABE(CV = 0.2)
#' print(result, plotit = FALSE)
#' plot(result)

# The dots may have these, and whatever only sets a search.
with_dots <- function(given, dots, known) {
  idle <- c("imax", "nstart", "print", "details")
  keys <- names(dots) %or% character(length(dots))
  for (name in setdiff(keys, c("alpha", "theta1", "theta2", "logscale", known, idle))) {
    cannot(paste0("the argument '", name, "' here"), "Leave it out.")
  }
  needed(given, "CV")
  list2env(utils::modifyList(list(alpha = 0.05), Map(as_argument, dots, keys)), given)
}

# `points` is the number of CVs, which with `both_sides` start below the assumed one.
analysed <- function(case, given, how, row, about, points = 50, both_sides = FALSE) {
  found <- how("sample-size", c(case, target = given$targetpower, expected_dropout = 0), given)
  if (given$minpower >= given$targetpower) fail("minpower must be below targetpower.")
  incr <- found$enrolment > found$n
  case$n <- found$enrolment
  limits <- how("sensitivity", c(case, min_power = given$minpower), given)
  curve <- function(name, label, values) {
    power_at <- function(x) how("power", replace(case, name, x), given)$power
    structure(data.frame(values, vapply(values, power_at, 0)), names = c(label, "pwr"))
  }
  cv <- case[["cv"]]
  lowest <- if (both_sides) limits[["cv_limit_lower"]] %or% (cv / 1.5) else cv
  # Where the power holds at every CV, the curve ends at five times the assumed one.
  highest <- limits[["cv_limit"]] %or% min(5 * cv, 5)
  ratios <- seq(limits[["theta0_limit"]] %or% case$theta0, case$theta0, length.out = 50)
  result <- list(
    plan = row(case, utils::modifyList(found, limits[c("n", "power")])),
    paCV = curve("cv", "CV", seq(lowest, highest, length.out = points)),
    paGMR = curve("theta0", "theta0", ratios),
    paN = curve("n", "N", as.numeric(case$n:limits$n_limit)),
    minpower = given$minpower
  )
  structure(c(result, about, incr = incr), class = c("pwrA", "list"))
}

pa.ABE <- function(CV, theta0 = 0.95, targetpower = 0.8, minpower = 0.7, design = "2x2", ...) {
  given <- with_dots(arguments(), list(...), c("robust", "method"))
  if (power_method_of(given) != "exact") cannot("this method here", "It has the exact power.")
  analysed(abe_case(given), given, true_value, abe_row, list(method = "ABE"))
}

pa.scABE <- function(CV, theta0 = 0.9, targetpower = 0.8, minpower = 0.7,
                     design = c("2x3x3", "2x2x4", "2x2x3"),
                     regulator = c("EMA", "HC", "FDA", "GCC"), ...) {
  given <- with_dots(arguments(), list(...), c("nsims", "setseed"))
  name <- given$regulator <- chosen(regulator, "regulator", c("EMA", "HC", "FDA", "GCC"))
  case <- if (name == "FDA") rsabe_case(given) else abel_case(given)
  about <- list(method = "scABE", regulator = name)
  analysed(case, given, true_or_shortcut, scaled_row, about, 75, both_sides = TRUE)
}

pa.NTID <- function(CV, theta0 = 0.975, targetpower = 0.8, minpower = 0.7, ...) {
  given <- with_dots(arguments(), list(...), c("nsims", "setseed", "design"))
  about <- list(method = "NTID", regulator = "FDA")
  analysed(ntid_case(given), given, true_or_shortcut, scaled_row, about, 60, both_sides = TRUE)
}

print.pwrA <- function(x, digits = 4, plotit = TRUE, ...) {
  writeLines(paste("Plan for", paste(c(x$method, x$regulator), collapse = " under ")))
  print(x$plan[names(x$plan) != "nlast"], row.names = FALSE)
  if (x$incr) writeLines("The sample size was raised to the minimum that regulators ask for.")
  ends <- list(
    `CV` = range(x$paCV$CV[x$paCV$pwr > x$minpower - 1e-4]),
    `True ratio` = range(x$paGMR$theta0), `Subjects` = range(x$paN$N)
  )
  title <- paste("The power is at least", x$minpower, "if one of these moves within its range")
  show_settings(title, lapply(ends, function(x) paste(signif(x, digits), collapse = " to ")))
  if (plotit && interactive()) plot(x)
  invisible(x)
}

plot.pwrA <- function(x, pct = TRUE, ratiolabel = "theta0", cols = c("blue", "red"), ...) {
  old <- graphics::par(mfrow = c(1, 3))
  on.exit(graphics::par(old))
  unit <- if (pct) 100 else 1
  mark <- if (pct) " (%)" else ""
  target <- x$plan[["Target power"]]
  labels <- c(paste0(c("CV", ratiolabel), mark), "Subjects")
  for (at in 1:3) {
    curve <- x[[c("paCV", "paGMR", "paN")[at]]]
    fallen <- pmin(pmax((target - curve$pwr) / (target - x$minpower), 0), 1)
    graphics::plot(
      curve[[1]] * c(unit, unit, 1)[at], unit * curve$pwr,
      col = grDevices::colorRampPalette(cols)(101)[1 + round(100 * fallen)], pch = 16,
      xlab = labels[at], ylab = paste0("Power", mark), ...
    )
    graphics::abline(h = unit * c(target, x$minpower), lty = 2:3)
  }
  invisible(x)
}
