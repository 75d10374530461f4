# Distribution and quantile functions. A formula takes `lower`, which says which tail is wanted, and
# `on_log`, which says whether chances are logs. The guards have R's values at the edges of the
# parameters. For known parameters they are settled while tracing.

tail_options <- list(lower.tail = TRUE, log.p = FALSE)

chance_rule <- function(formula) {
  elementwise_rule(formula, tail_options, function(read, values, options) {
    do.call(read, c(values, lower = options$lower.tail, on_log = options$log.p))
  })
}

# The formula gives the tail's log.
log_tail_rule <- function(formula) {
  elementwise_rule(formula, tail_options, function(read, values, options) {
    from_log(do.call(read, c(values, lower = options$lower.tail)), options$log.p)
  })
}

# NaN where an argument is, for arms that do not use them all.
if_numbers <- function(value, a, b = 0, c = 0) unless(is.na(a) | is.na(b) | is.na(c), NaN, value)

# How far into the wanted tail `q` lies.
distance <- function(q, location, lower) if (lower) q - location else location - q

# The same in units of a scale that must be positive.
scaled_distance <- function(q, location, scale, lower) {
  distance(q, location, lower) / unless(scale <= 0, NaN, scale)
}

# A normal's sd may be zero or infinite.
normal_score <- function(q, mean, sd, lower) {
  score <- distance(q, mean, lower) / sd
  side <- function() unless(q < mean, -Inf, Inf) * if (lower) 1 else -1
  rarely(
    outside(sd, Inf),
    unless(sd < 0 | is.na(q - mean), NaN, unless(not_finite(score), side(), score)), score
  )
}

normal_tail <- function(score, on_log) if (on_log) log_phi(score) else phi(score)

# The logs of the wanted tail below and above all the mass.
before_all <- function(lower) if (lower) -Inf else 0
after_all <- function(lower) before_all(!lower)

# From the cumulative hazard.
hazard_tail <- function(hazard, lower) if (lower) log1mexp(-hazard) else -hazard

gamma_tail <- function(x, shape, lower) if (lower) gamma_below(x, shape) else gamma_above(x, shape)

beta_tail <- function(x, a, b, lower) if (lower) beta_below(x, a, b) else beta_above(x, a, b)

beta_tail_of_logit <- function(logit, a, b, lower) {
  if (lower) record("beta_below_logit", logit, a, b) else record("beta_below_logit", -logit, b, a)
}

# A count's tail, where `value` serves from zero to below `most`.
count_tail <- function(q, lower, value, most = Inf) {
  unless(q < 0, before_all(lower), unless(whole_part(q) >= most, after_all(lower), value))
}

whole_part <- function(q) floor(q + 1e-7)

direct_tails <- list(
  pnorm = function(q, mean = 0, sd = 1, lower, on_log) {
    normal_tail(normal_score(q, mean, sd, lower), on_log)
  },
  plogis = function(q, location = 0, scale = 1, lower, on_log) {
    z <- scaled_distance(q, location, scale, lower)
    if (on_log) -softplus(-z) else logistic(z)
  },
  plnorm = function(q, meanlog = 0, sdlog = 1, lower, on_log) {
    score <- unless(
      q <= 0, unless(sdlog < 0, NaN, if_numbers(if (lower) -Inf else Inf, meanlog)),
      normal_score(log(q), meanlog, sdlog, lower)
    )
    normal_tail(score, on_log)
  },
  pcauchy = function(q, location = 0, scale = 1, lower, on_log) {
    z <- scaled_distance(q, location, scale, lower)
    if (!on_log) {
      return(atan2(1, -z) / pi)
    }
    unless(z > 0, log1p(-atan2(1, z) / pi), log(atan2(1, -z) / pi))
  },
  punif = function(q, min = 0, max = 1, lower, on_log) {
    share <- distance(q, if (lower) min else max, lower) / (max - min)
    value <- unless(
      not_finite(min) | not_finite(max) | max < min, NaN,
      unless(q >= max, as.double(lower), unless(q <= min, as.double(!lower), share))
    )
    if (on_log) log(value) else value
  }
)

