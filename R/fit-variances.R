# The variance of a multilevel model's linear predictor, by its sources.
# The method is Nakagawa, Johnson and Schielzeth's (2017), and the names are insight's.

# `by_row` divides a binomial model's noise by the mean number of trials.
variance_components <- function(fit, by_row) {
  model <- fit_record(fit)$model
  terms <- fitted_terms(fit)
  if (!has_link_noise(model)) {
    abort(
      "This model's variance has no parts on the scale of the link, because of its family, its ",
      "smooths or its further predictors. Use `VarCorr()`, or `performance::r2_bayes()`."
    )
  }
  covariances <- VarCorr.atune_fit(fit)
  used <- rows_used(observed_rows(model))
  spreads <- vapply(terms, term_spread, 0, fit, used)
  # Effects with a level for each row are noise.
  is_noise <- vapply(terms, function(term) length(term$levels) == sum(used), NA)
  coefficients <- colMeans(coefficient_draws(fit))
  design <- regression_parts(model)$design[used, , drop = FALSE]
  design <- design[, ncol(design) - rev(seq_along(coefficients)) + 1, drop = FALSE]
  noise <- link_noise(fit, by_row)
  c(
    list(
      var.fixed = stats::var(drop(design %*% coefficients)), var.random = sum(spreads[!is_noise]),
      var.residual = noise + sum(spreads[is_noise]), var.distribution = noise,
      var.dispersion = sum(spreads[is_noise])
    ),
    do.call(Map, c(list(c), unname(Map(term_variances, terms, covariances))))
  )
}

has_link_noise <- function(model) {
  family <- family_of(regression_origin(model)$likelihood)
  !is.null(family[["link_noise"]]) && !length(smooth_terms(model))
}

# The median of the variance that a term adds to a row. Its parts' own medians would not cancel as
# they must where a predictor lies far from zero.
term_spread <- function(term, fit, used) {
  moments <- crossprod(term$design[used, , drop = FALSE]) / sum(used)
  sds <- pooled_draws(fit, term$sds)
  pairs <- column_pairs(ncol(sds))
  covariances <- pooled_draws(fit, term$correlations) * sds[, pairs[, 1]] * sds[, pairs[, 2]]
  stats::median(sds^2 %*% diag(moments) + 2 * covariances %*% moments[pairs])
}

term_variances <- function(term, covariance) {
  is_intercept <- term$names == "(Intercept)"
  slopes <- term$names[!is_intercept]
  named <- function(values, names) stats::setNames(c(values), rep_len(names, length(values)))
  correlation <- attr(covariance, "correlation")
  pairs <- column_pairs(length(slopes))
  list(
    var.intercept = named(diag(covariance)[is_intercept], term$group),
    var.slope = named(diag(covariance)[!is_intercept], paste0(term$group, ".", slopes)),
    cor.slope_intercept = named(
      correlation[is_intercept, !is_intercept],
      if (length(slopes) > 1) paste0(term$group, ".", slopes) else term$group
    ),
    cor.slopes = named(
      correlation[!is_intercept, !is_intercept, drop = FALSE][pairs],
      paste0(term$group, ".", slopes[pairs[, 1]], "-", slopes[pairs[, 2]])
    )
  )
}

# The variance that the family's own noise has on the scale of the link.
link_noise <- function(fit, by_row) {
  source <- fit_predictor(fit)
  rows <- source$rows[rows_used(source$rows), ]
  family_of(source$likelihood)$link_noise(
    stats::weighted.mean(rows$y, rows$weights), apply(source$aux, 2, stats::median),
    trials = if (by_row) mean(rows$trials) else 1
  )
}
