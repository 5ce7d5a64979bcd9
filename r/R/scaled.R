#' Power and sample size with scaled limits, under PowerTOST's names
#'
#' These functions plan a study under the methods of the EMA, Health Canada, the GCC and the FDA.
#' They give the true value, which is exact where sdsim has one, and else comes from subject data.
#' With options(sdsim.shortcut = TRUE), those that take the key-statistic shortcut in PowerTOST
#' take it here too. Health Canada and the FDA are assessed by intra-subject contrasts, as in
#' PowerTOST; be_sample_size() plans for their mixed models. The power functions return a number,
#' or with details a named vector. The sampleN functions return a data frame.
#'
#' @examples
#' power.scABEL(CV = c(0.5, 0.3), n = 48, design = "2x3x3")
#' sampleN.RSABE(CV = 0.4, design = "2x2x4", print = FALSE)[["Sample size"]]

REPLICATES <- c("2x3x3", "2x2x4", "2x2x3")
LEAST_N <- 6 # that PowerTOST gives for a scaled method

# The design and n, or else the layout of a data frame.
subjects_of <- function(given, designs) {
  frame <- given$design_dta
  if (is.null(frame)) return(list(design = chosen(given$design, "design", designs), n = given$n))
  names(frame) <- sub("^grp$", "group", sub("^tmt$", "treatment", names(frame)))
  wanted <- c("subject", "sequence", "period", "treatment")
  if (!is.data.frame(frame) || !all(wanted %in% names(frame))) {
    fail("design_dta must be a data frame with the columns subject, sequence, period and tmt.")
  }
  list(layout = frame[intersect(c(wanted, "group"), names(frame))])
}

scaled_case <- function(given, rule, theta0 = 0.9, designs = REPLICATES) {
  c(
    rule, list(alpha = needed(given, "alpha"), theta0 = given$theta0 %or% theta0),
    cvs_of(given), limits_of(given), subjects_of(given, designs)
  )
}

abel_case <- function(given) scaled_case(given, abel_rule(settings_of(given$regulator, "EMA")))

rsabe_case <- function(given) {
  settings <- settings_of(given$regulator, c("FDA", "EMA"), only = TRUE)
  scaled_case(given, with_constants("fda", settings))
}

by_the_anova <- function(given) {
  settings <- settings_of(given$regulator, "EMA")
  if (settings$est_method != "ANOVA") {
    cannot(paste("the regulator", settings$name, "here"), "This function fits the ANOVA.")
  }
  settings
}

subjects_case <- function(given) scaled_case(given, abel_rule(by_the_anova(given)))

laszlos_case <- function(given) {
  methods <- c(exact = "nctost", ABEL = "ema", hyslop = "hyslop", fda = NA)
  method <- methods[[chosen(given$SABE_test, "SABE_test", names(methods))]]
  if (is.na(method)) {
    cannot('SABE_test = "fda"', "It has the FDA's bound only for the contrasts, in power.RSABE().")
  }
  scaled_case(given, c(with_constants(method, by_the_anova(given)), analysis = "anova"))
}

narrow_case <- function(given, method, theta0) {
  if (!identical(needed(given, "alpha"), 0.05)) {
    cannot("an alpha other than 0.05 here", paste(
      "PowerTOST then changes the interval of swT/swR too, which sdsim keeps at 90%.",
      "be_power() and be_sample_size() take any alpha."
    ))
  }
  scaled_case(given, list(method = method), theta0, c("2x2x4", "2x2x3"))
}

ntid_case <- function(given) narrow_case(given, "ntid", 0.975)

hvntid_case <- function(given) narrow_case(given, "hvntid", 0.95)

# `parts` has PowerTOST's name for each of sdsim's components.
scaled_power <- function(case, given, parts, how = true_or_shortcut) {
  if (is.null(case$layout)) needed(given, "n", Inf)
  found <- how("power", case, given)
  if (!isTRUE(given$details)) return(found$power)
  message("The power is ", origin_of(found), ".")
  parts <- parts[names(parts) %in% names(found$components)]
  shares <- c(found$power, unlist(found$components[names(parts)]))
  structure(shares, names = c("p(BE)", unname(parts)))
}

widening <- function(name) c(scaled = name, pe = "p(BE-pe)", abe = "p(BE-ABE)")

cv_columns <- function(case) {
  list(CVwT = case[["cv"]] %or% case$cv_t, CVwR = case[["cv"]] %or% case$cv_r)
}

found_size <- function(case, given, how = true_or_shortcut) {
  found <- how("sample-size", c(case, target = needed(given, "targetpower")), given)
  if (found$n >= LEAST_N) return(found)
  case$n <- LEAST_N
  utils::modifyList(found, list(n = LEAST_N, power = how("power", case, given)$power))
}

scaled_row <- function(case, found) {
  one_row(
    Design = case$design, alpha = case$alpha, cv_columns(case),
    case[c("theta0", "theta1", "theta2")], size_columns(found), nlast = as.numeric(found$n)
  )
}

scaled_size <- function(case, given, title, how = true_or_shortcut) {
  found <- found_size(case, given, how)
  reported(scaled_row(case, found), found, given, title)
}

