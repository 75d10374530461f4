# Targets with a thin tail that the bulk does not show. They have the form of those in
# hard-models.R.

# Along one direction, a share `weight` of the mass is N(centre, width) and the rest N(0, 1). All
# other directions are standard normal. With `oblique`, that direction is a random one.
thin_tail_target <- function(weight, centre, width, oblique = FALSE, dim = 20) {
  direction <- if (oblique) withr::with_seed(dim, stats::rnorm(dim)) else seq_len(dim) == 1
  direction <- direction / sqrt(sum(direction^2))
  model <- atune::model_custom(function(x) {
    along <- sum(direction * x)
    log((1 - weight) * stats::dnorm(along) + weight * stats::dnorm(along, centre, width)) -
      (sum(x^2) - along^2) / 2
  }, parameters = dim)
  along <- function(x) x %*% direction
  beyond <- (1 - weight) * stats::pnorm(-3) + weight * stats::pnorm(centre, 3, width)
  variance <- 1 - weight + weight * (width^2 + (1 - weight) * centre^2)
  list(
    model = model, truths = list(list(f = function(x) along(x) > 3, expected = beyond)),
    spreads = list(list(f = along, expected = sqrt(variance)))
  )
}

dax_returns <- function() 100 * diff(log(as.numeric(datasets::EuStockMarkets[1:1001, "DAX"])))

# GARCH(1, 1) with flat priors, on the first 1000 daily returns of the DAX in per cent. A thin,
# curved ridge runs towards low persistence. `w` is the share that beta takes of what alpha leaves.
dax_model <- function() {
  y <- dax_returns()
  atune::model_custom(
    function(x) {
      variance <- rep(stats::var(y), length(y))
      beta <- x[["w"]] * (1 - x[["alpha"]])
      for (t in seq_along(y)[-1]) {
        variance[t] <- x[["omega"]] + x[["alpha"]] * (y[t - 1] - x[["mu"]])^2 +
          beta * variance[t - 1]
      }
      sum(stats::dnorm(y, x[["mu"]], sqrt(variance), log = TRUE)) + log(1 - x[["alpha"]])
    },
    parameters = c("mu", "omega", "alpha", "w"),
    lower = c(-Inf, 0, 0, 0), upper = c(Inf, Inf, 1, 1),
    derived = function(x) c(persistence = x[["alpha"]] + x[["w"]] * (1 - x[["alpha"]]))
  )
}

# The persistence's mean and standard deviation come from sums over a grid. Its last axis is the
# log of the long-run variance over the data's, which stays narrow all along the ridge.
dax_target <- function() {
  y <- dax_returns()
  grid <- expand.grid(
    mu = mean(y) + 0.04 * (-3:3), alpha = seq(0.005, 0.2, by = 0.01),
    persistence = seq(0.01, 0.99, by = 0.02), level = seq(-0.5, 0.5, by = 0.05)
  )
  grid <- grid[grid$persistence > grid$alpha, ]
  omega <- exp(grid$level) * stats::var(y) * (1 - grid$persistence)
  variance <- stats::var(y)
  log_mass <- log(omega)
  for (value in y) {
    square <- (value - grid$mu)^2
    log_mass <- log_mass - (log(variance) + square / variance) / 2
    variance <- omega + grid$alpha * square + (grid$persistence - grid$alpha) * variance
  }
  mass <- exp(log_mass - max(log_mass))
  centre <- stats::weighted.mean(grid$persistence, mass)
  spread <- sqrt(stats::weighted.mean((grid$persistence - centre)^2, mass))
  persistence <- function(x) x[, "persistence"]
  list(
    model = dax_model(), truths = list(list(f = persistence, expected = centre)),
    spreads = list(list(f = persistence, expected = spread))
  )
}

thin_parts <- list(
  wide_4 = c(0.05, 0, 4), wide_10 = c(0.03, 0, 10), shoulder_5 = c(0.03, 5, 2),
  shoulder_12 = c(0.03, 12, 6)
)
thin_targets <- function(oblique) {
  targets <- lapply(thin_parts, function(part) {
    function() thin_tail_target(part[1], part[2], part[3], oblique)
  })
  stats::setNames(targets, paste0(names(targets), if (oblique) "_oblique"))
}
tail_targets <- c(thin_targets(FALSE), thin_targets(TRUE))
