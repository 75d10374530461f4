# The families of regressions that the core has a kernel for. A family ties a distribution's record
# to a linear predictor. Its functions work element by element, on a matrix `eta` with a row per
# draw. `own` lists the family's own parameters, and `row(name)` gives a column of the data's rows.
# Both recycle over `eta`. A family has:
#
# * `family`, `link` and `label`: its names, for glm() users and for printing.
# * `distribution`, and `arguments()`, which gives that record's arguments.
# * `priors()`: the default priors of its own parameters, under their names.
# * `is_linear`, if the response is `eta` plus noise, and `is_log_linear` if its log is.
#
# It may have:
#
# * `spread`: the names of its first own parameter, here and in brms, if `dispformula` can predict
#   it.
# * `ranges`: those of any own parameters that are not "positive", under their names.
# * `variance()`: its variance function, as glm() has it, for Pearson residuals.
# * `link_noise()`: the variance that its noise has on the scale of the link, for R squared.
# * `kernel()`: what the core's shortcut of the same name takes. That is the `response`, and the
#   `constant`, which is the part of the rows' log likelihood that depends on no parameter.
# * `has_sigma`, if the first own parameter is the scale of that noise.
# * `weighs_variance`, if weights divide the variance and do not multiply the log likelihood.
# * `is_least_squares`, if a triangular factor can stand for the rows.
# * `is_truncated`, if its counts cannot be zero, and `has_ends`, if its proportions can be 0 or 1.
# * `inflates_itself`, if its arguments use the predictor of zeros, so that it always has one.
# * `report()` and `unreport()`, if a fit's columns are not the parameters.
#
# The wrappers of glm-family-table.R set `is_inflated`, `is_dispersed` and `is_censored`.

new_glm_family <- function(distribution, ...) {
  if (is.character(distribution)) distribution <- distributions[[distribution]]
  flags <- c(
    "is_linear", "is_log_linear", "has_sigma", "is_dispersed", "weighs_variance",
    "is_least_squares", "is_truncated", "has_ends", "inflates_itself", "is_inflated", "is_censored"
  )
  unset <- stats::setNames(nm = setdiff(flags, ...names()))
  c(
    list(distribution = distribution, support = distribution$support, ...),
    lapply(unset, function(flag) FALSE)
  )
}

# The variance of the latent variable that a link's inverse is the distribution of.
latent_variances <- c(logit = pi^2 / 3, probit = 1, cloglog = pi^2 / 6)

binomial_family <- function(link, label) {
  new_glm_family(
    paste0(link, "_binomial"), family = c("binomial", "bernoulli"), link = link, label = label,
    arguments = function(eta, own, row) list(size = row("trials"), eta = eta),
    variance = function(mean, own) mean * (1 - mean),
    link_noise = function(mean, own, trials) latent_variances[[link]] / trials,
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

beta_shapes <- function(eta, phi) {
  list(shape1 = phi * stats::plogis(eta), shape2 = phi * stats::plogis(-eta))
}

# Mirrored in the core's families.rs.
most_categories <- 100

# A row per draw. Their mean is zero, because the intercept stands for it.
centred_cutpoints <- function(gaps) {
  cuts <- cbind(0, gaps %*% upper.tri(diag(ncol(gaps)), diag = TRUE))
  cuts - rowMeans(cuts)
}

kernel_families <- list(
  gaussian = new_glm_family(
    "normal", family = "gaussian", link = "identity", label = "linear", is_linear = TRUE,
    spread = "sigma", has_sigma = TRUE, weighs_variance = TRUE, is_least_squares = TRUE,
    arguments = function(eta, own, row) {
      weights <- row("weights")
      list(mean = eta, sd = own[[1]] / sqrt(replace(weights, which(weights == 0), 1)))
    },
    priors = function(rows, scales, options) list(sigma = prior_exponential(1 / scales$noise)),
    variance = function(mean, own) 1,
    link_noise = function(mean, own, trials) own[[1]]^2,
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
    arguments = function(eta, own, row) list(lambda = exp(eta)),
    variance = function(mean, own) mean,
    link_noise = function(mean, own, trials) log1p(1 / mean),
    kernel = count_kernel
  ),
  negative_binomial = new_glm_family(
    "negative_binomial", link = "log", label = "negative binomial",
    family = c("negative_binomial", "neg_binomial_2", "nbinom2", "negbinomial"),
    spread = c("reciprocal_dispersion", "shape"),
    arguments = function(eta, own, row) list(size = own[[1]], mu = exp(eta)),
    # Data can tell sizes apart up to that of the counts and beyond, so the prior reaches as far.
    priors = function(rows, scales, options) {
      size <- sum(rows$weights * rows$y^2) / sum(rows$weights * rows$y)
      list(reciprocal_dispersion = prior_student_t(4, 0, max(size, 1, na.rm = TRUE)))
    },
    variance = function(mean, own) mean + mean^2 / own[[1]],
    link_noise = function(mean, own, trials) log1p(1 / mean + 1 / own[[1]]),
    kernel = count_kernel
  ),
  gamma = new_glm_family(
    "gamma", family = "Gamma", link = "log", label = "gamma", spread = "shape",
    arguments = function(eta, own, row) {
      list(shape = own[[1]], rate = own[[1]] / exp(eta))
    },
    priors = function(rows, scales, options) {
      list(shape = precision_prior(rows, function(mean) mean^2))
    },
    variance = function(mean, own) mean^2,
    link_noise = function(mean, own, trials) log1p(1 / own[[1]]),
    kernel = function(rows) list(response = rows$y, constant = -sum(rows$weights * log(rows$y)))
  ),
  student_t = new_glm_family(
    "student_t", family = c("student_t", "t", "student"), link = "identity", label = "Student t",
    is_linear = TRUE, spread = "sigma", has_sigma = TRUE,
    arguments = function(eta, own, row) {
      list(df = own[[2]], location = eta, scale = own[[1]])
    },
    priors = function(rows, scales, options) {
      c(
        list(sigma = prior_exponential(1 / scales$response)),
        if (is.null(options$df)) list(df = prior_gamma(2, 0.1))
      )
    },
    variance = function(mean, own) 1,
    link_noise = function(mean, own, trials) {
      if (own[[2]] <= 2) {
        abort("With 2 degrees of freedom or fewer, the noise has no variance. Compare the scales.")
      }
      own[[1]]^2 * own[[2]] / (own[[2]] - 2)
    },
    kernel = function(rows) list(response = rows$y, constant = -sum(rows$weights) * log(pi) / 2)
  ),
  beta = new_glm_family(
    "beta", family = c("beta_regression", "beta"), link = "logit", label = "beta", spread = "phi",
    arguments = function(eta, own, row) beta_shapes(eta, own[[1]]),
    priors = function(rows, scales, options) {
      list(phi = precision_prior(rows, function(mean) mean * (1 - mean)))
    },
    variance = function(mean, own) mean * (1 - mean) / (1 + own[[1]]),
    link_noise = function(mean, own, trials) {
      trigamma(mean * own[[1]]) + trigamma((1 - mean) * own[[1]])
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
    arguments = function(eta, own, row) {
      gaps <- matrix(c(numeric(), unlist(own)), nrow(eta))
      list(location = eta, cutpoints = centred_cutpoints(gaps))
    },
    priors = function(rows, scales, options) {
      inner <- plain_label(options$categories[-c(1, length(options$categories))])
      stats::setNames(rep(list(prior_exponential(0.5)), length(inner)), sprintf("gap[%s]", inner))
    },
    variance = function(mean, own) NA,
    link_noise = function(mean, own, trials) latent_variances[["logit"]],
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
