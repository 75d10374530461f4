# Distribution and quantile functions. A formula takes `lower`, which says which tail is wanted.

# nolint start: object_name_linter.

tail_options <- list(lower.tail = TRUE, log.p = FALSE)

# The formula gives the tail's log, unless `direct` says that it gives the tail.
tail_rule <- function(formula, direct = FALSE) {
  elementwise_rule(formula, tail_options, function(read, values, options) {
    value <- do.call(read, c(values, lower = options$lower.tail))
    if (direct && options$log.p) record("log", value) else from_log(value, direct || options$log.p)
  })
}

quantile_rule <- function(formula) {
  elementwise_rule(formula, tail_options, function(read, values, options) {
    values$p <- from_log(values$p, !options$log.p)
    if (!options$lower.tail) values$p <- record("-", 1, values$p)
    do.call(read, values)
  })
}

# nolint end

standardised <- function(q, location, scale, lower) {
  unless(scale < 0, NaN, (if (lower) q - location else location - q) / scale)
}

# From the cumulative hazard.
hazard_tail <- function(hazard, lower) if (lower) log(-expm1(-hazard)) else -hazard

gamma_tail <- function(x, shape, lower) if (lower) gamma_below(x, shape) else gamma_above(x, shape)

beta_tail <- function(x, a, b, lower) if (lower) beta_below(x, a, b) else beta_above(x, a, b)

none_below <- function(q, lower, value) unless(q < 0, if (lower) -Inf else 0, value)

whole_part <- function(q) floor(q + 1e-7)

direct_tails <- list(
  pnorm = function(q, mean = 0, sd = 1, lower) phi(standardised(q, mean, sd, lower)),
  plogis = function(q, location = 0, scale = 1, lower) {
    logistic(standardised(q, location, scale, lower))
  },
  plnorm = function(q, meanlog = 0, sdlog = 1, lower) {
    unless(q <= 0, as.double(!lower), phi(standardised(log(q), meanlog, sdlog, lower)))
  },
  pcauchy = function(q, location = 0, scale = 1, lower) {
    atan2(1, -standardised(q, location, scale, lower)) / pi
  },
  punif = function(q, min = 0, max = 1, lower) {
    pmin(pmax(standardised(q, if (lower) min else max, max - min, lower), 0), 1)
  }
)

log_tails <- list(
  pexp = function(q, rate = 1, lower) unless(rate < 0, NaN, hazard_tail(rate * pmax(q, 0), lower)),
  pweibull = function(q, shape, scale = 1, lower) {
    unless(
      shape <= 0 | scale <= 0, NaN,
      unless(q <= 0, if (lower) -Inf else 0, hazard_tail((q / scale)^shape, lower))
    )
  },
  pgamma = function(q, shape, rate = 1 / scale, scale = 1, lower) {
    unless(rate < 0, NaN, gamma_tail(q * rate, shape, lower))
  },
  pchisq = function(q, df, lower) gamma_tail(q / 2, df / 2, lower),
  pbeta = function(q, shape1, shape2, lower) beta_tail(q, shape1, shape2, lower),
  pf = function(q, df1, df2, lower) {
    none_below(q, lower, beta_tail(df1 * q / (df1 * q + df2), df1 / 2, df2 / 2, lower))
  },
  pt = function(q, df, lower) {
    z <- if (lower) q else -q
    far <- beta_above(z^2 / (df + z^2), 0.5, df / 2) - log(2)
    # At the centre that form has no slope, and the first-order one is exact to rounding.
    centre <- log(0.5 + z * stats::dt(0, df))
    unless(abs(z) < 1e-6, centre, unless(z < 0, far, log1p(-exp(far))))
  },
  ppois = function(q, lambda, lower) {
    none_below(q, lower, unless(lambda < 0, NaN, gamma_tail(lambda, whole_part(q) + 1, !lower)))
  },
  pbinom = function(q, size, prob, lower) {
    k <- whole_part(q)
    value <- unless(k >= size, if (lower) 0 else -Inf, beta_tail(prob, k + 1, size - k, !lower))
    unless(prob < 0 | prob > 1, NaN, none_below(q, lower, value))
  },
  pgeom = function(q, prob, lower) stats::pnbinom(q, 1, prob, lower.tail = lower, log.p = TRUE),
  pnbinom = function(q, size, prob = size / (size + mu), mu, lower) {
    unless(
      prob <= 0 | prob > 1, NaN,
      none_below(q, lower, beta_tail(prob, size, whole_part(q) + 1, lower))
    )
  }
)

quantile_formulas <- list(
  qnorm = function(p, mean = 0, sd = 1) unless(sd < 0, NaN, mean + sd * probit(p)),
  qlnorm = function(p, meanlog = 0, sdlog = 1) exp(stats::qnorm(p, meanlog, sdlog)),
  qlogis = function(p, location = 0, scale = 1) location + scale * (log(p) - log1p(-p)),
  qexp = function(p, rate = 1) unless(p < 0 | rate < 0, NaN, -log1p(-p) / rate),
  qweibull = function(p, shape, scale = 1) scale * stats::qexp(p)^(1 / shape)
)

distribution_rules <- function() {
  in_package("stats", c(
    lapply(direct_tails, tail_rule, direct = TRUE), lapply(log_tails, tail_rule),
    lapply(quantile_formulas, quantile_rule)
  ))
}
