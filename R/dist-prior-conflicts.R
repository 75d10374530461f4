# What the checks for a conflict between a prior and the data share.

# Standard errors at which an estimate is laid out for `conflict_side()`.
error_grid <- seq(-7, 7, by = 0.02)

# 1 or -1 if the prior gives almost no chance to an estimate so high or so low, and else 0. With
# right priors, one run in five hundred has such an estimate among its `count` parameters.
conflict_side <- function(prior, estimates, count, lower = -Inf) {
  tails <- exp(prior_log_tail(prior, estimates) - prior_log_tail(prior, lower))
  above <- stats::weighted.mean(pmin(tails, 1), stats::dnorm(error_grid))
  isTRUE(above < 1e-3 / count) - isTRUE(1 - above < 1e-3 / count)
}

# False if the data outweigh every prior, which spares a search for conflicts.
priors_matter <- function(priors, draws) {
  spreads <- sqrt(colSums(sweep(draws, 2, colMeans(draws))^2) / (nrow(draws) - 1))
  pull <- function(j) {
    values <- prior_log_density(priors[[j]], draws[, j])
    sum((values - sum(values) / length(values))^2) / (length(values) - 1)
  }
  !isTRUE(
    all(spreads < 0.5 * vapply(priors, prior_scale, 0)) &&
      sum(vapply(seq_along(priors), pull, 0)) < 0.25
  )
}

# `conflict_side()` from draws alone, where the prior's pull is estimated to first order.
pulled_side <- function(prior, draws, count, lower) {
  scale <- stats::sd(draws)
  pull <- stats::cov(draws, prior_log_density(prior, draws))
  if (!isTRUE(abs(pull) > scale)) {
    return(0)
  }
  side <- conflict_side(prior, mean(draws) - pull + scale * error_grid, count, lower)
  if (side * pull < 0) side else 0
}
