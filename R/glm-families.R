# All that R knows of each family. Its functions work element by element, on a matrix `eta` with a
# row per draw, and `aux` has a column for each of the family's own parameters.
#
# `priors` gives those parameters' default priors under their names. `core` gives the response as
# the core takes it, and each row's part of the log likelihood that depends on no parameter.

binomial_family <- function(link, label, inverse, log_success, log_failure) {
  list(
    family = "binomial", link = link, label = label, support = "binomial",
    mean = function(eta, aux) inverse(eta),
    core = function(y, trials) list(y / trials, lchoose(trials, y)),
    log_density = function(y, eta, aux, trials) {
      lchoose(trials, y) + ifelse(y > 0, y * log_success(eta), 0) +
        ifelse(y < trials, (trials - y) * log_failure(eta), 0)
    },
    variance = function(mean, aux) mean * (1 - mean),
    draw = function(eta, aux, trials) stats::rbinom(length(eta), trials, inverse(eta))
  )
}

symmetric_family <- function(link, label, cdf) {
  binomial_family(
    link, label, cdf, function(eta) cdf(eta, log.p = TRUE), function(eta) cdf(-eta, log.p = TRUE)
  )
}

exp_mean <- function(eta, aux) exp(eta)

count_core <- function(y, trials) list(y, -lgamma(y + 1))

# Half a Cauchy around what the response's own variance gives. Predictors can only raise that.
precision_prior <- function(rows, variance) {
  mean <- stats::weighted.mean(rows$y, rows$weights)
  guess <- variance(mean) / stats::weighted.mean((rows$y - mean)^2, rows$weights)
  prior_cauchy(0, if (is.finite(guess)) max(guess, 1) else 1)
}

# Mirrored in the core's families.rs.
most_categories <- 100

# A row per draw. Their mean is zero, because the intercept stands for it.
centred_cutpoints <- function(gaps) {
  cuts <- cbind(0, gaps %*% upper.tri(diag(ncol(gaps)), diag = TRUE))
  cuts - rowMeans(cuts)
}

# The first of the `scores`, plus the step to the next for each cutpoint that
# `passes(cutpoint - eta)`.
category_sum <- function(eta, gaps, passes, scores = NULL) {
  cuts <- centred_cutpoints(gaps)
  scores <- scores %||% seq_len(ncol(cuts) + 1)
  step <- function(k) (scores[k + 1] - scores[k]) * passes(cuts[, k] - eta)
  sum_over(seq_len(ncol(cuts)), step, as.double(scores[1]))
}

