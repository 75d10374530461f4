# Simulation-based calibration (Talts and others, 2018): draw parameters from the prior, data from
# the model, and rank the parameters among the posterior draws. The ranks must be uniform.
# Each case returns the true parameters and a model of synthetic data. Where a fit's columns are not
# what was sampled, it adds a `score` of those columns to stand for the log density.

regression_case <- function(family, simulate, has_aux = FALSE, aux = c(4, 2)) {
  function() {
    truth <- c(stats::rnorm(3, sd = 0.7), if (has_aux) stats::rgamma(1, aux[1], aux[2]))
    data <- data.frame(x = stats::rnorm(25), g = rep_len(0:1, 25))
    data$y <- simulate(truth[1] + truth[2] * data$x + truth[3] * data$g, truth[4])
    list(truth = truth, model = atune::model_glm(
      y ~ x + g, data, family,
      prior = atune::prior_normal(0, 0.7),
      prior_aux = if (has_aux) atune::prior_gamma(aux[1], aux[2])
    ))
  }
}

binomial_case <- function(link) {
  family <- stats::binomial(link)
  regression_case(family, function(eta, aux) stats::rbinom(25, 1, family$linkinv(eta)))
}

ordered_case <- function() {
  repeat {
    drawn <- c(stats::rnorm(2, sd = 0.7), stats::rgamma(2, 4, 4))
    cuts <- cumsum(c(0, drawn[3:4]))
    truth <- c(drawn[2], cuts - mean(cuts) - drawn[1])
    data <- data.frame(x = stats::rnorm(40))
    data$y <- findInterval(truth[1] * data$x + stats::rlogis(40), truth[-1]) + 1
    if (all(1:4 %in% data$y)) break
  }
  below <- function(p, k) stats::plogis(c(-Inf, p[-1], Inf)[k] - p[1] * data$x)
  list(
    truth = truth, score = function(p) sum(log(below(p, data$y + 1) - below(p, data$y))),
    model = atune::model_glm(
      ordered(y) ~ x, data, atune::ordered_logistic(), prior = atune::prior_normal(0, 0.7),
      prior_aux = atune::prior_gamma(4, 4)
    )
  )
}

student_case <- function() {
  truth <- c(stats::rnorm(2, sd = 0.7), stats::rgamma(2, c(4, 2), c(2, 0.1)))
  data <- data.frame(x = stats::rnorm(25))
  data$y <- truth[1] + truth[2] * data$x + truth[3] * stats::rt(25, truth[4])
  list(truth = truth, model = atune::model_glm(
    y ~ x, data, atune::student_t(), prior = atune::prior_normal(0, 0.7),
    prior_aux = atune::prior_gamma(4, 2)
  ))
}

# A family with two parameters of its own, which `draw()` draws from these `priors`.
two_parameter_case <- function(family, priors, draw, simulate, zeros = ~0) {
  function() {
    repeat {
      truth <- c(stats::rnorm(2 + !identical(zeros[[2]], 0), sd = 0.7), draw())
      data <- data.frame(x = stats::rnorm(40))
      data$y <- simulate(truth[1] + truth[2] * data$x, truth[-(1:2)])
      if (!all(data$y %in% 0:1)) break
    }
    unit <- atune::prior_normal(0, 0.7)
    list(truth = truth, model = atune::model_glm(
      y ~ x, data, family, ziformula = zeros,
      prior = c(list(`(Intercept)` = unit, x = unit), priors)
    ))
  }
}

draw_beta <- function(eta, phi) {
  stats::rbeta(length(eta), phi * stats::plogis(eta), phi * stats::plogis(-eta))
}

# Each is drawn again until it is not zero.
without_zeros <- function(draw) {
  function(eta, aux) {
    y <- draw(eta, aux)
    while (any(y == 0)) y[y == 0] <- draw(eta[y == 0], aux)
    y
  }
}

draw_poisson <- function(eta, aux) stats::rpois(length(eta), exp(eta))
draw_nbinom2 <- function(eta, size) stats::rnbinom(length(eta), size, mu = exp(eta))
draw_nbinom1 <- function(eta, phi) stats::rnbinom(length(eta), exp(eta) / phi, mu = exp(eta))

beta_binomial_case <- function() {
  truth <- c(stats::rnorm(2, sd = 0.7), stats::rgamma(1, 4, 1))
  data <- data.frame(x = stats::rnorm(25))
  data$y <- stats::rbinom(25, 8, draw_beta(truth[1] + truth[2] * data$x, truth[3]))
  list(truth = truth, model = atune::model_glm(
    cbind(y, 8 - y) ~ x, data, "beta_binomial", prior = atune::prior_normal(0, 0.7),
    prior_aux = atune::prior_gamma(4, 1)
  ))
}

