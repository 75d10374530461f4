# A distribution is one record. Compiled densities, families, priors, pointwise likelihoods and
# random draws all read it, through the functions below. A record is a list of:
#
# * `parameters`: the range of each under its name, and `support`: that of the value.
# * `log_density(x, ...)`, with its constant.
# * `log_tail(q, ..., lower)`, or else `tail(q, ..., lower, on_log)`. Priors need one, for bounds.
# * `quantile(p, ..., lower, on_log)` or `draw(n, ...)`. Priors need the first.
# * `mean(...)` and `spread(...)`, the standard deviation. Where tails can be too heavy for those,
#   they are a centre and a scale.
# * `stats`, if R has the distribution: the stem of its functions' names. On plain numbers they then
#   stand in for the formulas, and the compiler's rules for them are made of the formulas. So those
#   take R's arguments, are NaN where R is, and may leave quantiles and draws to R.
#
# `...` are the parameters, which recycle. Formulas are R code that compiles.

# R's own function of a record, whose name begins with "d", "p", "q" or "r". NULL if it has none.
stats_function <- function(prefix, distribution) {
  stem <- distribution[["stats"]]
  if (!is.null(stem)) getExportedValue("stats", paste0(prefix, stem))
}

log_density_of <- function(distribution, x, arguments) {
  own <- stats_function("d", distribution)
  if (is.null(own)) {
    do.call(distribution$log_density, c(list(x), arguments))
  } else {
    do.call(own, c(list(x), arguments, log = TRUE))
  }
}

log_tail_of <- function(distribution, q, arguments, lower) {
  own <- stats_function("p", distribution)
  if (!is.null(own)) {
    do.call(own, c(list(q), arguments, lower.tail = lower, log.p = TRUE))
  } else if (is.null(distribution[["log_tail"]])) {
    do.call(distribution$tail, c(list(q), arguments, lower = lower, on_log = TRUE))
  } else {
    do.call(distribution$log_tail, c(list(q), arguments, lower = lower))
  }
}

# The inverse of `log_tail_of()`.
quantile_of <- function(distribution, log_p, arguments, lower) {
  own <- stats_function("q", distribution)
  if (is.null(own)) {
    do.call(distribution$quantile, c(list(log_p), arguments, lower = lower, on_log = TRUE))
  } else {
    do.call(own, c(list(log_p), arguments, lower.tail = lower, log.p = TRUE))
  }
}

draws_of <- function(distribution, n, arguments) {
  draw <- stats_function("r", distribution) %||% distribution[["draw"]]
  if (is.null(draw)) {
    quantile_of(distribution, -stats::rexp(n), arguments, lower = TRUE)
  } else {
    do.call(draw, c(list(n), arguments))
  }
}

mean_of <- function(distribution, arguments) do.call(distribution$mean, arguments)

spread_of <- function(distribution, arguments) do.call(distribution$spread, arguments)

# A record on the whole line, with a location and a scale.
located <- function(standard) {
  list(
    parameters = c(standard$parameters, location = "real", scale = "positive"), support = "real",
    mean = function(location, scale, ...) location + scale * standard$mean(...),
    spread = function(location, scale, ...) scale * standard$spread(...),
    log_density = function(x, location, scale, ...) {
      log_density_of(standard, (x - location) / scale, list(...)) - log(scale)
    },
    log_tail = function(q, location, scale, lower, ...) {
      log_tail_of(standard, (q - location) / scale, list(...), lower)
    },
    quantile = function(p, location, scale, lower, on_log, ...) {
      location + scale * quantile_of(standard, if (on_log) p else log(p), list(...), lower)
    },
    draw = function(n, location, scale, ...) location + scale * draws_of(standard, n, list(...))
  )
}

# The part of a continuous distribution that lies above `least`, rescaled. It has what a statement
# needs: a density and draws.
truncated <- function(whole, least) {
  force(least)
  log_mass <- function(...) log_tail_of(whole, least, list(...), lower = FALSE)
  list(
    parameters = whole$parameters, support = "interval",
    log_density = function(x, ...) {
      unless(x < least, -Inf, log_density_of(whole, x, list(...)) - log_mass(...))
    },
    draw = function(n, ...) {
      quantile_of(whole, log_mass(...) - stats::rexp(n), list(...), lower = FALSE)
    }
  )
}
