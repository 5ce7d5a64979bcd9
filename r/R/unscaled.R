#' Power and sample size with fixed limits, under PowerTOST's names
#'
#' These functions plan a study of average bioequivalence or of non-inferiority. The values are
#' exact, unless there are two metrics or the exact engine does not cover the groups. The
#' power functions return a number, and the sampleN functions a data frame with the column
#' "Sample size"; sampleN.2TOST returns a list.
#'
#' @examples
#' power.TOST(CV = 0.3, n = 40)
#' sampleN.TOST(CV = 0.3, design = "2x2x4")

abe_case <- function(given, limits = limits_of(given)) {
  c(
    list(method = "abe", alpha = needed(given, "alpha"), theta0 = given$theta0 %or% 0.95),
    list(cv = needed(given, "CV", Inf)), limits, layout_of(given)
  )
}

power_method_of <- function(given) {
  ours <- c(
    exact = "exact", owenq = "exact", mvt = "exact", nct = "nct", noncentral = "nct",
    shifted = "shifted", central = "shifted"
  )
  ours[[chosen(given$method, "method", names(ours))]]
}

# One for each CV, or for each true ratio.
exact_powers <- function(case, given) {
  needed(given, "n", Inf)
  if (length(case$cv) > 1 && length(case$theta0) > 1) {
    fail("CV and theta0 both have several values. Give one of them a single value.")
  }
  power_at <- function(cv, theta0) {
    ask("power", utils::modifyList(case, list(cv = cv, theta0 = theta0, engine = "analytic")))$power
  }
  mapply(power_at, case$cv, case$theta0)
}

exact_size <- function(case, given) {
  needed(given, "CV")
  ask("sample-size", c(case, target = needed(given, "targetpower"), engine = "analytic"))
}

abe_columns <- function(case) list(Design = case$design, alpha = case$alpha, CV = case$cv)

power.TOST <- function(alpha = 0.05, logscale = TRUE, theta1, theta2, theta0, CV, n,
                       design = "2x2", method = "exact", robust = FALSE) {
  given <- arguments()
  exact_powers(c(abe_case(given), power_method = power_method_of(given)), given)
}

power.TOST.sim <- function(alpha = 0.05, logscale = TRUE, theta1, theta2, theta0, CV, n,
                           design = "2x2", robust = FALSE, setseed = TRUE, nsims = 1e+05) {
  given <- arguments()
  exact_powers(abe_case(given), given)
}

sampleN.TOST <- function(alpha = 0.05, targetpower = 0.8, logscale = TRUE, theta0, theta1, theta2,
                         CV, design = "2x2", method = "exact", robust = FALSE, print = TRUE,
                         details = FALSE, imax = 100) {
  given <- arguments()
  case <- c(abe_case(given), power_method = power_method_of(given))
  found <- exact_size(case, given)
  reported(abe_row(case, found), found, given, "average bioequivalence")
}

abe_row <- function(case, found) {
  one_row(abe_columns(case), case[c("theta0", "theta1", "theta2")], size_columns(found))
}

# A margin below 1 is a lower limit, and one above 1 an upper limit.
noninf_case <- function(given) {
  margin <- given$margin %or% 0.8
  if (length(margin) != 1 || margin == 1) fail("margin must be one ratio, other than 1.")
  limits <- if (margin < 1) list(margin, "none") else list("none", margin)
  abe_case(given, structure(limits, names = c("theta1", "theta2")))
}

power.noninf <- function(alpha = 0.025, logscale = TRUE, margin, theta0, CV, n, design = "2x2",
                         robust = FALSE) {
  given <- arguments()
  exact_powers(noninf_case(given), given)
}

sampleN.noninf <- function(alpha = 0.025, targetpower = 0.8, logscale = TRUE, margin, theta0, CV,
                           design = "2x2", robust = FALSE, details = FALSE, print = TRUE,
                           imax = 100) {
  given <- arguments()
  case <- noninf_case(given)
  found <- exact_size(case, given)
  result <- one_row(
    abe_columns(case),
    theta0 = case$theta0, Margin = given$margin %or% 0.8, size_columns(found)
  )
  reported(result, found, given, "non-inferiority")
}

