# The sizes of the columns and the response, which scale default priors and random starts.
glm_scales <- function(design, rows, likelihood) {
  usable <- function(x, fallback) ifelse(is.finite(x) & x > 0, x, fallback)
  means <- colMeans(design)
  sds <- vapply(seq_along(means), function(j) stats::sd(design[, j]), 0)
  size <- usable(sqrt(means^2 + usable(sds, 0)^2), 1)
  y <- if (likelihood == "gaussian") rows$y - rows$offset else 0
  list(
    means = means, size = size, spread = usable(sds, size),
    is_intercept = attr(design, "assign") == 0,
    location = mean(y), response = usable(stats::sd(y), 1)
  )
}

# `each` has a prior per parameter. `centres` says where the default intercept prior applies.
glm_priors <- function(prior, prior_intercept, prior_aux, shared, scales, likelihood) {
  names <- names(scales$means)
  slopes <- !scales$is_intercept
  values <- if (inherits(prior, "atune_prior")) max(lengths(prior)) else 1
  centres <- numeric()
  if (shared && values > 1 && values == length(names)) {
    each <- expand_prior(prior, "prior", names)
  } else {
    each <- list()
    if (any(slopes)) {
      default <- prior_normal(0, 2.5 * scales$response / unname(scales$spread[slopes]))
      each <- expand_prior(prior %||% default, "prior", names[slopes])
    }
    if (!all(slopes)) {
      if (shared && values > 1) prior_intercept <- NULL
      if (is.null(prior_intercept)) centres <- unname(scales$means[slopes])
      default <- prior_normal(scales$location, 2.5 * scales$response)
      each <- c(expand_prior(prior_intercept %||% default, "prior_intercept", names[1]), each)
    }
  }
  list(each = c(each, auxiliary_prior(prior_aux, scales, likelihood)), centres = centres)
}

auxiliary_prior <- function(prior, scales, likelihood) {
  name <- switch(likelihood, gaussian = "sigma", negative_binomial = "reciprocal_dispersion")
  if (is.null(name)) {
    if (!is.null(prior)) abort("`prior_aux` has no use in this family. Leave it out.")
    return(NULL)
  }
  if (name %in% names(scales$means)) {
    abort("The predictor `", name, "` has the name of the family's own parameter. Rename it.")
  }
  expand_prior(prior %||% prior_exponential(1 / scales$response), "prior_aux", name, TRUE)
}