# Both the counts and their zeros have group effects, and the counts' size has a predictor.
inflated_case <- function() {
  sds <- stats::rexp(2, 2)
  truth <- c(stats::rnorm(6, sd = 0.7), sds, stats::rnorm(12, 0, rep(sds, each = 6)))
  data <- data.frame(x = stats::rnorm(60), g = 1:6)
  line <- function(k) truth[k] + truth[k + 1] * data$x
  data$y <- draw_nbinom2(line(1) + truth[8 + data$g], exp(line(5))) *
    (stats::rlogis(60) > line(3) + truth[14 + data$g])
  names <- outer(c("", "zi_", "disp_"), c("(Intercept)", "x"), paste0)
  list(truth = truth, model = atune::model_glm(
    y ~ x + (1 | g), data, "nbinom2", ziformula = ~ x + (1 | g), dispformula = ~x,
    prior = stats::setNames(rep(list(atune::prior_normal(0, 0.7)), 6), names),
    prior_sd = atune::prior_exponential(2)
  ))
}

# Weibull times with a frailty. They are seen at two visits, or else enter late and are cut off.
censored_case <- function(enters_late) {
  function() {
    truth <- c(stats::rnorm(2, sd = 0.7), stats::rgamma(1, 4, 2), stats::rexp(1, 2))
    truth <- c(truth, stats::rnorm(8, 0, truth[4]))
    data <- data.frame(x = stats::rnorm(40), g = 1:8, entry = stats::runif(40) * enters_late / 2)
    scale <- exp(truth[1] + truth[2] * data$x + truth[4 + data$g])
    time <- scale * ((data$entry / scale)^truth[3] + stats::rexp(40))^(1 / truth[3])
    data$y <- if (enters_late) {
      survival::Surv(data$entry, pmax(pmin(time, 2), data$entry * (1 + 1e-15)), time < 2)
    } else {
      visit <- findInterval(time, c(0.5, 1.5)) + 1
      survival::Surv(c(NA, 0.5, 1.5)[visit], c(0.5, 1.5, NA)[visit], type = "interval2")
    }
    list(truth = truth, model = suppressWarnings(atune::model_glm(
      y ~ x + (1 | g), data, "weibull", prior = atune::prior_normal(0, 0.7),
      prior_aux = atune::prior_gamma(4, 2), prior_sd = atune::prior_exponential(2)
    )))
  }
}

# A smooth mean with a spread that changes. The basis has its penalised columns first.
smooth_case <- function() {
  data <- data.frame(x = stats::runif(40))
  basis <- mgcv::smoothCon(mgcv::s(x, k = 8), data, absorb.cons = TRUE, diagonal.penalty = TRUE)
  spread <- stats::rexp(1, 0.3)
  truth <- c(stats::rnorm(4, sd = 0.7), spread, stats::rnorm(6, 0, spread))
  mean <- truth[1] + basis[[1]]$X %*% truth[c(6:11, 2)]
  data$y <- stats::rnorm(40, mean, exp(truth[3] + truth[4] * data$x))
  names <- c("(Intercept)", "s(x)", "disp_(Intercept)", "disp_x")
  list(truth = truth, model = atune::model_glm(
    y ~ s(x, k = 8), data, dispformula = ~x, prior_smooth = atune::prior_exponential(0.3),
    prior = stats::setNames(rep(list(atune::prior_normal(0, 0.7)), 4), names)
  ))
}

meta_analysis_case <- function() {
  spread <- stats::rexp(1, 2)
  truth <- c(stats::rnorm(1, sd = 0.7), spread, stats::rnorm(8, 0, spread))
  data <- data.frame(study = 1:8, error = stats::runif(8, 0.1, 1))
  data$y <- stats::rnorm(8, truth[1] + truth[-(1:2)], data$error)
  list(truth = truth, model = atune::model_glm(
    y ~ (1 | study), data, se = data$error, prior = atune::prior_normal(0, 0.7),
    prior_sd = atune::prior_exponential(2)
  ))
}

