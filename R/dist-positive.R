# Distributions of positive numbers. dist-records.R says what a record holds.

positive_distributions <- list(
  lognormal = list(
    stats = "lnorm", parameters = c(meanlog = "real", sdlog = "positive"), support = "positive",
    mean = function(meanlog, sdlog) exp(meanlog + sdlog^2 / 2),
    spread = function(meanlog, sdlog) exp(meanlog + sdlog^2 / 2) * sqrt(expm1(sdlog^2)),
    log_density = function(x, meanlog = 0, sdlog = 1) {
      plain <- -0.5 * ((log(x) - meanlog) / sdlog)^2 - (log(sdlog) + 0.5 * log(2 * pi)) - log(x)
      rarely(
        outside(sdlog, Inf) | not_finite(meanlog), careful_density("dlnorm", x, meanlog, sdlog),
        unless(x <= 0, -Inf, plain)
      )
    },
    tail = function(q, meanlog = 0, sdlog = 1, lower, on_log) {
      score <- unless(
        q <= 0, unless(sdlog < 0, NaN, if_numbers(if (lower) -Inf else Inf, meanlog)),
        normal_score(log(q), meanlog, sdlog, lower)
      )
      normal_tail(score, on_log)
    },
    quantile = function(p, meanlog = 0, sdlog = 1, lower, on_log) {
      exp(stats::qnorm(p, meanlog, sdlog, lower, on_log))
    }
  ),
  exponential = list(
    stats = "exp", parameters = c(rate = "positive"), support = "positive",
    mean = function(rate) 1 / rate,
    spread = function(rate) 1 / rate,
    log_density = function(x, rate = 1) {
      rarely(
        outside(rate, Inf), careful_density("dexp", x, rate),
        unless(x < 0, -Inf, log(rate) - rate * x)
      )
    },
    log_tail = function(q, rate = 1, lower) {
      unless(rate < 0, NaN, unless(q <= 0, before_all(lower), hazard_tail(rate * q, lower)))
    },
    quantile = function(p, rate = 1, lower, on_log) {
      hazard <- hazard_at(p, lower, on_log)
      rarely(
        outside(rate, Inf),
        unless(1 / rate < 0, NaN, unless(hazard == 0, 0, hazard * (1 / rate))), hazard / rate
      )
    }
  ),
  gamma = list(
    stats = "gamma", parameters = c(shape = "positive", rate = "positive"), support = "positive",
    mean = function(shape, rate) shape / rate,
    spread = function(shape, rate) sqrt(shape) / rate,
    log_density = function(x, shape, rate = 1 / scale, scale = 1 / rate) {
      if (missing(rate) && missing(scale)) rate <- 1
      plain <- shape * log(rate) - lgamma(shape) + xlogy(shape - 1, x) - rate * x
      rarely(
        outside(shape, largest_plain_shape) | outside(rate, Inf) | not_finite(x),
        careful_density("dgamma", x, shape, scale), unless(x < 0, -Inf, plain)
      )
    },
    log_tail = function(q, shape, rate = 1, scale = 1 / rate, lower) {
      unless(scale <= 0, NaN, gamma_tail(q / scale, shape, lower))
    },
    quantile = function(p, shape, rate = 1, scale = 1 / rate, lower, on_log) {
      unless(scale < 0, NaN, scale * gamma_quantile(p, shape, lower, on_log))
    }
  ),
  chi_squared = list(
    stats = "chisq", parameters = c(df = "positive"), support = "positive",
    mean = function(df) df,
    spread = function(df) sqrt(2 * df),
    log_density = function(x, df) stats::dgamma(x, df / 2, 0.5, log = TRUE),
    log_tail = function(q, df, lower) gamma_tail(q / 2, df / 2, lower),
    quantile = function(p, df, lower, on_log) 2 * gamma_quantile(p, df / 2, lower, on_log)
  ),
  weibull = list(
    stats = "weibull", parameters = c(shape = "positive", scale = "positive"), support = "positive",
    mean = function(shape, scale) scale * gamma(1 + 1 / shape),
    spread = function(shape, scale) scale * sqrt(gamma(1 + 2 / shape) - gamma(1 + 1 / shape)^2),
    log_density = function(x, shape, scale = 1) {
      plain <- log(shape) - shape * log(scale) + xlogy(shape - 1, x) - (x / scale)^shape
      rarely(
        outside(shape, largest_plain_shape) | outside(scale, Inf) | not_finite(x),
        careful_density("dweibull", x, shape, scale), unless(x < 0, -Inf, plain)
      )
    },
    log_tail = function(q, shape, scale = 1, lower) {
      value <- unless(q <= 0, before_all(lower), hazard_tail((q / scale)^shape, lower))
      unless(shape <= 0 | scale <= 0, NaN, value)
    },
    quantile = function(p, shape, scale = 1, lower, on_log) {
      hazard <- hazard_at(p, lower, on_log)
      value <- scale * hazard^(1 / shape)
      rarely(
        outside(shape, Inf) | outside(scale, Inf),
        unless(shape <= 0 | scale <= 0, NaN, unless(outside(hazard, Inf), hazard, value)), value
      )
    }
  ),
  fisher = list(
    stats = "f", parameters = c(df1 = "positive", df2 = "positive"), support = "positive",
    mean = function(df1, df2) unless(df2 > 2, df2 / (df2 - 2), 1),
    spread = function(df1, df2) sqrt(2 / df1 + 2 / df2),
    log_density = function(x, df1, df2) {
      kernel <- xlogy(df1 / 2 - 1, x) - (df1 + df2) / 2 * log1p(df1 / df2 * x)
      rarely(
        outside(df1, largest_plain_shape) | outside(df2, largest_plain_shape) | not_finite(x),
        careful_density("df", x, df1, df2),
        unless(x < 0, -Inf, kernel + df1 / 2 * log(df1 / df2) - lbeta(df1 / 2, df2 / 2))
      )
    },
    log_tail = function(q, df1, df2, lower) {
      limit <- function() {
        at_one <- unless(q == 1, -log(2), unless(q < 1, before_all(lower), after_all(lower)))
        unless(
          df2 == Inf, unless(df1 == Inf, at_one, gamma_tail(q * df1 / 2, df1 / 2, lower)),
          gamma_tail(df2 / q / 2, df2 / 2, !lower)
        )
      }
      value <- rarely(
        df1 == Inf | df2 == Inf, limit(),
        beta_tail_of_logit(log(q) + (log(df1) - log(df2)), df1 / 2, df2 / 2, lower)
      )
      unless(
        df1 <= 0 | df2 <= 0, NaN, if_numbers(unless(q <= 0, before_all(lower), value), df1, df2)
      )
    },
    quantile = function(p, df1, df2, lower, on_log) {
      limit <- function() {
        unless(
          df2 == Inf, 2 / df1 * gamma_quantile(p, df1 / 2, lower, on_log),
          df2 / 2 / gamma_quantile(p, df2 / 2, !lower, on_log)
        )
      }
      rarely(
        df1 == Inf | df2 == Inf, limit(),
        df2 / df1 * exp(logit_of_beta_quantile(p, df1 / 2, df2 / 2, lower, on_log))
      )
    }
  )
)
