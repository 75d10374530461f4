# Distributions on the whole line, or on an interval. dist-records.R says what a record holds.

real_distributions <- list(
  normal = list(
    stats = "norm", parameters = c(mean = "real", sd = "positive"), support = "real",
    mean = function(mean, sd) mean,
    spread = function(mean, sd) sd,
    log_density = function(x, mean = 0, sd = 1) {
      rarely(
        outside(sd, Inf), careful_density("dnorm", x, mean, sd),
        -0.5 * ((x - mean) / sd)^2 - (log(sd) + 0.5 * log(2 * pi))
      )
    },
    tail = function(q, mean = 0, sd = 1, lower, on_log) {
      normal_tail(normal_score(q, mean, sd, lower), on_log)
    },
    quantile = function(p, mean = 0, sd = 1, lower, on_log) {
      score <- if (on_log) probit_of_log(p) else probit(p)
      shifted_quantile(if (lower) score else -score, mean, sd)
    }
  ),
  cauchy = list(
    stats = "cauchy", parameters = c(location = "real", scale = "positive"), support = "real",
    mean = function(location, scale) location,
    spread = function(location, scale) scale,
    log_density = function(x, location = 0, scale = 1) {
      -log1p(((x - location) / scale)^2) - log(pi * unless(scale == 0, NaN, scale))
    },
    tail = function(q, location = 0, scale = 1, lower, on_log) {
      z <- scaled_distance(q, location, scale, lower)
      if (!on_log) {
        return(atan2(1, -z) / pi)
      }
      unless(z > 0, log1p(-atan2(1, z) / pi), log(atan2(1, -z) / pi))
    },
    quantile = function(p, location = 0, scale = 1, lower, on_log) {
      size <- function(log_tails) 1 / tan(pi / 2 * exp(log_tails))
      shifted_quantile(symmetric_quantile(p, size, 1 / pi, lower, on_log), location, scale)
    }
  ),
  logistic = list(
    stats = "logis", parameters = c(location = "real", scale = "positive"), support = "real",
    mean = function(location, scale) location,
    spread = function(location, scale) scale * pi / sqrt(3),
    log_density = function(x, location = 0, scale = 1) {
      z <- (x - location) / scale
      rarely(
        outside(scale, Inf) | not_finite(x) | not_finite(location),
        careful_density("dlogis", x, location, scale), z - 2 * softplus(z) - log(scale)
      )
    },
    tail = function(q, location = 0, scale = 1, lower, on_log) {
      z <- scaled_distance(q, location, scale, lower)
      if (on_log) -softplus(-z) else logistic(z)
    },
    quantile = function(p, location = 0, scale = 1, lower, on_log) {
      logit <- if (on_log) p - log1mexp(p) else log(p) - log1p(-p)
      shifted_quantile(if (lower) logit else -logit, location, scale)
    }
  ),
  laplace = list(
    parameters = c(location = "real", scale = "positive"), support = "real",
    mean = function(location, scale) location,
    spread = function(location, scale) sqrt(2) * scale,
    log_density = function(x, location, scale) -abs(x - location) / scale - log(scale) - log(2),
    log_tail = function(q, location, scale, lower) {
      z <- scaled_distance(q, location, scale, lower)
      unless(z < 0, z - log(2), log1p(-exp(-abs(z)) / 2))
    },
    quantile = function(p, location, scale, lower, on_log) {
      log_p <- if (on_log) p else log(p)
      z <- unless(log_p < -log(2), log_p + log(2), -log1mexp(log_p) - log(2))
      shifted_quantile(if (lower) z else -z, location, scale)
    }
  ),
  standard_t = list(
    stats = "t", parameters = c(df = "positive"), support = "real",
    mean = function(df) 0,
    spread = function(df) 1,
    log_density = function(x, df) {
      rarely(
        outside(df, Inf), careful_density("dt", x, df),
        log_rising(df / 2, 0.5) - 0.5 * log(pi * df) - (df + 1) / 2 * log1p_square(x / sqrt(df))
      )
    },
    log_tail = function(q, df, lower) {
      z <- if (lower) q else -q
      far <- beta_tail_of_logit(2 * log(abs(z)) - log(df), 0.5, df / 2, FALSE) - log(2)
      # At the centre that form has no slope, and the first-order one is exact to rounding.
      centre <- log(0.5 + z * stats::dt(0, df))
      value <- unless(z^2 < 1e-12 * pmin(df, 1), centre, unless(z < 0, far, log1mexp(far)))
      rarely(outside(df, Inf), unless(df <= 0, NaN, log_phi(z)), value)
    },
    quantile = function(p, df, lower, on_log) {
      size <- function(log_tails) sqrt(df) * exp(-beta_quantile_logit(log_tails, df / 2, 0.5) / 2)
      rarely(
        outside(df, Inf),
        unless(df <= 0, NaN, if_numbers(stats::qnorm(p, 0, 1, lower, on_log), df)),
        symmetric_quantile(p, size, stats::dt(0, df), lower, on_log)
      )
    }
  ),
  uniform = list(
    stats = "unif", parameters = c(min = "real", max = "real"), support = "interval",
    mean = function(min, max) (min + max) / 2,
    spread = function(min, max) (max - min) / sqrt(12),
    log_density = function(x, min = 0, max = 1) {
      unless(max <= min, NaN, unless(x < min | x > max, -Inf, -log(max - min)))
    },
    tail = function(q, min = 0, max = 1, lower, on_log) {
      share <- distance(q, if (lower) min else max, lower) / (max - min)
      value <- unless(
        not_finite(min) | not_finite(max) | max < min, NaN,
        unless(q >= max, as.double(lower), unless(q <= min, as.double(!lower), share))
      )
      if (on_log) log(value) else value
    },
    quantile = function(p, min = 0, max = 1, lower, on_log) {
      chance <- if (on_log) exp(log_chance(p, TRUE)) else unless(p < 0 | p > 1, NaN, p)
      share <- if (lower) chance else if (on_log) -expm1(log_chance(p, TRUE)) else 1 - chance
      unless(max < min, NaN, min + share * unless(max == min, 0, max - min))
    }
  ),
  beta = list(
    stats = "beta", parameters = c(shape1 = "positive", shape2 = "positive"),
    support = "proportions",
    mean = function(shape1, shape2) shape1 / (shape1 + shape2),
    spread = function(shape1, shape2) {
      sqrt(shape1 * shape2 / (shape1 + shape2 + 1)) / (shape1 + shape2)
    },
    log_density = function(x, shape1, shape2) {
      plain <- xlogy(shape1 - 1, x) + xlogy(shape2 - 1, 1 - x) - lbeta(shape1, shape2)
      rarely(
        outside(shape1, largest_plain_shape) | outside(shape2, largest_plain_shape),
        careful_density("dbeta", x, shape1, shape2), unless(x < 0 | x > 1, -Inf, plain)
      )
    },
    log_tail = function(q, shape1, shape2, lower) beta_tail(q, shape1, shape2, lower),
    quantile = function(p, shape1, shape2, lower, on_log) {
      logistic(logit_of_beta_quantile(p, shape1, shape2, lower, on_log))
    }
  )
)
