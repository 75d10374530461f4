test_that("random recursions give R's value and gradient, in one loop or step by step", {
  steps <- alist(
    x[2] * s[t - 1] + y[t], s[t - 1] + x[3] * y[t], y[t] * s[t - 1] - x[1] + 2,
    0.9 * s[t - 1] + (y[t] - x[1])^2 * x[3] + x[2], s[t - 1] * plogis(x[1] + y[t]) + x[3],
    if (y[t] > 0) x[2] * s[t - 1] + x[3] else 0.5 * s[t - 1] - y[t],
    x[2] * s[t - 1] + 0.1 * s[max(t - 2, 1)] + y[t], tanh(s[t - 1]) * x[2] + s[t - 1] * x[3] / 4
  )
  for (seed in 1:24) {
    set.seed(seed)
    # Rounded data repeat, so that some steps share their terms.
    y <- round(runif(sample(c(17, 40, 129, 300), 1), -1, 1), sample(c(1, 8), 1))
    f <- eval(bquote(function(x) {
      s <- rep(x[1], length(y))
      for (t in seq_along(y)[-1]) s[t] <- .(steps[[seed %% length(steps) + 1]])
      sum(sin(s), cos(cumsum(s / 50))) + s[length(y)]
    }))
    for (off in list(NULL, "recur", "fuse", "prune")) {
      expect_compiles(f, list(runif(3, -0.8, 0.8), c(0.3, 0, 0)), off)
    }
  }
})

test_that("a linear recursion runs as a vector, and a filter's products join their sums", {
  set.seed(1)
  y <- rnorm(500)
  scalars <- function(f, off = NULL) program_for(f, 3, off)$census$scalars
  smoothed <- function(x) {
    s <- rep(x[1], 500)
    for (t in 2:500) s[t] <- x[2] * s[t - 1] + x[3] * y[t]
    sum(s^2)
  }
  expect_lt(scalars(smoothed), 20)
  expect_gt(scalars(smoothed, "recur"), 900)
  filtered <- function(x) {
    chances <- c(0.5, 0.5)
    stay <- plogis(x[1:2])
    total <- 0
    for (t in 1:500) {
      joint <- chances * dnorm(y[t], c(0, x[3]))
      total <- total + log(sum(joint))
      chances <- (joint / sum(joint)) %*% rbind(c(stay[1], 1 - stay[1]), c(1 - stay[2], stay[2]))
    }
    total
  }
  expect_compiles(filtered, list(rnorm(3)))
  expect_lt(scalars(filtered), 0.85 * scalars(filtered, "recur"))
})

test_that("zero times infinity is zero in a recursion's slopes", {
  f <- function(x) {
    s <- rep(x[1], 40)
    for (t in 2:40) s[t] <- x[2] * s[t - 1] + x[3] * (t < 40)
    sqrt(s[40]) + sum(s[-40])
  }
  slopes <- function(off) call_rust(rust_evaluate, program_for(f, 3, off), c(1, 0, 2))
  expect_equal(slopes(NULL), slopes("recur"))
  expect_equal(slopes(NULL)[2:4], c(1, Inf, 38))
})

test_that("roots of variances leave a normal density as it is, and a negative one NaN", {
  y <- sin(1:40)
  variances <- function(x) x[2] + x[3] * seq_along(y)
  f <- function(x) sum(dnorm(y, x[1], sqrt(variances(x)), log = TRUE))
  by_hand <- function(x) -sum(((y - x[1]) / sqrt(variances(x)))^2 / 2 + log(sqrt(variances(x))))
  scores <- function(x) -sum(((y - x[1]) / sqrt(variances(x)))^2, log(sqrt(exp(variances(x)))))
  for (density in list(f, by_hand, scores)) {
    expect_compiles(density, list(c(0.3, 1, 0.2)))
    expect_r_values(density, c(0.3, 1, -0.2), c(0, -1, 1), c(y[1], -1, 1))
  }
})

test_that("a distribution's template gives R's values, at the edges too", {
  odd <- c(0, -1, 0.5, 3, 1e6, 1e9, NA, NaN, Inf, -Inf, 1, 2)
  calls <- alist(
    dnorm(k, x[1], x[2], log = TRUE), dnorm(x[1], 1, k), dbinom(k, 3, x[2], log = TRUE),
    dbinom(2, k, x[2], TRUE), dpois(k, x[2]), dgamma(x[2], k, x[1], log = TRUE),
    dnbinom(k, size = x[1], mu = x[2], log = TRUE), dnbinom(k, x[1], x[2], log = TRUE),
    dbeta(x[2], k, x[1]), dt(x[1], k, log = TRUE), dweibull(k, x[1], x[2], log = TRUE),
    pnorm(k, x[1], x[2], lower.tail = FALSE, log.p = TRUE), pgamma(k, x[1], scale = x[2]),
    ppois(k, x[1]), qlogis(x[2], k), dexp(k, x[1], log = 1), plogis(c(a = k, b = 1), x[1:2])[["a"]],
    dt(c(2, k, 1), x[1], log = TRUE), dgamma(c(k, 2), x[1], x[2]), dbeta(0.3, c(2, k), x[1])
  )
  points <- rbind(c(1.3, 0.4), c(0.2, 1), c(2, 0), c(-1, 0.5))
  for (call in calls) {
    # The first calls have an ordinary number, and make the template.
    f <- eval(bquote(function(x) {
      values <- NULL
      for (k in c(rep(1, calls_before_template), odd)) values <- c(values, .(call))
      values
    }))
    program <- compile_function(f, model_custom(sum, parameters = 2), identity)
    expected <- t(suppressWarnings(apply(points, 1, f)))
    ours <- program_outputs(program, points)[, seq_len(ncol(expected))]
    expect_true(all(close_densities(expected, ours, 1e-9, 1e-12)), label = deparse1(call))
  }
})

test_that("a template does not let a count depend on a parameter", {
  f <- function(x) {
    counts <- c(rep(2, 20), x[2])
    total <- 0
    for (k in counts) total <- total + dpois(k, exp(x[1]), log = TRUE)
    total
  }
  expect_match(plain_reason(f), "value of a discrete distribution depends on a parameter")
})

test_that("a message does not name a function as an earlier model did", {
  helper <- stats::fft
  expect_match(plain_reason(function(x) sum(helper(x))), "`helper()`", fixed = TRUE)
  expect_match(plain_reason(function(x) sum(fft(x))), "`fft()`", fixed = TRUE)
})

test_that("a function's program does not depend on what was traced before", {
  y <- seq(0.1, 2, length.out = 30)
  f <- function(x) {
    total <- 0
    for (value in y) total <- total + dgamma(value, exp(x[1]), exp(x[2]), log = TRUE)
    total
  }
  rm(list = intersect("lifts", names(compiler_cache)), envir = compiler_cache)
  at <- function() call_rust(rust_evaluate, program_for(f, 2), c(0.3, -0.2))
  expect_identical(at(), at())
})
