known <- source_benchmark("marginal-models.R")

test_that("the estimate is the exact value, for each kind of model and block", {
  for (case in known$marginal_cases[names(known$marginal_cases) != "effects_1000"]) {
    case <- case()
    expect_marginal(atune(case$model, seed = 1), case$exact)
  }
  precision <- rbind(c(2, -1), c(-1, 3))
  for (form in list(precision, 2:4)) expect_marginal(atune(model_gaussian(form), seed = 1), 0)
  y <- c(0.5, 2, -1)
  banana <- function(x) sum(dnorm(y, x[1] + x[2]^2, 2, log = TRUE), dnorm(x, log = TRUE))
  expect_marginal(atune(model_banana(y), seed = 1), known$log_integral(banana, c(-6, 6), c(-6, 6)))
})

test_that("it holds for every sampler, for saved and short fits, and in R", {
  case <- known$linear_case()
  expect_marginal(unserialize(serialize(quick(case$model, warmup = 500), NULL)), case$exact)
  density <- function(x) sum(dnorm(x[1], 2, 3, log = TRUE), dgamma(x[2], 3, log = TRUE)) + 7
  in_r <- model_in_r(density, NULL, 2, c(-Inf, 0))
  for (sampler in list(sampler_auto(), sampler_ghmc(), sampler_random_walk())) {
    expect_marginal(unchecked(atune(in_r, 2000, sampler = sampler, seed = 1)), 7)
  }
  for (format in seq_len(saved_format)) {
    saved <- Find(\(one) inherits(one$model, "atune_glm"), readRDS(test_path(
      "fixtures", sprintf("format-%d.rds", format)
    )))
    fits <- list(saved$fit, atune(saved$model, seed = 1))
    logs <- suppressWarnings(lapply(fits, marginal_likelihood))
    expect_equal(logs[[1]]$log, logs[[2]]$log, tolerance = 1e-3)
  }
})

test_that("the chains of a stopped run may differ in length", {
  case <- known$linear_case()
  fit <- atune(case$model, seed = 1)
  record <- attr(fit, "atune")
  runs <- continued_runs(fit)
  runs[2] <- longer_runs(record$model, record$settings, runs[2], 1300)
  expect_marginal(new_fit(record$model, record$settings, runs, 1000), case$exact)
})

test_that("whitened recursions, wide terms and sums to zero keep their constants", {
  series <- model_custom(function(x) {
    states <- Reduce(function(h, z) 0.8 * h + x[1] * z, x[-1], accumulate = TRUE, 0)[-1]
    sum(dnorm(x[-1], log = TRUE), dnorm(sin(1:40), states, 0.2, log = TRUE), -x[1])
  }, parameters = 41, lower = c(`theta[1]` = 0))
  lags <- outer(1:40, 1:40, function(i, j) (i >= j) * 0.8^(i - j))
  given <- function(s) known$log_normal(sin(1:40), s^2 * tcrossprod(lags) + diag(0.04, 40)) - s
  fit <- atune(series, seed = 1)
  expect_gt(max(tuned_settings(fit)$whitened), 0)
  expect_marginal(fit, known$log_integral(given, c(0.1, 2), steps = 200))
  pinned <- model_custom(function(p) {
    sum(dnorm(p$v, 0, p$s, log = TRUE), dnorm(p$w, 0, p$s, log = TRUE), dlnorm(p$s, log = TRUE)) -
      dnorm(0, 0, sqrt(20) * p$s, log = TRUE) - dnorm(0, 0, sqrt(60 * p$s^2 + 1), log = TRUE) +
      dnorm(sum(p$w), log = TRUE)
  }, parameters = list(s = par_real(lower = 0), v = par_sum_to_zero(20), w = par_real(60)))
  fit <- atune(pinned, seed = 1)
  expect_gt(max(tuned_settings(fit)$whitened), 0)
  expect_marginal(fit, 0)
})

test_that("a multilevel kernel lacks just the constant that is added, at any width", {
  withr::local_seed(1)
  model <- model_glm(
    count ~ x + (x + real | g) + (1 | w), family_data, poisson(), prior = prior_normal(),
    prior_sd = prior_cauchy(0.5, 1), prior_cor = prior_lkj(2.5)
  )
  gap <- whitening_gap(model, rnorm(length(model$parameters), sd = 0.5))
  expect_equal(expect_silent(missing_constant(model)), -gap, tolerance = 1e-6)
})

