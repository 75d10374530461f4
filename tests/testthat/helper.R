# ATUNE_DATA names a folder of reference data, laid out as inst/benchmarks/README.md says.
reference_file <- function(...) {
  skip_if(!nzchar(Sys.getenv("ATUNE_DATA")), "ATUNE_DATA is not set")
  file.path(Sys.getenv("ATUNE_DATA"), ...)
}

source_benchmark <- function(file) {
  env <- new.env()
  sys.source(system.file("benchmarks", file, package = "atune"), env)
  env
}

# For runs that are too short, or too hard, to pass the health check.
unchecked <- function(code) suppressWarnings(code, classes = "atune_health_warning")

quick <- function(model, ..., draws = 50, warmup = 50, chains = 2, seed = 1) {
  unchecked(atune(model, draws, warmup, chains, ..., seed = seed))
}

problems_of <- function(code) {
  tryCatch({
    code
    character()
  }, atune_health_warning = function(w) w$problems)
}

# A model that R is called for.
model_in_r <- function(...) model_custom(..., compile = FALSE)

normal_model <- function(dim = 2, ...) {
  model_in_r(function(x) -sum(x^2) / 2, function(x) -x, dim, ...)
}

# A standard normal that runs `action` from the nth gradient on.
faulty_model <- function(n, action) {
  calls <- 0
  model_in_r(function(x) -sum(x^2) / 2, function(x) {
    calls <<- calls + 1
    if (calls >= n) action()
    -x
  }, c("a", "b"))
}

# Expects the mean of `f(draws)` to be within 4.5 Monte Carlo standard errors of `expected`.
expect_mean <- function(fit, f, expected) {
  values <- sapply(fit, function(chain) as.numeric(f(as.matrix(chain))))
  expect_lt(abs(mean(values) - expected), 4.5 * suppressWarnings(posterior::mcse_mean(values)))
}

# The mean, the variance and both tails of a column.
expect_margin <- function(fit, column, mean, variance, quantile) {
  expect_mean(fit, function(x) x[, column], mean)
  expect_mean(fit, function(x) (x[, column] - mean)^2, variance)
  expect_mean(fit, function(x) x[, column] < quantile(0.05), 0.05)
  expect_mean(fit, function(x) x[, column] > quantile(0.95), 0.05)
}

expect_normal <- function(fit, column, mean = 0, sd = 1) {
  expect_margin(fit, column, mean, sd^2, function(p) qnorm(p, mean, sd))
}

expect_reference <- function(fit, reference) {
  errors <- source_benchmark("common.R")$accuracy(fit, reference)
  expect_lt(errors[["z"]], 4.5)
  expect_lt(errors[["sd_error"]], 0.1)
}

expect_same_draws <- function(a, b) {
  expect_identical(as.matrix(a), as.matrix(b))
  expect_identical(sampler_stats(a), sampler_stats(b))
}

# The posterior of two models is the same if their densities are, at any point.
expect_same_model <- function(a, b) {
  expect_identical(a$parameters, b$parameters)
  x <- seq(0.01, 0.02, length.out = length(a$parameters))
  expect_equal(log_density(a, x), log_density(b, x), tolerance = 1e-9)
}

# Expects the coefficients' means within a third of a standard error of the classical fit's, and
# their spreads within a fifth.
expect_classical <- function(model, classical) {
  fit <- expect_silent(atune(model, seed = 1))
  errors <- sqrt(diag(vcov(classical)))
  expect_lt(max(abs(coef(fit) - coef(classical)) / errors), 1 / 3)
  expect_lt(max(abs(sqrt(diag(vcov(fit))) / errors - 1)), 0.2)
}

expect_truths <- function(target, ...) {
  fit <- expect_silent(atune(target$model, seed = 1, ...))
  for (truth in target$truths) expect_mean(fit, truth$f, truth$expected)
  fit
}

blocks_fit <- function(density, ..., compile = TRUE, draws = 2000) {
  model <- model_custom(density, parameters = list(...), compile = compile)
  expect_silent(atune(model, draws, seed = 1))
}

expect_beta <- function(fit, column, a, b, from = 0, width = 1) {
  expect_margin(
    fit, column, from + width * a / (a + b), width^2 * a * b / ((a + b)^2 * (a + b + 1)),
    function(p) from + width * qbeta(p, a, b)
  )
}

expect_marginal <- function(fit, exact) {
  estimate <- expect_silent(marginal_likelihood(fit))
  expect_lt(abs(estimate$log - exact), 4.5 * estimate$se)
  expect_lt(estimate$se, 0.02)
}

# A local level for the flow of the Nile. Its two precisions have two modes.
nile_level_model <- function() {
  flow <- as.numeric(Nile)
  model_custom(function(x) {
    level <- x[-(1:2)]
    sum(dnorm(flow, level, x[1]^-0.5, log = TRUE), dnorm(diff(level), 0, x[2]^-0.5, log = TRUE)) +
      sum(dgamma(x[1:2], 1, 0.01, log = TRUE))
  }, parameters = 102, lower = c(0, 0, rep(-Inf, 100)))
}
