#' CVs, intervals and p values from published summaries, under PowerTOST's names
#'
#' CVfromCI, CVwRfromU and CVpooled find the CV behind an interval, behind an expanded limit, or
#' of several studies, and CVCL gives its confidence limits. CI.BE and pvalue.TOST give the
#' interval and the p values from an estimate, a CV and n. The other functions convert CVs, and
#' known.designs lists the designs with their degrees of freedom.
#'
#' @examples
#' CVfromCI(lower = 0.91, upper = 1.15, n = c(11, 10))
#' CI.BE(pe = 0.95, CV = 0.2, n = 20)
#' CVp2CV(0.3, ratio = 2)

CV2mse <- function(CV) log1p(CV^2)

mse2CV <- function(mse) sqrt(expm1(mse))

CV2se <- function(CV) sqrt(CV2mse(CV))

se2CV <- function(se) mse2CV(se^2)

CVp2CV <- function(CV, ratio = 1.5) {
  if (any(ratio <= 0)) fail("ratio must be positive.")
  reference <- 2 * CV2mse(CV) / (1 + ratio)
  found <- cbind(CVwT = mse2CV(ratio * reference), CVwR = mse2CV(reference))
  if (nrow(found) == 1) as.vector(found) else found
}

CVfromCI <- function(pe, lower, upper, n, design = "2x2", alpha = 0.05, robust = FALSE) {
  given <- arguments()
  if (sum(!vapply(c("pe", "lower", "upper"), function(x) is.null(given[[x]]), NA)) < 2) {
    fail("Give lower and upper, or pe and one of them.")
  }
  given$lower <- given$lower %or% (given$pe^2 / given$upper)
  given$upper <- given$upper %or% (given$pe^2 / given$lower)
  ci <- c(needed(given, "lower"), needed(given, "upper"))
  needed(given, "n", Inf)
  found <- ask("derive-cv", c(summary_layout(given), list(ci = ci, alpha = needed(given, "alpha"))))
  if (length(given$pe) && abs(log(needed(given, "pe") / found$pe)) > log(ci[2] / ci[1]) / 40) {
    warning("pe is not the centre of the interval. Check the three values.", call. = FALSE)
  }
  found$cv
}

CI2CV <- CVfromCI

CVwRfromU <- function(U, regulator = "EMA") {
  given <- arguments()
  method <- tolower(chosen(given$regulator, "regulator", c("EMA", "HC")))
  cv_at <- function(limit) ask("derive-cv", list(limit = limit, method = method))$cv
  vapply(needed(given, "U", Inf), cv_at, 0)
}

U2CVwR <- CVwRfromU

CVCL <- function(CV, df, side = c("upper", "lower", "2-sided"), alpha = 0.05) {
  given <- arguments()
  side <- chosen(side, "side", c("upper", "lower", "2-sided"))
  confidence <- 1 - needed(given, "alpha") / if (side == "2-sided") 2 else 1
  case <- list(cv = needed(given, "CV"), cv_df = needed(given, "df"), confidence = confidence)
  found <- ask("derive-cv", case)
  c(
    `lower CL` = if (side == "upper") 0 else found$cv_lower,
    `upper CL` = if (side == "lower") Inf else found$cv_upper
  )
}

CVpooled <- function(CVdata, alpha = 0.2, logscale = TRUE, robust = FALSE) {
  given <- arguments()
  if (!is.data.frame(CVdata) || !"CV" %in% names(CVdata) || !any(c("n", "df") %in% names(CVdata))) {
    fail("CVdata must be a data frame with the columns CV, n and design, or CV and df.")
  }
  if (is.null(CVdata[["design"]])) message("CVdata has no column design, so 2x2 is assumed.")
  designs <- rep_len(as.character(CVdata[["design"]] %or% "2x2"), nrow(CVdata))
  df <- rep_len(CVdata[["df"]] %or% NA, nrow(CVdata))
  for (at in which(is.na(df))) {
    design <- chosen(designs[at], "design", known.designs()$design)
    n <- CVdata[["n"]][at]
    df[at] <- if (given$robust) {
      n - DESIGNS$steps[DESIGNS$design == design]
    } else {
      ask("derive-cv", list(design = design, n = n, cv = CVdata$CV[at]))$df
    }
  }
  studies <- data.frame(design = designs, cv = CVdata$CV, cv_df = df)
  found <- ask("derive-cv", list(data = studies, confidence = 1 - needed(given, "alpha")))
  result <- list(
    CV = found$cv, df = as.numeric(found$df), CVupper = found$cv_upper, alpha = alpha,
    robust = given$robust
  )
  structure(result, class = "CVp")
}

