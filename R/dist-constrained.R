# Joint distributions whose values meet a constraint. A density is that of the free elements: all
# but the last of a sum, or a symmetric matrix's lower triangle. A matrix is one row, by columns.
# dist-joint.R and dist-records.R say what else a record holds.

each_row <- function(x, f) unlist(lapply(seq_len(nrow(x)), function(i) f(x[i, ])))

stacked_draws <- function(n, draw) do.call(rbind, lapply(seq_len(n), function(i) as.vector(draw())))

log_determinant <- function(x) 2 * sum(log(diag(chol(x))))

log_multivariate_gamma <- function(x, side) {
  side * (side - 1) / 4 * log(pi) + sum(lgamma(x - (seq_len(side) - 1) / 2))
}

# By Bartlett's decomposition, which also serves where `df` is below the side.
draw_wishart <- function(rate, df) {
  side <- nrow(rate)
  noise <- diag(sqrt(stats::rchisq(side, df + 1 - seq_len(side))), side)
  noise[lower.tri(noise)] <- stats::rnorm(side * (side - 1) / 2)
  tcrossprod(backsolve(chol(rate), noise))
}

# Element k + 1 is the sum, over all sets of k weights, of their product.
symmetric_sums <- function(weights) {
  sums <- 1
  for (weight in weights) sums <- c(sums, 0) + c(0, weight * sums)
  sums
}

constrained_distributions <- list(
  # An element is zero where its `alpha` is.
  dirichlet = list(
    parameters = c(alpha = "positive"), support = "simplex", is_joint = TRUE,
    mean = function(alpha) alpha / sum(alpha),
    spread = function(alpha) sqrt(alpha * (sum(alpha) - alpha) / (sum(alpha) + 1)) / sum(alpha),
    log_density = function(x, alpha) {
      each_row(x, function(shares) {
        terms <- unless(
          alpha <= 0, unless(alpha < 0, NaN, unless(shares == 0, 0, -Inf)),
          xlogy(alpha - 1, shares) - lgamma(alpha)
        )
        lgamma(sum(alpha)) + sum(terms)
      })
    },
    draw = function(n, alpha) {
      # With a small shape, a gamma would underflow.
      count <- n * length(alpha)
      logs <- log(stats::rgamma(count, alpha + 1)) - stats::rexp(count) / alpha
      logs <- matrix(logs, n, byrow = TRUE)
      weights <- exp(logs - apply(logs, 1, max))
      weights / rowSums(weights)
    }
  ),
  wishart = list(
    parameters = c(rate = "definite", df = "positive"), support = "definite", is_joint = TRUE,
    mean = function(rate, df) as.vector(df * solve(rate)),
    spread = function(rate, df) {
      as.vector(sqrt(df * (solve(rate)^2 + tcrossprod(diag(solve(rate))))))
    },
    log_density = function(x, rate, df) {
      side <- nrow(rate)
      constant <- df * (log_determinant(rate) - side * log(2)) / 2 -
        log_multivariate_gamma(df / 2, side) + unless(df <= side - 1, NaN, 0)
      each_row(x, function(y) {
        constant + ((df - side - 1) * log_determinant(matrix(y, side)) - sum(rate * y)) / 2
      })
    },
    draw = function(n, rate, df) stacked_draws(n, function() draw_wishart(rate, df))
  ),
  # Huang and Wand's precision, whose standard deviations are half-t with these scales.
  half_t_wishart = list(
    parameters = c(scale = "positive", df = "positive"), support = "definite", is_joint = TRUE,
    mean = function(scale, df) as.vector(diag(scale^-2, length(scale))),
    spread = function(scale, df) as.vector(tcrossprod(1 / scale)),
    log_density = function(x, scale, df) {
      side <- length(scale)
      half <- (df + side - 1) / 2
      constant <- side * (half * log(df) + lgamma(half + 0.5) - log(pi) / 2) - sum(log(scale)) -
        log_multivariate_gamma(half, side)
      each_row(x, function(y) {
        y <- matrix(y, side)
        constant + (df / 2 - 1) * log_determinant(y) -
          (half + 0.5) * sum(log(df * diag(y) + scale^-2))
      })
    },
    draw = function(n, scale, df) {
      side <- length(scale)
      rate <- function() diag(2 * df * stats::rgamma(side, 0.5, scale^-2), side)
      stacked_draws(n, function() draw_wishart(rate(), df + side - 1))
    }
  ),
  # A walk with normal steps, less its mean.
  centred_walk = list(
    parameters = c(sd = "positive"), support = "sum_to_zero", is_joint = TRUE,
    mean = function(sd) numeric(length(sd) + 1),
    spread = function(sd) {
      weights <- outer(
        0:length(sd), seq_along(sd), function(i, k) (k <= i) - 1 + k / (length(sd) + 1)
      )
      sqrt(drop(weights^2 %*% sd^2))
    },
    log_density = function(x, sd) {
      each_row(x, function(y) sum(stats::dnorm(y[-1], y[-ncol(x)], sd, log = TRUE)) + log(ncol(x)))
    },
    draw = function(n, sd) {
      centred <- function(walk) walk - mean(walk)
      stacked_draws(n, function() centred(cumsum(c(0, stats::rnorm(length(sd), 0, sd)))))
    }
  ),
  # Zeros and `size` ones, with a chance in proportion to the product of the ones' weights.
  conditional_bernoulli = list(
    parameters = c(prob = "positive", size = "counts"), support = "counts", is_joint = TRUE,
    mean = function(prob, size) {
      others <- function(k) c(0, symmetric_sums(prob[-k]))[size + 1]
      prob * vapply(seq_along(prob), others, 0) / symmetric_sums(prob)[size + 1]
    },
    spread = function(prob, size) {
      chances <- constrained_distributions$conditional_bernoulli$mean(prob, size)
      sqrt(chances * (1 - chances))
    },
    log_density = function(x, prob, size) {
      weights <- prob / mean(prob)
      total <- sum(unless(0:length(prob) == size, symmetric_sums(weights), 0))
      each_row(x, function(y) {
        unless(max(y) > 1 | sum(y) != size, -Inf, sum(xlogy(y, weights)) - log(total))
      })
    },
    draw = function(n, prob, size) {
      weights <- prob / mean(prob)
      chosen <- matrix(0, n, length(prob))
      for (k in seq_along(prob)) {
        later <- c(0, symmetric_sums(weights[-seq_len(k)]), 0)
        left <- size - rowSums(chosen)
        with_it <- weights[k] * later[left + 1]
        chosen[, k] <- stats::runif(n) * (with_it + later[left + 2]) < with_it
      }
      chosen
    }
  )
)
