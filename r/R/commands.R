# Written by tools/generate.py. Do not edit.

be_power <- function(..., per_study = NULL, power_method = NULL, plot = NULL,
  figure_size = NULL, dpi = NULL, over = NULL, design = NULL, n = NULL, cv = NULL,
  cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL, sigma_d = NULL,
  cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL, rho = NULL,
  period_effects = NULL, groups = NULL, group_sequences = NULL, group_count = NULL,
  group_size = NULL, group_shares = NULL, sigma_g = NULL, group_theta0 = NULL,
  group_cv = NULL, dropout = NULL, layout = NULL, correlation = NULL, errors = NULL,
  outlier_rate = NULL, outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL,
  carryover_r = NULL, cv_df = NULL, theta0_se = NULL, method = NULL, analysis = NULL,
  alpha = NULL, alpha_above = NULL, alpha_switch = NULL, theta1 = NULL, theta2 = NULL,
  r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, group_model = NULL, gxt_level = NULL, gxt_test = NULL,
  pretest_rule = NULL, df_method = NULL, higher_order = NULL, exclude_outliers = NULL,
  engine = NULL, nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL,
  author = NULL) {
  run_command("power", environment(), list(...))
}

be_sample_size <- function(..., target = NULL, expected_dropout = NULL, capacity = NULL,
  split = NULL, adjust_alpha = NULL, procedure = NULL, sd_ratio = NULL,
  risk_model = NULL, power_method = NULL, plot = NULL, figure_size = NULL, dpi = NULL,
  over = NULL, design = NULL, cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL,
  theta0 = NULL, sigma_d = NULL, cv_between = NULL, cv_between_t = NULL,
  cv_between_r = NULL, rho = NULL, period_effects = NULL, group_count = NULL,
  group_size = NULL, group_shares = NULL, sigma_g = NULL, group_theta0 = NULL,
  group_cv = NULL, dropout = NULL, correlation = NULL, errors = NULL,
  outlier_rate = NULL, outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL,
  carryover_r = NULL, cv_df = NULL, theta0_se = NULL, method = NULL, analysis = NULL,
  alpha = NULL, alpha_above = NULL, alpha_switch = NULL, theta1 = NULL, theta2 = NULL,
  r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, group_model = NULL, gxt_level = NULL, gxt_test = NULL,
  pretest_rule = NULL, df_method = NULL, higher_order = NULL, exclude_outliers = NULL,
  engine = NULL, nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL,
  author = NULL) {
  run_command("sample-size", environment(), list(...))
}

be_choose_design <- function(..., designs = NULL, methods = NULL, target = NULL,
  expected_dropout = NULL, capacity = NULL, split = NULL, adjust_alpha = NULL,
  procedure = NULL, sd_ratio = NULL, risk_model = NULL, power_method = NULL,
  plot = NULL, figure_size = NULL, dpi = NULL, cv = NULL, cv_t = NULL, cv_r = NULL,
  true_sd_ratio = NULL, theta0 = NULL, sigma_d = NULL, cv_between = NULL,
  cv_between_t = NULL, cv_between_r = NULL, rho = NULL, period_effects = NULL,
  group_count = NULL, group_size = NULL, group_shares = NULL, sigma_g = NULL,
  group_theta0 = NULL, group_cv = NULL, dropout = NULL, correlation = NULL,
  errors = NULL, outlier_rate = NULL, outlier_ratio = NULL, outlier_in = NULL,
  carryover_t = NULL, carryover_r = NULL, cv_df = NULL, theta0_se = NULL,
  analysis = NULL, alpha = NULL, alpha_above = NULL, alpha_switch = NULL, theta1 = NULL,
  theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, group_model = NULL, gxt_level = NULL, gxt_test = NULL,
  pretest_rule = NULL, df_method = NULL, higher_order = NULL, exclude_outliers = NULL,
  engine = NULL, nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL,
  author = NULL) {
  run_command("choose-design", environment(), list(...))
}

