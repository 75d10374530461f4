# The sizes of the columns and the response, which scale default priors and random starts. They
# take only rows that count.
glm_scales <- function(design, rows, likelihood, reduced) {
  family <- family_of(likelihood)
  scales <- column_scales(design, rows, family, reduced)
  rows <- inner_rows(used_rows(rows), family)
  if (family$is_linear || family$is_log_linear) {
    y <- row_moments(rows, family)((if (family$is_linear) rows$y else log(rows$y)) - rows$offset)
    # Without a spread of its own, the family's noise is the least that the response can have.
    least <- if (!has_spread(family)) stats::median(rows[["se"]] %||% 1)
    # Limits say little of the spread of times, so those that are censored count as exponential.
    share <- informative_share(rows)
    spread <- max(y[2] / share, least, family$is_log_linear * (1 - share), na.rm = TRUE)
    scales <- located_scales(scales, y[1], usable(spread, 1))
    scales$noise <- scales$response
    if (family$weighs_variance) {
      root <- if (family$is_least_squares) reduced
      scales$noise <- noise_scale(scales$response, rows, root, ncol(design))
    }
    return(scales)
  }
  # Where the linear predictor typically lies, and how far that is from zero.
  typical <- typical_predictor(rows, likelihood)
  c(scales, list(
    location = 0, response = 1, typical = typical, reach = abs(typical), is_located = FALSE
  ))
}

# Those of a predictor whose level and spread are known roughly.
located_scales <- function(scales, location, spread) {
  c(scales, list(
    location = location, response = spread, typical = location, reach = abs(location),
    is_located = TRUE
  ))
}

usable <- function(x, fallback) ifelse(is.finite(x) & x > 0, x, fallback)

case_count <- function(rows, family) {
  if (!family$is_linear && are_counts(rows$weights)) sum(rows$weights) else nrow(rows)
}

# A function that gives the mean and standard deviation of a value for each of these rows.
row_moments <- function(rows, family) {
  shares <- rows$weights / sum(rows$weights)
  count <- case_count(rows, family)
  function(x) {
    mean <- x[1] + sum(shares * (x - x[1]))
    c(mean, sqrt(sum(shares * (x - mean)^2) * count / (count - 1)))
  }
}

column_scales <- function(design, rows, family, reduced) {
  used <- which(rows_used(rows))
  rows <- used_rows(rows)
  moments <- row_moments(rows, family)
  columns <- vapply(
    stats::setNames(nm = colnames(design)), function(j) moments(design[used, j]), c(0, 0)
  )
  size <- usable(sqrt(columns[1, ]^2 + usable(columns[2, ], 0)^2), 1)
  spread <- usable(columns[2, ], size)
  if (case_count(rows, family) >= 5 * ncol(design)) {
    apart <- unexplained(reduced[, seq_len(ncol(design)), drop = FALSE]) / sqrt(sum(rows$weights))
    spread <- pmin(spread, 5 * apart, na.rm = TRUE)
  }
  list(
    means = stats::setNames(columns[1, ], colnames(design)), size = size, spread = spread,
    is_intercept = attr(design, "assign") == 0
  )
}

# Weights divide the variance, so they scale sigma. Without an intercept it can exceed sd(y).
noise_scale <- function(response, rows, reduced, columns) {
  left <- if (NROW(reduced) > columns) abs(reduced[columns + 1, columns + 1]) else 0
  max(response * sqrt(mean(rows$weights)), left / sqrt(nrow(rows)))
}

typical_predictor <- function(rows, likelihood) {
  family <- family_of(likelihood)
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

# `each` has a prior per coefficient. `centres` says where the default intercept prior applies.
# The last columns may be `of_smooths`. A user cannot know their scale, so they keep their defaults.
coefficient_priors <- function(given, shared, scales, of_smooths) {
  names <- names(scales$means)
  slopes <- !scales$is_intercept
  plain <- !seq_along(names) %in% of_smooths
  prior <- given[["prior"]]
  values <- if (inherits(prior, "atune_prior")) max(lengths(prior)) else 1
  # Without an intercept the coefficients must carry the response's level too.
  unit <- max(scales$response, if (all(slopes)) scales$reach / if (scales$is_located) 1 else 2.5)
  on_slopes <- function(prior, chosen) {
    if (any(chosen)) {
      prior <- prior %||% prior_normal(0, 2.5 * unit / unname(scales$spread[chosen]))
      expand_prior(prior, "prior", names[chosen])
    }
  }
  if (shared && values > 1 && values == sum(plain)) {
    each <- c(expand_prior(prior, "prior", names[plain]), on_slopes(NULL, !plain))
    return(list(each = each, centres = numeric()))
  }
  each <- c(on_slopes(prior, slopes & plain), on_slopes(NULL, !plain))
  if (all(slopes)) {
    if (!shared && !is.null(given$prior_intercept)) {
      warn_unused("prior_intercept", "since `formula` has no intercept")
    }
    return(list(each = each, centres = numeric()))
  }
  intercept <- if (!shared || values == 1) given$prior_intercept
  default <- prior_normal(
    scales$location, max(2.5 * scales$response, if (!scales$is_located) scales$reach)
  )
  list(
    each = c(expand_prior(intercept %||% default, "prior_intercept", names[1]), each),
    centres = if (is.null(intercept)) unname(scales$means[slopes]) else numeric()
  )
}

# The defaults of the family's own parameters, or with "spread_prior" of the one that `dispformula`
# predicts.
family_priors <- function(likelihood, rows, scales, options, field = "priors") {
  family <- family_of(likelihood)
  if (!is.null(family[[field]])) {
    family[[field]](inner_rows(used_rows(rows), family), scales, options)
  }
}

# The lower and upper bounds of some of a family's own parameters.
own_bounds <- function(likelihood, names) {
  ranges <- c(family_of(likelihood)[["ranges"]], character())[names]
  list(
    lower = ifelse(ranges %in% "real", -Inf, 0), upper = ifelse(ranges %in% "proportions", 1, Inf)
  )
}

# A given prior is for the first of the family's own parameters, or for all gaps between cutpoints.
auxiliary_priors <- function(prior, scales, rows, likelihood, options) {
  defaults <- family_priors(likelihood, rows, scales, options)
  if (!is.null(prior) && family_of(likelihood)$is_dispersed) {
    abort(
      "`prior_aux` has no use with `dispformula`. Name its coefficients in `prior`, as in ",
      "`list(\"disp_(Intercept)\" = prior_normal())`."
    )
  }
  if (!length(defaults) && !is.null(prior)) {
    abort("`prior_aux` has no use in this family. Leave it out.")
  }
  one <- function(default, name, lower) expand_prior(default, "prior_aux", name, lower)[[1]]
  priors <- Map(one, defaults, names(defaults), own_bounds(likelihood, names(defaults))$lower)
  set <- names(priors)[stems_of(names(priors)) == stems_of(names(priors))[1]]
  if (!is.null(prior)) priors[set] <- expand_prior(prior, "prior_aux", set, lower = 0)
  priors
}

prior_median <- function(prior, lower) {
  half <- prior_log_tail(prior, lower) - log(2)
  quantile_of(prior_distribution(prior), half, prior_values(prior), lower = FALSE)
}
