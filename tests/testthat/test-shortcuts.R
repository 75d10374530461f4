# What the default sampler saves where it can: exact rotations and rough gradients.

test_that("a normal posterior is drawn at one gradient a draw, right in its tails", {
  covariance <- 0.9^abs(outer(1:40, 1:40, "-"))
  fit <- expect_silent(atune(model_gaussian(solve(covariance), 1e6), seed = 1))
  expect_identical(unique(tuned_settings(fit)$integrator), "rotation1")
  expect_identical(gradient_counts(fit)$sampling, rep(1000, 4))
  for (column in c(1, 20, 40)) expect_normal(fit, column, 1e6)
  expect_mean(fit, function(x) (x[, 1] - 1e6) * (x[, 2] - 1e6), 0.9)
})

test_that("a rotation is right on a skewed posterior, and is continued exactly", {
  model <- model_custom(function(x) sum(30 * x - exp(x)), parameters = 6)
  fit <- atune(model, 5000, seed = 1)
  expect_identical(unique(tuned_settings(fit)$integrator), "rotation2")
  expect_margin(fit, 1, digamma(30), trigamma(30), function(p) log(qgamma(p, 30)))
  saved <- unserialize(serialize(atune(model, 1000, seed = 1), NULL))
  expect_same_draws(sample_more(saved, 4000), fit)
})

test_that("heavy tails are right whether or not a chain rotates", {
  integrators <- NULL
  for (df in c(5, 12, 40)) {
    model <- model_custom(function(x) sum(dt(x, df, log = TRUE)), parameters = 2)
    fit <- unchecked(atune(model, 20000, seed = 1))
    integrators <- c(integrators, tuned_settings(fit)$integrator)
    expect_mean(fit, function(x) x[, 1]^2, df / (df - 2))
    for (p in c(0.05, 0.002)) expect_mean(fit, function(x) abs(x[, 1]) > -qt(p / 2, df), p)
  }
  expect_true(any(startsWith(integrators, "rotation")))
})

test_that("a rare shelf beyond a normal core has its mass", {
  density <- function(x) log(0.99 * dnorm(x) + 0.01 * dnorm(x, 0, 5))
  fit <- unchecked(atune(model_custom(density, parameters = 1), 50000, seed = 1))
  expect_mean(fit, function(x) abs(x) > 5, 0.02 * pnorm(-1) + 1.98 * pnorm(-5))
})

test_that("single precision is not used where predictors leave it no digit", {
  set.seed(1)
  data <- data.frame(x = rnorm(2000))
  data$y <- rbinom(2000, 1, plogis(data$x))
  near <- atune(model_glm(y ~ x, data, binomial()), seed = 1)
  far <- expect_silent(atune(model_glm(y ~ I(x + 1e7), data, binomial()), seed = 1))
  slopes <- as.matrix(near)[, 2]
  expect_lt(abs(mean(as.matrix(far)[, 2]) - mean(slopes)), 0.12 * sd(slopes))
  expect_lt(sum(gradient_counts(far)$sampling), 15000)
})