be_sensitivity <- function(..., target = NULL, min_power = NULL, plot = NULL,
  figure_size = NULL, dpi = NULL, design = NULL, n = NULL, cv = NULL, cv_t = NULL,
  cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL, sigma_d = NULL, cv_between = NULL,
  cv_between_t = NULL, cv_between_r = NULL, rho = NULL, period_effects = NULL,
  groups = NULL, group_sequences = NULL, group_count = NULL, group_size = NULL,
  group_shares = NULL, sigma_g = NULL, group_theta0 = NULL, group_cv = NULL,
  dropout = NULL, correlation = NULL, errors = NULL, outlier_rate = NULL,
  outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL, carryover_r = NULL,
  cv_df = NULL, theta0_se = NULL, method = NULL, analysis = NULL, alpha = NULL,
  alpha_above = NULL, alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL,
  cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL, rounding = NULL,
  group_model = NULL, gxt_level = NULL, gxt_test = NULL, pretest_rule = NULL,
  df_method = NULL, higher_order = NULL, exclude_outliers = NULL, engine = NULL,
  nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("sensitivity", environment(), list(...))
}

be_derive_cv <- function(data = NULL, ..., ci = NULL, limit = NULL, confidence = NULL,
  design = NULL, n = NULL, groups = NULL, layout = NULL, cv = NULL, cv_df = NULL,
  alpha = NULL, analysis = NULL, method = NULL, metric = NULL, primary = NULL,
  test = NULL, reference = NULL, subject_column = NULL, period_column = NULL,
  sequence_column = NULL, treatment_column = NULL, group_column = NULL,
  stage_column = NULL, parameter_column = NULL, value_column = NULL, wide_by = NULL,
  study_column = NULL, ignore_column = NULL, where = NULL, skip_rows = NULL,
  keep_rows = NULL, sheet = NULL, decimal = NULL, scale = NULL, confirm = NULL,
  trust_treatment = NULL, report = NULL, author = NULL) {
  run_command("derive-cv", environment(), list(...))
}

be_confidence_interval <- function(..., pe = NULL, cv = NULL, design = NULL, n = NULL,
  groups = NULL, alpha = NULL, theta1 = NULL, theta2 = NULL, analysis = NULL,
  report = NULL, author = NULL) {
  run_command("confidence-interval", environment(), list(...))
}

be_type1_error <- function(..., risk_model = NULL, maximum = NULL, sd_ratio = NULL,
  nominal = NULL, plot = NULL, figure_size = NULL, dpi = NULL, design = NULL, n = NULL,
  cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, sigma_d = NULL,
  cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL, rho = NULL,
  period_effects = NULL, groups = NULL, group_sequences = NULL, group_count = NULL,
  group_size = NULL, group_shares = NULL, sigma_g = NULL, group_theta0 = NULL,
  group_cv = NULL, dropout = NULL, layout = NULL, errors = NULL, outlier_rate = NULL,
  outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL, carryover_r = NULL,
  cv_df = NULL, method = NULL, analysis = NULL, alpha = NULL, alpha_above = NULL,
  alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL, cv_switch = NULL,
  cv_cap = NULL, pe_constraint = NULL, rounding = NULL, group_model = NULL,
  gxt_level = NULL, gxt_test = NULL, pretest_rule = NULL, df_method = NULL,
  higher_order = NULL, exclude_outliers = NULL, engine = NULL, nsims = NULL,
  seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("type1-error", environment(), list(...))
}

