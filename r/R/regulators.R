#' Regulators' limits and adjusted significance levels, under PowerTOST's names
#'
#' reg_const gives a regulator's constants as a list of the class regSet, which every argument
#' regulator takes. scABEL gives the limits at a CV of the reference. scABEL.ad finds the
#' significance level that controls the type I error at the assumed CVs, and sampleN.scABEL.ad the
#' sample size at that level. At other CVs the type I error may be higher. To control it over a range
#' of CVs, use be_adjust_alpha(procedure = "worst-case"). If no adjustment is needed, alpha.adj is NA.
#'
#' @examples
#' scABEL(CV = 0.4, regulator = reg_const("HC"))
#' scABEL.ad(CV = 0.3, n = 24, design = "2x2x4")

REGULATORS <- c("EMA", "HC", "GCC", "FDA")

# The constants are sdsim's own, and are asked for once.
official <- function(name) {
  if (is.null(state[[name]])) {
    found <- ask("limits", list(method = tolower(name), cv = 1))
    rule <- found$method
    is_fixed <- is.null(rule$r_const) # the limits widen once, at the switch
    settings <- list(
      name = name, CVswitch = rule$cv_switch,
      r_const = if (is_fixed) log(found$limit_upper) / CV2se(rule$cv_switch) else rule$r_const,
      CVcap = if (is_fixed) rule$cv_switch else if (is.numeric(rule$cv_cap)) rule$cv_cap else Inf,
      pe_constr = rule$pe_constraint, est_method = if (name %in% c("HC", "FDA")) "ISC" else "ANOVA"
    )
    if (settings$est_method == "ISC") settings <- settings[c(1:4, 6, 5)]
    state[[name]] <- structure(settings, class = "regSet")
  }
  state[[name]]
}

reg_const <- function(regulator, r_const, CVswitch, CVcap, pe_constr) {
  given <- arguments()
  name <- chosen(given$regulator, "regulator", c(REGULATORS, "USER"))
  if (name != "USER") {
    for (each in setdiff(ls(given), "regulator")) {
      fail(each, ' has no effect unless regulator = "USER". Change it in the result instead.')
    }
    return(official(name))
  }
  settings <- sapply(c("CVswitch", "r_const", "CVcap"), needed, given = given, simplify = FALSE)
  structure(
    c(list(name = name), settings, pe_constr = given$pe_constr %or% TRUE, est_method = "ANOVA"),
    class = "regSet"
  )
}

print.regSet <- function(x, ...) {
  labels <- c(
    CVswitch = "Switch at a CVwR of", CVcap = "Cap at a CVwR of", r_const = "Regulatory constant",
    pe_constr = "Constraint on the estimate", est_method = "Analysis"
  )
  show_settings(paste("Settings of", x$name), structure(unclass(x)[names(labels)], names = labels))
  invisible(x)
}

# `first` has the default, and with `only` all the names that the function takes.
settings_of <- function(regulator, first, only = FALSE) {
  if (inherits(regulator, "regSet")) return(regulator)
  official(chosen(regulator, "regulator", if (only) first else union(first, REGULATORS)))
}

with_constants <- function(method, settings) {
  list(
    method = method, r_const = settings$r_const, cv_switch = settings$CVswitch,
    cv_cap = settings$CVcap, pe_constraint = settings$pe_constr
  )
}

abel_rule <- function(settings) {
  analysis <- chosen(settings$est_method, "est_method of the regulator", c("ANOVA", "ISC"))
  constants <- c("r_const", "CVcap", "CVswitch", "est_method")
  if (isTRUE(all.equal(unclass(settings)[constants], unclass(official("GCC"))[constants]))) {
    return(list(method = "gcc", pe_constraint = settings$pe_constr))
  }
  with_constants(if (analysis == "ISC") "hc" else "ema", settings)
}

# A named vector for one result, and a matrix for several.
as_pairs <- function(results, keys, labels, rows = NULL) {
  found <- matrix(vapply(keys, figures, numeric(length(results)), results = results), ncol = 2)
  dimnames(found) <- list(if (length(rows) == length(results)) rows, labels)
  if (length(results) == 1) found[1, ] else found
}

scABEL <- function(CV, regulator) {
  given <- arguments()
  rule <- abel_rule(settings_of(given$regulator, "EMA"))
  rule$pe_constraint <- NULL
  cvs <- needed(given, "CV", Inf)
  cvs[cvs == 0] <- 1e-4 # the least that sdsim takes, and as far below any switch
  found <- lapply(cvs, function(cv) ask("limits", c(rule, cv = cv)))
  as_pairs(found, c("limit_lower", "limit_upper"), c("lower", "upper"), names(CV))
}