test_that("tempered steps close a gap that a normal leaves", {
  skewed <- model_custom(function(x) sum(dgamma(x, 1.5, log = TRUE)), parameters = 80, lower = 0)
  fit <- atune(skewed, seed = 1)
  spec <- core_spec(prepare_model(skewed))
  rounds <- lapply(c(1, 8), \(count) bridge_round(spec, continued_runs(fit), 500, count, 1))
  for (round in rounds) expect_lt(abs(round$log), 4.5 * round$se)
  expect_lt(rounds[[2]]$se, 0.6 * rounds[[1]]$se)
})

test_that("its error allows for autocorrelation, and for chains that disagree", {
  withr::local_seed(1)
  # Ratios of N(1, 1) at own draws and N(0, 1) at proposals belong to a constant of exp(0.5).
  chain <- function(memory, shift = 0) {
    own <- sqrt(1 - memory^2) * arima.sim(list(ar = memory), 500)
    list(own = c(own) + 1 + shift, proposed = rnorm(500) + shift)
  }
  z <- replicate(200, with(bridge_estimate(lapply(rep(0.9, 4), chain)), (log - 0.5) / se))
  expect_true(sd(z) > 0.8 && sd(z) < 1.25)
  expect_gt(bridge_estimate(Map(chain, 0.1, c(0, 0, 0, 1)))$se, 0.15)
})

test_that("what would make it meaningless is refused or warned of", {
  warned <- function(...) marginal_likelihood(atune(model_glm(mpg ~ wt, mtcars, ...), seed = 1))
  wide <- prior_normal(0, 50)
  expect_warning(warned(prior = wide), "`sigma` are", class = "atune_default_prior_warning")
  expect_warning(warned(prior = list(wt = wide), prior_aux = wide), "`\\(Intercept\\)` are")
  expect_error(warned(prior_only = TRUE), "prior alone")
  flat <- model_custom(function(x) -x[1]^2 - log(x[2]), parameters = c("a", "b"), lower = c(b = 1))
  short <- sampler_auto(max_transitions = 4)
  expect_error(marginal_likelihood(quick(flat, sampler = short)), "`b` grows.*improper")
  apart <- source_benchmark("hard-models.R")$hard_targets$remote_mode()$model
  fit <- unchecked(atune(apart, sampler = sampler_auto(jump_modes = FALSE), seed = 1))
  expect_warning(marginal_likelihood(fit), "another mode", class = "atune_marginal_warning")
  expect_error(marginal_likelihood(window(fit, 10)), "window")
})

test_that("bridgesampling and bayestestR compare fits", {
  for (package in c("bridgesampling", "bayestestR", "logspline")) skip_if_not_installed(package)
  fit <- function(formula, data = mtcars) {
    prior <- prior_normal(0, 2)
    atune(seed = 1, model_glm(formula, data, prior = prior, prior_intercept = prior_normal(0, 30),
                              prior_aux = prior_normal(0, 5)))
  }
  small <- fit(mpg ~ wt)
  large <- fit(mpg ~ wt + am)
  ours <- lapply(list(small, large), marginal_likelihood)
  bridges <- lapply(list(small, large), bridgesampling::bridge_sampler, silent = TRUE)
  gap <- ours[[2]]$log - ours[[1]]$log
  expect_equal(bridgesampling::bf(bridges[[2]], bridges[[1]], log = TRUE)$bf, gap)
  expect_equal(unname(bridgesampling::post_prob(bridges[[1]], bridges[[2]])), plogis(c(-gap, gap)))
  expect_equal(c(bridgesampling::error_measures(bridges[[1]])$cv), ours[[1]]$se, tolerance = 0.3)
  table <- bayestestR::bayesfactor_models(large, denominator = small)
  expect_equal(table$log_BF, c(gap, 0))
  expect_output(print(table), "wt \\+ am")
  # For nested models, the ratio of the densities at zero is the same Bayes factor.
  ratio <- suppressWarnings(bayestestR::bayesfactor_parameters(large, verbose = FALSE))
  expect_lt(abs(ratio$log_BF[3] - gap), 0.2)
  described <- suppressWarnings(bayestestR::describe_posterior(large, test = "bf"))
  expect_equal(described$log_BF, ratio$log_BF)
  expect_error(bayestestR::bayesfactor_models(small, fit(mpg ~ wt, mtcars[-1, ])), "same data")
})
