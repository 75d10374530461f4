# Distributions of positive numbers that are simpler on another scale. dist-records.R says what a
# record holds.

# That of x, where the rising `image(x)` follows `base` with some `arguments`. `preimage` is its
# inverse. These and `log_slope` take the record's own parameters, and `fields` has the rest of it.
pulled_back <- function(base, arguments, image, preimage, log_slope, fields) {
  c(fields, list(
    log_density = function(x, ...) {
      unless(x < 0, -Inf, log_density_of(base, image(x, ...), arguments(...)) + log_slope(x, ...))
    },
    log_tail = function(q, ..., lower) {
      # Invalid parameters show in the slope.
      if_numbers(
        log_tail_of(base, image(pmax(q, 0), ...), arguments(...), lower), log_slope(1, ...)
      )
    },
    quantile = function(p, ..., lower, on_log) {
      preimage(quantile_of(base, if (on_log) p else log(p), arguments(...), lower), ...)
    },
    draw = function(n, ...) preimage(draws_of(base, n, arguments(...)), ...)
  ))
}

pulled_back_distributions <- function() {
  gamma_moment <- function(k, shape, power) exp(lgamma(shape + k / power) - lgamma(shape))
  gamma_spread <- function(...) sqrt(gamma_moment(2, ...) - gamma_moment(1, ...)^2)
  list(
    # Its cumulative hazard is `rate * x^shape`.
    hazard_weibull = pulled_back(
      positive_distributions$exponential, function(shape, rate) list(rate = rate),
      function(x, shape, rate) x^shape, function(y, shape, rate) y^(1 / shape),
      function(x, shape, rate) log(shape) + xlogy(shape - 1, x),
      list(
        parameters = c(shape = "positive", rate = "positive"), support = "positive",
        mean = function(shape, rate) gamma_moment(1, 1, shape) / rate^(1 / shape),
        spread = function(shape, rate) gamma_spread(1, shape) / rate^(1 / shape)
      )
    ),
    generalized_gamma = pulled_back(
      positive_distributions$gamma, function(shape, rate, power) list(shape = shape, rate = 1),
      function(x, shape, rate, power) (rate * x)^power,
      function(y, shape, rate, power) y^(1 / power) / rate,
      function(x, shape, rate, power) log(power) + power * log(rate) + xlogy(power - 1, x),
      list(
        parameters = c(shape = "positive", rate = "positive", power = "positive"),
        support = "positive",
        mean = function(shape, rate, power) gamma_moment(1, shape, power) / rate,
        spread = function(shape, rate, power) gamma_spread(shape, power) / rate
      )
    ),
    pareto = pulled_back(
      positive_distributions$exponential, function(shape, min) list(rate = shape),
      function(x, shape, min) log(x / min), function(y, shape, min) min * exp(y),
      function(x, shape, min) -log(pmax(x, min)),
      list(
        parameters = c(shape = "positive", min = "positive"), support = "interval",
        mean = function(shape, min) min * 2^(1 / shape),
        spread = function(shape, min) min * (10^(1 / shape) - 1)
      )
    ),
    # The precision whose standard deviation is half-t.
    half_t_precision = pulled_back(
      positive_distributions$fisher, function(scale, df) list(df1 = df, df2 = 1),
      function(x, scale, df) scale^2 * x, function(y, scale, df) y / scale^2,
      function(x, scale, df) 2 * log(scale),
      list(
        parameters = c(scale = "positive", df = "positive"), support = "positive",
        mean = function(scale, df) 2 / scale^2,
        spread = function(scale, df) 100 / scale^2
      )
    )
  )
}
