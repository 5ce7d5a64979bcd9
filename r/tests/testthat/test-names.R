# The expected values are those of PowerTOST 1.5-7.

test_that("exact powers agree", {
  expect_equal(power.TOST(CV = c(0.2, 0.3), n = 24), c(0.896022614799875, 0.557657438598645))
  expect_equal(power.TOST(CV = 0.2, theta0 = c(0.9, 1), n = 24), c(0.63730791765852, 0.967189791465229))
  expect_equal(power.TOST(CV = 0.2, n = 23), 0.882682396902985)
  expect_equal(power.TOST(CV = 0.2, n = 24, theta2 = 1.2), 0.7071807, tolerance = 1e-6)
  expect_equal(power.noninf(CV = 0.3, n = 24, margin = 1.25), 0.871656722998949)
  expect_equal(power.noninf(CV = 0.3, n = 24, theta0 = 1.05), 0.865656998028916)
  expect_equal(power.TOST.sim(CV = 0.3, n = 40, nsims = 10), 0.815845280273183)
  expect_equal(power.TOST(CV = 0.3, n = c(12, 8, 4), design = "2x3x3", robust = TRUE), 0.604965307, tolerance = 1e-5)
  expect_equal(power.TOST(CV = 0.3, n = 24, design = "3x6x3", robust = TRUE), 0.549247335, tolerance = 1e-5)
  expect_equal(power.TOST(CV = 0.3, n = c(30, 50), design = "parallel"), 0.798331366, tolerance = 1e-5)
  expect_equal(power.TOST(CV = 0.3, n = 12, method = "nct"), 0.065628918, tolerance = 1e-5)
  expect_equal(power.TOST(CV = 0.3, n = 12, method = "shifted"), 0.034825416, tolerance = 1e-5)
  expect_equal(exppower.TOST(CV = 0.3, n = 40, prior.parm = list(df = 10)), 0.736551853, tolerance = 1e-5)
})

test_that("a sample size has PowerTOST's columns, and is printed only if asked for", {
  expected <- data.frame(
    Design = "2x2", alpha = 0.05, CV = 0.3, theta0 = 0.95, theta1 = 0.8, theta2 = 1.25,
    `Sample size` = 40, `Achieved power` = 0.815845280273183, `Target power` = 0.8,
    check.names = FALSE
  )
  expect_silent(found <- sampleN.TOST(CV = 0.3, print = FALSE, robust = FALSE, imax = 5))
  expect_equal(found, expected)
  expect_output(expect_invisible(sampleN.TOST(CV = 0.3, details = TRUE)), "were tried.*Sample size +40")
  expect_equal(sampleN.noninf(CV = 0.3, margin = 1.25, print = FALSE)[1, 5:6], data.frame(Margin = 1.25, `Sample size` = 22, check.names = FALSE))
  found <- expsampleN.TOST(CV = 0.3, prior.type = "theta0", prior.parm = list(m = 40, design = "2x2"), print = FALSE)
  expect_equal(unname(unlist(found[c(4, 5, 9, 10)])), c(38, 0.0656420963, 56, 0.8034504), tolerance = 1e-5)
  found <- sampleN.scABEL(CV = c(0.5, 0.25), print = FALSE)
  expect_named(found, c("Design", "alpha", "CVwT", "CVwR", "theta0", "theta1", "theta2", "Sample size", "Achieved power", "Target power", "nlast"))
  expect_identical(found[["Sample size"]], 90) # the shortcut has 78
  expect_identical(sampleN.RSABE(CV = 0.03, design = "2x2x4", print = FALSE)[, 8], 6)
})

