skip_if_not_installed("deSolve")

tight <- function(...) deSolve::ode(..., rtol = 1e-10, atol = 1e-12)

robertson <- function(t, y, k) {
  flows <- c(k[1] * y[1], k[2] * y[2]^2, k[3] * y[2] * y[3])
  list(c(flows[3] - flows[1], flows[1] - flows[2] - flows[3], flows[2]))
}

test_that("rates, starts, names, further arguments and outputs reach the gradient", {
  rates <- function(t, y, parms, feed) {
    with(as.list(c(y, parms)), {
      eaten <- a * prey * hunters
      list(c(feed * sin(t) + prey - eaten, eaten - b * hunters), total = prey + hunters)
    })
  }
  expect_solves(function(x) {
    out <- tight(c(prey = x[["start"]], hunters = 1), c(1, 1.1, 2, 2, 6), rates, x[1:2], feed = 0.3)
    seen <- out[, "time"] %in% c(2, 6)
    sum(log(out[seen, "prey"]), as.data.frame(out)$total^2 * out[, "time"])
  }, c(a = 0.7, b = 1.2, start = 2))
  expect_solves(function(x) {
    flows <- matrix(c(-x[1], x[1], x[2], -x[2]), 2)
    sum(tight(1:2, 0:3, function(t, y, p) list(flows %*% y), NULL)[, "1"]^2)
  }, c(a = 0.7, b = 1.2))
  expect_solves(function(x) {
    rates <- function(t, y, p) list(-p * y * exp(-mean(y)) + c(0, y[-40]))
    sum(tight(rep(x[2], 40), 0:2, rates, x[1])[, -1]^2)
  }, c(a = 0.7, b = 1.2))
})

test_that("forcing and switches in time are followed", {
  rain <- approxfun(0:4, c(0, 3, 1, 0, 2), rule = 2)
  dose <- approxfun(c(0, 1.5, 4), c(1, 0, 0), "constant", rule = 2)
  expect_solves(function(x) {
    rate <- approxfun(c(0, 4), x[1:2], rule = 2)
    rates <- function(t, y, p) {
      list(p * rain(t) + dose(t) - rate(t) * y + if (t < 2) approx(0:2, 3:1, t)$y else 0)
    }
    sum(tight(1, 0:5, rates, x[3])[, 2]^2)
  }, c(a = 0.7, b = 1.2, c = 2))
  expect_compiles(function(x) sum(rain(x), dose(x)), list(c(0.4, 3.5), c(-1, 9)))
})

test_that("stiff systems are solved, with gradients", {
  expect_solves(function(x) {
    out <- deSolve::ode(c(1, 0, 0), c(0, 10^(-2:5)), robertson, x, rtol = 1e-8, atol = 1e-14)
    sum(log(out[-1, -1]))
  }, c(a = 0.04, b = 3e7, c = 1e4))
  expect_solves(function(x) {
    rates <- function(t, y, p) list(-1e6 * (y - 2 - cos(x[1] * t) + x[2] * y^2))
    sum(tight(x[3], 0:3, rates, 0)[, 2])
  }, c(a = 0.7, b = 0.1, start = 2))
})

test_that("the error follows the tolerance", {
  error <- function(tolerance) {
    f <- function(x) {
      rates <- function(t, y, p) list(p * c(y[2], -y[1]))
      deSolve::ode(0:1, c(0, 10), rates, x, rtol = tolerance, atol = tolerance)[2, 2]
    }
    abs(call_rust(rust_evaluate, program_for(f, 1), 1)[1] - sin(10))
  }
  expect_gt(error(1e-3), 1e-5)
  expect_lt(error(1e-10), 1e-9)
})

test_that("failed solves are rejected, counted and reported", {
  f <- function(x) {
    out <- deSolve::ode(1, 0:1, function(t, y, p) list(p * y^2), x)
    if (nrow(out) < 2 || out[2, 1] < 1) -Inf else dnorm(x, log = TRUE) - 1e-30 * out[2, 2]
  }
  model <- model_custom(f, parameters = 1, compile = TRUE)
  expect_warning(fit <- atune(model, 200, 200, 1, seed = 1), "could not be solved at \\d+")
  expect_lt(max(as.matrix(fit)), 1.001)
  guarded <- model_custom(function(x) if (x > 0.5) -Inf else f(x), parameters = 1, compile = TRUE)
  expect_false("solver" %in% problems_of(atune(guarded, 200, 200, 1, seed = 1)))
})

test_that("what is not supported falls back and says so", {
  decay <- function(t, y, p) list(-p * y)
  events <- list(data = data.frame(var = "y", time = 1, value = 1, method = "add"))
  solving <- function(...) function(x) sum(deSolve::ode(c(y = x[[1]]), 0:2, decay, x[2], ...))
  expect_falls_back(solving(events = events), "`events`")
  expect_falls_back(solving(method = "euler"), "`method`")
  expect_falls_back(function(x) sum(deSolve::ode(x, 0:1, "derivs", 1)), "compiled code|`stop")
  expect_falls_back(function(x) sum(deSolve::ode(1, c(0, x[1]), decay, x[2])), "`times`")
})

test_that("SEIR and Robertson's system recover their parameters from synthetic data", {
  for (case in source_benchmark("equation-models.R")$synthetic_equations) {
    made <- withr::with_seed(1, case())
    draws <- as.matrix(expect_silent(atune(made$model, 400, 400, 2, seed = 1)))
    expect_lt(max(abs(colMeans(draws) - made$truth) / apply(draws, 2, sd)), 3.5)
    expect_lt(max(apply(draws, 2, sd) / abs(made$truth)), 0.3)
  }
})

test_that("the influenza model in deSolve has the reference posterior", {
  reference <- read.csv(reference_file("data", "sir-reference.csv"))
  model <- source_benchmark("equation-models.R")$plain_sir()
  expect_reference(expect_silent(atune(model, seed = 1)), reference)
})