be_adjust_alpha <- function(..., procedure = NULL, maximum = NULL, sd_ratio = NULL,
  risk_model = NULL, nominal = NULL, design = NULL, n = NULL, cv = NULL, cv_t = NULL,
  cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL, sigma_d = NULL, cv_between = NULL,
  cv_between_t = NULL, cv_between_r = NULL, rho = NULL, period_effects = NULL,
  groups = NULL, group_sequences = NULL, group_count = NULL, group_size = NULL,
  group_shares = NULL, sigma_g = NULL, group_theta0 = NULL, group_cv = NULL,
  dropout = NULL, layout = NULL, correlation = NULL, errors = NULL, outlier_rate = NULL,
  outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL, carryover_r = NULL,
  cv_df = NULL, theta0_se = NULL, method = NULL, analysis = NULL, alpha = NULL,
  alpha_above = NULL, alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL,
  cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL, rounding = NULL,
  group_model = NULL, gxt_level = NULL, gxt_test = NULL, pretest_rule = NULL,
  df_method = NULL, higher_order = NULL, exclude_outliers = NULL, engine = NULL,
  nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("adjust-alpha", environment(), list(...))
}

be_limits <- function(..., cv = NULL, cv_r = NULL, risk_model = NULL, method = NULL,
  theta1 = NULL, theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL,
  report = NULL, author = NULL) {
  run_command("limits", environment(), list(...))
}

be_simulate <- function(..., out = NULL, design = NULL, n = NULL, cv = NULL,
  cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL, sigma_d = NULL,
  cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL, rho = NULL,
  period_effects = NULL, groups = NULL, group_sequences = NULL, group_count = NULL,
  group_size = NULL, group_shares = NULL, sigma_g = NULL, group_theta0 = NULL,
  group_cv = NULL, dropout = NULL, layout = NULL, correlation = NULL, errors = NULL,
  outlier_rate = NULL, outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL,
  carryover_r = NULL, cv_df = NULL, theta0_se = NULL, method = NULL, nsims = NULL,
  seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("simulate", environment(), list(...))
}

be_estimates <- function(..., out = NULL, by_group = NULL, design = NULL, n = NULL,
  cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL,
  sigma_d = NULL, cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL,
  rho = NULL, period_effects = NULL, groups = NULL, group_sequences = NULL,
  group_count = NULL, group_size = NULL, group_shares = NULL, sigma_g = NULL,
  group_theta0 = NULL, group_cv = NULL, dropout = NULL, layout = NULL,
  correlation = NULL, errors = NULL, outlier_rate = NULL, outlier_ratio = NULL,
  outlier_in = NULL, carryover_t = NULL, carryover_r = NULL, cv_df = NULL,
  theta0_se = NULL, method = NULL, analysis = NULL, alpha = NULL, alpha_above = NULL,
  alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL, cv_switch = NULL,
  cv_cap = NULL, pe_constraint = NULL, rounding = NULL, group_model = NULL,
  gxt_level = NULL, gxt_test = NULL, pretest_rule = NULL, df_method = NULL,
  higher_order = NULL, exclude_outliers = NULL, engine = NULL, nsims = NULL,
  seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("estimates", environment(), list(...))
}

be_evaluate <- function(data = NULL, ..., out = NULL, by_group = NULL, method = NULL,
  analysis = NULL, alpha = NULL, alpha_above = NULL, alpha_switch = NULL, theta1 = NULL,
  theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, group_model = NULL, gxt_level = NULL, gxt_test = NULL,
  pretest_rule = NULL, df_method = NULL, higher_order = NULL, exclude_outliers = NULL,
  threads = NULL, quiet = NULL, metric = NULL, scale = NULL, sheet = NULL,
  decimal = NULL, ignore_column = NULL, skip_rows = NULL, keep_rows = NULL,
  confirm = NULL, report = NULL, author = NULL) {
  run_command("evaluate", environment(), list(...))
}

