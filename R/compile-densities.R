# The densities of stats and mvtnorm. Each formula gives the log. It is NaN where R's is, and minus
# infinity outside the support.

# `formula` has the arguments of R's function, apart from `options`. `finish` turns its result and
# the options' values into R's. The result has the attributes of the first longest argument.
elementwise_rule <- function(formula, options, finish) {
  read <- NULL
  list(lift = function(f, name) {
    force(f)
    when_traced(f, function(...) {
      read <<- read %||% rewrite_function(formula)
      # R's own function decides which argument is which.
      given <- list(...)
      if (is.null(names(given))) names(given) <- character(length(given))
      key <- paste(c(name, names(given)), collapse = " ")
      names(given) <- compiler_cache[[key]] <- compiler_cache[[key]] %||% matched_names(
        f, names(given)
      )
      is_option <- names(given) %in% names(options)
      options[names(given)[is_option]] <- lapply(
        given[is_option], known, "an option of a distribution"
      )
      values <- given[!is_option]
      if (!all(names(values) %in% names(formals(formula)))) {
        give_up_on(name, "has no rule with `ncp`")
      }
      like <- values[[which.max(lengths(values))]]
      for (k in seq_along(values)) {
        value <- if (is.object(values[[k]])) plain_operand(values[[k]], name) else values[[k]]
        # Every intermediate value must recycle as the whole does.
        values[[k]] <- if (length(value) %in% c(1, length(like))) {
          as.vector(value)
        } else {
          rep_len(value, length(like))
        }
      }
      if (any(lengths(given) == 0)) {
        return(numeric())
      }
      result <- rep_len(finish(read, values, options), length(like))
      if (isS4(like) || is.data.frame(like)) result else with_shape(result, like)
    })
  })
}

matched_names <- function(f, names) {
  numbers <- stats::setNames(as.list(seq_along(names)), names)
  matched <- unlist(as.list(match.call(f, as.call(c(quote(f), numbers))))[-1])
  names(matched)[order(matched)]
}

from_log <- function(value, on_log_scale) {
  if (on_log_scale) value else if (is.complex(value)) record("exp", value) else exp(value)
}

density_rule <- function(formula) {
  elementwise_rule(formula, list(log = FALSE), function(read, values, options) {
    from_log(do.call(read, values), options$log)
  })
}

# `otherwise` where `test` holds, and else `value`. Unlike `ifelse()`, it recycles all three.
unless <- function(test, otherwise, value) {
  if (is.logical(test) && !anyNA(test) && !any(test)) {
    return(value)
  }
  record("select", test, otherwise, value)
}

# The same for a `doubt` that holds only at rare edges. A program runs as if it did not, and starts
# again with care where it does. So the optimiser sees a plain formula.
rarely <- function(doubt, careful, plain) {
  doubt <- untraced(doubt)
  # The search for pulses in the rates of equations reads the plain formula, even if it is not used.
  is_kept <- is.complex(doubt) || (tape$rates_depth > 0 && any(doubt, na.rm = TRUE))
  unless(if (is_kept) record("doubt", doubt) else doubt, careful, plain)
}

# Past these, the terms of a plain formula cancel to fewer than eight decimals.
largest_plain_shape <- 1e5
largest_plain_count <- 1e7

# The data of a discrete distribution.
known_count <- function(x) known(x, "the value of a discrete distribution")

not_whole <- function(x) abs(x - round(x)) > 1e-7 * pmax(1, abs(x))

odd_count <- function(x) is.na(x) | x < 0 | x > largest_plain_count | not_whole(x)

