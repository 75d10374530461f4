latent <- source_benchmark("plain-models.R")
for (file in c("latent-models.R", "latent-references.R")) {
  sys.source(system.file("benchmarks", file, package = "atune"), latent)
}

whitened <- function(fit) unique(tuned_settings(fit)$whitened)

# A random walk from zero with the step `sigma`, which is seen with noise of one. The density of
# `sigma` is exponential, and `prior(v, sigma)` gives that of the walk.
steps <- 40
seen <- withr::with_seed(1, cumsum(rnorm(steps, 0, 0.3)) + rnorm(steps))
shared_steps <- outer(1:steps, 1:steps, pmin)

walk_model <- function(prior, walk = function(v, sigma) v) {
  density <- function(x) {
    prior(x[-1], x[1]) + sum(dnorm(seen, walk(x[-1], x[1]), log = TRUE)) - x[1]
  }
  model_custom(density, parameters = c("sigma", paste0("v[", 1:steps, "]")), lower = c(sigma = 0))
}

by_dnorm <- function(v, sigma) sum(dnorm(diff(c(0, v)), 0, sigma, log = TRUE))

# The mean, variance and quantiles of `sigma`.
walk_scale <- function() {
  grid <- seq(0.001, 2, by = 0.002)
  mass <- exp(-grid) * vapply(grid, function(sigma) {
    mvtnorm::dmvnorm(seen, sigma = sigma^2 * shared_steps + diag(steps))
  }, 0)
  mass <- mass / sum(mass)
  mean <- sum(mass * grid)
  quantile <- function(p) stats::approx(cumsum(mass), grid + 0.001, p, ties = min)$y
  list(mean, sum(mass * (grid - mean)^2), quantile)
}

test_that("a series is found and right however its prior is written", {
  skip_if_not_installed("mvtnorm")
  precision <- solve(shared_steps)
  truth <- walk_scale()
  models <- list(
    dnorm = walk_model(by_dnorm),
    squares = walk_model(\(v, sigma) -sum(diff(c(0, v))^2) / (2 * sigma^2) - steps * log(sigma)),
    form = walk_model(\(v, sigma) -c(v %*% precision %*% v) / (2 * sigma^2) - steps * log(sigma)),
    dmvnorm = walk_model(function(v, sigma) {
      mvtnorm::dmvnorm(v, sigma = sigma^2 * shared_steps, log = TRUE)
    }),
    guarded = walk_model(\(v, sigma) if (sigma > 9 || v[1] > 50) -Inf else by_dnorm(v, sigma)),
    loop = walk_model(function(v, sigma) {
      total <- dnorm(v[1], 0, sigma, log = TRUE)
      for (t in 2:steps) total <- total + dnorm(v[t], v[t - 1], sigma, log = TRUE)
      total
    }),
    noncentred = walk_model(\(z, sigma) sum(dnorm(z, log = TRUE)), \(z, sigma) sigma * cumsum(z))
  )
  for (name in names(models)) {
    fit <- expect_silent(atune(models[[name]], chains = 2, seed = 1))
    expect_equal(core_spec(prepare_model(models[[name]]))$effects, steps, label = name)
    expect_lt(efficiency(fit, measures = "worst_case")$cost_per_ess, 15, label = name)
    do.call(expect_margin, c(list(fit, "sigma"), truth))
  }
})

test_that("a trend agrees with a Kalman filter in its states and the tails of its scales", {
  y <- latent$trend_data(100)
  fit <- expect_silent(atune(latent$trend_model(y), seed = 1))
  reference <- latent$trend_reference(y, c(13, 41, 25), 300)
  expect_output(print(fit), "Whitened effects: level (100), slope (100)\n", fixed = TRUE)
  expect_reference(fit, reference)
  expect_lt(source_benchmark("common.R")$scale_tails(fit, reference), 4.5)
})

test_that("a funnel with a scale for each effect is right in its tails", {
  # With no data, each log scale is standard normal.
  model <- model_custom(function(x) {
    sum(dlnorm(x[1:20], log = TRUE), dnorm(x[21:40], 0, x[1:20]^2, log = TRUE))
  }, parameters = 40, lower = rep(c(0, -Inf), each = 20))
  fit <- unchecked(atune(model, seed = 1))
  expect_equal(whitened(fit), 20)
  for (k in c(1, 20)) {
    expect_mean(fit, function(x) log(x[, k])^2, 1)
    expect_mean(fit, function(x) log(x[, k]) < qnorm(0.02), 0.02)
    expect_mean(fit, function(x) (x[, 20 + k] / x[, k]^2)^2, 1)
  }
})

