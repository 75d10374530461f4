# The sizes of the columns and the response, which scale default priors and random starts. They
# take only rows that count.
glm_scales <- function(design, rows, likelihood, reduced) {
  usable <- function(x, fallback) ifelse(is.finite(x) & x > 0, x, fallback)
  used <- which(rows_used(rows))
  rows <- rows[used, ]
  shares <- rows$weights / sum(rows$weights)
  linear <- glm_families[[likelihood]]$is_linear
  count <- if (!linear && are_counts(rows$weights)) sum(rows$weights) else nrow(rows)
  moments <- function(x) {
    mean <- x[1] + sum(shares * (x - x[1]))
    c(mean, sqrt(sum(shares * (x - mean)^2) * count / (count - 1)))
  }
  columns <- vapply(
    stats::setNames(nm = colnames(design)), function(j) moments(design[used, j]), c(0, 0)
  )
  size <- usable(sqrt(columns[1, ]^2 + usable(columns[2, ], 0)^2), 1)
  scales <- list(
    means = stats::setNames(columns[1, ], colnames(design)), size = size,
    spread = usable(columns[2, ], size), is_intercept = attr(design, "assign") == 0,
    location = 0, response = 1
  )
  if (linear) {
    y <- moments(rows$y - rows$offset)
    scales[c("location", "response")] <- list(y[1], usable(y[2], 1))
    scales$noise <- noise_scale(scales$response, rows, reduced, ncol(design))
  }
  # Where the linear predictor typically lies, and how far that is from zero.
  scales$typical <- if (linear) scales$location else typical_predictor(rows, likelihood)
  scales$reach <- abs(scales$typical)
  if (count >= 5 * ncol(design)) {
    apart <- unexplained(reduced[, seq_len(ncol(design)), drop = FALSE]) / sqrt(sum(rows$weights))
    scales$spread <- pmin(scales$spread, 5 * apart, na.rm = TRUE)
  }
  scales
}

# Weights divide the variance, so they scale sigma. Without an intercept it can exceed sd(y).
noise_scale <- function(response, rows, reduced, columns) {
  left <- if (nrow(reduced) > columns) abs(reduced[columns + 1, columns + 1]) else 0
  max(response * sqrt(mean(rows$weights)), left / sqrt(nrow(rows)))
}

typical_predictor <- function(rows, likelihood) {
  family <- glm_families[[likelihood]]
  link <- stats::make.link(family$link)$linkfun
  # Counts may all be zero.
  spare <- if (family$support %in% c("counts", "binomial")) 0.5 else 0
  mean <- (sum(rows$weights * rows$y) + spare) / (sum(rows$weights * rows$trials) + 2 * spare)
  if (family$support == "categories") mean <- 0.5
  link(mean) - stats::weighted.mean(rows$offset, rows$weights)
}

# The length of what the other columns leave of each, or NA if they leave nothing. Powers of a year
# are nearly collinear, so they need far larger coefficients than their spread suggests.
unexplained <- function(root) {
  part <- independent_part(root)
  lengths <- rep(NA_real_, ncol(root))
  if (length(part$kept)) lengths[part$kept] <- 1 / sqrt(rowSums(triangular_inverse(part$root)^2))
  lengths
}

# `each` has a prior per parameter. `centres` says where the default intercept prior applies.
glm_priors <- function(given, shared, scales, rows, likelihood, options) {
  names <- names(scales$means)
  slopes <- !scales$is_intercept
  linear <- glm_families[[likelihood]]$is_linear
  values <- if (inherits(given$prior, "atune_prior")) max(lengths(given$prior)) else 1
  centres <- numeric()
  if (shared && values > 1 && values == length(names)) {
    each <- expand_prior(given$prior, "prior", names)
  } else {
    each <- list()
    if (any(slopes)) {
      # Without an intercept the coefficients must carry the response's level too.
      unit <- max(scales$response, if (all(slopes)) scales$reach / if (linear) 1 else 2.5)
      default <- prior_normal(0, 2.5 * unit / unname(scales$spread[slopes]))
      each <- expand_prior(given$prior %||% default, "prior", names[slopes])
    }
    if (!all(slopes)) {
      intercept <- if (!shared || values == 1) given$prior_intercept
      if (is.null(intercept)) centres <- unname(scales$means[slopes])
      default <- prior_normal(
        scales$location, max(2.5 * scales$response, if (!linear) scales$reach)
      )
      each <- c(expand_prior(intercept %||% default, "prior_intercept", names[1]), each)
    } else if (!shared && !is.null(given$prior_intercept)) {
      warn_unused("prior_intercept", "since `formula` has no intercept")
    }
  }
  list(
    each = c(each, auxiliary_prior(given$prior_aux, scales, rows, likelihood, options)),
    centres = centres
  )
}

# A given prior is for the first of the family's own parameters, or for all gaps between cutpoints.
auxiliary_prior <- function(prior, scales, rows, likelihood, options) {
  defaults <- glm_families[[likelihood]]$priors
  defaults <- if (!is.null(defaults)) defaults(rows[rows_used(rows), ], scales, options)
  if (!length(defaults) && !is.null(prior)) {
    abort("`prior_aux` has no use in this family. Leave it out.")
  }
  taken <- intersect(names(defaults), names(scales$means))
  if (length(taken)) {
    abort(
      "The predictor ", quoted(taken), " has the name of the family's own parameter. Rename it."
    )
  }
  one <- function(default, name) expand_prior(default, "prior_aux", name, lower = 0)[[1]]
  priors <- Map(one, defaults, names(defaults))
  set <- names(priors)[stems_of(names(priors)) == stems_of(names(priors))[1]]
  if (!is.null(prior)) priors[set] <- expand_prior(prior, "prior_aux", set, lower = 0)
  priors
}
