# What the records' tails and quantiles share. `lower` says which tail is wanted, and `on_log`
# whether chances are logs. The guards have R's values at the edges of the parameters. For known
# parameters they are settled while tracing.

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
  if (lower) beta_below_logit(logit, a, b) else beta_below_logit(-logit, b, a)
}

# A count's tail, where `value` serves from zero to below `most`.
count_tail <- function(q, lower, value, most = Inf) {
  unless(q < 0, before_all(lower), unless(whole_part(q) >= most, after_all(lower), value))
}

whole_part <- function(q) floor(q + 1e-7)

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

# The log of a chance, however it is given. NaN if it is none.
log_chance <- function(p, on_log) if (on_log) unless(p > 0, NaN, p) else log(unless(p > 1, NaN, p))

gamma_quantile <- function(p, shape, lower, on_log) {
  log_p <- log_chance(p, on_log)
  if (lower) gamma_quantile_below(log_p, shape) else gamma_quantile_above(log_p, shape)
}

logit_of_beta_quantile <- function(p, a, b, lower, on_log) {
  log_p <- log_chance(p, on_log)
  if (lower) beta_quantile_logit(log_p, a, b) else -beta_quantile_logit(log_p, b, a)
}

# For a distribution that is symmetric about zero. `size()` takes the log of the chance of both far
# tails to the quantile's size. That has no slope at the centre, where the density `peak` serves.
symmetric_quantile <- function(p, size, peak, lower, on_log) {
  log_p <- log_chance(p, on_log)
  beyond_half <- if (on_log) expm1(log_p + log(2)) / 2 else p - 0.5
  far <- size(log(2) + pmin(log_p, log1mexp(log_p), -log(2)))
  value <- unless(abs(beyond_half) < 1e-7 * peak, beyond_half / peak, sign(beyond_half) * far)
  if (lower) value else -value
}
