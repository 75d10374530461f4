# Models whose log marginal likelihoods are known. Each case gives the `model` and the `exact`
# value.

log_normal <- function(x, covariance) {
  root <- chol(covariance)
  -sum(backsolve(root, x, transpose = TRUE)^2) / 2 - sum(log(diag(root))) -
    length(x) * log(2 * pi) / 2
}

# The log of the integral of `exp(f)` over a box, by the midpoint rule. `f` takes one point.
log_integral <- function(f, ..., steps = 60) {
  sides <- list(...)
  axes <- lapply(sides, function(ends) ends[1] + diff(ends) * (seq_len(steps) - 0.5) / steps)
  values <- apply(expand.grid(axes), 1, f)
  max(values) + log(mean(exp(values - max(values)))) + sum(log(vapply(sides, diff, 0)))
}

linear_case <- function() {
  design <- stats::model.matrix(~ wt + hp + qsec, datasets::mtcars)
  given_sigma <- function(sigma) {
    log_normal(datasets::mtcars$mpg, 100 * tcrossprod(design) + diag(sigma^2, 32)) +
      log(2 * stats::dnorm(sigma, 0, 5))
  }
  list(exact = log_integral(given_sigma, c(1, 9), steps = 200), model = atune::model_glm(
    mpg ~ wt + hp + qsec, datasets::mtcars, prior = atune::prior_normal(0, 10),
    prior_aux = atune::prior_normal(0, 5)
  ))
}

multilevel_case <- function() {
  data <- datasets::Orange
  shared <- 100 * tcrossprod(cbind(1, data$age / 100))
  given_scales <- function(scales) {
    of_trees <- scales[2]^2 * outer(data$Tree, data$Tree, "==")
    log_normal(data$circumference, shared + of_trees + diag(scales[1]^2, 35)) +
      sum(stats::dexp(scales, 0.05, log = TRUE))
  }
  list(exact = log_integral(given_scales, c(7, 35), c(0, 150)), model = atune::model_glm(
    circumference ~ I(age / 100) + (1 | Tree), data, prior = atune::prior_normal(0, 10),
    prior_aux = atune::prior_exponential(0.05), prior_sd = atune::prior_exponential(0.05)
  ))
}

schools_case <- function() {
  y <- c(28, 8, -3, 7, -1, 1, 18, 12)
  se <- c(15, 10, 16, 11, 9, 11, 10, 18)
  of_tau <- function(tau) log(2) + stats::dcauchy(tau, 0, 5, log = TRUE)
  density <- function(x) {
    sum(stats::dnorm(y, x[-(1:2)], se, log = TRUE), stats::dnorm(x[-(1:2)], x[1], x[2], log = TRUE),
        stats::dnorm(x[1], 0, 5, log = TRUE), of_tau(x[2]))
  }
  given_tau <- function(tau) log_normal(y, diag(se^2 + tau^2) + 25) + of_tau(tau)
  list(
    exact = log_integral(given_tau, c(0, 100), steps = 1000),
    model = atune::model_custom(density, parameters = 10, lower = c(`theta[2]` = 0))
  )
}

funnel_case <- function() {
  density <- function(x) sum(stats::dnorm(x, 0, c(3, rep(exp(x[1] / 2), 99)), log = TRUE))
  list(exact = 0, model = atune::model_custom(density, parameters = 100))
}

block_case <- function(block, density, exact) {
  function() {
    model <- atune::model_custom(function(p) density(p$x), parameters = list(x = block))
    list(exact = exact, model = model)
  }
}

# Two normals of known spread, summed over all ways to deal out twelve synthetic values.
mixture_case <- function() {
  y <- c(-2.1, -1.4, -0.9, -1.7, -0.2, 0.4, 1.1, 2.3, 1.8, 2.9, 1.5, 0.7)
  ways <- as.matrix(expand.grid(rep(list(0:1), 12)))
  one <- function(z) {
    log_normal(y, diag(0.5, 12) + 4 * outer(z, z, "==")) +
      lbeta(2 + sum(z), 14 - sum(z)) - lbeta(2, 2)
  }
  list(exact = log(sum(exp(apply(ways, 1, one)))), model = atune::model_jags(
    "for (k in 1:2) { u[k] ~ dnorm(0, 0.25) }; mu <- sort(u); p ~ dbeta(2, 2)
     for (i in 1:12) { z[i] ~ dbern(p); y[i] ~ dnorm(mu[z[i] + 1], 2) }", list(y = y), c("mu", "p")
  ))
}

