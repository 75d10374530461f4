# Tails that the bulk does not show, and the shortcuts that they rule out.

tails <- source_benchmark("tail-models.R")

test_that("a thin wide part or shoulder has its mass, along any direction", {
  skip_if_not_installed("withr")
  for (make in tails$tail_targets) {
    target <- make()
    fit <- expect_truths(target)
    expect_lt(source_benchmark("common.R")$spread_error(target$spreads[[1]], fit), 4.5)
    expect_identical(unique(tuned_settings(fit)$leaps), 1)
  }
})

test_that("a tail is found when it is very long, or lies beside skewed parameters", {
  skip_if_not_installed("withr")
  expect_truths(tails$thin_tail_target(0.02, 0, 100, oblique = TRUE, dim = 6))
  skewed <- function(x) {
    log(0.97 * dnorm(x[1]) + 0.03 * dnorm(x[1], 12, 6)) + sum(3 * x[-1] - exp(x[-1]))
  }
  fit <- expect_silent(atune(model_custom(skewed, parameters = 8), seed = 1))
  expect_mean(fit, function(x) x[, 1] > 6, 0.03 * pnorm(1))
  expect_margin(fit, 2, digamma(3), trigamma(3), function(p) log(qgamma(p, 3)))
})

test_that("a part that is wider in many directions at once has its mass", {
  for (wide in c(6, 16)) {
    density <- function(x) {
      squares <- sum(x[seq_len(wide)]^2)
      log(0.95 * exp(-squares / 2) + 0.05 * 4^-wide * exp(-squares / 32)) -
        sum(x[-seq_len(wide)]^2) / 2
    }
    fit <- unchecked(atune(model_custom(density, parameters = 16), seed = 1))
    expect_mean(fit, function(x) rowMeans(x[, seq_len(wide)]^2), 0.95 + 0.05 * 16)
  }
})

test_that("a tail that curves is straightened", {
  # A growth curve that has barely begun to level off, so that its ceiling may be very high.
  y <- c(1.1, 1.7, 2.7, 3.1, 3.9, 4.0, 4.7, 4.8)
  shape <- function(log_rate) 1 - exp(-exp(log_rate) * seq_along(y))
  density <- function(x) {
    sum(dnorm(y, x[1] * shape(x[2]), 0.3, log = TRUE), dnorm(x, c(0, -2), c(200, 3), log = TRUE))
  }
  # Given the rate, the ceiling is normal.
  grid <- seq(-12, 2, by = 0.01)
  mass <- vapply(grid, function(log_rate) {
    precision <- sum(shape(log_rate)^2) / 0.09 + 200^-2
    (sum(shape(log_rate) * y) / 0.09)^2 / precision / 2 - log(precision) / 2
  }, 0) + dnorm(grid, -2, 3, log = TRUE)
  fit <- expect_silent(atune(model_custom(density, parameters = 2), seed = 1))
  expect_mean(fit, function(x) x[, 2] < -4.005, weighted.mean(grid < -4.005, exp(mass - max(mass))))
})

test_that("shortcuts are kept where the search finds nothing, unless they are turned off", {
  model <- model_custom(function(x) -sum(x^2) / 2, parameters = 5)
  short <- tuned_settings(atune(model, seed = 1))
  expect_true(all(is.na(short$leaps) & short$integrator == "rotation1" & short$warmup < 300))
  for (model in list(model, model_gaussian(rep(1, 5)))) {
    fit <- atune(model, sampler = sampler_auto(shortcuts = FALSE), seed = 1)
    long <- tuned_settings(fit)
    expect_true(all(long$leaps == 0 & long$integrator == "saia3" & long$warmup == 1000))
    expect_true(all(long$transitions >= 3 & long$noise_upper < 0.7))
    expect_normal(fit, 1)
  }
  expect_error(sampler_auto(shortcuts = NA), "`shortcuts`", class = "atune_input_error")
})

test_that("a chain that leaps is continued exactly, and may be thinned", {
  model <- tails$thin_tail_target(0.05, 0, 4, dim = 2)$model
  whole <- unchecked(atune(model, 60, chains = 1, seed = 1))
  saved <- unserialize(serialize(unchecked(atune(model, 20, chains = 1, seed = 1)), NULL))
  expect_same_draws(unchecked(sample_more(saved, 40)), whole)
  thinned <- unchecked(atune(model, 20, chains = 1, thin = 3, seed = 1))
  expect_identical(as.matrix(thinned), as.matrix(whole)[seq(3, 60, by = 3), ])
})
