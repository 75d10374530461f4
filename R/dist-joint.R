# Distributions of vectors. Their `x` and their draws have a row for each independent vector, and
# all rows share the arguments. dist-records.R says what else a record holds.

# The pairs of a matrix's columns, in the order in which their correlations are listed.
column_pairs <- function(count) which(upper.tri(diag(count)), arr.ind = TRUE)

correlation_matrix <- function(values, count) {
  upper <- replace(matrix(0, count, count), column_pairs(count), values)
  upper + t(upper) + diag(count)
}

# The upper Cholesky factor of some correlations, or NaNs if no matrix has them.
correlation_root <- function(values, count) {
  tryCatch(chol(correlation_matrix(values, count)), error = function(e) matrix(NaN, count, count))
}

# The squared length of each row of `x`, once it is centred and whitened.
whitened_squares <- function(x, centre, root) {
  colSums(backsolve(root, t(x) - as.vector(centre), transpose = TRUE)^2)
}

# Allows for the volume of a Cholesky factor. A matrix that has none lies outside the support.
per_volume <- function(log_density, root) {
  volume <- sum(log(diag(root)))
  unless(is.na(volume), -Inf, log_density - volume)
}

standard_normal_rows <- function(squares, size) -(squares + size * log(2 * pi)) / 2

standard_t_rows <- function(squares, size, df) {
  heavy <- log_rising(df / 2, size / 2) - size / 2 * log(pi * df) -
    (df + size) / 2 * log1p(squares / df)
  unless(df == Inf, standard_normal_rows(squares, size), heavy)
}

# The log of each weight's share. All are NaN if any weight is negative.
log_shares <- function(weights) {
  log(weights) - (log(sum(weights)) + unless(min(weights) < 0, NaN, 0))
}

correlated_noise <- function(n, root) matrix(stats::rnorm(n * ncol(root)), n) %*% root

# The integral of det(R)^(shape - 1) over correlation matrices. The k partial correlations that are
# given `size - 1 - k` others are each beta on (-1, 1).
lkj_log_volume <- function(size, shape) {
  k <- seq_len(size - 1)
  powers <- shape + (k - 1) / 2
  sum(k * ((2 * powers - 1) * log(2) + lbeta(powers, powers)))
}

# Correlations from partial ones, both with a row per matrix. That of columns i and j is given the
# columns before i. It takes its share of what is left of the factor's column j.
from_partials <- function(partials, size) {
  factor <- list(cbind(rep(1, nrow(partials))))
  correlations <- list()
  for (j in seq_len(size)[-1]) {
    column <- NULL
    left <- 1
    for (i in seq_len(j - 1)) {
      partial <- partials[, choose(j - 1, 2) + i]
      column <- cbind(column, partial * sqrt(left))
      left <- left * (1 - partial^2)
      correlations <- c(correlations, list(rowSums(column * factor[[i]])))
    }
    factor[[j]] <- cbind(column, sqrt(left))
  }
  do.call(cbind, correlations)
}

# The inverse, for one matrix.
to_partials <- function(correlations, size) {
  root <- correlation_root(correlations, size)
  left <- apply(root^2, 2, function(squares) rev(cumsum(rev(squares))))
  (root / sqrt(left))[column_pairs(size)]
}

# The log Jacobian of `from_partials()` has this power of one minus each one's square.
partial_powers <- function(size) (size - 1 - column_pairs(size)[, 1]) / 2

# Partial correlations are independent, and beta on (-1, 1).
lkj_from_scores <- function(scores, shape, size) {
  powers <- rep(shape + partial_powers(size), each = nrow(scores))
  from_partials(matrix(2 * stats::qbeta(phi(scores), powers, powers) - 1, nrow(scores)), size)
}