# Five levels with correlated intercepts and slopes. LKJ(2) is a Beta(2, 2) on (-1, 1).
slopes_case <- function(family) {
  is_linear <- family$family == "gaussian"
  function() {
    sds <- stats::rexp(2)
    r <- 2 * stats::rbeta(1, 2, 2) - 1
    effects <- sds * t(chol(matrix(c(1, r, r, 1), 2))) %*% matrix(stats::rnorm(10), 2)
    truth <- c(stats::rnorm(2, sd = 0.7), if (is_linear) stats::rgamma(1, 4, 4), sds, r, effects)
    data <- data.frame(x = stats::rnorm(40), g = rep(1:5, 8))
    eta <- function(p) {
      own <- matrix(utils::tail(p, 10), 2)[, data$g]
      p[1] + own[1, ] + (p[2] + own[2, ]) * data$x
    }
    data$y <- if (is_linear) {
      stats::rnorm(40, eta(truth), truth[3])
    } else {
      stats::rbinom(40, 1, stats::plogis(eta(truth)))
    }
    score <- function(p) {
      if (is_linear) {
        return(sum(stats::dnorm(data$y, eta(p), p[3], log = TRUE)))
      }
      sum(stats::plogis((2 * data$y - 1) * eta(p), log.p = TRUE))
    }
    list(truth = truth, score = score, model = atune::model_glm(
      y ~ x + (x | g), data, family, prior = atune::prior_normal(0, 0.7),
      prior_aux = if (is_linear) atune::prior_gamma(4, 4), prior_sd = atune::prior_exponential(1),
      prior_cor = atune::prior_lkj(2)
    ))
  }
}

# The data come from deSolve, so the package's own solver is tested too. Sets with a count above the
# population are drawn again, which selects on the data alone and so leaves the ranks uniform.
sir_case <- function() {
  rates <- function(time, y, p) list(p[1] * y[1] * y[2] / 763 * c(-1, 1) - c(0, p[2] * y[2]))
  repeat {
    truth <- stats::rgamma(3, c(30, 10, 2), c(18, 20, 15))
    infected <- deSolve::ode(c(762, 1), 0:14, rates, truth, rtol = 1e-9, atol = 1e-9)[-1, 3]
    cases <- stats::rnbinom(14, 1 / truth[3], mu = infected)
    if (all(cases <= 763)) break
  }
  list(truth = truth, model = atune::model_sir(
    cases, 763,
    prior_beta = atune::prior_gamma(30, 18), prior_gamma = atune::prior_gamma(10, 20),
    prior_phi_inv = atune::prior_gamma(2, 15)
  ))
}

centred_hierarchy_case <- function() {
  tau <- stats::rexp(1)
  mu <- stats::rnorm(1)
  theta <- stats::rnorm(6, mu, tau)
  counts <- stats::rpois(6, exp(theta))
  density <- function(x) {
    sum(
      stats::dpois(counts, exp(x[3:8]), log = TRUE), stats::dnorm(x[3:8], x[1], x[2], log = TRUE)
    ) - x[1]^2 / 2 - x[2]
  }
  list(
    truth = c(mu, tau, theta),
    model = atune::model_custom(density, parameters = 8, lower = c(`theta[2]` = 0))
  )
}

# Counts whose log mean is a stationary autoregression. Warm-up whitens it.
latent_series_case <- function(steps = 30) {
  truth <- c(stats::rnorm(1), stats::runif(1), stats::rexp(1, 2))
  first_sd <- function(x) x[3] / sqrt(1 - x[2]^2)
  innovations <- stats::rnorm(steps, 0, c(first_sd(truth), rep(truth[3], steps - 1)))
  states <- truth[1] + c(stats::filter(innovations, truth[2], "recursive"))
  counts <- stats::rpois(steps, exp(states))
  density <- function(x) {
    h <- x[-(1:3)] - x[1]
    sum(
      stats::dpois(counts, exp(x[1] + h), log = TRUE),
      stats::dnorm(h[1], 0, first_sd(x), log = TRUE),
      stats::dnorm(h[-1], x[2] * h[-steps], x[3], log = TRUE)
    ) - x[1]^2 / 2 - 2 * x[3]
  }
  list(truth = c(truth, states), model = atune::model_custom(
    density, parameters = 3 + steps, lower = c(`theta[2]` = 0, `theta[3]` = 0),
    upper = c(`theta[2]` = 1)
  ))
}

# A planted error, which calibration must catch: the density of a rate is divided by the rate,
# which cancels the Jacobian of the log transform.
dropped_jacobian_case <- function() {
  truth <- stats::rgamma(1, 3, 1)
  shape <- 3 + stats::rpois(1, truth) - 1
  list(truth = truth, model = atune::model_custom(
    function(x) (shape - 1) * log(x) - 2 * x, function(x) (shape - 1) / x - 2, 1, lower = 0
  ))
}

