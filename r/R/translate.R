# From PowerTOST's arguments to sdsim's options. A case is a list of those options.

`%or%` <- function(x, default) if (is.null(x)) default else x

FLAGS <- c("logscale", "robust", "details", "print", "setseed", "both", "sdsims", "pe_constr")

as_argument <- function(x, name) {
  if (!is.atomic(x) || is.null(x)) return(x)
  x <- if (name %in% FLAGS) as.logical(x) else as.vector(x)
  if (anyNA(x)) fail(name, " is NA, or not of its kind. Give it a value.")
  if (name == "logscale" && !x) cannot("logscale = FALSE", "It works on the log scale.")
  x
}

# The arguments of the calling function, without the names of their elements. One that is missing
# and has no default is NULL, and so are those of `optional` if they are NA.
arguments <- function(optional = "nstart", frame = parent.frame()) {
  given <- new.env(parent = emptyenv())
  for (name in ls(frame)) {
    x <- if (!eval(call("missing", name), frame)) {
      frame[[name]]
    } else if (name != "nsims") {
      tryCatch(get(name, frame), error = function(e) NULL)
    }
    if (!is.null(x) && !(name %in% optional && anyNA(x))) given[[name]] <- as_argument(x, name)
  }
  given
}

cannot <- function(what, why) fail("sdsim cannot take ", what, ". ", why, kind = "unsupported")

needed <- function(given, name, most = 1) {
  x <- given[[name]]
  if (!length(x)) fail(name, " is missing. Give it.")
  if (length(x) > most) fail(name, " has ", length(x), " values, but takes at most ", most, ".")
  x
}

# The first of the function's own choices, unless one is named in full or by its start.
chosen <- function(x, name, choices) {
  if (is.null(x) || identical(x, choices)) return(choices[1])
  at <- if (length(x) == 1) pmatch(toupper(x), toupper(choices)) else NA
  if (is.na(at)) fail(name, " must be one of ", paste0('"', choices, '"', collapse = ", "), ".")
  choices[at]
}

any_design <- function(design, name = "design") {
  design <- chosen(design, name, known.designs()$design)
  if (design == "2x4x2") {
    cannot(paste0(name, ' = "2x4x2"'), paste(
      "PowerTOST's figures for Balaam's design are those of a model with carry-over, which sdsim",
      "does not fit. The be_*() functions give those of the model without it."
    ))
  }
  design
}

# The design, n and the analysis of the functions that take any design and `robust`.
layout_of <- function(given, n = given$n, design = any_design(given$design)) {
  has_two_df <- !design %in% c("parallel", "2x2", "2x2x2", "paired")
  is_robust <- isTRUE(given$robust) && has_two_df
  sequences <- known.designs()$steps[known.designs()$design == design]
  is_uneven <- if (length(n) > 1) length(unique(n)) > 1 else isTRUE(n %% sequences != 0)
  if (is_uneven && sequences > 2 && !is_robust) {
    message(
      "The sequences are unequal, so this has the ANOVA's true variance of the estimate, and not ",
      "the one from PowerTOST's design constant."
    )
  }
  found <- list(design = design, n = n, analysis = if (is_robust) "isc" else "anova")
  if (is_robust && design %in% c("3x3", "3x6x3", "4x4")) found$higher_order <- "two-at-a-time"
  found
}

# The commands for published summaries have contrasts only where T and R are the only treatments.
summary_layout <- function(...) {
  found <- layout_of(...)
  if (!is.null(found$higher_order)) {
    cannot(paste("robust = TRUE for a published", found$design), "It has that for two treatments.")
  }
  found
}

# Most functions take theta1 from theta2, but some have a default for it.
limits_of <- function(given, theta1 = 1 / (given$theta2 %or% 1.25)) {
  theta1 <- given$theta1 %or% theta1
  list(theta1 = theta1, theta2 = given$theta2 %or% (1 / theta1))
}

# CV is one for both, or that of the test and then that of the reference.
cvs_of <- function(given) {
  cv <- needed(given, "CV", 2)
  if (length(cv) == 1) list(cv = cv) else list(cv_t = cv[1], cv_r = cv[2])
}

ask <- function(command, case) {
  request <- list(command = command, options = Filter(Negate(is.null), case), brief = TRUE)
  exchange(request)[["result"]]
}

simulated <- function(command, case, given, engine = "subjects") {
  seed <- if (isFALSE(given$setseed)) sample.int(.Machine$integer.max, 1)
  ask(command, c(case, engine = engine, nsims = given$nsims, seed = seed))
}

# The exact value where sdsim has one, and else that from subject data.
true_value <- function(command, case, given) {
  otherwise <- function(e) simulated(command, case, given)
  tryCatch(
    ask(command, c(case, engine = "analytic")),
    sdsim_unsupported = otherwise, sdsim_numerical = otherwise
  )
}

# For the functions in which PowerTOST takes its shortcut.
true_or_shortcut <- function(command, case, given) {
  if (isTRUE(getOption("sdsim.shortcut")) && !isTRUE(given$sdsims)) {
    return(simulated(command, case, given, "key"))
  }
  if (is.null(state$has_said_so)) {
    state$has_said_so <- TRUE
    message(
      "sdsim gives the true value for a scaled method, which can differ from that of PowerTOST's ",
      "shortcut. options(sdsim.shortcut = TRUE) takes the shortcut. This is said only once."
    )
  }
  true_value(command, case, given)
}

figures <- function(results, key) vapply(results, function(x) as.numeric(x[[key]]), 0)

one_row <- function(...) data.frame(..., check.names = FALSE)

size_columns <- function(found) {
  list(
    `Sample size` = as.numeric(found$n), `Achieved power` = found$power,
    `Target power` = found$target
  )
}

origin_of <- function(found) {
  if (is.null(found$nsims)) return("found by integration")
  engine <- if (found$engine == "key") "the shortcut" else "subject data"
  paste("from", format(found$nsims, big.mark = ",", scientific = FALSE), "studies, by", engine)
}

show_settings <- function(title, settings) {
  shown <- vapply(settings, function(x) paste(format(x, digits = 7), collapse = ", "), "")
  writeLines(c(title, paste0("  ", format(names(shown)), "  ", shown)))
}

# Prints a sample size if that is asked for, and then returns it invisibly.
reported <- function(result, found, given, title) {
  if (isTRUE(given$details) && isTRUE(given$print)) {
    steps <- data.frame(n = figures(found$steps, "n"), power = figures(found$steps, "power"))
    writeLines("The sample sizes that were tried")
    print(steps, row.names = FALSE)
  }
  if (!isTRUE(given$print)) return(result)
  is_shown <- names(result) != "nlast" & !vapply(result, anyNA, NA)
  show_settings(paste0("Sample size for ", title, ", ", origin_of(found)), result[is_shown])
  invisible(result)
}
