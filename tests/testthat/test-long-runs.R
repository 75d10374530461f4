# Thousands of fits, and long runs beside the paper and Stan. `tools/test long` runs them.
skip_if_not(Sys.getenv("ATUNE_LONG_TESTS") == "true", "ATUNE_LONG_TESTS is not true")

test_that("ranks are uniform under calibration, unless a Jacobian is dropped", {
  skip_if_not_installed("deSolve")
  calibration <- source_benchmark("calibration-models.R")
  for (name in names(calibration$calibration_cases)) {
    planted <- name == "dropped_jacobian"
    case <- calibration$calibration_cases[[name]]
    ranks <- t(sapply(seq_len(200), calibration$calibration_ranks, case = case))
    expect_identical(calibration$uniformity(ranks, 5) < 0.002, planted, label = name)
  }
})

test_that("German credit gives the paper's figures, and the reference posterior", {
  common <- source_benchmark("common.R")
  data <- common$logistic_data(reference_file(), "german")
  for (case in list(list(sampler_ghmc(), 1.7), list(sampler_hmc(), 24.9))) {
    # One run's lowest ESS varies by a fifth.
    costs <- vapply(1:3, function(seed) {
      fit <- quick(
        common$logistic_model(data, 10), draws = 2500, warmup = 1000, chains = 10,
        sampler = case[[1]], seed = seed
      )
      steps <- colMeans(tuned_settings(fit)[c("step_lower", "step_upper")])
      expect_lt(max(abs(steps / c(0.111, 0.160) - 1)), 0.1)
      efficiency(fit, measures = "min")["min", "cost_per_ess"]
    }, 0)
    expect_lt(abs(mean(costs) / case[[2]] - 1), 0.35)
  }
  fit <- atune(common$logistic_model(data), 20000, sampler = sampler_ghmc(), seed = 1)
  expect_reference(fit, read.csv(reference_file("data", "german-reference.csv")))
})

test_that("the chains' burn-ins agree on Musk", {
  common <- source_benchmark("common.R")
  model <- common$logistic_model(common$logistic_data(reference_file(), "musk"), 2.5)
  fit <- quick(model, draws = 1, warmup = 2000, chains = 20, sampler = sampler_ghmc())
  steps <- tuned_settings(fit)$step_upper
  expect_lt(max(abs(steps / mean(steps) - 1)), 0.12)
})

test_that("each family matches rstanarm, and so does loo()", {
  skip_if_not_installed("rstanarm")
  for (case in glm_cases) {
    # Of the defaults, only that of the dispersion is not rstanarm's.
    dispersed <- case[[3]]$family == "negative_binomial"
    model <- model_glm(
      case[[1]], case[[2]], case[[3]], prior_aux = if (dispersed) prior_exponential()
    )
    fit <- suppressWarnings(atune(model, seed = 1), classes = "atune_prior_warning")
    family <- if (dispersed) rstanarm::neg_binomial_2() else case[[3]]
    peer <- rstanarm::stan_glm(case[[1]], family, case[[2]], seed = 1, refresh = 0)
    reference <- posterior::summarise_draws(as.array(peer), "mean", "sd", "mcse_mean")
    expect_reference(fit, lapply(reference, function(column) as.vector(unclass(column))))
    elpd <- function(x) suppressWarnings(loo::loo(x))$estimates["elpd_loo", "Estimate"]
    expect_lt(abs(elpd(fit) - elpd(peer)), 0.7)
  }
})
