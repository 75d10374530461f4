test_that("huge bounds are as good as none, and still hold", {
  ends <- list(
    c(-1e12, 1e15), c(-1e30, Inf), c(0, 1e25), c(-1, 1) * .Machine$double.xmax, c(-1e9, 9)
  )
  for (end in ends) {
    model <- model_custom(
      function(x) -((x - 3) / 1e-5)^2 / 2, function(x) (3 - x) / 1e-10, 1, end[1], end[2]
    )
    expect_normal(expect_silent(atune(model, seed = 1)), 1, 3, 1e-5)
  }
  flat <- model_custom(function(x) 0, function(x) 0, 1, -2e7, 1e7)
  expect_margin(atune(flat, seed = 1), 1, -5e6, 9e14 / 12, function(p) 3e7 * p - 2e7)
})

test_that("a narrow support is found, or named as the cause", {
  within <- function(lower, upper) {
    model_custom(function(x) {
      sum(
        dunif(x, lower, upper, log = TRUE),
        dnorm(x, (lower + upper) / 2, (upper - lower) / 14, TRUE)
      )
    }, parameters = length(lower))
  }
  expect_normal(atune(within(-40, -26), seed = 1), 1, -33)
  expect_normal(atune(within(c(3, 30), c(10, 100)), seed = 1), 2, 65, 5)
  expect_error(
    atune(within(1234, 1234.01), seed = 1), "support is narrow", class = "atune_start_error"
  )
  expect_normal(atune(within(1e6, 1e6 + 0.014), init = 1e6 + 0.005, seed = 1), 1, 1e6 + 0.007, 1e-3)
})

test_that("a cost given for a density is named", {
  y <- c(3.1, 4.4, 2.8, 5.0, 3.9, 4.1, 3.3, 4.6)
  short <- sampler_auto(max_transitions = 4)
  cost <- function(x) -sum(dnorm(y, x[1], x[2], log = TRUE))
  models <- list(
    model_custom(cost, parameters = 2, lower = c(-20, 0.05), upper = 20),
    model_custom(cost, parameters = 2, lower = c(-Inf, 0)),
    model_custom(function(x) sum((y - x)^2), function(x) -2 * sum(y - x), 1),
    model_custom(function(x) -dbinom(30, 100, x, log = TRUE), parameters = 1, lower = 0, upper = 1)
  )
  for (model in models) {
    expect_true("sign" %in% problems_of(atune(model, 200, 200, 2, short, seed = 1)))
  }
})

test_that("an honest posterior at a bound, or with two modes, is not blamed for its sign", {
  honest <- list(
    function(x) dbeta(x, 1, 400, log = TRUE), function(x) dbeta(x, 0.4, 0.4, log = TRUE),
    function(x) dnorm(x, 1.5, 0.1, log = TRUE), function(x) dgamma(x, 0.3, 30, log = TRUE)
  )
  for (f in honest) {
    expect_silent(atune(model_custom(f, parameters = 1, lower = 0, upper = 1), seed = 1))
  }
  funnel <- source_benchmark("hard-models.R")$hard_targets$centred_schools()$model
  expect_false("sign" %in% problems_of(atune(funnel, 100, 100, sampler = sampler_hmc(), seed = 1)))
  two <- model_custom(function(x) log(dnorm(x, -9) + dnorm(x, 9)), parameters = 1)
  expect_false("sign" %in% problems_of(atune(two, seed = 1)))
})

test_that("a noisy or rounded density is named", {
  noisy <- model_in_r(function(x) -x^2 / 2 + rnorm(1, sd = 0.1), parameters = 1)
  short <- sampler_auto(max_transitions = 2, max_retries = 0)
  expect_warning(quick(noisy, sampler = short), "noisy", class = "atune_noise_warning")
  set.seed(1)
  expect_normal(atune(noisy, 4000, sampler = sampler_random_walk(), cores = 2, seed = 1), 1)
  wobbly <- model_in_r(function(x) -sum(x^2) / 2 + 0.01 * sum(sin(1e7 * x)), parameters = 2)
  expect_true("rough" %in% problems_of(atune(wobbly, 200, 200, 2, short, seed = 1)))
})

test_that("the rounding noise of a singular matrix is no mode", {
  skip_if_not_installed("mvtnorm")
  set.seed(1)
  y <- matrix(rnorm(3000), 200) %*% chol(0.5^abs(outer(1:15, 1:15, "-")))
  density <- function(x) {
    sum(mvtnorm::dmvnorm(y, sigma = x$S, log = TRUE)) - 16.5 * determinant(x$S)$modulus -
      sum(diag(solve(x$S))) / 2
  }
  model <- model_custom(density, parameters = list(S = par_covariance(15)))
  # About one chain in ten meets such a matrix, whose inverse has a huge negative trace.
  fit <- suppressWarnings(atune(model, draws = 1, warmup = 0, chains = 20, seed = 10))
  heights <- vapply(attr(fit, "atune")$chains, function(chain) chain$stats$log_density, 0)
  expect_lt(max(abs(heights + 3880)), 100)
})
