# Models with many latent effects, in plain R as a textbook writes them. They use plain-models.R.

latent_model <- function(log_density, effects, others, ...) {
  names <- unlist(Map(numbered, names(effects), effects), use.names = FALSE)
  plain_model(log_density, c(others, names), ...)
}

positive <- function(names) stats::setNames(rep(0, length(names)), names)

# Daily log returns of the DAX in percent, less their mean. Longer series are synthetic.
volatility_data <- function(steps = 1000) {
  returns <- 100 * diff(log(as.numeric(datasets::EuStockMarkets[, "DAX"])))
  if (steps > length(returns)) {
    set.seed(steps)
    returns <- stats::rnorm(steps, 0, exp(stats::arima.sim(list(ar = 0.93), steps, sd = 0.3) / 2))
  }
  returns[seq_len(steps)] - mean(returns[seq_len(steps)])
}

volatility_model <- function(y = volatility_data(), centred = TRUE) {
  n <- length(y)
  rest <- function(x, h) {
    log_normal(y, 0, exp(h / 2)) + log_normal(x[["mu"]], 0, 10) + log_normal(x[["sigma"]]) +
      stats::dbeta((x[["phi"]] + 1) / 2, 20, 1.5, log = TRUE)
  }
  textbook <- function(x) {
    h <- x[-(1:3)]
    log_normal(h[1], x[["mu"]], x[["sigma"]] / sqrt(1 - x[["phi"]]^2)) +
      log_normal(h[-1], x[["mu"]] + x[["phi"]] * (h[-n] - x[["mu"]]), x[["sigma"]]) + rest(x, h)
  }
  from_innovations <- function(x) {
    h <- x[["sigma"]] * x[-(1:3)]
    h[1] <- h[1] / sqrt(1 - x[["phi"]]^2)
    for (t in 2:n) h[t] <- h[t] + x[["phi"]] * h[t - 1]
    log_normal(x[-(1:3)]) + rest(x, x[["mu"]] + h)
  }
  latent_model(
    if (centred) textbook else from_innovations, stats::setNames(n, if (centred) "h" else "z"),
    c("mu", "phi", "sigma"), lower = c(phi = -1, sigma = 0), upper = c(phi = 1)
  )
}

# A synthetic level whose slope drifts.
trend_data <- function(steps = 400) {
  set.seed(24)
  slope <- cumsum(stats::rnorm(steps, 0, 0.02))
  stats::rnorm(steps, cumsum(c(0, slope[-steps]) + stats::rnorm(steps, 0, 0.1)), 0.7)
}

trend_model <- function(y = trend_data()) {
  n <- length(y)
  scales <- c("sigma_y", "sigma_level", "sigma_slope")
  density <- function(x) {
    level <- x[3 + 1:n]
    slope <- x[3 + n + 1:n]
    log_normal(y, level, x[["sigma_y"]]) + log_normal(c(level[1], slope[1]), 0, 10) +
      log_normal(level[-1], level[-n] + slope[-n], x[["sigma_level"]]) +
      log_normal(slope[-1], slope[-n], x[["sigma_slope"]]) + log_normal(x[scales])
  }
  latent_model(density, c(level = n, slope = n), scales, lower = positive(scales))
}

# `data` has the response `y`, and standardised predictors.
sparse_model <- function(data, centred = TRUE) {
  design <- cbind(1, as.matrix(data[names(data) != "y"]))
  p <- ncol(design)
  scales <- c("tau", numbered("lambda", p))
  density <- function(x) {
    b <- effects(x[1 + p + 1:p], 0, x[["tau"]] * x[1 + 1:p], centred)
    sum(stats::dbinom(data$y, 1, stats::plogis(design %*% b$value), log = TRUE)) + b$prior +
      sum(stats::dgamma(x[scales], 0.5, 0.5, log = TRUE))
  }
  latent_model(
    density, stats::setNames(p, if (centred) "b" else "z"), scales, lower = positive(scales)
  )
}