power.scABEL <- function(alpha = 0.05, theta1, theta2, theta0, CV, n,
                         design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims, details = FALSE,
                         setseed = TRUE) {
  given <- arguments()
  scaled_power(abel_case(given), given, widening("p(BE-ABEL)"))
}

sampleN.scABEL <- function(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
                           design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims = 1e+05, nstart,
                           imax = 100, print = TRUE, details = TRUE, setseed = TRUE) {
  given <- arguments()
  scaled_size(abel_case(given), given, "expanding limits")
}

power.scABEL.sdsims <- function(alpha = 0.05, theta1, theta2, theta0, CV, n,
                                design = c("2x3x3", "2x2x4", "2x2x3"), design_dta = NULL,
                                regulator, nsims = 1e+05, details = FALSE, setseed = TRUE,
                                progress) {
  given <- arguments()
  scaled_power(subjects_case(given), given, widening("p(BE-ABEL)"), true_value)
}

power.scABEL.sds <- power.scABEL.sdsims

sampleN.scABEL.sdsims <- function(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
                                  design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims = 1e+05,
                                  nstart, imax = 100, print = TRUE, details = TRUE, setseed = TRUE,
                                  progress) {
  given <- arguments()
  scaled_size(subjects_case(given), given, "expanding limits", true_value)
}

sampleN.scABEL.sds <- sampleN.scABEL.sdsims

power.RSABE <- function(alpha = 0.05, theta1, theta2, theta0, CV, n,
                        design = c("2x3x3", "2x2x4", "2x2x3"), regulator, nsims = 1e+05,
                        details = FALSE, setseed = TRUE) {
  given <- arguments()
  scaled_power(rsabe_case(given), given, widening("p(BE-sABEc)"))
}

sampleN.RSABE <- function(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
                          design = c("2x3x3", "2x2x4", "2x2x3"), regulator = c("FDA", "EMA"),
                          nsims = 1e+05, nstart, imax = 100, print = TRUE, details = TRUE,
                          setseed = TRUE) {
  given <- arguments()
  scaled_size(rsabe_case(given), given, "reference-scaled average bioequivalence")
}

power.RSABE2L.sdsims <- function(alpha = 0.05, theta1, theta2, theta0, CV, n,
                                 design = c("2x3x3", "2x2x4", "2x2x3"), design_dta = NULL,
                                 SABE_test = "exact", regulator, nsims = 1e+05, details = FALSE,
                                 setseed = TRUE, progress) {
  given <- arguments()
  case <- laszlos_case(given)
  if (case$method == "ema") return(scaled_power(case, given, widening("p(BE-ABEL)"), true_value))
  found <- scaled_power(case, given, widening("p(BE-RSABE)"), true_value)
  if (!given$details) return(found)
  # Here that part is the scaled test at any CVwR.
  alone <- utils::modifyList(case, list(cv_switch = 0, cv_cap = Inf, pe_constraint = FALSE))
  replace(found, 2, true_value("power", alone, given)$power)
}

power.RSABE2L.sds <- power.RSABE2L.sdsims

sampleN.RSABE2L.sdsims <- function(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
                                   design = c("2x3x3", "2x2x4", "2x2x3"), SABE_test = "exact",
                                   regulator, nsims = 1e+05, nstart, imax = 100, print = TRUE,
                                   details = TRUE, setseed = TRUE, progress) {
  given <- arguments()
  scaled_size(laszlos_case(given), given, "a scaled test with the ANOVA", true_value)
}

sampleN.RSABE2L.sds <- sampleN.RSABE2L.sdsims

power.NTID <- function(alpha = 0.05, theta1, theta2, theta0, CV, n, design = c("2x2x4", "2x2x3"),
                       nsims = 1e+05, details = FALSE, setseed = TRUE) {
  given <- arguments()
  parts <- c(scaled = "p(BE-sABEc)", abe = "p(BE-ABE)", sd_ratio = "p(BE-sratio)")
  scaled_power(ntid_case(given), given, parts)
}

sampleN.NTID <- function(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
                         design = c("2x2x4", "2x2x3"), nsims = 1e+05, nstart, imax = 100,
                         print = TRUE, details = TRUE, setseed = TRUE) {
  given <- arguments()
  scaled_size(ntid_case(given), given, "a narrow therapeutic index")
}

power.HVNTID <- function(alpha = 0.05, theta1, theta2, theta0, CV, n, design = c("2x2x4", "2x2x3"),
                         nsims = 1e+05, details = FALSE, setseed = TRUE) {
  given <- arguments()
  scaled_power(hvntid_case(given), given, c(abe = "p(BE-ABE)", sd_ratio = "p(BE-sratio)"))
}

sampleN.HVNTID <- function(alpha = 0.05, targetpower = 0.8, theta0, theta1, theta2, CV,
                           design = c("2x2x4", "2x2x3"), nsims = 1e+05, nstart, imax = 100,
                           print = TRUE, details = TRUE, setseed = TRUE) {
  given <- arguments()
  scaled_size(hvntid_case(given), given, "a narrow therapeutic index with a high variability")
}