# Each has a doubt, the core's operation for all arguments, and a plain formula for the usual ones.
continuous_densities <- list(
  dnorm = function(x, mean = 0, sd = 1) {
    rarely(
      outside(sd, Inf), record("dnorm", x, mean, sd),
      -0.5 * ((x - mean) / sd)^2 - (log(sd) + 0.5 * log(2 * pi))
    )
  },
  dlnorm = function(x, meanlog = 0, sdlog = 1) {
    plain <- -0.5 * ((log(x) - meanlog) / sdlog)^2 - (log(sdlog) + 0.5 * log(2 * pi)) - log(x)
    rarely(
      outside(sdlog, Inf) | not_finite(meanlog), record("dlnorm", x, meanlog, sdlog),
      unless(x <= 0, -Inf, plain)
    )
  },
  dcauchy = function(x, location = 0, scale = 1) {
    -log1p(((x - location) / scale)^2) - log(pi * unless(scale == 0, NaN, scale))
  },
  dlogis = function(x, location = 0, scale = 1) {
    z <- (x - location) / scale
    rarely(
      outside(scale, Inf) | not_finite(x) | not_finite(location),
      record("dlogis", x, location, scale), z - 2 * softplus(z) - log(scale)
    )
  },
  dt = function(x, df) {
    rarely(
      outside(df, Inf), record("dt", x, df),
      log_rising(df / 2, 0.5) - 0.5 * log(pi * df) - (df + 1) / 2 * log1p_square(x / sqrt(df))
    )
  },
  dunif = function(x, min = 0, max = 1) {
    unless(max <= min, NaN, unless(x < min | x > max, -Inf, -log(max - min)))
  },
  dexp = function(x, rate = 1) {
    rarely(outside(rate, Inf), record("dexp", x, rate), unless(x < 0, -Inf, log(rate) - rate * x))
  },
  dgamma = function(x, shape, rate = 1 / scale, scale = 1 / rate) {
    if (missing(rate) && missing(scale)) rate <- 1
    plain <- shape * log(rate) - lgamma(shape) + xlogy(shape - 1, x) - rate * x
    rarely(
      outside(shape, largest_plain_shape) | outside(rate, Inf) | not_finite(x),
      record("dgamma", x, shape, scale), unless(x < 0, -Inf, plain)
    )
  },
  dchisq = function(x, df) stats::dgamma(x, df / 2, 0.5, log = TRUE),
  dbeta = function(x, shape1, shape2) {
    plain <- xlogy(shape1 - 1, x) + xlogy(shape2 - 1, 1 - x) - lbeta(shape1, shape2)
    rarely(
      outside(shape1, largest_plain_shape) | outside(shape2, largest_plain_shape),
      record("dbeta", x, shape1, shape2), unless(x < 0 | x > 1, -Inf, plain)
    )
  },
  df = function(x, df1, df2) {
    kernel <- xlogy(df1 / 2 - 1, x) - (df1 + df2) / 2 * log1p(df1 / df2 * x)
    rarely(
      outside(df1, largest_plain_shape) | outside(df2, largest_plain_shape) | not_finite(x),
      record("df", x, df1, df2),
      unless(x < 0, -Inf, kernel + df1 / 2 * log(df1 / df2) - lbeta(df1 / 2, df2 / 2))
    )
  },
  dweibull = function(x, shape, scale = 1) {
    plain <- log(shape) - shape * log(scale) + xlogy(shape - 1, x) - (x / scale)^shape
    rarely(
      outside(shape, largest_plain_shape) | outside(scale, Inf) | not_finite(x),
      record("dweibull", x, shape, scale), unless(x < 0, -Inf, plain)
    )
  }
)