test_that("scaled powers agree with subject data, part by part", {
  quietly <- suppressMessages
  expect_simulated(
    quietly(power.scABEL.sds(CV = c(0.5, 0.3), n = 24, details = TRUE)),
    c("p(BE)" = 0.38473, "p(BE-ABEL)" = 0.38473, "p(BE-pe)" = 0.86861, "p(BE-ABE)" = 0.33095), 1e5
  )
  expect_simulated(
    quietly(power.scABEL.sds(CV = 0.35, n = 24, regulator = "GCC", details = TRUE)),
    c("p(BE)" = 0.61961, "p(BE-ABEL)" = 0.61961, "p(BE-pe)" = 0.91834, "p(BE-ABE)" = 0.3745), 1e5
  )
  expect_simulated(
    quietly(power.scABEL(CV = 0.6, n = 24, regulator = "HC", details = TRUE)),
    c("p(BE)" = 0.57612, "p(BE-ABEL)" = 0.57745, "p(BE-pe)" = 0.79219, "p(BE-ABE)" = 0.03963), 1e5
  )
  expect_simulated(
    quietly(power.scABEL(CV = 0.6, n = 24, regulator = "FDA")),
    0.73501, 1e5
  )
  expect_simulated(
    quietly(power.RSABE(CV = 0.32, n = 24, details = TRUE)),
    c("p(BE)" = 0.60472, "p(BE-sABEc)" = 0.60519, "p(BE-pe)" = 0.9339, "p(BE-ABE)" = 0.42186), 1e5
  )
  expect_simulated(
    quietly(power.RSABE(CV = 0.5, n = 24, regulator = "EMA", details = TRUE)),
    c("p(BE)" = 0.54135, "p(BE-sABEc)" = 0.54143, "p(BE-pe)" = 0.83726, "p(BE-ABE)" = 0.12219), 1e5
  )
  expect_simulated(
    quietly(power.RSABE2L.sds(CV = 0.32, n = 12, design = "2x2x4", details = TRUE)),
    c("p(BE)" = 0.40243, "p(BE-RSABE)" = 0.30526, "p(BE-pe)" = 0.90459, "p(BE-ABE)" = 0.3296), 1e5
  )
  expect_simulated(
    quietly(power.RSABE2L.sds(CV = 0.5, n = 12, design = "2x2x4", details = TRUE)),
    c("p(BE)" = 0.35723, "p(BE-RSABE)" = 0.4029, "p(BE-pe)" = 0.79819, "p(BE-ABE)" = 0.03782), 1e5
  )
  expect_simulated(
    quietly(power.RSABE2L.sds(CV = 0.4, n = 12, design = "2x2x4", SABE_test = "hyslop", details = TRUE)),
    c("p(BE)" = 0.34539, "p(BE-RSABE)" = 0.31114, "p(BE-pe)" = 0.85374, "p(BE-ABE)" = 0.16818), 1e5
  )
  expect_simulated(
    quietly(power.RSABE2L.sds(CV = 0.4, n = 12, design = "2x2x4", SABE_test = "abel", details = TRUE)),
    c("p(BE)" = 0.43548, "p(BE-ABEL)" = 0.43548, "p(BE-pe)" = 0.85374, "p(BE-ABE)" = 0.16818), 1e5
  )
  expect_simulated(
    quietly(power.NTID(CV = c(0.15, 0.1), n = 24, details = TRUE)),
    c("p(BE)" = 0.6695, "p(BE-sABEc)" = 0.83452, "p(BE-ABE)" = 1, "p(BE-sratio)" = 0.76524), 1e5
  )
  expect_simulated(
    quietly(power.HVNTID(CV = c(0.4, 0.3), n = 24, details = TRUE)),
    c("p(BE)" = 0.68462, "p(BE-ABE)" = 0.75456, "p(BE-sratio)" = 0.90697), 1e5
  )
  expect_simulated(
    quietly(power.TOST.sds(CV = 0.3, n = 24, grps = 3, ngrp = c(10, 8, 6))),
    0.55418, 1e5
  )
})

test_that("the shortcut is an option, and the first scaled call says so", {
  state <- own$state
  state$has_said_so <- NULL
  expect_message(true <- power.scABEL(CV = c(0.5, 0.3), n = 24, theta0 = 0.95), "can differ")
  expect_silent(expect_identical(power.scABEL(CV = c(0.5, 0.3), n = 24, theta0 = 0.95, nsims = 10, setseed = FALSE), true))
  expect_simulated(true, 0.5179, 5e5)
  old <- options(sdsim.shortcut = TRUE)
  on.exit(options(old))
  expect_warning(short <- power.scABEL(CV = c(0.5, 0.3), n = 24, theta0 = 0.95), "be inaccurate")
  expect_simulated(short, 0.5652, 5e5)
  expect_identical(power.scABEL.sds(CV = c(0.5, 0.3), n = 24, theta0 = 0.95), true)
})