# In these functions alpha is the risk to hold, and alpha.pre the level from which they start.
adjusting <- function(given) {
  settings <- settings_of(given$regulator, "EMA")
  is_fda <- settings$name == "FDA"
  case <- scaled_case(given, if (is_fda) with_constants("fda", settings) else abel_rule(settings))
  nominal <- case$alpha
  case$alpha <- min(needed(given, "alpha.pre"), nominal)
  if (given$alpha.pre > nominal) warning("alpha.pre is lowered to alpha.", call. = FALSE)
  is_scaled <- cv_columns(case)$CVwR > settings$CVswitch
  list(
    case = case, settings = settings, nominal = nominal,
    test = if (!is_scaled) "ABE" else if (is_fda) "RSABE" else "ABEL",
    pre = if (case$alpha < nominal) case$alpha else NA
  )
}

AT_THESE_CVS <- "This alpha controls the type I error at these CVs. At others it may be higher."

scABEL.ad <- function(alpha = 0.05, theta0, theta1, theta2, CV,
                      design = c("2x3x3", "2x2x4", "2x2x3"), regulator, n, alpha.pre = 0.05,
                      imax = 100, tol, print = TRUE, details = FALSE, setseed = TRUE, nsims = 1e+06,
                      sdsims = FALSE, progress) {
  given <- arguments(optional = "n")
  own <- adjusting(given)
  case <- own$case
  given$targetpower <- 0.8
  case$n <- given$n %or% found_size(case, given)$n
  found <- true_or_shortcut("adjust-alpha", c(case, nominal = own$nominal), given)
  if_adjusted <- function(x) if (found$adjusted) x else NA
  types <- c("partial replicate", "4 period full replicate", "3 period full replicate")
  result <- c(
    list(
      regulator = own$settings$name, method = own$test, design = case$design,
      type = types[REPLICATES == case$design], eval = own$settings$est_method,
      alpha = own$nominal, alpha.pre = own$pre
    ),
    cv_columns(case),
    list(
      N = as.numeric(sum(case$n)), theta0 = case$theta0, TIE.unadj = found$type1_error_before,
      rel.change = if_adjusted(100 * (found$type1_error_before / own$nominal - 1)),
      pwr.unadj = found$power_before, alpha.adj = if_adjusted(found$adjusted_alpha),
      TIE.adj = if_adjusted(found$type1_error_after), pwr.adj = if_adjusted(found$power_after),
      rel.loss = if_adjusted(100 * (found$power_after / found$power_before - 1)),
      sims = as.numeric(found$nsims %or% 0)
    )
  )
  if (!given$print) return(result)
  labels <- c(
    regulator = "Regulator", design = "Design", CVwT = "CVwT", CVwR = "CVwR", N = "Sample size",
    theta0 = "True ratio", alpha = "Nominal alpha", alpha.pre = "Planned alpha",
    TIE.unadj = "Type I error", pwr.unadj = "Power", alpha.adj = "Adjusted alpha",
    TIE.adj = "Type I error at that alpha", pwr.adj = "Power at that alpha",
    if (given$details) c(rel.change = "Inflation of the type I error, in %", rel.loss = "Change of power, in %")
  )
  shown <- Filter(Negate(is.na), structure(result[names(labels)], names = labels))
  show_settings(paste("Adjusted alpha,", origin_of(found)), shown)
  writeLines(c(if (!found$adjusted) "No adjustment is needed.", AT_THESE_CVS))
  invisible(NULL)
}

sampleN.scABEL.ad <- function(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
                              design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nstart = NA,
                              nsims = 1e+06, imax = 100, tol, print = TRUE, details = FALSE,
                              alpha.pre = 0.05, setseed = TRUE, sdsims = FALSE, progress) {
  given <- arguments()
  if (!identical(needed(given, "alpha"), 0.05)) {
    cannot("an alpha other than 0.05 here", "scABEL.ad() takes any, for a given n.")
  }
  own <- adjusting(given)
  case <- own$case
  asked <- c(case, adjust_alpha = TRUE, target = needed(given, "targetpower"))
  found <- true_or_shortcut("sample-size", asked, given)
  result <- one_row(
    Design = case$design, Regulator = own$settings$name, Method = own$test,
    Eval = own$settings$est_method, theta0 = case$theta0, cv_columns(case), alpha = own$nominal,
    alpha.pre = own$pre,
    alpha.adj = if (found$adjusted_alpha < case$alpha) found$adjusted_alpha else NA,
    TIE = found$type1_error, size_columns(found)[c(1, 3, 2)]
  )
  on.exit(if (given$print) writeLines(AT_THESE_CVS))
  reported(result, found, given, "an adjusted level")
}