# Synthetic successes out of five trials, with an effect for each of 1000 rows.
effects_case <- function() {
  set.seed(1)
  data <- data.frame(g = 1:1000)
  data$y <- stats::rbinom(1000, 5, stats::plogis(stats::rnorm(1000, -0.5)))
  scores <- seq(-7, 7, by = 0.1)
  given <- function(p) {
    chances <- outer(0:5, stats::plogis(p[1] + p[2] * scores), stats::dbinom, size = 5)
    sum(tabulate(data$y + 1, 6) * log(chances %*% stats::dnorm(scores) / 10)) +
      stats::dnorm(p[1], log = TRUE) - p[2]
  }
  list(exact = log_integral(given, c(-1, 0), c(0.6, 1.5)), data = data, model = atune::model_glm(
    cbind(y, 5 - y) ~ (1 | g), data, stats::binomial(), prior = atune::prior_normal(),
    prior_sd = atune::prior_exponential()
  ))
}

marginal_cases <- list(
  linear = linear_case,
  multilevel = multilevel_case,
  centred_schools = schools_case,
  funnel_100 = funnel_case,
  bounded = block_case(atune::par_real(3, 0, 2), function(x) sum(log(x)), 3 * log(2)),
  simplex = block_case(
    atune::par_simplex(4), \(x) sum((1:4 - 0.5) * log(x)), sum(lgamma(1:4 + 0.5)) - lgamma(12)
  ),
  ordered = block_case(
    atune::par_ordered(4), function(x) sum(stats::dnorm(x, log = TRUE)), -lfactorial(4)
  ),
  sum_to_zero = block_case(
    atune::par_sum_to_zero(5), function(x) -sum(x^2) / 2, 2 * log(2 * pi) - log(5) / 2
  ),
  correlation = block_case(atune::par_correlation(3), function(x) log(det(x)), log(3 * pi^2 / 16)),
  covariance = block_case(
    atune::par_covariance(3), function(x) log(det(x)) - sum(diag(x)),
    1.5 * log(pi) + sum(lgamma(3 - 0:2 / 2))
  ),
  jags_mixture = mixture_case,
  effects_1000 = effects_case
)

# Three normals for the speeds of MASS's galaxies, in 1000 km/s.
galaxies_model <- function(means = atune::par_ordered(3)) {
  y <- MASS::galaxies / 1000
  density <- function(p) {
    each <- lapply(1:3, function(k) p$w[k] * stats::dnorm(y, p$mu[k], p$sd[k]))
    sum(log(Reduce(`+`, each)), stats::dnorm(p$mu, 20, 10, log = TRUE),
        stats::dlnorm(p$sd, 0.5, 1, log = TRUE))
  }
  atune::model_custom(
    density, parameters = list(mu = means, sd = atune::par_real(3, 0), w = atune::par_simplex(3))
  )
}

# What shows the light modes of that mixture, for each row of its three `means`.
galaxies_statistics <- function(means) {
  means <- unname(means[, 1:3])
  cbind(
    mean = means[, 1], mean = means[, 2], mean = means[, 3],
    square = (means[, 1] - 9.7)^2, square = (means[, 2] - 21.3)^2, square = (means[, 3] - 31)^2,
    first_high = means[, 1] > 12, third_low = means[, 3] < 27
  )
}

# A fit's errors in those, in combined standard errors. The `reference` has columns `mean` and `se`.
galaxies_errors <- function(fit, reference) {
  values <- simplify2array(lapply(fit, function(chain) galaxies_statistics(as.matrix(chain))))
  ours <- apply(values, 2, function(x) suppressWarnings(posterior::mcse_mean(x)))
  ours[is.na(ours)] <- 0
  (apply(values, 2, mean) - reference[, "mean"]) / sqrt(ours^2 + reference[, "se"]^2)
}
