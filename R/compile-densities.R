# The densities of stats and mvtnorm. Each formula is plain R and gives the log. It is NaN where
# R's is, and minus infinity outside the support.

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

# `otherwise` where `outside` holds, and else `value`. Unlike `ifelse()`, it recycles all three.
unless <- function(outside, otherwise, value) {
  if (is.logical(outside) && !anyNA(outside) && !any(outside)) {
    return(value)
  }
  record("select", outside, otherwise, value)
}

# Whether the data of a discrete distribution are not counts.
not_count <- function(x) {
  x <- known(x, "the value of a discrete distribution")
  x < 0 | abs(x - round(x)) > 1e-7 * pmax(1, abs(x))
}

# The count itself, and zero in place of anything else.
as_count <- function(x) round(untraced(x)) * !not_count(x)

continuous_densities <- list(
  dnorm = function(x, mean = 0, sd = 1) -0.5 * ((x - mean) / sd)^2 - (log(sd) + 0.5 * log(2 * pi)),
  dlnorm = function(x, meanlog = 0, sdlog = 1) {
    unless(x <= 0, -Inf, stats::dnorm(log(x), meanlog, sdlog, log = TRUE) - log(x))
  },
  dcauchy = function(x, location = 0, scale = 1) {
    -log1p(((x - location) / scale)^2) - log(pi * scale)
  },
  dlogis = function(x, location = 0, scale = 1) {
    z <- (x - location) / scale
    z - 2 * softplus(z) - log(scale)
  },
  dt = function(x, df) {
    constant <- log_rising(df / 2, 0.5) - 0.5 * log(pi * df)
    unless(df == Inf, stats::dnorm(x, log = TRUE), constant - (df + 1) / 2 * log1p(x^2 / df))
  },
  dunif = function(x, min = 0, max = 1) unless(x < min | x > max, -Inf, -log(max - min)),
  dexp = function(x, rate = 1) unless(x < 0, -Inf, log(rate) - rate * x),
  dgamma = function(x, shape, rate = 1 / scale, scale = 1) {
    constant <- unless(shape < 0, NaN, shape * log(rate) - lgamma(shape))
    unless(x < 0, -Inf, constant + xlogy(shape - 1, x) - rate * x)
  },
  dchisq = function(x, df) stats::dgamma(x, df / 2, 0.5, log = TRUE),
  dbeta = function(x, shape1, shape2) {
    unless(
      x < 0 | x > 1, -Inf, xlogy(shape1 - 1, x) + xlogy(shape2 - 1, 1 - x) - lbeta(shape1, shape2)
    )
  },
  df = function(x, df1, df2) {
    kernel <- xlogy(df1 / 2 - 1, x) - (df1 + df2) / 2 * log1p(df1 / df2 * x)
    unless(x < 0, -Inf, kernel + df1 / 2 * log(df1 / df2) - lbeta(df1 / 2, df2 / 2))
  },
  dweibull = function(x, shape, scale = 1) {
    unless(x < 0, -Inf, log(shape) - shape * log(scale) + xlogy(shape - 1, x) - (x / scale)^shape)
  }
)

discrete_densities <- list(
  dpois = function(x, lambda) {
    k <- as_count(x)
    unless(not_count(x), -Inf, xlogy(k, lambda) - lambda - lgamma(k + 1))
  },
  dbinom = function(x, size, prob) {
    k <- as_count(x)
    n <- as_count(size)
    value <- lchoose(n, k) + xlogy(k, prob) + xlogy(n - k, 1 - prob)
    unless(not_count(size), NaN, unless(not_count(x) | k > n, -Inf, value))
  },
  dgeom = function(x, prob) unless(not_count(x), -Inf, log(prob) + xlogy(as_count(x), 1 - prob)),
  dnbinom = function(x, size, prob, mu) {
    k <- as_count(x)
    kernel <- if (missing(mu)) {
      size * log(prob) + xlogy(k, 1 - prob)
    } else {
      xlogy(k, mu) - k * log(size) - (size + k) * log1p(mu / size)
    }
    unless(not_count(x), -Inf, log_rising(size, k) - lgamma(k + 1) + kernel)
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
    in_package("atune", rules_for(c("unless", "not_count", "as_count", "give_up_on"), as_it_is())),
    list(
      `stats::dmultinom` = defined_as(function(x, size = NULL, prob, log = FALSE) {
        k <- as_count(x)
        stopifnot(length(k) == length(prob), is.null(size) || size == sum(k))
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
