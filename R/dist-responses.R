# Distributions that serve mainly as the responses of regressions. dist-records.R says what a record
# holds.

# The log of an exponential time.
log_exponential <- list(
  support = "real",
  log_density = function(x) x - exp(x),
  log_tail = function(q, lower) hazard_tail(exp(q), lower),
  quantile = function(p, lower, on_log) log(hazard_at(p, lower, on_log))
)

# A time whose log is `location` plus some `noise` over `shape`. `moment(t)` is the mean of the
# exponential of `t` times that noise.
log_located <- function(noise, moment) {
  pulled_back(
    noise, function(location, shape) list(),
    function(x, location, shape) (log(x) - location) * shape,
    function(y, location, shape) exp(location + y / shape),
    function(x, location, shape) log(shape) - log(x),
    list(
      parameters = c(location = "real", shape = "positive"), support = "positive",
      mean = function(location, shape) exp(location) * moment(1 / shape),
      spread = function(location, shape) {
        squares <- moment(2 / shape)
        exp(location) * sqrt(unless(squares == Inf, Inf, squares - moment(1 / shape)^2))
      }
    )
  )
}

# A normal plus an exponential with the mean `beta`: the log of its density, times `beta`.
exgaussian_height <- function(x, mean, sd, beta) {
  z <- (x - mean + beta) / sd
  lag <- sd / beta - z
  # Far out the plain terms cancel, and the series of Mills's ratio is exact to rounding.
  far <- pmax(lag, 300)
  unless(
    lag > 300, log1p((3 / far^2 - 1) / far^2) - log(far) - (z^2 + log(2 * pi)) / 2,
    (lag - z) * (sd / beta) / 2 + log_phi(-lag)
  )
}

exgaussian_tail <- function(q, mean, sd, beta, lower) {
  normal <- log_phi(distance(q, mean - beta, lower) / sd)
  height <- exgaussian_height(q, mean, sd, beta)
  value <- if (lower) {
    normal + log1mexp(pmin(height - normal, 0))
  } else {
    normal + softplus(height - normal)
  }
  unless(q == -Inf, before_all(lower), unless(q == Inf, after_all(lower), value))
}

# The quantile of a continuous distribution whose tails fall off exponentially, by bisection.
bisected_quantile <- function(log_tail, log_p, mean, spread, lower) {
  reach <- 2 * spread * (1 - log_p - log1mexp(log_p))
  value <- mean + 0 * reach
  for (step in seq_len(50)) {
    is_beyond <- (log_tail(value) > log_p) == lower
    value <- value + (1 - 2 * is_beyond) * reach / 2^step
  }
  unless(reach == Inf, ifelse((log_p == 0) == lower, Inf, -Inf), value)
}

response_distributions <- function() {
  list(
    time_weibull = log_located(log_exponential, function(t) gamma(1 + t)),
    log_logistic = log_located(
      real_distributions$logistic, function(t) unless(t >= 1, Inf, pi * t / sin(pi * t))
    ),
    exgaussian = list(
      parameters = c(mean = "real", sd = "positive", beta = "positive"), support = "real",
      mean = function(mean, sd, beta) mean,
      spread = function(mean, sd, beta) sqrt(sd^2 + beta^2),
      log_density = function(x, mean, sd, beta) exgaussian_height(x, mean, sd, beta) - log(beta),
      log_tail = exgaussian_tail,
      quantile = function(p, mean, sd, beta, lower, on_log) {
        bisected_quantile(
          function(q) exgaussian_tail(q, mean, sd, beta, lower), log_chance(p, on_log), mean,
          sqrt(sd^2 + beta^2), lower
        )
      },
      draw = function(n, mean, sd, beta) stats::rnorm(n, mean, sd) + beta * (stats::rexp(n) - 1)
    ),
    # `zero`, `one` and `between` are the logs of three chances that sum to one.
    beta_with_ends = list(
      parameters = c(
        shape1 = "positive", shape2 = "positive", zero = "real", one = "real", between = "real"
      ),
      support = "proportions",
      mean = function(shape1, shape2, zero, one, between) {
        exp(one) + exp(between) * shape1 / (shape1 + shape2)
      },
      spread = function(shape1, shape2, zero, one, between) {
        mean <- shape1 / (shape1 + shape2)
        squares <- exp(one) + exp(between) * mean * (shape1 + 1) / (shape1 + shape2 + 1)
        sqrt(squares - (exp(one) + exp(between) * mean)^2)
      },
      log_density = function(x, shape1, shape2, zero, one, between) {
        inside <- function(at) stats::dbeta(at(x), at(shape1), at(shape2), log = TRUE) + at(between)
        by_cases(
          length(x), list(x == 0, x == 1, x != 0 & x != 1),
          list(function(at) at(zero), function(at) at(one), inside)
        )
      },
      draw = function(n, shape1, shape2, zero, one, between) {
        place <- stats::runif(n)
        inside <- stats::rbeta(n, shape1, shape2)
        unless(place < exp(between) | is.na(inside), inside, place > 1 - exp(one))
      }
    ),
    # The reciprocal of an exponential with the rate `scale`.
    inverse_exponential = list(
      parameters = c(scale = "positive"), support = "positive",
      mean = function(scale) scale / log(2),
      spread = function(scale) 2 * scale,
      log_density = function(x, scale) unless(x <= 0, -Inf, log(scale) - 2 * log(x) - scale / x),
      log_tail = function(q, scale, lower) hazard_tail(scale / pmax(q, 0), !lower),
      quantile = function(p, scale, lower, on_log) scale / abs(hazard_at(p, !lower, on_log))
    )
  )
}
