points <- list(c(0.3, 0.8), c(-0.5, 0.6), c(2.1, -0.7), c(1.2, 0.4))

test_that("the text of a failed try() is never made up", {
  reading <- function(read) {
    function(x) {
      r <- try(if (x[1] < 0) stop("neg") else 1, silent = TRUE)
      if (is.character(r) && read(r)) -2 else -5
    }
  }
  readers <- list(
    function(r) grepl("neg", r), function(r) nchar(r[1]) > 9, function(r) r == "Error : neg\n",
    function(r) endsWith(toString(list(r)), "g")
  )
  for (f in lapply(readers, reading)) {
    expect_match(plain_reason(f), "text of a failed")
    model <- model_custom(f, parameters = 2)
    for (x in points) expect_equal(c(log_density(model, x)), f(x))
  }
  has_failed <- function(r) methods::is(r, "try-error") && class(r) == "try-error"
  expect_r_values(reading(has_failed), 1, -1)
})

test_that("a handler sees the errors of densities and of solve()", {
  caught <- function(code) tryCatch(code, error = function(e) -9)
  expect_r_values(
    function(x) caught(dmultinom(c(0, 2), prob = x, log = TRUE)),
    c(0.2, 0.2), c(-0.1, 0.5), c(-1, -1), c(0, 0)
  )
  expect_r_values(function(x) caught(solve(diag(c(1, exp(-40 * x))))[1]), 0.1, 2)
  skip_if_not_installed("mvtnorm")
  for (density in c(mvtnorm::dmvnorm, mvtnorm::dmvt)) {
    expect_r_values(
      function(x) caught(density(c(1, 1), sigma = matrix(c(1, x, 1), 2), log = TRUE)),
      c(0.2, 0.2), c(0.2, 0.5), c(2, 2), c(0.2, 0.2 + 2e-9), c(0.2, 0.2 + 4e-9), c(0, 1e-10)
    )
  }
})

test_that("a handler sees other warnings than those of NaN", {
  caught <- function(code) tryCatch(code, warning = function(w) -7)
  expect_r_values(function(x) caught(is.na(as.integer(x * 1e10))), 1, 0.1)
  expect_r_values(function(x) caught(choose(5, x)), 2, 2.5)
  expect_r_values(function(x) caught(sum(dpois(2:3, x, log = TRUE))), 1, -1)
  for (extreme in c(max, min, range)) {
    expect_r_values(
      function(x) caught(extreme(suppressWarnings(log(x)), na.rm = TRUE)[1]), c(-1, 2), c(-1, -2)
    )
  }
  expect_remedied(function(x) caught(dpois(2.5, exp(x[1]))), "handler waits")
  expect_remedied(function(x) caught(sum(pmax(x, 1:3))), "handler waits")
  expect_remedied(function(x) caught(pbeta(x[1], 2, 3, log.p = TRUE)), "handler waits")
})

test_that("an if on NA rejects the point, if R gets there", {
  expect_r_values(function(x) sum(if (log(x) > 0) 1 else 2, na.rm = TRUE), 2, -1)
  expect_r_values(function(x) if (x > -2) is.na(if (sqrt(x) > 1) 1 else 2) else 3, 2, -1, -3)
  caught <- function(code) tryCatch(code, warning = function(w) 3)
  expect_r_values(function(x) caught(if (log(x) > 0) 1 else 2), 2, -1)
  expect_r_values(function(x) caught(is.na(if (x^0.5 > 1) 1 else 2)), 2, -1)
  expect_r_values(function(x) {
    if (log(x) > 0) stop("large")
    1
  }, 0.5, -1)
})

test_that("sort() leaves to R the points at which it drops something", {
  f <- function(x) sum(sort(log(unname(x))) * 1:2)
  expect_remedied(f, "would drop a NaN")
  program <- compile_density(f, model_custom(f, parameters = 2, lower = 0))
  expect_false(calls_r(program))
  expect_equal(program_densities(program, rbind(3:2)), f(3:2))
})

test_that("missing data are dropped even after arithmetic with a parameter", {
  y <- c(4, 1, NA, 3)
  expect_r_values(function(x) approx(1:4, y * x[1] + 1, x[2])$y, c(2, 2.5), c(-1, 1.5))
  expect_r_values(function(x) sum(sort(y * x[[1]]) * 1:3), 2, -1)
})

test_that("a pulse whose terms cancel is found, or the solve fails", {
  skip_if_not_installed("deSolve")
  area <- function(rate) {
    f <- function(x) {
      deSolve::ode(0, c(0, 6), function(t, y, p) list(rate(t, p)), x, rtol = 1e-8)[2, 2]
    }
    program_densities(program_for(f, 1), rbind(1.3))
  }
  for (n in c(2e5, 1e8)) {
    expect_equal(area(function(t, p) dbeta(t / 6, n * p, n * (6 - p))), 6, tolerance = 1e-4)
    expect_equal(area(function(t, p) dgamma(t, n, n / p)), 1, tolerance = 1e-4)
  }
  expect_equal(area(function(t, p) dbeta(t / 6 / p, 2e5, 7e5)), 7.8, tolerance = 1e-4)
  expect_equal(area(function(t, p) t * t - 2 * p * t + p * p < 1e-8), 2e-4, tolerance = 1e-3)
  expect_equal(area(function(t, p) max(p * t, 1.3 * t)), 23.4, tolerance = 1e-6)
  expect_equal(area(function(t, p) max(p * t, (p + 1e-9) * t)), 23.4, tolerance = 1e-6)
  expect_identical(area(function(t, p) asinh(p * t) < asinh(1.3 * t) + 1e-9), NaN)
  expect_identical(area(function(t, p) sum(if (log(t - p) > 0) 1 else 2, na.rm = TRUE)), NaN)
})

test_that("a mismatch names deSolve's own failure", {
  skip_if_not_installed("deSolve")
  f <- function(x) {
    states <- deSolve::ode(1, c(0, 5), function(t, y, p) list(-y), NULL, maxsteps = 2)
    -x^2 + states[2, 2]
  }
  expect_true(solver_gives_up(f, 1))
  expect_false(solver_gives_up(function(x) log(-x), 1))
})

test_that("a stop() that the search for a start meets is the user's own error", {
  f <- function(x) {
    if (x[1] < 0) return(-Inf)
    if (x[2] > 1 && x[3] < 1) stop("planned")
    -sum(x^2)
  }
  model <- model_custom(f, parameters = 3)
  expect_output(print(model), "(compiled)", fixed = TRUE)
  expect_error(suppressMessages(atune(model, seed = 1)), "planned")
})