discrete_densities <- list(
  dpois = function(x, lambda) {
    x <- known_count(x)
    k <- round(x)
    rarely(
      odd_count(x) | not_finite(lambda), record("dpois", x, lambda),
      xlogy(k, lambda) - lambda - lgamma(k + 1)
    )
  },
  dbinom = function(x, size, prob) {
    x <- known_count(x)
    size <- known_count(size)
    k <- round(x)
    n <- round(size)
    rarely(
      odd_count(x) | odd_count(size) | k > n, record("dbinom", x, size, prob),
      lchoose(n, k) + xlogy(k, prob) + xlogy(n - k, 1 - prob)
    )
  },
  dgeom = function(x, prob) {
    x <- known_count(x)
    rarely(
      odd_count(x) | outside(prob, Inf), record("dnbinom", x, 1, prob),
      log(prob) + xlogy(round(x), 1 - prob)
    )
  },
  dnbinom = function(x, size, prob, mu) {
    x <- known_count(x)
    k <- round(x)
    doubt <- odd_count(x) | outside(size, Inf)
    ways <- log_rising(size, k) - lgamma(k + 1)
    if (missing(mu)) {
      return(rarely(
        doubt | outside(prob, Inf), record("dnbinom", x, size, prob),
        ways + size * log(prob) + xlogy(k, 1 - prob)
      ))
    }
    rarely(
      doubt | not_finite(mu), record("dnbinom_mu", x, size, mu),
      ways + xlogy(k, mu) - k * log(size) - (size + k) * log1p(mu / size)
    )
  }
)

# The rows of `x` less `centre`, whitened by `sigma`: their `squares`, and the log of the `volume`.
whitened_rows <- function(x, centre, sigma) {
  if (is.vector(x)) x <- matrix(x, 1)
  if (is.null(centre)) centre <- numeric(ncol(x))
  root <- chol(sigma %||% diag(ncol(x)))
  if (length(centre) != ncol(x) || ncol(root) != ncol(x)) stop("non-conforming sizes")
  squares <- colSums(backsolve(root, t(as.matrix(x)) - as.vector(centre), transpose = TRUE)^2)
  list(
    squares = stats::setNames(squares, rownames(x)), volume = sum(log(diag(root))), dim = ncol(x)
  )
}

# mvtnorm gives minus infinity where the covariance has no Cholesky factor.
multivariate_value <- function(value, rows, log) {
  value[] <- unless(is.na(rows$volume), -Inf, value)
  if (log) value else exp(value)
}

density_rules <- function() {
  whole_only <- recorded_by(
    function(...) give_up("a count of a discrete distribution depends on a parameter")
  )
  c(
    in_package("stats", lapply(c(continuous_densities, discrete_densities), density_rule)),
    in_package("stats", rules_for(c("dhyper", "dsignrank", "dwilcox"), whole_only)),
    in_package("atune", rules_for(
      c("unless", "rarely", "record", "known_count", "odd_count", "give_up_on"), as_it_is()
    )),
    list(
      `stats::dmultinom` = defined_as(function(x, size = NULL, prob, log = FALSE) {
        k <- trunc(known_count(x) + 0.5)
        stopifnot(length(k) == length(prob), k >= 0, is.null(size) || size == sum(k))
        value <- lgamma(sum(k) + 1) + sum(xlogy(k, prob) - lgamma(k + 1)) - sum(k) * log(sum(prob))
        if (log) value else exp(value)
      }),
      `mvtnorm::dmvnorm` = defined_as(function(x, mean = NULL, sigma = NULL, log = FALSE, ...) {
        rows <- whitened_rows(x, mean, sigma)
        multivariate_value(-(rows$squares + rows$dim * log(2 * pi)) / 2 - rows$volume, rows, log)
      }),
      `mvtnorm::dmvt` = defined_as(function(x, delta = NULL, sigma = NULL, df = 1, log = TRUE,
                                            type = "shifted", ...) {
        stopifnot(type == "shifted")
        rows <- whitened_rows(x, delta, sigma)
        normal <- -(rows$squares + rows$dim * log(2 * pi)) / 2
        heavy <- log_rising(df / 2, rows$dim / 2) - rows$dim / 2 * log(pi * df) -
          (df + rows$dim) / 2 * log1p(rows$squares / df)
        heavy[] <- unless(df == 0 | df == Inf, normal, heavy)
        multivariate_value(heavy - rows$volume, rows, log)
      })
    )
  )
}
