# The families of regressions. Each ties a distribution's record to a linear predictor. Its
# functions work element by element, on a matrix `eta` with a row per draw, and `aux` has a column
# for each of the family's own parameters. A family has:
#
# * `family`, `link` and `label`: its names, for glm() users and for printing.
# * `distribution`, and `arguments()`, which gives that record's arguments.
# * `priors()`: the default priors of its own parameters, under their names.
# * `variance()`: its variance function, as glm() has it, for Pearson residuals.
# * `link_noise()`: the variance that its noise has on the scale of the link, for R squared.
# * `kernel()`: what the core's shortcut of the same name takes. That is the `response`, and the
#   `constant`, which is the part of the rows' log likelihood that depends on no parameter.
# * `is_linear`, if the response is `eta` plus noise whose scale is the first own parameter.
# * `is_least_squares`, if that noise is normal. Weights then divide its variance, and a triangular
#   factor can stand for the rows.
# * `report()` and `unreport()`, if a fit's columns are not the parameters.

new_glm_family <- function(distribution, ..., is_linear = FALSE, is_least_squares = FALSE) {
  distribution <- distributions[[distribution]]
  list(
    distribution = distribution, support = distribution$support, is_linear = is_linear,
    is_least_squares = is_least_squares, ...
  )
}

# The variance of the latent variable that a link's inverse is the distribution of.
latent_variances <- c(logit = pi^2 / 3, probit = 1, cloglog = pi^2 / 6)

binomial_family <- function(link, label) {
  new_glm_family(
    paste0(link, "_binomial"), family = "binomial", link = link, label = label,
    arguments = function(eta, aux, trials, weights) list(size = trials, eta = eta),
    variance = function(mean, aux) mean * (1 - mean),
    link_noise = function(mean, aux, trials) latent_variances[[link]] / trials,
    kernel = function(rows) {
      list(
        response = rows$y / rows$trials,
        constant = sum(rows$weights * lchoose(rows$trials, rows$y))
      )
    }
  )
}

count_kernel <- function(rows) {
  list(response = rows$y, constant = -sum(rows$weights * lgamma(rows$y + 1)))
}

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

glm_families <- list(
  gaussian = new_glm_family(
    "normal", family = "gaussian", link = "identity", label = "linear", is_linear = TRUE,
    is_least_squares = TRUE,
    arguments = function(eta, aux, trials, weights) {
      list(mean = eta, sd = aux[, 1] / sqrt(replace(weights, which(weights == 0), 1)))
    },
    priors = function(rows, scales, options) list(sigma = prior_exponential(1 / scales$noise)),
    variance = function(mean, aux) 1,
    link_noise = function(mean, aux, trials) aux[[1]]^2,
    kernel = function(rows) {
      list(
        response = rows$y, constant = sum(log(rows$weights / (2 * pi))) / 2,
        observations = as.double(nrow(rows))
      )
    }
  ),
  logit = binomial_family("logit", "logistic"),
  probit = binomial_family("probit", "probit"),
  cloglog = binomial_family("cloglog", "complementary log-log"),
  poisson = new_glm_family(
    "poisson", family = "poisson", link = "log", label = "Poisson",
    arguments = function(eta, aux, trials, weights) list(lambda = exp(eta)),
    variance = function(mean, aux) mean,
    link_noise = function(mean, aux, trials) log1p(1 / mean),
    kernel = count_kernel
  ),
  negative_binomial = new_glm_family(
    "negative_binomial", family = c("negative_binomial", "neg_binomial_2"), link = "log",
    label = "negative binomial",
    arguments = function(eta, aux, trials, weights) list(size = aux[, 1], mu = exp(eta)),
    # Data can tell sizes apart up to that of the counts and beyond, so the prior reaches as far.
    priors = function(rows, scales, options) {
      size <- sum(rows$weights * rows$y^2) / sum(rows$weights * rows$y)
      list(reciprocal_dispersion = prior_student_t(4, 0, max(size, 1, na.rm = TRUE)))
    },
    variance = function(mean, aux) mean + mean^2 / aux[, 1],
    link_noise = function(mean, aux, trials) log1p(1 / mean + 1 / aux[[1]]),
    kernel = count_kernel
  ),
  gamma = new_glm_family(
    "gamma", family = "Gamma", link = "log", label = "gamma",
    arguments = function(eta, aux, trials, weights) {
      list(shape = aux[, 1], rate = aux[, 1] / exp(eta))
    },
    priors = function(rows, scales, options) {
      list(shape = precision_prior(rows, function(mean) mean^2))
    },
    variance = function(mean, aux) mean^2,
    link_noise = function(mean, aux, trials) log1p(1 / aux[[1]]),
    kernel = function(rows) list(response = rows$y, constant = -sum(rows$weights * log(rows$y)))
  ),
  student_t = new_glm_family(
    "student_t", family = "student_t", link = "identity", label = "Student t", is_linear = TRUE,
    arguments = function(eta, aux, trials, weights) {
      list(df = aux[, 2], location = eta, scale = aux[, 1])
    },
    priors = function(rows, scales, options) {
      c(
        list(sigma = prior_exponential(1 / scales$response)),
        if (is.null(options$df)) list(df = prior_gamma(2, 0.1))
      )
    },
    variance = function(mean, aux) 1,
    link_noise = function(mean, aux, trials) {
      if (aux[[2]] <= 2) {
        abort("With 2 degrees of freedom or fewer, the noise has no variance. Compare the scales.")
      }
      aux[[1]]^2 * aux[[2]] / (aux[[2]] - 2)
    },
    kernel = function(rows) list(response = rows$y, constant = -sum(rows$weights) * log(pi) / 2)
  ),
  beta = new_glm_family(
    "beta", family = "beta_regression", link = "logit", label = "beta",
    arguments = function(eta, aux, trials, weights) {
      list(shape1 = aux[, 1] * stats::plogis(eta), shape2 = aux[, 1] * stats::plogis(-eta))
    },
    priors = function(rows, scales, options) {
      list(phi = precision_prior(rows, function(mean) mean * (1 - mean)))
    },
    variance = function(mean, aux) mean * (1 - mean) / (1 + aux[, 1]),
    link_noise = function(mean, aux, trials) {
      trigamma(mean * aux[[1]]) + trigamma((1 - mean) * aux[[1]])
    },
    kernel = function(rows) {
      list(
        response = stats::qlogis(rows$y),
        constant = -sum(rows$weights * (log(rows$y) + log1p(-rows$y)))
      )
    }
  ),
  ordered = new_glm_family(
    "ordered_logistic", family = "ordered_logistic", link = "logit", label = "ordered logistic",
    arguments = function(eta, aux, trials, weights) {
      list(location = eta, cutpoints = centred_cutpoints(aux))
    },
    priors = function(rows, scales, options) {
      inner <- plain_label(options$categories[-c(1, length(options$categories))])
      stats::setNames(rep(list(prior_exponential(0.5)), length(inner)), sprintf("gap[%s]", inner))
    },
    variance = function(mean, aux) NA,
    link_noise = function(mean, aux, trials) latent_variances[["logit"]],
    kernel = function(rows) list(response = rows$y - 1, constant = 0),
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