test_that("regulators and their limits agree", {
  expect_equal(unclass(reg_const("hc")), list(name = "HC", CVswitch = 0.3, r_const = 0.76, CVcap = 0.57382, est_method = "ISC", pe_constr = TRUE))
  expect_equal(reg_const("GCC")$r_const, 0.979975816993452)
  expect_identical(reg_const("FDA")$CVcap, Inf)
  expect_equal(scABEL(0.4, "FDA"), c(lower = 0.709023191962037, upper = 1.41039110051219))
  expect_equal(scABEL(c(0.2, 0.4), reg_const("GCC")), cbind(lower = c(0.8, 0.75), upper = c(1.25, 4 / 3)))
  expect_equal(scABEL(0.9, reg_const("USER", 0.8, 0.3, 0.6))[["upper"]], exp(0.8 * CV2se(0.6)))
  expect_output(print(reg_const("EMA")), "0.76")
})

test_that("an adjusted level has PowerTOST's shape", {
  found <- scABEL.ad(CV = 0.3, n = 24, design = "2x2x4", print = FALSE)
  expect_named(found[c(1, 12, 15, 19)], c("regulator", "TIE.unadj", "alpha.adj", "sims"))
  expect_equal(found$alpha.adj, 0.02933, tolerance = 1e-3)
  expect_simulated(found$TIE.unadj, 0.0804, 1e6)
  expect_identical(scABEL.ad(CV = 0.3, n = 24, design = "2x2x4", alpha.pre = 0.025, print = FALSE)$alpha.adj, NA)
  expect_identical(scABEL.ad(CV = 0.3, design = "2x2x4", regulator = "FDA", print = FALSE)$N, 32)
  expect_output(expect_null(scABEL.ad(CV = 0.6, n = 24)), "No adjustment is needed")
  expect_identical(sampleN.scABEL.ad(CV = 0.3, design = "2x2x4", print = FALSE)[, 12], 42)
  expect_identical(sampleN.scABEL.ad(CV = 0.6, design = "2x2x4", print = FALSE)$alpha.adj, NA)
})

test_that("a power analysis ends at the lowest power", {
  found <- pa.ABE(CV = 0.2)
  expect_equal(found$paCV[50, ], data.frame(CV = 0.2358761, pwr = 0.7, row.names = 50L), tolerance = 1e-5)
  expect_equal(found$paGMR$theta0[1], 0.9215718, tolerance = 1e-5)
  expect_equal(found$paN, data.frame(N = 20:16, pwr = c(0.8346802, 0.8132407, 0.7912399, 0.7636495, 0.7354133)), tolerance = 1e-6)
  expect_output(print(found), "0.2 to 0.2359")
  raised <- pa.scABE(CV = 0.1, design = "2x2x4", regulator = "FDA")
  expect_true(raised$incr && raised$plan[["Sample size"]] == 24)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(pa.NTID(CV = 0.1), pct = FALSE))
})

test_that("published summaries agree", {
  expect_equal(CVfromCI(lower = 0.91, upper = 1.15, n = 21), 0.221730634572328)
  expect_equal(CI2CV(pe = 1, upper = 1.15, n = 20), 0.259068764803487)
  expect_warning(CVfromCI(1.05, 0.91, 1.15, 20), "not the centre")
  studies <- data.frame(CV = c(0.2, 0.3), n = c(12, 24), design = factor(c("2x2", "3x6x3")), source = 1:2)
  expect_equal(unclass(CVpooled(studies)), list(CV = 0.283835757882849, df = 54, CVupper = 0.311727428378096, alpha = 0.2, robust = FALSE))
  expect_equal(CVpooled(studies, robust = TRUE)$CV, 0.268090921858473)
  expect_equal(CVCL(0.3, 20, "2-sided"), c(`lower CL` = 0.227453196046378, `upper CL` = 0.443699939538732))
  expect_equal(CVwRfromU(1.38), 0.44355, tolerance = 1e-4)
  expect_equal(CI.BE(pe = 0.95, CV = 0.2, n = 20), c(lower = 0.852236226571817, upper = 1.05897868673146))
  expect_equal(pvalues.TOST(0.95, 0.2, 20), c(p.left = 0.00667025243727754, p.right = 0.000179699522353684))
  expect_equal(pvalue.TOST(c(0.95, 1), 0.2, 20), c(0.00667025243727754, 0.00111116687359149))
  expect_equal(CVp2CV(0.3, 1:2), cbind(CVwT = c(0.3, 0.348948833732027), CVwR = c(0.3, 0.24317527937865)))
  expect_equal(se2CV(CV2se(0.3)), 0.3)
})