# The df and the standard error of the earlier study, as they are given or from its size.
prior_of <- function(given) {
  if (chosen(given$method, "method", c("exact", "approx")) != "exact") {
    cannot('method = "approx"', 'It has the exact expected power, with method = "exact".')
  }
  type <- chosen(given$prior.type, "prior.type", c("CV", "theta0", "both"))
  prior <- given$prior.parm
  keys <- tolower(names(prior))
  if (length(keys) != length(prior) || !all(keys %in% c("df", "sem", "m", "design"))) {
    fail("prior.parm takes df, SEM, m and design, each by its name.")
  }
  prior <- list2env(structure(as.list(prior), names = keys), parent = emptyenv())
  found <- list(df = prior$df, se = prior$sem)
  if (!is.null(prior$m) && !is.null(prior$design)) {
    if (length(unlist(found))) fail("prior.parm has df or SEM beside m and design. Keep one pair.")
    earlier <- summary_layout(given, unname(prior$m), any_design(prior$design, "prior.parm$design"))
    if ((earlier$design == "parallel") != (any_design(given$design) == "parallel")) {
      cannot("this prior.parm$design", "A parallel study has a total CV, and a crossover does not.")
    }
    found <- ask("confidence-interval", c(earlier, pe = 1, cv = needed(given, "CV")))[c("df", "se")]
  }
  wanted <- c(df = type != "theta0", se = type != "CV")
  if (any(wanted & !lengths(found))) {
    listed <- paste(c("df", "SEM")[wanted], collapse = " and ")
    fail('prior.type = "', type, '" needs ', listed, " in prior.parm, or else m and design.")
  }
  options <- list(
    cv_df = if (wanted[["df"]] && is.finite(found$df)) found$df,
    theta0_se = if (wanted[["se"]]) found$se
  )
  df <- if (length(found$df)) as.numeric(found$df) else NA
  list(type = type, df = df, se = found$se %or% NA, options = options)
}

exppower.TOST <- function(alpha = 0.05, logscale = TRUE, theta0, theta1, theta2, CV, n,
                          design = "2x2", robust = FALSE, prior.type = c("CV", "theta0", "both"),
                          prior.parm = list(), method = c("exact", "approx")) {
  given <- arguments()
  exact_powers(c(abe_case(given), prior_of(given)$options), given)
}

expsampleN.TOST <- function(alpha = 0.05, targetpower = 0.8, logscale = TRUE, theta0, theta1,
                            theta2, CV, design = "2x2", robust = FALSE,
                            prior.type = c("CV", "theta0", "both"), prior.parm = list(),
                            method = c("exact", "approx"), print = TRUE, details) {
  given <- arguments()
  if (length(given$CV) > 1 && length(given$prior.parm[["df"]]) == length(given$CV)) {
    pool <- CVpooled(data.frame(CV = given$CV, df = given$prior.parm[["df"]], design = "2x2"))
    given$CV <- pool$CV
    given$prior.parm[["df"]] <- pool$df
  }
  prior <- prior_of(given)
  case <- c(abe_case(given), prior$options)
  found <- exact_size(case, given)
  result <- one_row(
    abe_columns(case),
    `prior df` = prior$df, `prior SEM` = prior$se, case[c("theta0", "theta1", "theta2")],
    size_columns(found), `Power method` = "exact", `prior type` = prior$type
  )
  reported(result, found, given, "an expected power")
}

# Each value is given twice, once for each metric.
pairs_of <- function(given) {
  needed(given, "CV", 2)
  pairs <- c(
    list(alpha = given$alpha, CV = given$CV, theta0 = given$theta0 %or% c(0.95, 0.95)),
    limits_of(given, c(0.8, 0.8))
  )
  for (name in names(pairs)[lengths(pairs) != 2]) fail(name, " must have two values.")
  pairs
}