# Synthetic counts on a square grid, with the pairs of neighbours.
map_data <- function(side = 50) {
  set.seed(side)
  site <- matrix(seq_len(side^2), side)
  risk <- 0.5 * sin(row(site) / 5) * cos(col(site) / 7) + stats::rnorm(side^2, 0, 0.1)
  expected <- stats::rgamma(side^2, 5, 0.5)
  list(
    from = c(site[-side, ], site[, -side]), to = c(site[-1, ], site[, -1]), expected = expected,
    y = stats::rpois(side^2, expected * exp(risk))
  )
}

# An intrinsic conditional autoregression, whose sum is held near zero.
map_model <- function(data = map_data()) {
  n <- length(data$y)
  density <- function(x) {
    u <- x[-(1:2)]
    sum(stats::dpois(data$y, data$expected * exp(x[["alpha"]] + u), log = TRUE)) -
      (n - 1) * log(x[["sigma"]]) - sum((u[data$from] - u[data$to])^2) / (2 * x[["sigma"]]^2) +
      log_normal(sum(u), 0, 0.001 * n) + log_normal(x[["alpha"]], 0, 5) + log_normal(x[["sigma"]])
  }
  latent_model(density, c(u = n), c("alpha", "sigma"), lower = c(sigma = 0))
}

# A synthetic regression in which five predictors matter.
horseshoe_data <- function(rows = 100, predictors = 200) {
  set.seed(predictors)
  x <- matrix(stats::rnorm(rows * predictors), rows)
  list(x = x, y = stats::rnorm(rows, x[, 1:5] %*% c(3, -2, 1.5, 1, -1)))
}

# A `slab` of finite width makes it the regularised horseshoe.
horseshoe_model <- function(data = horseshoe_data(), centred = TRUE, slab = Inf) {
  p <- ncol(data$x)
  scales <- c("sigma", "tau", numbered("lambda", p))
  density <- function(x) {
    sd <- x[["tau"]] * x[2 + 1:p]
    if (is.finite(slab)) sd <- sd * slab / sqrt(slab^2 + sd^2)
    b <- effects(x[2 + p + 1:p], 0, sd, centred)
    log_normal(data$y, data$x %*% b$value, x[["sigma"]]) + b$prior +
      log_normal(x[["sigma"]], 0, 2) + sum(stats::dcauchy(x[scales[-1]], log = TRUE))
  }
  latent_model(
    density, stats::setNames(p, if (centred) "b" else "z"), scales, lower = positive(scales)
  )
}

# Synthetic counts of captures in five tries, with as many animals again that were never seen.
capture_data <- function(animals = 200) {
  set.seed(animals)
  caught <- stats::rbinom(animals, 5, stats::plogis(stats::rnorm(animals, -0.5, 1)))
  c(caught[caught > 0], numeric(animals))
}

capture_model <- function(y = capture_data(), centred = TRUE) {
  density <- function(x) {
    eps <- effects(x[-(1:3)], stats::qlogis(x[["p"]]), x[["sigma"]], centred)
    chance <- stats::dbinom(y, 5, stats::plogis(eps$value))
    sum(log(x[["omega"]] * chance + (y == 0) * (1 - x[["omega"]]))) + eps$prior
  }
  others <- c("omega", "p", "sigma")
  latent_model(
    density, stats::setNames(length(y), if (centred) "eps" else "z"), others,
    lower = positive(others), upper = c(omega = 1, p = 1, sigma = 5)
  )
}

# `folder` has the data of the sparse regression.
latent_models <- function(folder) {
  list(
    volatility = function() volatility_model(),
    volatility_noncentred = function() volatility_model(centred = FALSE),
    trend = function() trend_model(),
    sparse = function() sparse_model(logistic_data(folder, "german")),
    sparse_noncentred = function() sparse_model(logistic_data(folder, "german"), FALSE),
    map = function() map_model(),
    horseshoe = function() horseshoe_model(),
    horseshoe_noncentred = function() horseshoe_model(centred = FALSE),
    horseshoe_regularised = function() horseshoe_model(slab = 2),
    capture = function() capture_model(),
    capture_noncentred = function() capture_model(centred = FALSE),
    guImmun = function() {
      atune::model_glm(
        immun ~ kid2p + mom25p + ord + ethn + momEd + husEd + momWork + rural + pcInd81 +
          (1 | comm / mom), mlmRev::guImmun, stats::binomial()
      )
    }
  )
}
