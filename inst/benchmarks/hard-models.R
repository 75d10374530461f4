# Targets with known answers that trouble samplers. Each has a `model`, and `truths`: functions of
# the draws (a matrix) whose exact means are `expected`. Some have `spreads` too, whose exact
# standard deviations are.

hard_target <- function(model, ...) list(model = model, truths = list(...))
truth <- function(f, expected) list(f = f, expected = expected)

# The probabilities below a variable's exact 2.5%, 50% and 97.5% quantiles.
quantile_truths <- function(column, quantile) {
  lapply(c(0.025, 0.5, 0.975), function(p) truth(function(x) x[, column] < quantile(p), p))
}

grid_spread <- function(column, grid, density) {
  shares <- density / sum(density)
  truth(function(x) x[, column], sqrt(sum(shares * grid^2) - sum(shares * grid)^2))
}

grid_quantile <- function(grid, density) {
  cumulative <- (cumsum(density) - density / 2) / sum(density)
  function(p) stats::approx(cumulative, grid, p, ties = mean)$y
}

banana_target <- function() {
  grid <- seq(-6, 6, by = 0.005)
  joint <- outer(grid, grid, function(a, b) exp(-(25 * (1 - a - b^2)^2 + a^2 + b^2) / 2))
  list(model = atune::model_banana(rep(1, 100)), truths = c(
    quantile_truths(1, grid_quantile(grid, rowSums(joint))),
    quantile_truths(2, grid_quantile(grid, colSums(joint)))
  ), spreads = list(grid_spread(1, grid, rowSums(joint)), grid_spread(2, grid, colSums(joint))))
}

student_target <- function(dim = 5) {
  model <- atune::model_custom(
    function(x) -2.5 * sum(log1p(x^2 / 4)), function(x) -5 * x / (4 + x^2), dim
  )
  tails <- truth(function(x) rowMeans(abs(x) > stats::qt(0.995, 4)), 0.01)
  list(model = model, truths = c(quantile_truths(1, function(p) stats::qt(p, 4)), list(tails)))
}

# Neal's funnel, or several side by side. The first `count` parameters are the log variances.
funnel_target <- function(dim = 10, count = 1, compile = TRUE) {
  scales <- seq_len(count)
  model <- atune::model_custom(
    function(x) {
      sum(
        stats::dnorm(x[scales], 0, 3, log = TRUE),
        stats::dnorm(x[-scales], 0, exp(x[scales] / 2), log = TRUE)
      )
    },
    parameters = dim * count, compile = compile
  )
  list(
    model = model, truths = quantile_truths(1, function(p) stats::qnorm(p, sd = 3)),
    spreads = list(truth(function(x) x[, 1], 3))
  )
}

# Rubin's (1981) eight schools, centred. Given tau the model is Gaussian, so tau's margin is exact.
centred_schools_target <- function() {
  y <- c(28, 8, -3, 7, -1, 1, 18, 12)
  variance <- c(15, 10, 16, 11, 9, 11, 10, 18)^2
  model <- atune::model_custom(function(x) {
    tau <- x[[10]]
    z <- (x[1:8] - x[[9]]) / tau
    structure(
      -(sum((y - x[1:8])^2 / variance + z^2) + x[[9]]^2 / 25) / 2 -
        8 * log(tau) - log1p(tau^2 / 25),
      gradient = c((y - x[1:8]) / variance - z / tau, sum(z) / tau - x[[9]] / 25,
                   (sum(z^2) - 8) / tau - 2 * tau / (25 + tau^2))
    )
  }, TRUE, 10, lower = c(rep(-Inf, 9), 0))
  grid <- seq(0.005, 80, by = 0.01)
  margin <- vapply(grid, function(tau) {
    covariance <- diag(variance + tau^2) + 25
    exp(-sum(y * solve(covariance, y)) / 2) / sqrt(det(covariance)) / (25 + tau^2)
  }, 0)
  list(
    model = model, truths = quantile_truths(10, grid_quantile(grid, margin)),
    spreads = list(grid_spread(10, grid, margin))
  )
}

narrow_mode_target <- function() {
  density <- function(x) log(stats::dnorm(x, -4, 0.1) + stats::dnorm(x, 4, 1))
  hard_target(atune::model_custom(density, parameters = 1), truth(function(x) x[, 1] < -2, 0.5))
}

two_modes_target <- function(centres, weight) {
  model <- atune::model_custom(function(x) {
    logs <- log(c(weight, 1 - weight)) - c(sum((x - centres[1])^2), sum((x - centres[2])^2)) / 2
    shares <- exp(logs - max(logs))
    structure(max(logs) + log(sum(shares)), gradient = sum(shares * centres) / sum(shares) - x)
  }, TRUE, 2)
  hard_target(model, truth(function(x) x[, 1] < mean(centres), weight))
}

hard_targets <- list(
  banana = banana_target,
  student_t4 = student_target,
  funnel = funnel_target,
  funnel_100 = function() funnel_target(100),
  twelve_funnels = function() funnel_target(10, 12),
  centred_schools = centred_schools_target,
  two_modes = function() two_modes_target(c(-5, 5), 0.3),
  remote_mode = function() two_modes_target(c(0, 15), 0.5),
  narrow_mode = narrow_mode_target
)
