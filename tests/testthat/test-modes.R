targets <- source_benchmark("hard-models.R")$hard_targets

# Normals of these weights, means and standard deviations, in the first of two dimensions. The
# second follows the first one's mode in its width.
mixture_model <- function(weights, means, sds, ...) {
  density <- function(x) log(sum(weights * dnorm(x[1], means, sds) * dnorm(x[2], 0, sds)))
  model_custom(density, parameters = c("a", "b"), ...)
}

test_that("separate modes get their weights, and the marginal likelihood has them all", {
  exact <- c(two_modes = log(2 * pi), remote_mode = log(2 * pi), narrow_mode = log(2))
  for (name in names(exact)) {
    fit <- expect_truths(targets[[name]]())
    estimate <- expect_silent(marginal_likelihood(fit))
    expect_lt(abs(estimate$log - exact[[name]]), 0.01)
  }
  expect_output(print(fit), "jump between 2 modes.*\\d% of the draws, around")
})

test_that("modes that are far from normal keep their tails", {
  density <- function(x) {
    log(0.7 * prod(dt(x - c(12, 0), 8)) + 0.3 * prod(dlogis(x, c(-4, 1), c(0.2, 2))))
  }
  fit <- expect_silent(atune(model_custom(density, parameters = 2), 5000, seed = 1))
  expect_output(print(fit), "jump between 2 modes")
  for (q in c(-5, -4, 0, 3, 9, 12, 15)) {
    expect_mean(fit, function(x) x[, 1] < q, 0.7 * pt(q - 12, 8) + 0.3 * plogis(q, -4, 0.2))
    if (q < 9) expect_mean(fit, function(x) x[, 2] < q, 0.7 * pt(q, 8) + 0.3 * plogis(q, 1, 2))
  }
})

test_that("modes with whitened effects of their own get the weights of a grid", {
  model <- nile_level_model()
  # The differences of the flow are normal, with a covariance whose eigenvectors are known.
  waves <- eigen(tcrossprod(diff(diag(100))), symmetric = TRUE)
  scores <- drop(crossprod(waves$vectors, diff(as.numeric(Nile))))
  given <- function(logs) {
    sum(dnorm(scores, 0, sqrt(waves$values * exp(-logs[1]) + exp(-logs[2])), log = TRUE),
        dgamma(exp(logs), 1, 0.01, log = TRUE), logs)
  }
  part <- function(...) source_benchmark("marginal-models.R")$log_integral(given, ..., steps = 120)
  logs <- c(part(c(-12, -5), c(-12, 8)), part(c(-5, 8), c(-12, -8)))
  total <- logs[1] + log1p(exp(logs[2] - logs[1]))
  fit <- expect_silent(atune(model, seed = 1))
  expect_mean(fit, function(x) x[, 1] > exp(-5), exp(logs[2] - total))
  estimate <- marginal_likelihood(fit)
  expect_lt(abs(estimate$log - total), 4.5 * estimate$se)
})

test_that("a run that jumps is the same in parts, after saving, and on any cores", {
  for (compile in c(TRUE, FALSE)) {
    model <- mixture_model(c(0.3, 0.7), c(-4, 4), c(0.5, 1), compile = compile)
    run <- function(...) unchecked(atune(model, warmup = 200, chains = 2, seed = 1, ...))
    whole <- run(draws = 250)
    expect_setequal(sign(as.matrix(whole)[, "a"]), c(-1, 1))
    expect_same_draws(run(draws = 250, cores = 2), whole)
    saved <- unserialize(serialize(whole, NULL))
    expect_same_draws(sample_more(sample_more(saved, 30), 20), sample_more(whole, 50))
  }
})

test_that("a posterior with one mode is sampled as if there were no jumps", {
  run <- function(...) atune(targets$banana()$model, sampler = sampler_auto(...), seed = 1)
  expect_same_draws(run(), run(jump_modes = FALSE))
})

test_that("more modes than the chains can hold keep the warning", {
  lattice <- model_custom(function(x) sum(8 * cos(4 * x) - x^2 / 8 + x / 4), parameters = 3)
  for (seed in 1:3) {
    expect_true("modes" %in% problems_of(atune(lattice, 300, 300, seed = seed)))
  }
})

test_that("modes between those that are visited are not lost, nor are mirror images", {
  centres <- c(-9, -3.2, 2.7, 8.6)
  side <- function(x, weights) log(sum(weights * dnorm(x, centres, 0.3)))
  grid <- model_custom(\(x) side(x[1], 3:6 / 18) + side(x[2] + 1.4, 7:10 / 34), parameters = 2)
  for (seed in 1:4) expect_gt(length(problems_of(atune(grid, 300, 300, seed = seed))), 0)
  mirrors <- model_custom(function(x) sum(log(dnorm(x, -6:-10) + dnorm(x, 6:10))), parameters = 5)
  fit <- unchecked(atune(mirrors, 500, 300, seed = 1))
  expect_warning(marginal_likelihood(fit), class = "atune_marginal_warning")
})

