# Whole densities, in which the optimiser's rewriting meets zeros, infinities and missing values.

set.seed(1)
dose <- rep(c(0, 0.1, 1, 3, 10), 4)
y <- rnorm(20)
design <- cbind(1, rnorm(20), rbinom(20, 1, 0.5))
points <- list(c(0.4, 0.7, 1.3), c(-0.6, 0.3, 2.2), c(2.5, -0.8, 0.6))

test_that("a slope is finite where the density is smooth", {
  expect_sums(c(
    1 / (1 + (dose / exp(x[1]))^abs(x[2])), 1 / (1 + (exp(x[1]) / dose)^x[3]),
    plogis(x[1] + x[3] * log(dose)), pnorm(x[1] - x[3] * log(dose)), exp(x[3] * log(dose)),
    log1p(exp(x[3] * log(dose))), sqrt(pmax(dose - x[1], 0)), sqrt(pmax(dose, x[1]) - x[1]),
    (abs(x[1] - dose) + (x[1] - dose))^0.3, sqrt(dose * sqrt(x[3])), sqrt(x[3] * (dose > x[1])),
    sqrt(design[, 2:3]^2 %*% pmax(x[1:2], 0)), sqrt(outer(x, x, "-")^2),
    ifelse(dose > x[3], log(dose - x[3]), sqrt(x[3] - dose)), x[1] * floor(sqrt(dose * x[3])),
    atan2(x[1], x[3] / dose), pweibull(dose, 0.5, x[3]), pgamma(dose * x[3], 0.5),
    plnorm(dose, x[1], x[3]), pexp(1 / dose, x[3]), pt(x[1] / dose, x[3]), pcauchy(x[1] / dose),
    log(pnorm(Inf, x[1], x[3]) - pnorm(-dose, x[1], x[3])), dpois(0, dose * x[3], log = TRUE),
    dbinom(0, 3, 1 - exp(-dose / x[3]^2 / 9), log = TRUE), dgamma(dose, 1 + x[3], x[3]),
    dweibull(dose, 1 + x[3], 2), dbeta(dose / 10, 1 + x[3], 2), dlnorm(dose, x[1], x[3]),
    log(0.1 + dnorm(y, x[1], pmax(dose - x[3], 0))), acos(pmin(dose * x[3], 1))
  ))
})

test_that("what is missing or NaN is left out as R leaves it out", {
  gaps <- replace(y, c(2, 7), NA)
  rows <- replace(design, 23, NA)
  expect_sums(c(
    sum(dnorm(gaps, design %*% x, x[3], log = TRUE), na.rm = TRUE),
    sum(dnorm(y, rows %*% x, log = TRUE), na.rm = TRUE),
    sum(dpois(round(abs(gaps)), exp(design %*% x), log = TRUE), na.rm = TRUE),
    sum(dnorm(y, 0, x[1] + dose, log = TRUE), na.rm = TRUE), mean(log(dose - x[1]), na.rm = TRUE),
    sum(rows %*% outer(x, 1:30), na.rm = TRUE), max(sqrt(x[1] - y), -1, na.rm = TRUE),
    sd(log(y + x[3]), na.rm = TRUE), weighted.mean(sqrt(y + x[1]), dose, na.rm = TRUE),
    rowsum(gaps * x[1], dose, na.rm = TRUE), is.nan(gaps + log(x[1])) * x[2],
    sum(solve(diag(3) + tcrossprod(x), t(rows)), na.rm = TRUE),
    sum(backsolve(diag(3) + tcrossprod(x), t(rows)), na.rm = TRUE),
    sum(dnorm(50 * y, x[1]) / (dnorm(50 * y, x[1]) + dnorm(50 * y, x[2])) > 2, na.rm = TRUE),
    is.na(exp(400 * x[3]) / (exp(400 * x[3]) + exp(x[1])))
  ))
})

test_that("rewriting keeps R's domain", {
  expect_sums(c(
    0 * log(x[1]), log(x[1]) - log(x[1]), exp(log(x[1])), log(exp(sqrt(x[1]))), sqrt(x[1])^2,
    sqrt(x[1])^0, dose * 0 * sqrt(x[2]), log(x[1] * x[2] * exp(y)), log(x[1] * exp(y) / x[2]),
    log(x[1] * dunif(y)), log(exp(y) * x[1] * (x[1] > 0)),
    log(x[1] * exp(y) + x[2] * exp(dose)), dnorm(y, design %*% c(log(x[1]), x[2:3]), log = TRUE),
    dnorm(y, design %*% x, x[1], log = TRUE), dnorm(y, design %*% x, pmax(x[1], 0), log = TRUE),
    dbinom(y > 0, 1, plogis(design %*% c(x[1:2], sqrt(x[1]))), log = TRUE),
    dbinom(y > 0, 1, pnorm(design %*% c(sqrt(x[1]), x[2:3])), log = TRUE),
    dpois(round(dose), exp(design %*% c(sqrt(x[1]), x[2:3])), log = TRUE),
    dpois(0 * dose, x[1] * exp(y), log = TRUE), log(exp(-720 + x[1]) + exp(-721) + exp(-900)) > 0
  ))
})

test_that("densities keep their digits and slopes at huge shapes", {
  for (f in c(
    function(x) lbeta(exp(x[1]), exp(x[2])), function(x) lchoose(exp(x[2]), 3) + x[1],
    function(x) sum(dbeta(0.5, exp(x[2]), exp(x[2]), log = TRUE), x[1]),
    function(x) sum(dgamma(1, exp(x[2]), exp(x[2]), log = TRUE), x[1]),
    function(x) sum(dt(y * x[1], exp(x[2]), log = TRUE))
  )) {
    expect_compiles(f, list(c(1, 35), c(1, 11), c(1, 12), c(0.5, 200)))
  }
})

test_that("a beta-binomial reaches its binomial limit", {
  size <- c(5, 40, 3000, 1)
  events <- c(0, 7, 11, 1)
  f <- function(x) {
    a <- plogis(x[1]) * exp(x[2])
    b <- (1 - plogis(x[1])) * exp(x[2])
    sum(lchoose(size, events) + lbeta(a + events, b + size - events) - lbeta(a, b))
  }
  expect_compiles(f, list(c(-2, -3), c(0.3, 1), c(-4, 6)))
  limit <- sum(dbinom(events, size, plogis(-3), log = TRUE))
  slope <- sum(events - size * plogis(-3))
  for (log_total in c(40, 70, 300)) {
    expect_equal(call_rust(rust_evaluate, program_for(f, 2), c(-3, log_total)), c(limit, slope, 0))
  }
})

test_that("guards cost a regression nothing much, whether or not the bounds settle them", {
  rows <- matrix(rnorm(3000), 1000)
  response <- rnorm(1000)
  for (f in c(
    function(x) sum(dnorm(response, rows %*% x[1:3], x[4], log = TRUE)),
    function(x) sum(dnorm(response, rows %*% x[1:3], exp(x[4]), log = TRUE), na.rm = TRUE),
    function(x) sum(dgamma(exp(response), x[1], x[2], log = TRUE))
  )) {
    expect_lt(program_for(f, 4)$operations, 2000)
  }
})