two_metrics <- function(given) {
  by_metric <- lapply(pairs_of(given), structure, names = c("first", "second"))
  names(by_metric) <- tolower(names(by_metric))
  rho <- needed(given, "rho")
  if (abs(rho) > 1) fail("rho must lie from -1 to 1.")
  # sdsim takes no perfect correlation, and this one differs far less than a simulation can show.
  if (abs(rho) == 1) rho <- rho * (1 - 1e-8)
  c(list(method = "abe", correlation = rho), by_metric, layout_of(given))
}

power.2TOST <- function(alpha = c(0.05, 0.05), logscale = TRUE, theta0, theta1, theta2, CV, n, rho,
                        design = "2x2", robust = FALSE, nsims, setseed = TRUE, details = FALSE) {
  given <- arguments()
  needed(given, "n", Inf)
  found <- simulated("power", two_metrics(given), given, "sufficient")
  if (given$details) writeLines(paste0("The power is ", origin_of(found), "."))
  found$power
}

sampleN.2TOST <- function(alpha = c(0.05, 0.05), targetpower = 0.8, logscale = TRUE, theta0, theta1,
                          theta2, CV, rho, design = "2x2", setseed = TRUE, robust = FALSE,
                          print = TRUE, details = FALSE, imax = 100, nsims = 1e+05) {
  given <- arguments()
  case <- c(two_metrics(given), target = needed(given, "targetpower"))
  found <- simulated("sample-size", case, given, "sufficient")
  result <- c(list(Design = case$design), pairs_of(given), size_columns(found))
  reported(result, found, given, "two metrics")
}

# The sizes of the groups, which a data frame of the design has already.
groups_of <- function(given) {
  if (!is.null(given$design_dta)) {
    if (!is.null(given$ngrp)) cannot("ngrp with design_dta", "Give design_dta a column group.")
    return(NULL)
  }
  n <- sum(needed(given, "n", Inf))
  count <- needed(given, "grps")
  if (!is.null(given$ngrp) && length(given$ngrp) != count) {
    fail("ngrp has ", length(given$ngrp), " sizes, but grps is ", count, ". Make them agree.")
  }
  given$ngrp %or% (n %/% count + (seq_len(count) <= n %% count))
}

power.TOST.sds <- function(alpha = 0.05, theta1, theta2, theta0, CV, n,
                           design = c("2x2", "2x2x2", "2x3x3", "2x2x4", "2x2x3"), design_dta = NULL,
                           grps = 2, ngrp = NULL, gmodel = 2, p.level = 0.1, nsims = 1e+05,
                           details = FALSE, setseed = TRUE, progress) {
  given <- arguments()
  if (length(gmodel) != 1 || !gmodel %in% 1:3) fail("gmodel must be 1, 2 or 3.")
  case <- c(
    list(method = "abe", alpha = needed(given, "alpha"), theta0 = given$theta0 %or% 0.95),
    cvs_of(given), limits_of(given), subjects_of(given, c("2x2", "2x2x2", REPLICATES))
  )
  if (gmodel == 3 && !is.null(design_dta)) case$layout$group <- NULL
  if (gmodel != 3) {
    case <- c(case, list(groups = groups_of(given), group_model = c("pretest", "II")[gmodel]))
  }
  if (gmodel == 1) case$gxt_level <- given$p.level
  if (!(given$details && gmodel == 1)) return(true_value("power", case, given)$power)
  # Its table counts studies, so they are simulated.
  found <- simulated("power", case, given)
  shares <- found$branches
  passed <- c(shares$passed_pooled, shares$passed_alone)
  counts <- round(found$nsims * c(c(1 - shares$significant, shares$significant) - passed, passed))
  labels <- list(gmodels = c("2", "3"), BE = c("FALSE", "TRUE"))
  list(
    p.level = given$p.level, `empirical alpha` = found$power,
    `p(GxT) > p.level` = 1 - shares$significant, xtab = as.table(array(counts, c(2, 2), labels))
  )
}