log_tails <- list(
  pexp = function(q, rate = 1, lower) {
    unless(rate < 0, NaN, unless(q <= 0, before_all(lower), hazard_tail(rate * q, lower)))
  },
  pweibull = function(q, shape, scale = 1, lower) {
    value <- unless(q <= 0, before_all(lower), hazard_tail((q / scale)^shape, lower))
    unless(shape <= 0 | scale <= 0, NaN, value)
  },
  pgamma = function(q, shape, rate = 1, scale = 1 / rate, lower) {
    unless(scale <= 0, NaN, gamma_tail(q / scale, shape, lower))
  },
  pchisq = function(q, df, lower) gamma_tail(q / 2, df / 2, lower),
  pbeta = function(q, shape1, shape2, lower) beta_tail(q, shape1, shape2, lower),
  pf = function(q, df1, df2, lower) {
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
    unless(df1 <= 0 | df2 <= 0, NaN, if_numbers(unless(q <= 0, before_all(lower), value), df1, df2))
  },
  pt = function(q, df, lower) {
    z <- if (lower) q else -q
    far <- beta_tail_of_logit(2 * log(abs(z)) - log(df), 0.5, df / 2, FALSE) - log(2)
    # At the centre that form has no slope, and the first-order one is exact to rounding.
    centre <- log(0.5 + z * stats::dt(0, df))
    value <- unless(z^2 < 1e-12 * pmin(df, 1), centre, unless(z < 0, far, log1mexp(far)))
    rarely(outside(df, Inf), unless(df <= 0, NaN, log_phi(z)), value)
  },
  ppois = function(q, lambda, lower) {
    unless(lambda < 0, NaN, count_tail(q, lower, gamma_tail(lambda, whole_part(q) + 1, !lower)))
  },
  pbinom = function(q, size, prob, lower) {
    k <- whole_part(q)
    n <- round(size)
    value <- count_tail(q, lower, beta_tail(prob, k + 1, n - k, !lower), n)
    unless(not_finite(size) | not_whole(size) | n < 0 | prob < 0 | prob > 1, NaN, value)
  },
  pgeom = function(q, prob, lower) {
    value <- count_tail(q, lower, hazard_tail(-(whole_part(q) + 1) * log1p(-prob), lower))
    unless(prob <= 0 | prob > 1, NaN, value)
  },
  pnbinom = function(q, size, prob, mu, lower) {
    k <- whole_part(q)
    if (missing(mu)) {
      invalid <- size < 0 | size == Inf | prob <= 0 | prob > 1
      value <- beta_tail(prob, size, k + 1, lower)
    } else {
      invalid <- size < 0 | mu < 0 | mu == Inf
      value <- rarely(
        outside(size, Inf), unless(size == 0, after_all(lower), gamma_tail(mu, k + 1, !lower)),
        beta_tail_of_logit(log(size) - log(mu), size, k + 1, lower)
      )
    }
    unless(invalid, NaN, count_tail(q, lower, value))
  }
)

# At a chance of zero or one, R gives an end of the support before it looks at the parameters.
shifted_quantile <- function(standard, location, scale) {
  value <- location + scale * standard
  rarely(
    outside(scale, Inf) | not_finite(location),
    unless(not_finite(standard), if_numbers(standard, location, scale),
           unless(scale < 0, NaN, unless(scale == 0, location, value))),
    value
  )
}

# The cumulative hazard at a quantile.
hazard_at <- function(p, lower, on_log) {
  hazard <- if (lower) -(if (on_log) log1mexp(p) else log1p(-p)) else -(if (on_log) p else log(p))
  unless(hazard < 0, NaN, hazard)
}

quantile_formulas <- list(
  qnorm = function(p, mean = 0, sd = 1, lower, on_log) {
    score <- if (on_log) probit_of_log(p) else probit(p)
    shifted_quantile(if (lower) score else -score, mean, sd)
  },
  qlnorm = function(p, meanlog = 0, sdlog = 1, lower, on_log) {
    exp(stats::qnorm(p, meanlog, sdlog, lower, on_log))
  },
  qlogis = function(p, location = 0, scale = 1, lower, on_log) {
    logit <- if (on_log) p - log1mexp(p) else log(p) - log1p(-p)
    shifted_quantile(if (lower) logit else -logit, location, scale)
  },
  qexp = function(p, rate = 1, lower, on_log) {
    hazard <- hazard_at(p, lower, on_log)
    rarely(
      outside(rate, Inf),
      unless(1 / rate < 0, NaN, unless(hazard == 0, 0, hazard * (1 / rate))), hazard / rate
    )
  },
  qweibull = function(p, shape, scale = 1, lower, on_log) {
    hazard <- hazard_at(p, lower, on_log)
    value <- scale * hazard^(1 / shape)
    rarely(
      outside(shape, Inf) | outside(scale, Inf),
      unless(shape <= 0 | scale <= 0, NaN, unless(outside(hazard, Inf), hazard, value)), value
    )
  }
)

distribution_rules <- function() {
  in_package("stats", c(
    lapply(c(direct_tails, quantile_formulas), chance_rule), lapply(log_tails, log_tail_rule)
  ))
}