print.CVp <- function(x, digits = 4, verbose = FALSE, ...) {
  writeLines(paste("Pooled CV", signif(x$CV, digits), "on", x$df, "degrees of freedom"))
  if (verbose) {
    writeLines(paste0("Upper ", 100 * (1 - x$alpha), "% limit ", signif(x$CVupper, digits)))
  }
  invisible(x)
}

# One for each estimate and CV.
intervals <- function(given, more) {
  needed(given, "n", Inf)
  case <- c(summary_layout(given), more)
  interval <- function(pe, cv) ask("confidence-interval", c(case, pe = pe, cv = cv))
  Map(interval, needed(given, "pe", Inf), needed(given, "CV", Inf))
}

CI.BE <- function(alpha = 0.05, pe, CV, n, design = "2x2", robust = FALSE) {
  given <- arguments()
  found <- intervals(given, list(alpha = needed(given, "alpha")))
  as_pairs(found, c("ci_lower", "ci_upper"), c("lower", "upper"), names(pe) %or% names(CV))
}

p_values <- function(given) {
  found <- intervals(given, limits_of(given, 0.8))
  if (isTRUE(given$both)) return(as_pairs(found, c("p_lower", "p_upper"), c("p.left", "p.right")))
  pmax(figures(found, "p_lower"), figures(found, "p_upper"))
}

pvalue.TOST <- function(pe, CV, n, logscale = TRUE, theta1, theta2, design = "2x2", robust = FALSE,
                        both = FALSE) {
  given <- arguments()
  p_values(given)
}

pvalues.TOST <- function(pe, CV, n, logscale = TRUE, theta1, theta2, design = "2x2", robust = FALSE,
                         both = TRUE) {
  given <- arguments()
  p_values(given)
}

known.designs <- function() DESIGNS

DESIGNS <- utils::read.table(header = TRUE, colClasses = c(steps = "numeric"), text = "
  no  design   df    df2 steps bk  bknif name
  0   parallel n-2   n-2 2     4   1/1   'two parallel groups'
  1   2x2      n-2   n-2 2     2   1/2   'crossover, TR|RT'
  1   2x2x2    n-2   n-2 2     2   1/2   'crossover, TR|RT'
  2   3x3      2*n-4 n-3 3     2   2/9   'Latin square of three treatments'
  3   3x6x3    2*n-4 n-6 6     2   1/18  'Williams design of three treatments'
  4   4x4      3*n-6 n-4 4     2   1/8   'Williams design of four treatments'
  5   2x2x3    2*n-3 n-2 2     1.5 3/8   'full replicate, TRT|RTR'
  6   2x2x4    3*n-4 n-2 2     1   1/4   'full replicate, TRTR|RTRT'
  7   2x4x4    3*n-4 n-4 4     1   1/16  'full replicate in four sequences'
  9   2x3x3    2*n-3 n-3 3     1.5 1/6   'partial replicate, TRR|RTR|RRT'
  10  2x4x2    n-2   n-2 4     8   1/2   'Balaam design, TR|RT|TT|RR'
  11  2x2x2r   3*n-2 n-2 2     1   1/4   'crossover with two values in each period'
  100 paired   n-1   n-1 1     2   2/1   'paired values'
")
DESIGNS <- cbind(DESIGNS[1:7], bkni = DESIGNS$bk / DESIGNS$steps^2, DESIGNS[8])
