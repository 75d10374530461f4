# Distributions of counts and categories. dist-records.R says what a record holds.

count_distributions <- list(
  poisson = list(
    stats = "pois", parameters = c(lambda = "positive"), support = "counts",
    mean = function(lambda) lambda,
    spread = function(lambda) sqrt(lambda),
    log_density = function(x, lambda) {
      x <- known_count(x)
      k <- round(x)
      rarely(
        odd_count(x) | not_finite(lambda), careful_density("dpois", x, lambda),
        xlogy(k, lambda) - lambda - lgamma(k + 1)
      )
    },
    log_tail = function(q, lambda, lower) {
      unless(lambda < 0, NaN, count_tail(q, lower, gamma_tail(lambda, whole_part(q) + 1, !lower)))
    }
  ),
  binomial = list(
    stats = "binom", parameters = c(size = "counts", prob = "proportions"), support = "binomial",
    mean = function(size, prob) size * prob,
    spread = function(size, prob) sqrt(size * prob * (1 - prob)),
    log_density = function(x, size, prob) {
      x <- known_count(x)
      size <- known_count(size, "size")
      k <- round(x)
      n <- round(size)
      rarely(
        odd_count(x) | odd_count(size) | k > n, careful_density("dbinom", x, size, prob),
        lchoose(n, k) + xlogy(k, prob) + xlogy(n - k, 1 - prob)
      )
    },
    log_tail = function(q, size, prob, lower) {
      k <- whole_part(q)
      n <- round(size)
      value <- count_tail(q, lower, beta_tail(prob, k + 1, n - k, !lower), n)
      unless(not_finite(size) | not_whole(size) | n < 0 | prob < 0 | prob > 1, NaN, value)
    }
  ),
  geometric = list(
    stats = "geom", parameters = c(prob = "proportions"), support = "counts",
    mean = function(prob) (1 - prob) / prob,
    spread = function(prob) sqrt(1 - prob) / prob,
    log_density = function(x, prob) {
      x <- known_count(x)
      rarely(
        odd_count(x) | outside(prob, Inf), careful_density("dnbinom", x, 1, prob),
        log(prob) + xlogy(round(x), 1 - prob)
      )
    },
    log_tail = function(q, prob, lower) {
      value <- count_tail(q, lower, hazard_tail(-(whole_part(q) + 1) * log1p(-prob), lower))
      unless(prob <= 0 | prob > 1, NaN, value)
    }
  ),
  negative_binomial = list(
    stats = "nbinom", parameters = c(size = "positive", mu = "positive"), support = "counts",
    mean = function(size, mu) mu,
    spread = function(size, mu) sqrt(mu + mu^2 / size),
    log_density = function(x, size, prob, mu) {
      x <- known_count(x)
      k <- round(x)
      doubt <- odd_count(x) | outside(size, Inf)
      ways <- log_rising(size, k) - lgamma(k + 1)
      if (missing(mu)) {
        return(rarely(
          doubt | outside(prob, Inf), careful_density("dnbinom", x, size, prob),
          ways + size * log(prob) + xlogy(k, 1 - prob)
        ))
      }
      rarely(
        doubt | not_finite(mu), careful_density("dnbinom_mu", x, size, mu),
        ways + xlogy(k, mu) - k * log(size) - (size + k) * log1p(mu / size)
      )
    },
    log_tail = function(q, size, prob, mu, lower) {
      k <- whole_part(q)
      if (missing(mu)) {
        invalid <- size < 0 | size == Inf | prob <= 0 | prob > 1
        value <- beta_tail(prob, size, k + 1, lower)
      } else {
        invalid <- size < 0 | mu < 0 | mu == Inf
        value <- rarely(
          outside(size, Inf), unless(size == 0, after_all(lower), gamma_tail(mu, k + 1, !lower)),
          beta_tail_of_logit(log(size) - log(mu), size, k + 1, lower)
        )
      }
      unless(invalid, NaN, count_tail(q, lower, value))
    }
  ),
  beta_binomial = list(
    parameters = c(size = "counts", shape1 = "positive", shape2 = "positive"), support = "binomial",
    mean = function(size, shape1, shape2) size * shape1 / (shape1 + shape2),
    spread = function(size, shape1, shape2) {
      total <- shape1 + shape2
      sqrt(size * shape1 * shape2 * (total + size) / (total + 1)) / total
    },
    log_density = function(x, size, shape1, shape2) {
      ways <- lchoose(size, x) + log_rising(shape1, x) + log_rising(shape2, size - x)
      unless(x < 0 | x > size | not_whole(x), -Inf, ways - log_rising(shape1 + shape2, size))
    },
    draw = function(n, size, shape1, shape2) stats::rbinom(n, size, stats::rbeta(n, shape1, shape2))
  )
)

# A binomial whose `chance` is a function of a linear predictor. The logs of success and failure
# come straight from that, so they keep their digits where the chance rounds to zero or one.
linked_binomial <- function(chance, log_success, log_failure) {
  plain <- count_distributions$binomial
  list(
    parameters = c(size = "counts", eta = "real"), support = "binomial",
    mean = function(size, eta) plain$mean(size, chance(eta)),
    spread = function(size, eta) plain$spread(size, chance(eta)),
    log_density = function(x, size, eta) {
      lchoose(size, x) + unless(x > 0, x * log_success(eta), 0) +
        unless(x < size, (size - x) * log_failure(eta), 0)
    },
    draw = function(n, size, eta) draws_of(plain, n, list(size = size, prob = chance(eta)))
  )
}

symmetric_binomial <- function(cdf) {
  linked_binomial(cdf, function(eta) cdf(eta, log.p = TRUE), function(eta) cdf(-eta, log.p = TRUE))
}

# The first of the `scores`, plus the step to the next for each cutpoint that `passes()`.
category_sum <- function(location, cutpoints, passes, scores = NULL) {
  scores <- scores %||% seq_len(ncol(cutpoints) + 1)
  step <- function(k) (scores[k + 1] - scores[k]) * passes(cutpoints[, k] - location)
  sum_over(seq_len(ncol(cutpoints)), step, as.double(scores[1]))
}

category_mean <- function(location, cutpoints, scores = NULL) {
  category_sum(location, cutpoints, function(x) logistic(-x), scores)
}

linked_distributions <- list(
  logit_binomial = symmetric_binomial(stats::plogis),
  probit_binomial = symmetric_binomial(stats::pnorm),
  cloglog_binomial = linked_binomial(
    function(eta) -expm1(-exp(eta)), function(eta) log(-expm1(-exp(eta))), function(eta) -exp(eta)
  ),
  # Categories count from one. Each row of the matrix `cutpoints` rises, and the rows recycle.
  ordered_logistic = list(
    parameters = c(location = "real", cutpoints = "ordered"), support = "categories",
    mean = category_mean,
    spread = function(location, cutpoints) {
      squares <- category_mean(location, cutpoints, seq_len(ncol(cutpoints) + 1)^2)
      sqrt(squares - category_mean(location, cutpoints)^2)
    },
    log_density = function(x, location, cutpoints) {
      ends <- cbind(-Inf, cutpoints, Inf)
      rows <- rep_len(seq_len(nrow(ends)), length(x))
      low <- ends[cbind(rows, x)]
      high <- ends[cbind(rows, x + 1)]
      stats::plogis(high - location, log.p = TRUE) + stats::plogis(location - low, log.p = TRUE) +
        log(-expm1(low - high))
    },
    draw = function(n, location, cutpoints) {
      category_sum(location + stats::rlogis(n), cutpoints, function(x) x < 0)
    }
  )
)