glm_families <- list(
  gaussian = list(
    family = "gaussian", link = "identity", label = "linear", support = "real",
    mean = function(eta, aux) eta, weights_scale_aux = TRUE,
    priors = function(rows, scales, options) list(sigma = prior_exponential(1 / scales$noise)),
    log_density = function(y, eta, aux, trials) stats::dnorm(y, eta, aux[, 1], log = TRUE),
    variance = function(mean, aux) 1,
    draw = function(eta, aux, trials) stats::rnorm(length(eta), eta, aux[, 1])
  ),
  logit = symmetric_family("logit", "logistic", stats::plogis),
  probit = symmetric_family("probit", "probit", stats::pnorm),
  cloglog = binomial_family(
    "cloglog", "complementary log-log", function(eta) -expm1(-exp(eta)),
    function(eta) log(-expm1(-exp(eta))), function(eta) -exp(eta)
  ),
  poisson = list(
    family = "poisson", link = "log", label = "Poisson", support = "counts", mean = exp_mean,
    core = count_core,
    log_density = function(y, eta, aux, trials) stats::dpois(y, exp(eta), log = TRUE),
    variance = function(mean, aux) mean,
    draw = function(eta, aux, trials) stats::rpois(length(eta), exp(eta))
  ),
  negative_binomial = list(
    family = c("negative_binomial", "neg_binomial_2"), link = "log", label = "negative binomial",
    support = "counts", mean = exp_mean, core = count_core,
    # Data can tell sizes apart up to that of the counts and beyond, so the prior reaches as far.
    priors = function(rows, scales, options) {
      size <- sum(rows$weights * rows$y^2) / sum(rows$weights * rows$y)
      list(reciprocal_dispersion = prior_student_t(4, 0, max(size, 1, na.rm = TRUE)))
    },
    log_density = function(y, eta, aux, trials) {
      stats::dnbinom(y, aux[, 1], mu = exp(eta), log = TRUE)
    },
    variance = function(mean, aux) mean + mean^2 / aux[, 1],
    draw = function(eta, aux, trials) stats::rnbinom(length(eta), aux[, 1], mu = exp(eta))
  ),
  gamma = list(
    family = "Gamma", link = "log", label = "gamma", support = "positive", mean = exp_mean,
    core = function(y, trials) list(y, -log(y)),
    priors = function(rows, scales, options) {
      list(shape = precision_prior(rows, function(mean) mean^2))
    },
    log_density = function(y, eta, aux, trials) {
      stats::dgamma(y, aux[, 1], aux[, 1] / exp(eta), log = TRUE)
    },
    variance = function(mean, aux) mean^2,
    draw = function(eta, aux, trials) stats::rgamma(length(eta), aux[, 1], aux[, 1] / exp(eta))
  ),
  student_t = list(
    family = "student_t", link = "identity", label = "Student t", support = "real",
    mean = function(eta, aux) eta, core = function(y, trials) list(y, -log(pi) / 2),
    priors = function(rows, scales, options) {
      c(
        list(sigma = prior_exponential(1 / scales$response)),
        if (is.null(options$df)) list(df = prior_gamma(2, 0.1))
      )
    },
    log_density = function(y, eta, aux, trials) {
      stats::dt((y - eta) / aux[, 1], aux[, 2], log = TRUE) - log(aux[, 1])
    },
    variance = function(mean, aux) 1,
    draw = function(eta, aux, trials) eta + aux[, 1] * stats::rt(length(eta), aux[, 2])
  ),
  beta = list(
    family = "beta_regression", link = "logit", label = "beta", support = "proportions",
    mean = function(eta, aux) stats::plogis(eta),
    core = function(y, trials) list(stats::qlogis(y), -log(y) - log1p(-y)),
    priors = function(rows, scales, options) {
      list(phi = precision_prior(rows, function(mean) mean * (1 - mean)))
    },
    log_density = function(y, eta, aux, trials) {
      stats::dbeta(y, aux[, 1] * stats::plogis(eta), aux[, 1] * stats::plogis(-eta), log = TRUE)
    },
    variance = function(mean, aux) mean * (1 - mean) / (1 + aux[, 1]),
    draw = function(eta, aux, trials) {
      stats::rbeta(length(eta), aux[, 1] * stats::plogis(eta), aux[, 1] * stats::plogis(-eta))
    }
  ),
  ordered = list(
    family = "ordered_logistic", link = "logit", label = "ordered logistic", support = "categories",
    mean = function(eta, aux, scores = NULL) {
      category_sum(eta, aux, function(x) stats::plogis(-x), scores)
    },
    core = function(y, trials) list(y - 1, 0),
    priors = function(rows, scales, options) {
      inner <- plain_label(options$categories[-c(1, length(options$categories))])
      stats::setNames(rep(list(prior_exponential(0.5)), length(inner)), sprintf("gap[%s]", inner))
    },
    log_density = function(y, eta, aux, trials) {
      cuts <- cbind(-Inf, centred_cutpoints(aux), Inf)
      cut <- function(k) cuts[cbind(c(row(eta)), k)]
      stats::plogis(cut(y + 1) - eta, log.p = TRUE) + stats::plogis(eta - cut(y), log.p = TRUE) +
        log(-expm1(cut(y) - cut(y + 1)))
    },
    variance = function(mean, aux) NA,
    draw = function(eta, aux, trials) {
      category_sum(eta + stats::rlogis(length(eta)), aux, function(x) x < 0)
    },
    # A fit has cutpoints in place of the intercept and the gaps. `own` are the gaps' columns.
    report = function(values, own, options) {
      cuts <- centred_cutpoints(values[, own, drop = FALSE]) - values[, 1]
      colnames(cuts) <- paste(
        utils::head(options$categories, -1), options$categories[-1], sep = "|"
      )
      slopes <- seq_len(options$coefficients)[-1]
      cbind(values[, slopes, drop = FALSE], cuts, values[, -c(1, slopes, own), drop = FALSE])
    },
    unreport = function(draws, own, options) {
      places <- c(options$coefficients, own)
      cuts <- draws[, places, drop = FALSE]
      cbind(
        -rowMeans(cuts), draws[, seq_len(places[1] - 1), drop = FALSE],
        cuts[, -1, drop = FALSE] - cuts[, -ncol(cuts), drop = FALSE],
        draws[, -seq_len(max(places)), drop = FALSE]
      )
    }
  )
)
