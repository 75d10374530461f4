# A distribution is one record. Compiled densities, families, priors, pointwise likelihoods and
# random draws all read it, through the functions below. A record is a list of:
#
# * `parameters`: the range of each under its name, and `support`: that of the value. A range is
#   "real", "positive", "proportions", "counts", "binomial" (counts up to `size`), "categories",
#   "interval" (between parameters, or above one), "ordered", "correlations", "factor" (a Cholesky
#   factor), "definite" (a positive definite matrix), "simplex" or "sum_to_zero".
# * `log_density(x, ...)`, with its constant.
# * `log_tail(q, ..., lower)`, or else `tail(q, ..., lower, on_log)`. Only joint records, and those
#   with a finite support, may do without.
# * `quantile(p, ..., lower, on_log)` if it has tails, and else `draw(n, ...)`.
# * `mean(...)` and `spread(...)`, the standard deviation. Where tails can be too heavy for those,
#   they are a centre and a scale.
# * `stats`, if R has the distribution: the stem of its functions' names. On plain numbers they then
#   stand in for the formulas, and the compiler's rules for them are made of the formulas. So those
#   take R's arguments, are NaN where R is, and may leave quantiles and draws to R.
# * `is_joint`, if a value is a vector. `x` then has one in each row. It may have
#   `from_scores(scores, ...)`, which turns rows of standard normals into draws.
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

has_tails <- function(distribution) any(c("tail", "log_tail") %in% names(distribution))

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
  # R's own search can take a step for each count, and so for ever.
  if (identical(distribution[["stats"]], "nbinom")) {
    searched_count(distribution, log_p, arguments, lower)
  } else if (is.null(own)) {
    do.call(distribution$quantile, c(list(log_p), arguments, lower = lower, on_log = TRUE))
  } else {
    do.call(own, c(list(log_p), arguments, lower.tail = lower, log.p = TRUE))
  }
}

# The quantile of counts, by doubling and then halving.
searched_count <- function(distribution, log_p, arguments, lower) {
  count <- max(length(log_p), lengths(arguments))
  log_p <- rep_len(log_p, count)
  low <- rep(-1, count)
  high <- ifelse(log_p == after_all(lower), Inf, 0)
  # Rounding must not move a quantile that lies exactly at a step.
  reaches <- function(q, open) {
    own <- lapply(arguments, function(x) x[(open - 1) %% length(x) + 1])
    excess <- log_tail_of(distribution, q, own, lower) - log_p[open]
    (if (lower) excess else -excess) >= 1e-13 * log_p[open]
  }
  open <- which(high == 0)
  while (length(open)) {
    is_reached <- reaches(high[open], open)
    high[open[is.na(is_reached)]] <- NaN
    open <- open[which(!is_reached)]
    low[open] <- high[open]
    high[open] <- pmax(2 * high[open] + 1, floor(high[open]^1.5))
    open <- open[high[open] < Inf]
  }
  repeat {
    open <- which(high - low > pmax(1, 1e-15 * high) & high < Inf)
    if (!length(open)) {
      return(high)
    }
    middle <- floor(pmin((low[open] + high[open]) / 2, 2 * sqrt(low[open] + 1) * sqrt(high[open])))
    is_reached <- reaches(middle, open) %in% TRUE
    high[open[is_reached]] <- middle[is_reached]
    low[open[!is_reached]] <- middle[!is_reached]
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

# The log of the chance of a value above `from`, and at most `to`.
log_mass_between <- function(distribution, from, to, arguments) {
  tail <- function(q, lower) log_tail_of(distribution, q, arguments, lower)
  if (identical(to, Inf)) {
    return(tail(from, FALSE))
  }
  if (identical(from, -Inf)) {
    return(tail(to, TRUE))
  }
  # The difference of the smaller tails keeps its digits.
  less <- function(larger, smaller) {
    unless(larger <= smaller, -Inf, larger + log1mexp(smaller - larger))
  }
  above <- tail(from, FALSE)
  unless(above < -log(2), less(above, tail(to, FALSE)), less(tail(to, TRUE), tail(from, TRUE)))
}

# The part of a distribution from `least` to `most`, both included, rescaled. The whole needs tails
# and quantiles. The part has no `mean` or `spread`.
truncated <- function(whole, least = -Inf, most = Inf) {
  is_discrete <- whole$support %in% c("counts", "binomial")
  below <- if (is_discrete) ceiling(least) - 1 else least
  force(most)
  log_mass <- function(from, to, ...) log_mass_between(whole, from, to, list(...))
  list(
    parameters = whole$parameters, support = if (is_discrete) whole$support else "interval",
    log_density = function(x, ...) {
      inside <- log_density_of(whole, x, list(...)) - log_mass(below, most, ...)
      unless(x < least | x > most, -Inf, inside)
    },
    log_tail = function(q, ..., lower) {
      q <- pmin(pmax(q, below), most)
      part <- if (lower) log_mass(below, q, ...) else log_mass(q, most, ...)
      part - log_mass(below, most, ...)
    },
    quantile = function(p, ..., lower, on_log) {
      wanted <- (if (on_log) p else log(p)) + log_mass(below, most, ...)
      # The whole's mass on each side of the edge from which `wanted` is counted.
      edge <- if (lower) below else most
      cut_off <- log_tail_of(whole, edge, list(...), lower)
      kept <- log_tail_of(whole, edge, list(...), !lower)
      with_cut_off <- unless(cut_off == -Inf, wanted, cut_off + softplus(wanted - cut_off))
      value <- unless(
        cut_off < kept, quantile_of(whole, pmin(with_cut_off, 0), list(...), lower),
        quantile_of(whole, kept + log1mexp(pmin(wanted - kept, 0)), list(...), !lower)
      )
      pmin(pmax(value, below + is_discrete), most)
    }
  )
}