be_compare <- function(..., plot = NULL, figure_size = NULL, dpi = NULL, design = NULL,
  n = NULL, cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL,
  sigma_d = NULL, cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL,
  rho = NULL, period_effects = NULL, groups = NULL, group_sequences = NULL,
  group_count = NULL, group_size = NULL, group_shares = NULL, sigma_g = NULL,
  group_theta0 = NULL, group_cv = NULL, dropout = NULL, layout = NULL,
  correlation = NULL, errors = NULL, outlier_rate = NULL, outlier_ratio = NULL,
  outlier_in = NULL, carryover_t = NULL, carryover_r = NULL, cv_df = NULL,
  theta0_se = NULL, method = NULL, analysis = NULL, alpha = NULL, alpha_above = NULL,
  alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL, cv_switch = NULL,
  cv_cap = NULL, pe_constraint = NULL, rounding = NULL, group_model = NULL,
  gxt_level = NULL, gxt_test = NULL, pretest_rule = NULL, df_method = NULL,
  higher_order = NULL, exclude_outliers = NULL, nsims = NULL, seed = NULL,
  threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("compare", environment(), list(...))
}

be_interaction <- function(..., metrics = NULL, plot = NULL, figure_size = NULL,
  dpi = NULL, design = NULL, n = NULL, cv = NULL, cv_t = NULL, cv_r = NULL,
  true_sd_ratio = NULL, theta0 = NULL, sigma_d = NULL, cv_between = NULL,
  cv_between_t = NULL, cv_between_r = NULL, rho = NULL, period_effects = NULL,
  groups = NULL, group_sequences = NULL, group_count = NULL, group_size = NULL,
  group_shares = NULL, sigma_g = NULL, group_theta0 = NULL, group_cv = NULL,
  dropout = NULL, layout = NULL, correlation = NULL, errors = NULL, outlier_rate = NULL,
  outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL, carryover_r = NULL,
  cv_df = NULL, theta0_se = NULL, method = NULL, analysis = NULL, alpha = NULL,
  alpha_above = NULL, alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL,
  cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL, rounding = NULL,
  gxt_level = NULL, gxt_test = NULL, df_method = NULL, higher_order = NULL,
  exclude_outliers = NULL, engine = NULL, nsims = NULL, seed = NULL, threads = NULL,
  quiet = NULL, report = NULL, author = NULL) {
  run_command("interaction", environment(), list(...))
}

be_sweep <- function(grid = NULL, ..., out = NULL, job = NULL, overwrite = NULL,
  independent_streams = NULL, plot = NULL, figure_size = NULL, dpi = NULL, kind = NULL,
  x = NULL, y = NULL, sheet = NULL, decimal = NULL, ignore_column = NULL,
  skip_rows = NULL, keep_rows = NULL, confirm = NULL, engine = NULL, nsims = NULL,
  seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("sweep", environment(), list(...))
}

be_verify <- function(table = NULL, ..., claim = NULL, grid = NULL, search = NULL,
  tolerance = NULL, out = NULL, plot = NULL, figure_size = NULL, dpi = NULL,
  sheet = NULL, decimal = NULL, ignore_column = NULL, skip_rows = NULL,
  keep_rows = NULL, confirm = NULL, nsims = NULL, seed = NULL, threads = NULL,
  quiet = NULL, report = NULL, author = NULL) {
  run_command("verify", environment(), list(...))
}

be_table <- function(data = NULL, ..., rows = NULL, columns = NULL, values = NULL,
  digits = NULL, caption = NULL, out = NULL, sheet = NULL, decimal = NULL,
  ignore_column = NULL, skip_rows = NULL, keep_rows = NULL, confirm = NULL,
  report = NULL, author = NULL) {
  run_command("table", environment(), list(...))
}

be_two_stage <- function(..., n1 = NULL, alpha2 = NULL, weights = NULL, scheme = NULL,
  planned_theta0 = NULL, target = NULL, power_method = NULL, min_n2 = NULL,
  max_n = NULL, cut_n = NULL, n2 = NULL, futility_ci = NULL, futility_pe = NULL,
  per_study = NULL, plot = NULL, figure_size = NULL, dpi = NULL, design = NULL,
  cv = NULL, cv_t = NULL, cv_r = NULL, true_sd_ratio = NULL, theta0 = NULL,
  sigma_d = NULL, cv_between = NULL, cv_between_t = NULL, cv_between_r = NULL,
  rho = NULL, period_effects = NULL, dropout = NULL, correlation = NULL, errors = NULL,
  outlier_rate = NULL, outlier_ratio = NULL, outlier_in = NULL, carryover_t = NULL,
  carryover_r = NULL, method = NULL, analysis = NULL, alpha = NULL, theta1 = NULL,
  theta2 = NULL, r_const = NULL, cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL,
  rounding = NULL, df_method = NULL, exclude_outliers = NULL, engine = NULL,
  nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("two-stage", environment(), list(...))
}

