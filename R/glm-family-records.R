# The families that run as compiled programs. glm-families.R says what a family holds.

# The default for 1 / shape is the one for a linear model's sigma. `noise` is the standard deviation
# of the log times at a shape of one.
shape_family <- function(distribution, family, label, noise) {
  new_glm_family(
    distribution, family = family, link = "log", label = label, is_log_linear = TRUE,
    spread = "shape",
    arguments = function(eta, own, row) list(location = eta, shape = own[[1]]),
    priors = function(rows, scales, options) {
      list(shape = new_prior("inverse_exponential", scale = noise / scales$response))
    },
    link_noise = function(mean, own, trials) (noise / own[[1]])^2
  )
}

truncated_family <- function(whole, family) {
  new_glm_family(
    zero_truncated(whole$distribution), family = family, link = whole$link,
    label = paste("zero-truncated", whole$label), is_truncated = TRUE,
    spread = whole[["spread"]], arguments = whole$arguments, priors = whole[["priors"]]
  )
}

linear_negative_binomial <- new_glm_family(
  "negative_binomial", family = "nbinom1", link = "log", label = "linear negative binomial",
  spread = "dispersion",
  arguments = function(eta, own, row) list(size = exp(eta) / own[[1]], mu = exp(eta)),
  # Predictors can only lower what the response's own variance gives.
  priors = function(rows, scales, options) {
    mean <- stats::weighted.mean(rows$y, rows$weights)
    excess <- stats::weighted.mean((rows$y - mean)^2, rows$weights) / mean - 1
    list(dispersion = prior_student_t(4, 0, max(excess, 1, na.rm = TRUE)))
  },
  link_noise = function(mean, own, trials) log1p((1 + own[[1]]) / mean)
)

compiled_families <- list(
  lognormal = new_glm_family(
    "lognormal", family = "lognormal", link = "log", label = "lognormal", is_log_linear = TRUE,
    spread = "sigma", has_sigma = TRUE,
    arguments = function(eta, own, row) list(meanlog = eta, sdlog = own[[1]]),
    priors = function(rows, scales, options) list(sigma = prior_exponential(1 / scales$response)),
    link_noise = function(mean, own, trials) own[[1]]^2
  ),
  weibull = shape_family("time_weibull", "weibull", "Weibull", pi / sqrt(6)),
  loglogistic = shape_family("log_logistic", "loglogistic", "log-logistic", pi / sqrt(3)),
  exponential = new_glm_family(
    "time_weibull", family = "exponential", link = "log", label = "exponential",
    is_log_linear = TRUE,
    arguments = function(eta, own, row) list(location = eta, shape = 1),
    link_noise = function(mean, own, trials) pi^2 / 6
  ),
  exgaussian = new_glm_family(
    "exgaussian", family = "exgaussian", link = "identity", label = "ex-Gaussian", is_linear = TRUE,
    spread = "sigma", has_sigma = TRUE,
    arguments = function(eta, own, row) list(mean = eta, sd = own[[1]], beta = own[[2]]),
    priors = function(rows, scales, options) {
      lapply(list(sigma = 1, beta = 1), function(rate) prior_exponential(rate / scales$response))
    },
    link_noise = function(mean, own, trials) own[[1]]^2 + own[[2]]^2
  ),
  beta_binomial = new_glm_family(
    "beta_binomial", family = c("beta_binomial", "betabinomial"), link = "logit",
    label = "beta-binomial", spread = "phi",
    arguments = function(eta, own, row) c(list(size = row("trials")), beta_shapes(eta, own[[1]])),
    # Data can tell precisions apart up to the number of trials and beyond.
    priors = function(rows, scales, options) {
      list(phi = prior_cauchy(0, stats::weighted.mean(rows$trials, rows$weights)))
    }
  ),
  nbinom1 = linear_negative_binomial,
  truncated_poisson = truncated_family(kernel_families$poisson, "truncated_poisson"),
  truncated_negative_binomial = truncated_family(
    kernel_families$negative_binomial, c("truncated_nbinom2", "truncated_negative_binomial")
  ),
  truncated_nbinom1 = truncated_family(linear_negative_binomial, "truncated_nbinom1"),
  # The predictor of zeros gives the chance of either end.
  zero_one_inflated_beta = new_glm_family(
    "beta_with_ends", family = "zero_one_inflated_beta", link = "logit",
    label = "zero-one-inflated beta", has_ends = TRUE, inflates_itself = TRUE,
    spread = "phi", ranges = c(coi = "proportions"),
    arguments = function(eta, own, row) {
      logit <- own[["zi"]] %||% -Inf
      ends <- -softplus(-logit)
      c(beta_shapes(eta, own[[1]]), list(
        zero = ends + log1p(-own[[2]]), one = ends + log(own[[2]]), between = -softplus(logit)
      ))
    },
    priors = function(rows, scales, options) {
      c(kernel_families$beta$priors(rows), list(coi = new_prior("beta", shape1 = 1, shape2 = 1)))
    }
  ),
  ordered_beta = new_glm_family(
    "beta_with_ends", family = c("ordered_beta", "ordbeta"), link = "logit", label = "ordered beta",
    spread = "phi", has_ends = TRUE, ranges = c(cut_zero = "real"),
    arguments = function(eta, own, row) {
      below <- own[[2]] - eta
      above <- -below - own[[3]]
      c(beta_shapes(eta, own[[1]]), list(
        zero = -softplus(-below), one = -softplus(-above),
        between = log1mexp(-own[[3]]) - softplus(below) - softplus(above)
      ))
    },
    priors = function(rows, scales, options) {
      c(
        kernel_families$beta$priors(rows),
        list(cut_zero = prior_normal(0, 5), cut_gap = prior_exponential(0.2))
      )
    }
  )
)