test_that("the table of designs has sdsim's own degrees of freedom and variances", {
  n <- 24
  for (row in split(known.designs(), ~design)[setdiff(known.designs()$design, "2x4x2")]) {
    found <- be_confidence_interval(pe = 1, cv = se2CV(1), design = row$design, n = n)
    expect_equal(c(found$df, found$se^2), c(eval(str2lang(row$df)), row$bk / n))
    expect_equal(row$bkni, eval(str2lang(row$bknif)))
  }
})

test_that("what sdsim cannot do, or would do otherwise, is refused by name", {
  expect_error(power.TOST(CV = 0.3, n = 24, logscale = FALSE), "logscale")
  expect_error(pa.ABE(CV = 0.3, logscale = FALSE), "logscale")
  expect_error(pa.ABE(CV = 0.3, sigma = 1), "sigma")
  expect_error(sampleN.TOST(CV = 0.3, design = "2x4x2"), "design")
  expect_error(power.NTID(CV = 0.1, n = 24, alpha = 0.025), "alpha")
  expect_error(exppower.TOST(CV = 0.3, n = 24, prior.parm = list(df = 9), method = "approx"), "method")
  expect_error(power.scABEL.sds(CV = 0.4, n = 24, regulator = "HC"), "regulator")
  expect_error(power.scABEL(CV = c(0.3, 0.4, 0.5), n = 24), "CV has 3 values")
  expect_error(power.RSABE2L.sds(CV = 0.4, n = 24, SABE_test = "fda"), "SABE_test")
  expect_error(CI.BE(pe = 1, CV = 0.3, n = 24, design = "4x4", robust = TRUE), "robust")
  expect_error(power.TOST(CV = 0.3), "n is missing")
  expect_error(power.TOST(CV = 0.3, n = 24, theta0 = NA), "theta0")
  expect_message(power.TOST(CV = 0.3, n = c(12, 8, 4), design = "2x3x3"), "design constant")
})

test_that("scripts may be as loose as PowerTOST allows", {
  wrapper <- function(CV, theta0, n) power.TOST(CV = CV, theta0 = theta0, n = n)
  expect_equal(wrapper(0.3, n = 24), 0.557657438598645)
  expect_equal(power.TOST(CV = 0.3, n = 12, design = "2x2x4", robust = 1), 0.5121, tolerance = 1e-3)
  expect_equal(pvalue.TOST(pe = 0.9, CV = 0.2, n = 24, theta2 = 1.11), 0.0257, tolerance = 1e-2)
  expect_simulated(power.2TOST(CV = c(0.2, 0.3), n = 24, rho = 1), 0.5587, 1e5)
  expect_simulated(power.2TOST(CV = c(0.2, 0.3), n = 24, rho = 0.5, theta2 = c(1.2, 1.2)), 0.444, 1e5)
  free <- reg_const("USER", r_const = 0.76, CVswitch = 0.3, CVcap = 0.5, pe_constr = FALSE)
  parts <- suppressMessages(power.scABEL(CV = 0.4, n = 24, regulator = free, details = TRUE))
  expect_named(parts, c("p(BE)", "p(BE-ABEL)", "p(BE-ABE)"))
  expect_equal(scABEL(c(a = 0, b = 0.3))["a", ], c(lower = 0.8, upper = 1.25))
  expect_identical(scABEL.ad(CV = 0.3, n = NA, design = "2x2x4", print = FALSE)$N, 34)
  expect_equal(power.TOST(CV = 0.3, n = 24, theta1 = 0, theta2 = 1.25, alpha = 0.025), 0.871656722998949)
})
