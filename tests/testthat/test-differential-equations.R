influenza_model <- function(...) model_sir(influenza$in_bed, 763, ...)

test_that("the SIR likelihood and solution are right", {
  x <- c(1.7, 0.5, 0.1)
  prior <- sum(dnorm(x[1:2], c(1, 0.4), c(1, 0.5), log = TRUE), dexp(0.1, 5, log = TRUE)) -
    sum(pnorm(c(1, 0.8), log.p = TRUE))
  expect_equal(c(log_density(influenza_model(), x)) - prior, -61.62559, tolerance = 1e-6)
  skip_if_not_installed("deSolve")
  times <- c(0, 0.3, 4, 4.1, 30)
  model <- model_sir(1:5, 500, times, infected = 3, recovered = 40)
  rates <- function(time, y, p) list(1.7 * y[1] * y[2] / 500 * c(-1, 1) - c(0, 0.5 * y[2]))
  exact <- deSolve::ode(c(457, 3), times, rates, NULL, rtol = 1e-11, atol = 1e-13)[, 3]
  expect_lt(max(abs(sir_curves(model, cbind(beta = 1.7, gamma = 0.5)) / exact - 1)), 2e-5)
})

test_that("SIR matches its reference posterior", {
  reference <- read.csv(reference_file("data", "sir-reference.csv"))
  expect_reference(atune(influenza_model(), seed = 1), reference)
  sampler <- sampler_ghmc(frequencies = FALSE)
  expect_reference(atune(influenza_model(), 10000, sampler = sampler, seed = 1), reference)
})

test_that("a solve that is too long is a rejection", {
  expect_false(is.finite(log_density(influenza_model(), c(1e300, 1e-3, 0.1))))
  model <- model_cell_adhesion(simulate_cell_adhesion(seed = 1))
  expect_identical(c(log_density(model, c(1e6, 2, 0.1))), -Inf)
})

test_that("the adhesion solver matches reference values, keeps mass and stays non-negative", {
  u <- simulate_cell_adhesion(sigma = 0)
  expected <- rbind(
    c(0.14677, 0.43905, 0.83841), c(0.35698, 0.43173, 0.49347), c(0.38956, 0.26758, 0.00018)
  )
  expect_lt(max(abs(u[c(25, 28, 30), c(11, 26, 51)] - expected)), 1e-5)
  for (u in list(u, simulate_cell_adhesion(0.01, 1.2, 0, 0.05), simulate_cell_adhesion(5, 2, 0))) {
    expect_equal(colSums(u), rep(sum(u[, 1]), 51), tolerance = 1e-12)
    expect_gte(min(u), 0)
  }
})

test_that("the adhesion model recovers its parameters, with either gradient", {
  skip_on_cran()
  density <- simulate_cell_adhesion(cells = 25, times = 0:3, sigma = 0.01, seed = 1)
  for (gradient in c("sensitivities", "differences")) {
    model <- model_cell_adhesion(density, NULL, gradient = gradient)
    table <- summary(quick(model, draws = 100, warmup = 150, chains = 1))
    expect_lt(max(abs(table$mean - c(0.48, 3, 0.01, 0.5)) / table$sd), 3)
  }
})

test_that("each compiled model's gradient agrees with finite differences", {
  set.seed(1)
  density <- simulate_cell_adhesion(seed = 1)
  models <- list(
    model_gaussian(crossprod(matrix(rnorm(9), 3)), 1:3), model_gaussian(1:3),
    model_banana(rnorm(9)),
    influenza_model(), model_cell_adhesion(density), model_cell_adhesion(density, NULL)
  )
  for (model in models) {
    for (point in 1:5) {
      x <- pmax(model$lower, 0) + runif(length(model$parameters), 0.2, 1.5)
      check <- check_gradient(model, x)
      expect_lt(max(abs(check$error / check$gradient)), 1e-3)
    }
  }
})

test_that("a solver's tolerance is no fault of the gradient, but a wrong rate is", {
  skip_if_not_installed("deSolve")
  # Growth at rate exp(x), with its sensitivity. The solver's error is large where growth is fast.
  growth <- function(x, factor) {
    rates <- function(time, y, rate) list(rate * c(y[1], y[1] + y[2]))
    end <- deSolve::ode(c(1, 0), 0:1, rates, exp(x), "ode23", rtol = 1e-3, atol = 1e-3)[2, -1]
    misfit <- (log(end[[1]]) - 0.1) / 0.01
    structure(-misfit^2 / 2, gradient = -factor * misfit / 0.01 * end[[2]] / end[[1]])
  }
  run <- function(factor) {
    model <- model_custom(growth, TRUE, 1, upper = 3, factor = factor, compile = FALSE)
    settings <- list(sampler = sampler_auto(), seed = 1)
    expect_false(is.null(preflight(model, settings, list(c(x = 2)))$doubts))
    quick(model, init = 2, chains = 1)
  }
  expect_no_warning(run(1))
  expect_warning(run(1.1), class = "atune_gradient_warning")
})
