# Records that wrap any other: with extra zeros, without zeros, and censored. Their values are data,
# so each kind of value gets only its own formula.

# So many values: what each of the `formulas` gives where its own one of the `tests` holds. A
# formula takes a function that cuts any argument down to those places.
by_cases <- function(count, tests, formulas) {
  value <- rep(NA_real_, count)
  for (k in seq_along(tests)) {
    places <- which(rep_len(tests[[k]], count))
    at <- function(x) if (length(x) == 1) x else x[(places - 1) %% length(x) + 1]
    if (length(places)) value[places] <- formulas[[k]](at)
  }
  value
}

# The `whole`, but zero with a chance whose logit is `extra`. In a hurdle it has no zeros of its
# own.
inflated <- function(whole, is_hurdle) {
  with_zero <- function(own, extra) softplus(own - extra) - softplus(-extra)
  record <- list(
    parameters = c(whole$parameters, extra = "real"), support = whole$support,
    mean = function(..., extra) logistic(-extra) * mean_of(whole, list(...)),
    spread = function(..., extra) {
      between <- logistic(extra) * mean_of(whole, list(...))^2
      sqrt(logistic(-extra) * (spread_of(whole, list(...))^2 + between))
    },
    log_density = function(x, ..., extra) {
      arguments <- list(...)
      own <- function(at) log_density_of(whole, at(x), lapply(arguments, at))
      by_cases(length(x), list(x != 0, x == 0), list(
        function(at) own(at) - softplus(at(extra)),
        function(at) if (is_hurdle) -softplus(-at(extra)) else with_zero(own(at), at(extra))
      ))
    },
    draw = function(n, ..., extra) {
      own <- draws_of(whole, n, list(...))
      unless(stats::runif(n) < logistic(extra) & !is.na(own), 0, own)
    }
  )
  if (!has_tails(whole)) {
    return(record)
  }
  c(record, list(
    log_tail = function(q, ..., extra, lower) {
      own <- log_tail_of(whole, q, list(...), lower)
      unless((q >= 0) == lower, with_zero(own, extra), own - softplus(extra))
    },
    quantile = function(p, ..., extra, lower, on_log) {
      # The whole's tail if this one does not hold the zeros, and if it does.
      without <- pmin(log_chance(p, on_log) + softplus(extra), 0)
      with <- log(pmax(exp(log_chance(p, on_log)) - logistic(extra), 0)) + softplus(extra)
      side <- if (lower) -1 else 1
      own <- function(log_p) side * quantile_of(whole, pmin(log_p, 0), list(...), lower)
      near <- unless(without == 0, 0, pmax(own(without), 0))
      side * (near + unless(with == -Inf, 0, pmin(own(with), 0)))
    }
  ))
}

# Counts, given that they are not zero. Unlike `truncated()`, it has moments and needs no tail.
zero_truncated <- function(whole) {
  log_rest <- function(...) log1mexp(log_density_of(whole, 0, list(...)))
  mean <- function(...) mean_of(whole, list(...)) / exp(log_rest(...))
  part <- truncated(whole, 1)
  c(part[c("parameters", "support", "log_tail", "quantile")], list(
    mean = mean,
    spread = function(...) {
      squares <- spread_of(whole, list(...))^2 + mean_of(whole, list(...))^2
      sqrt(pmax(squares / exp(log_rest(...)) - mean(...)^2, 0))
    },
    log_density = function(x, ...) {
      unless(x == 0, -Inf, log_density_of(whole, x, list(...)) - log_rest(...))
    },
    # Quantiles are slow, so they serve only where a plain draw is zero.
    draw = function(n, ...) {
      arguments <- list(...)
      values <- draws_of(whole, n, arguments)
      again <- function(at) draws_of(part, sum(values == 0, na.rm = TRUE), lapply(arguments, at))
      by_cases(n, list(values != 0, values == 0), list(function(at) at(values), again))
    }
  ))
}

# Values of the `whole` that are known to lie above `from` and at most at `to`, or are exact where
# those two are equal. They were seen only because they lie above `entry`.
censored <- function(whole) {
  plain <- function(f) function(..., from, to, entry) f(whole, list(...))
  list(
    parameters = c(whole$parameters, from = "real", to = "real", entry = "real"),
    support = whole$support, mean = plain(mean_of), spread = plain(spread_of),
    log_density = function(x, ..., from, to, entry) {
      arguments <- list(...)
      mass <- function(at, from, to) log_mass_between(whole, from, to, lapply(arguments, at))
      has_start <- from > -Inf & !is.na(x)
      has_end <- to < Inf & !is.na(x)
      seen <- by_cases(
        length(x),
        list(
          from == to, has_start & !has_end, has_end & !has_start, has_start & has_end & from < to,
          !has_start & !has_end & !is.na(x)
        ),
        list(
          function(at) log_density_of(whole, at(x), lapply(arguments, at)),
          function(at) mass(at, at(from), Inf), function(at) mass(at, -Inf, at(to)),
          function(at) mass(at, at(from), at(to)), function(at) 0
        )
      )
      entered <- list(function(at) 0, function(at) mass(at, at(entry), Inf))
      seen - by_cases(length(x), list(entry == -Inf, entry > -Inf), entered)
    },
    draw = function(n, ..., from, to, entry) draws_between(whole, n, entry, Inf, list(...))
  )
}

# Draws above `from` and at most `to`, or else that value where the two are equal.
draws_between <- function(whole, n, from, to, arguments) {
  from <- rep_len(from, n)
  is_open <- from == -Inf & to == Inf
  draw <- function(part, at) draws_of(part, length(at(from)), lapply(arguments, at))
  by_cases(n, list(from == to, is_open, from < to & !is_open), list(
    function(at) at(from), function(at) draw(whole, at),
    function(at) draw(truncated(whole, at(from), at(to)), at)
  ))
}