joint_distributions <- list(
  # `root` is the upper Cholesky factor of the covariance.
  multivariate_normal = list(
    parameters = c(mean = "real", root = "factor"), support = "real", is_joint = TRUE,
    mean = function(mean, root) mean,
    spread = function(mean, root) sqrt(colSums(root^2)),
    log_density = function(x, mean, root) {
      per_volume(standard_normal_rows(whitened_squares(x, mean, root), ncol(x)), root)
    },
    from_scores = function(scores, mean, root) scores %*% root + rep(mean, each = nrow(scores)),
    draw = function(n, mean, root) correlated_noise(n, root) + rep(mean, each = n)
  ),
  multivariate_t = list(
    parameters = c(location = "real", root = "factor", df = "positive"), support = "real",
    is_joint = TRUE,
    mean = function(location, root, df) location,
    spread = function(location, root, df) sqrt(colSums(root^2)),
    log_density = function(x, location, root, df) {
      # As in mvtnorm, zero stands for infinitely many.
      df <- unless(df == 0, Inf, df)
      per_volume(standard_t_rows(whitened_squares(x, location, root), ncol(x), df), root)
    },
    draw = function(n, location, root, df) {
      correlated_noise(n, root) / sqrt(stats::rchisq(n, df) / df) + rep(location, each = n)
    }
  ),
  # Here `root` is that of the precision, and infinite `df` give a normal.
  precision_t = list(
    parameters = c(location = "real", root = "factor", df = "positive"), support = "real",
    is_joint = TRUE,
    mean = function(location, root, df) location,
    spread = function(location, root, df) sqrt(diag(chol2inv(root))),
    log_density = function(x, location, root, df) {
      deviations <- t(x) - as.vector(location)
      whitened <- function(k) colSums(root[k, ] * deviations)^2
      squares <- colSums(do.call(rbind, lapply(seq_len(ncol(x)), whitened)))
      standard_t_rows(squares, ncol(x), df) + sum(log(diag(root)))
    },
    draw = function(n, location, root, df) {
      noise <- t(backsolve(root, matrix(stats::rnorm(n * ncol(root)), ncol(root))))
      noise / (if (df < Inf) sqrt(stats::rchisq(n, df) / df) else 1) + rep(location, each = n)
    }
  ),
  # A row is one number. `prob` need not sum to one.
  normal_mixture = list(
    parameters = c(mean = "real", sd = "positive", prob = "positive"), support = "real",
    is_joint = TRUE,
    mean = function(mean, sd, prob) sum(prob * mean) / sum(prob),
    spread = function(mean, sd, prob) {
      sqrt(sum(prob * (sd^2 + (mean - sum(prob * mean) / sum(prob))^2)) / sum(prob))
    },
    log_density = function(x, mean, sd, prob) {
      one <- function(value) {
        logs <- log_shares(prob) + stats::dnorm(value, mean, sd, log = TRUE)
        max(logs) + log(sum(exp(logs - max(logs))))
      }
      unlist(lapply(as.vector(x), one))
    },
    draw = function(n, mean, sd, prob) {
      chosen <- sample.int(length(prob), n, TRUE, prob)
      cbind(stats::rnorm(n, mean[chosen], sd[chosen]))
    }
  ),
  # `prob` need not sum to one.
  multinomial = list(
    parameters = c(size = "counts", prob = "positive"), support = "counts", is_joint = TRUE,
    mean = function(size, prob) size * prob / sum(prob),
    spread = function(size, prob) sqrt(size * prob * (sum(prob) - prob)) / sum(prob),
    log_density = function(x, size, prob) {
      counts <- as.vector(t(x))
      each <- matrix(xlogy(counts, prob) - lgamma(counts + 1), length(prob))
      unless(rowSums(x) != size, -Inf, lgamma(size + 1) + colSums(each) - size * log(sum(prob)))
    },
    draw = function(n, size, prob) t(stats::rmultinom(n, size, prob))
  ),
  # A row has the correlations of a matrix with `size` columns.
  lkj = list(
    parameters = c(shape = "positive", size = "counts"), support = "correlations", is_joint = TRUE,
    mean = function(shape, size) 0,
    spread = function(shape, size) 1 / sqrt(2 * shape + size - 1),
    log_density = function(x, shape, size) {
      one <- function(i) sum(log(diag(correlation_root(x[i, ], size))))
      volumes <- unlist(lapply(seq_len(nrow(x)), one))
      unless(is.na(volumes), -Inf, (2 * shape - 2) * volumes - lkj_log_volume(size, shape))
    },
    from_scores = lkj_from_scores,
    draw = function(n, shape, size) {
      lkj_from_scores(matrix(stats::rnorm(n * choose(size, 2)), n), shape, size)
    }
  )
)