be_two_stage_alpha <- function(..., n1_grid = NULL, cv_grid = NULL, scheme = NULL,
  planned_theta0 = NULL, target = NULL, power_method = NULL, min_n2 = NULL,
  max_n = NULL, cut_n = NULL, n2 = NULL, futility_ci = NULL, futility_pe = NULL,
  plot = NULL, figure_size = NULL, dpi = NULL, design = NULL, method = NULL,
  analysis = NULL, alpha = NULL, theta1 = NULL, theta2 = NULL, engine = NULL,
  nsims = NULL, seed = NULL, threads = NULL, quiet = NULL, report = NULL, author = NULL) {
  run_command("two-stage-alpha", environment(), list(...))
}

be_analyze <- function(data = NULL, ..., title = NULL, tidy = NULL, bonferroni = NULL,
  margin = NULL, require_groups = NULL, pool_below = NULL, fake_groups = NULL,
  alpha2 = NULL, weights = NULL, scheme = NULL, planned_theta0 = NULL, target = NULL,
  power_method = NULL, min_n2 = NULL, max_n = NULL, cut_n = NULL, n2 = NULL,
  futility_ci = NULL, futility_pe = NULL, plot = NULL, figure_size = NULL, dpi = NULL,
  seed = NULL, quiet = NULL, method = NULL, analysis = NULL, alpha = NULL,
  alpha_above = NULL, alpha_switch = NULL, theta1 = NULL, theta2 = NULL, r_const = NULL,
  cv_switch = NULL, cv_cap = NULL, pe_constraint = NULL, rounding = NULL,
  group_model = NULL, gxt_level = NULL, gxt_test = NULL, df_method = NULL,
  higher_order = NULL, exclude_outliers = NULL, metric = NULL, primary = NULL,
  test = NULL, reference = NULL, subject_column = NULL, period_column = NULL,
  sequence_column = NULL, treatment_column = NULL, group_column = NULL,
  stage_column = NULL, parameter_column = NULL, value_column = NULL, wide_by = NULL,
  study_column = NULL, ignore_column = NULL, where = NULL, skip_rows = NULL,
  keep_rows = NULL, sheet = NULL, decimal = NULL, scale = NULL, confirm = NULL,
  trust_treatment = NULL, report = NULL, author = NULL) {
  run_command("analyze", environment(), list(...))
}

be_meta_study <- function(data = NULL, ..., gxt_level = NULL, plot = NULL,
  figure_size = NULL, dpi = NULL, metric = NULL, primary = NULL, test = NULL,
  reference = NULL, subject_column = NULL, period_column = NULL, sequence_column = NULL,
  treatment_column = NULL, group_column = NULL, stage_column = NULL,
  parameter_column = NULL, value_column = NULL, wide_by = NULL, study_column = NULL,
  ignore_column = NULL, where = NULL, skip_rows = NULL, keep_rows = NULL, sheet = NULL,
  decimal = NULL, scale = NULL, confirm = NULL, trust_treatment = NULL, report = NULL,
  author = NULL) {
  run_command("meta-study", environment(), list(...))
}

be_validate <- function(..., full = NULL, data = NULL, quiet = NULL, report = NULL,
  author = NULL) {
  run_command("validate", environment(), list(...))
}

be_examples <- function(folder = NULL, ..., report = NULL, author = NULL) {
  run_command("examples", environment(), list(...))
}