test_that("a model of nothing but effects is whitened", {
  y <- withr::with_seed(1, rnorm(1000))
  model <- model_custom(
    function(x) sum(dnorm(diff(c(0, x)), 0, 0.02, log = TRUE), dnorm(y, x, log = TRUE)),
    parameters = 1000
  )
  fit <- expect_silent(atune(model, chains = 2, sampler = sampler_auto("diagonal"), seed = 1))
  expect_equal(whitened(fit), 1000)
  step <- matrix(0.02^2)
  exact <- KalmanSmooth(y, list(T = diag(1), Z = 1, h = 1, V = step, a = 0, P = step, Pn = step))
  for (t in c(1, 500)) expect_normal(fit, t, exact$smooth[t], sqrt(exact$var[t]))
})

test_that("no region is cut off where the map's factors have a cusp, an edge or no value", {
  shifts <- list(
    function(t) dgamma(t, 2.5), function(t) exp(if (t > 0) log(t) else -Inf),
    function(t) sqrt(pmax(0, t + 1) - pmin(t + 1, 1) + pmin(t + 1, 0))
  )
  # The shifts are too small to matter, so `t` keeps its prior. Its bound keeps it from the effects.
  wide <- function(t, v) -1e-9 * pmax(t, 0) * sum(v)^2
  y <- rep(seen, 2)
  for (shift in shifts) {
    model <- model_custom(function(x) {
      v <- x[-(1:2)]
      by_dnorm(v, x[1]) + sum(dnorm(y, v + 1e-4 * shift(x[2]), log = TRUE)) - x[1] +
        dnorm(x[2], 0.5, log = TRUE) + wide(x[2], v)
    }, parameters = 82, lower = c(0, -9, rep(-Inf, 80)))
    fit <- expect_silent(atune(model, chains = 2, seed = 1))
    expect_equal(whitened(fit), 80)
    expect_normal(fit, 2, 0.5)
  }
})

test_that("a chain leaves a light mode of the scales, and the run names it", {
  # By a grid, 99% of the mass has a noise of about 125. Most starts lead to one of 0.2.
  model <- nile_level_model()
  for (seed in 1:3) {
    run <- source_benchmark("common.R")$observe_run(
      atune(model, chains = 2, sampler = sampler_auto(jump_modes = FALSE), seed = seed)
    )
    expect_match(run$problems, "modes")
    for (chain in run$value) expect_gt(median(chain[, 1]^-0.5), 100)
  }
})

test_that("effects that sum to zero are whitened", {
  model <- model_custom(function(p) {
    sum(dnorm(p$v, 0, p$sigma, log = TRUE)) + log(p$sigma) + dlnorm(p$sigma, log = TRUE)
  }, parameters = list(sigma = par_real(lower = 0), v = par_sum_to_zero(50)))
  fit <- unchecked(atune(model, chains = 2, seed = 1))
  expect_output(print(fit), "Whitened effects: v", fixed = TRUE)
  expect_mean(fit, function(x) log(x[, 1])^2, 1)
  expect_mean(fit, function(x) (x[, 51] / x[, 1])^2, 49 / 50)
})

test_that("nothing is whitened without a program, by other samplers, or if the user says so", {
  run <- function(model = walk_model(by_dnorm), ...) whitened(quick(model, ..., warmup = 400))
  expect_equal(run(), steps)
  expect_equal(whitened(quick(walk_model(by_dnorm), warmup = 200)), steps)
  expect_equal(run(sampler = sampler_auto(max_transitions = 8, learn_coordinates = FALSE)), 0)
  expect_equal(run(sampler = sampler_ghmc()), 0)
  expect_equal(whitened(quick(model_custom(\(x) -sum(x^2), parameters = 300), warmup = 400)), 0)
})

test_that("a whitened chain continues exactly, and warms up again if its program has changed", {
  skip_if_not_installed("mvtnorm")
  model <- walk_model(by_dnorm)
  run <- function(draws, ...) quick(model, draws = draws, warmup = 1000, ...)
  fit <- unserialize(serialize(run(20), NULL))
  expect_same_draws(unchecked(sample_more(fit, 30)), run(50, cores = 2))
  expect_equal(sampler_stats(fit)$log_density[7], c(log_density(model, fit[[1]][7, ])))

  withr::local_options(atune.passes_off = "effects")
  again <- unchecked(sample_more(fit, 1000, model = walk_model(by_dnorm)))
  expect_equal(whitened(again), 0)
  expect_true(all(gradient_counts(again)$warmup > gradient_counts(fit)$warmup))
  expect_equal(again[[2]][1:20, ], fit[[2]][1:20, ])
  expect_mean(again, function(x) x[, 1], mean(as.matrix(run(5000))[, 1]))
})