calibration_cases <- list(
  gaussian = regression_case(stats::gaussian(), function(eta, sd) stats::rnorm(25, eta, sd), TRUE),
  logit = binomial_case("logit"),
  probit = binomial_case("probit"),
  cloglog = binomial_case("cloglog"),
  poisson = regression_case(stats::poisson(), draw_poisson),
  negative_binomial = regression_case(atune::negative_binomial(), draw_nbinom2, TRUE),
  gamma = regression_case(
    stats::Gamma("log"), function(eta, shape) stats::rgamma(25, shape, shape / exp(eta)), TRUE
  ),
  student_t = student_case,
  beta = regression_case(atune::beta_regression(), draw_beta, TRUE, aux = c(10, 0.1)),
  ordered = ordered_case,
  lognormal = regression_case("lognormal", function(eta, sd) stats::rlnorm(25, eta, sd), TRUE),
  weibull = regression_case("weibull", function(eta, k) stats::rweibull(25, k, exp(eta)), TRUE),
  loglogistic = regression_case("loglogistic", \(eta, k) exp(stats::rlogis(25, eta, 1 / k)), TRUE),
  exponential = regression_case("exponential", function(eta, aux) stats::rexp(25, exp(-eta))),
  exgaussian = two_parameter_case(
    "exgaussian", list(sigma = atune::prior_gamma(4, 4), beta = atune::prior_gamma(2, 2)),
    function() stats::rgamma(2, c(4, 2), c(4, 2)),
    function(eta, own) stats::rnorm(40, eta - own[2], own[1]) + stats::rexp(40, 1 / own[2])
  ),
  beta_binomial = beta_binomial_case,
  nbinom1 = regression_case("nbinom1", draw_nbinom1, TRUE),
  truncated_poisson = regression_case("truncated_poisson", without_zeros(draw_poisson)),
  truncated_nbinom1 = regression_case("truncated_nbinom1", without_zeros(draw_nbinom1), TRUE),
  truncated_nbinom2 = regression_case("truncated_nbinom2", without_zeros(draw_nbinom2), TRUE),
  zero_one_inflated_beta = two_parameter_case(
    "zero_one_inflated_beta",
    list(`zi_(Intercept)` = atune::prior_normal(0, 0.7), phi = atune::prior_gamma(10, 0.2)),
    function() c(stats::rgamma(1, 10, 0.2), stats::runif(1)),
    function(eta, own) {
      ifelse(stats::rlogis(40) < own[1], stats::runif(40) < own[3], draw_beta(eta, own[2]))
    },
    zeros = ~1
  ),
  ordered_beta = two_parameter_case(
    "ordered_beta",
    list(
      phi = atune::prior_gamma(10, 0.2), cut_zero = atune::prior_normal(-1.5, 0.5),
      cut_gap = atune::prior_gamma(12, 4)
    ),
    function() c(stats::rgamma(1, 10, 0.2), stats::rnorm(1, -1.5, 0.5), stats::rgamma(1, 12, 4)),
    function(eta, own) {
      latent <- stats::rlogis(40, eta) - own[2]
      ifelse(latent < 0, 0, ifelse(latent > own[3], 1, draw_beta(eta, own[1])))
    }
  ),
  zero_inflation = inflated_case,
  interval_censoring = censored_case(enters_late = FALSE),
  late_entry = censored_case(enters_late = TRUE),
  smooth = smooth_case,
  meta_analysis = meta_analysis_case,
  gaussian_slopes = slopes_case(stats::gaussian()),
  binomial_slopes = slopes_case(stats::binomial()),
  sir = sir_case,
  centred_hierarchy = centred_hierarchy_case,
  latent_series = latent_series_case,
  dropped_jacobian = dropped_jacobian_case
)

# Ranks from 0 to 99 of each parameter and of the log density, which depends on the data too.
calibration_ranks <- function(case, seed) {
  set.seed(seed)
  made <- case()
  fit <- suppressWarnings(atune::atune(made$model, draws = 99, thin = 7, chains = 1, seed = seed))
  if (!is.null(made$score)) {
    draws <- rbind(made$truth, as.matrix(fit))
    draws <- cbind(draws, apply(draws, 1, made$score))
    return(rowSums(t(draws[-1, ]) < draws[1, ]))
  }
  draws <- cbind(as.matrix(fit), atune::sampler_stats(fit)$log_density)
  rowSums(t(draws) < c(made$truth, atune::log_density(made$model, made$truth)))
}

# The smallest p-value of chi-squared tests over the columns, with Bonferroni's correction.
uniformity <- function(ranks, bins) {
  test <- function(rank) stats::chisq.test(tabulate(rank %/% (100 / bins) + 1, bins))$p.value
  min(1, ncol(ranks) * min(apply(ranks, 2, test)))
}
