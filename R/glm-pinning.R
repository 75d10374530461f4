# Whether the prior of an uncentred intercept has pinned a slope. Where the predictors lie far from
# zero, the intercept and the slopes can only move together, so a prior on one holds the others.

# The intercept, or else the columns of a factor that stand for it. None if its prior is centred.
level_columns <- function(model) {
  assign <- attr(model$design, "assign")
  if (length(model$centres) || is.null(assign)) {
    return(integer())
  }
  used <- utils::head(which(rows_used(model$rows)), 1000)
  is_level <- function(columns) all(rowSums(model$design[used, columns, drop = FALSE]) == 1)
  columns <- Find(is_level, split(seq_along(assign), assign))
  if (length(columns) < length(assign)) columns else integer()
}

# A sentence, or NULL. `draws` begin with the coefficients, and `spreads(model)` approximates their
# posterior standard deviations.
pinning_problem <- function(model, draws, spreads) {
  levels <- level_columns(model)
  if (!length(levels)) {
    return(NULL)
  }
  sds <- apply(draws[, seq_len(ncol(model$design)), drop = FALSE], 2, stats::sd)
  scales <- vapply(model$priors[levels], prior_scale, 0)
  # The data have outweighed a prior that is far wider than the posterior.
  if (sum((sds[levels] / scales)^2) < 0.25) {
    return(NULL)
  }
  free <- model
  free$priors[levels] <- lapply(scales, function(scale) {
    prior_normal(0, 1e6 * max(scale, model$scales$response, abs(model$scales$typical %||% 0)))
  })
  ratios <- (pmax(spreads(model), sds) / spreads(free))[-levels]
  if (!isTRUE(min(ratios) < 0.6)) {
    return(NULL)
  }
  names <- colnames(model$design)
  paste0(
    "The prior of ", quoted(names[levels], 3), ", ", format(model$priors[[levels[1]]]),
    ", applies with the predictors at zero. It thereby pins ",
    quoted(names[-levels][order(ratios)][seq_len(sum(ratios < 0.6))], 3),
    ", whose posterior is up to ", signif(1 / min(ratios), 2), " times narrower for it. ",
    "Unless you intend that, centre the predictors, or ",
    if (attr(model$design, "assign")[levels[1]] == 0) {
      "set `prior_intercept = NULL` for a default that applies at their means."
    } else {
      "widen `prior` for those columns."
    }
  )
}

# `spreads()` for a flat regression, with its likelihood and priors taken as normal.
flat_spreads <- function(model, draws) {
  columns <- seq_len(ncol(model$design))
  root <- NULL
  function(changed) {
    centre <- posterior_centre(model, draws)
    root <<- root %||% if (!is.null(model[["reduced"]])) {
      model$reduced / centre[[length(columns) + 1]]
    } else {
      working_root(model, centre)
    }
    if (is.null(root)) {
      return(NA)
    }
    precisions <- diag(1 / vapply(changed$priors[columns], prior_scale, 0), length(columns))
    both <- triangular_factor(rbind(root[, columns, drop = FALSE], precisions))
    sqrt(rowSums(triangular_inverse(both)^2))
  }
}