test_that("a row of modes, and the aliases of a frequency, are all found", {
  row <- model_custom(\(x) log(sum(1:8 / 36 * dnorm(x, seq(-21, 21, 6), 0.5))), parameters = 1)
  for (seed in 1:3) {
    expect_lt(abs(marginal_likelihood(expect_silent(atune(row, seed = seed)))$log), 0.01)
  }
  y <- withr::with_seed(5, 2 * sin(0.4 * pi * 1:30) + rnorm(30))
  wave <- function(x) {
    angles <- 2 * pi * x[1] * 1:30
    sum(dnorm(y, x[2] * sin(angles) + x[3] * cos(angles), log = TRUE), dnorm(x[2:3], log = TRUE))
  }
  model <- model_custom(wave, parameters = 3, lower = c(0, -Inf, -Inf), upper = c(2, Inf, Inf))
  for (seed in 3:5) {
    fit <- expect_silent(atune(model, seed = seed))
    for (end in 1:3 / 2) expect_mean(fit, function(x) x[, 1] < end, end / 2)
  }
})

test_that("a light mode has draws or a warning", {
  light <- mixture_model(c(0.997, 0.003), c(0, 12), 1)
  runs <- lapply(1:8, function(seed) {
    source_benchmark("common.R")$observe_run(atune(light, 100, 200, seed = seed))
  })
  for (run in Filter(function(run) "mode" %in% names(sampler_stats(run$value)), runs)) {
    expect_true(nzchar(run$problems) || any(as.matrix(run$value)[, "a"] > 6))
  }
  expect_true(any(grepl("jumps", vapply(runs, `[[`, "", "problems"))))
})

test_that("a density that fails in the second mode leaves the first run and its warning", {
  calls <- 0
  density <- function(x) log(dnorm(x) + dnorm(x, 15))
  first <- unchecked(atune(
    model_in_r(function(x) {
      calls <<- calls + 1
      density(x)
    }, parameters = 1), sampler = sampler_auto(jump_modes = FALSE), seed = 1
  ))
  failing <- model_in_r(function(x) {
    calls <<- calls - 1
    if (calls < -1000) stop("no more")
    density(x)
  }, parameters = 1)
  expect_warning(fit <- atune(failing, seed = 1), class = "atune_health_warning")
  expect_identical(as.matrix(fit), as.matrix(first))
})

test_that("rare jumps keep the warning", {
  # No normal fits either mode's hundred skewed directions.
  density <- function(x) {
    logs <- c(sum(dnorm(x[1], -8, log = TRUE), x[-1] - exp(x[-1])),
              sum(dnorm(x[1], 8, log = TRUE), -x[-1] - exp(-x[-1])) - 1)
    max(logs) + log(sum(exp(logs - max(logs))))
  }
  starts <- lapply(c(-8, 8, -8, 8), c, numeric(100))
  expect_true("jumps" %in% problems_of(
    atune(model_custom(density, parameters = 101), 500, 300, init = starts, seed = 1)
  ))
})

test_that("swapped labels and signs are named, and stuck chains are not told to run on", {
  said <- function(model, ...) tryCatch(atune(model, seed = 1, ...), warning = conditionMessage)
  expect_match(said(mixture_model(0.5, c(-5, 5), 1)), "signs of `a`.*lower = 0")
  # These are about as high, and opposite, but no mirror images.
  expect_s3_class(said(mixture_model(c(0.2, 0.8), c(-5, 5), c(0.5, 1))), "atune_fit")
  still <- sampler_auto(jump_modes = FALSE)
  text <- said(mixture_model(1:2 / 3, c(-20, 30), 1), init = list(c(-20, 0), c(30, 0)), chains = 2,
               sampler = still)
  expect_match(text, "stuck apart")
  expect_no_match(text, "sample_more|Run longer|signs")
  skip_if_not_installed("MASS")
  text <- said(source_benchmark("marginal-models.R")$galaxies_model(par_real(3)))
  expect_match(text, "label switching.*par_ordered")
  expect_no_match(text, "sample_more|Run longer")
})

test_that("a light mode is named if it lies far enough off to change a variance", {
  problems <- function(model, seed) {
    still <- sampler_auto(jump_modes = FALSE)
    problems_of(atune(model, seed = seed, sampler = still))
  }
  # It doubles the variance of `a`.
  expect_identical(problems(mixture_model(c(1, 3e-4), c(0, 3), 0.05), 1), "modes")
  skip_if_not_installed("MASS")
  # By inst/benchmarks/galaxies.R, a quarter of a per cent of the mass has its first mean above 12.
  # That makes the mean's variance 0.26, where the main mode's is 0.06.
  model <- source_benchmark("marginal-models.R")$galaxies_model()
  for (seed in 10:11) expect_true("modes" %in% problems(model, seed))
})

test_that("two ends of one ridge are not taken for modes of opposite sign", {
  ridge <- model_custom(function(x) -sum(x)^2 / 2, parameters = c("a", "b"))
  sampler <- sampler_auto(max_transitions = 16)
  warning <- expect_warning(atune(ridge, sampler = sampler, seed = 1), "not converged")
  expect_false("symmetry" %in% warning$problems)
})
