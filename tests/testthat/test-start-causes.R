# Densities whose starts go wrong for a reason of how they were written.

test_that("a penalty for leaving the support is left, whatever its size", {
  y <- c(51.2, 47.9, 50.3, 53.1, 48.8, 49.5, 52.4, 46.7)
  likelihood <- function(x, penalty) {
    if (x[1] < 1.5 || x[2] <= 0) penalty else sum(dnorm(y, x[1], x[2], log = TRUE))
  }
  with_prior <- function(x, penalty) likelihood(x, penalty) + sum(dnorm(x, -3, 100, log = TRUE))
  for (density in list(likelihood, with_prior)) {
    for (penalty in c(-99999, -1e10, -.Machine$double.xmax)) {
      model <- model_custom(density, parameters = 2, penalty = penalty)
      fit <- quick(model, warmup = 200, chains = 4)
      expect_lt(max(abs(sapply(fit, function(chain) median(chain[, 1])) - mean(y))), 1.5)
    }
  }
})

test_that("a penalty that cannot be left is named", {
  narrow <- function(x) if (abs(x - 1234) > 0.01) -1e6 else -((x - 1234) / 1e-3)^2
  model <- model_custom(narrow, parameters = 1)
  expect_error(atune(model, seed = 1), "looks like a penalty", class = "atune_start_error")
  expect_error(atune(model, init = 3), "looks like a penalty", class = "atune_start_error")
  expect_mean(atune(model, init = 1234, seed = 1), function(x) x - 1234, 0)
  hidden <- model_custom(function(x) narrow(x) + dnorm(x, 0, 9, log = TRUE), parameters = 1)
  expect_identical(problems_of(atune(hidden, seed = 1)), "plateau")
})

test_that("a level density is no penalty", {
  model <- model_custom(function(x) 0 * sum(x) - 345, parameters = 2, lower = 0, upper = 1)
  expect_beta(expect_silent(atune(model, seed = 1)), 1, 1, 1)
  # A slight peak elsewhere must not draw the chains away, whatever constant is added.
  beside <- function(x) log(0.9999 * dunif(x, -3, 3) + 1e-4 * dnorm(x, 14, 0.3)) - 200
  expect_lt(max(abs(as.matrix(quick(model_custom(beside, parameters = 1), chains = 4)))), 3)
})

test_that("rounding noise far out is not taken for a mode", {
  counts <- c(2, 9, 4, 0, 7, 5, 12, 3, 6, 1, 4, 8)
  # The terms of this negative binomial cancel as its size grows.
  density <- function(x) {
    size <- exp(x)
    sum(lgamma(counts + size) - lgamma(size) + size * log(size) - (size + counts) * log(size + 5)) +
      dlogis(x, log = TRUE)
  }
  grid <- seq(-4, 20, by = 0.01)
  heights <- vapply(grid, density, 0)
  centre <- weighted.mean(grid, exp(heights - max(heights)))
  for (init in list(NULL, 41)) {
    fit <- unchecked(atune(model_in_r(density, parameters = 1), 200, 200, init = init, seed = 1))
    expect_mean(fit, identity, centre)
  }
})

test_that("a narrow peak far from zero is not taken for noise", {
  times <- 1.7e9 + c(-3, -1, 0, 2, 5)
  density <- function(x) log(prod(dt(times - x, 3)) + 1e-25 * dnorm(x))
  fit <- quick(model_custom(density, parameters = 1), init = 1.7e9, warmup = 200)
  expect_lt(max(abs(as.matrix(fit) - 1.7e9)), 20)
})

test_that("missing data are named", {
  heights <- c(1.7, NA, 1.8)
  refused <- function(model, text, ...) {
    expect_error(atune(model, seed = 1, ...), text, class = "atune_start_error")
  }
  plain <- model_custom(function(x) sum(dnorm(heights, x, log = TRUE)), parameters = 1)
  refused(plain, "missing values in `heights`")
  refused(plain, "missing values in `heights`", init = 2)
  framed <- model_custom(function(x, d) -sum((d$y - x)^2), parameters = 1, d = list(y = heights))
  refused(framed, "missing values in `d`")
  refused(model_custom(function(x) -x["mu"]^2, parameters = "m"), "an index or name finds nothing")
})

test_that("a count or a class among the parameters is named", {
  refused <- function(density, ..., init = NULL) {
    model <- model_custom(density, parameters = c("n", "p"), ...)
    expect_error(
      expect_no_warning(atune(model, init = init, seed = 1)), "whole values of `n`, but.* Sum ",
      class = "atune_start_error"
    )
  }
  trials <- function(x) sum(dbinom(c(3, 5, 4), x[["n"]], x[["p"]], log = TRUE))
  refused(trials, lower = c(5, 0), upper = c(Inf, 1))
  refused(trials, lower = 0, upper = c(50, 1))
  refused(trials, lower = 0, upper = c(50, 1), init = c(10, 0.5))
  refused(function(x) dpois(x[["n"]], 3, log = TRUE) - x[["p"]]^2)
  refused(function(x) dbinom(x[["n"]], 1, 0.3, log = TRUE) - x[["p"]]^2, lower = 0, upper = 1)
})

test_that("`init` may name only some parameters", {
  starts <- function(model, init) {
    lapply(check_init(init, model, 2, 1), function(x) start_template(model, rbind(x)))
  }
  expect_partial <- function(model, init, given = unlist(init)) {
    both <- starts(model, init)
    for (start in both) expect_equal(start[names(given)], given)
    expect_false(identical(both[[1]], both[[2]]))
  }
  plain <- model_custom(function(x) -sum(x^2), NULL, c("a", "u[1]", "u[2]"), lower = c(a = 0))
  expect_partial(plain, c(a = 3))
  expect_partial(plain, list(u = c(NA, 4)), c(`u[2]` = 4))
  expect_partial(plain, function(chain) list(`u[1]` = 5), c(`u[1]` = 5))
  expect_partial(plain, c(1, NA, 2), c(a = 1))
  blocks <- list(w = par_simplex(2), mu = par_real(3))
  mixed <- model_custom(function(p) sum(log(p$w)) - sum(p$mu^2), parameters = blocks)
  expect_partial(mixed, list(w = c(0.2, 0.8)), c(`w[1]` = 0.2))
  expect_partial(model_glm(mpg ~ wt + (1 | cyl), mtcars), list(sigma = 3, wt = -4))
  expect_error(starts(plain, c(b = 1)), "`init` has the names `b`")
  expect_error(starts(plain, list(u = 1)), "`init`")
  expect_error(starts(plain, c(a = -1)), "`init` puts `a` at -1")
  # The rest is drawn until the density is finite.
  ordered <- model_custom(function(x) if (x[2] > x[1]) -sum(x^2) else -Inf, NULL, c("a", "b"))
  expect_true(all(sapply(starts(ordered, c(a = 1.5)), diff) > 0))
})
