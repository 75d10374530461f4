# A regression as statements, flat or multilevel. The core's kernels are shortcuts to their density.

# The unknowns are the parameters on their own scales.
regression_statements <- function(model) {
  used <- which(rows_used(model$rows))
  # A row that does not count may name a level that has no effects.
  terms <- lapply(group_terms(model), function(term) {
    replace(term, "keys", list(replace(term$keys, -used, NA)))
  })
  eta <- function(state) {
    effects <- lapply(terms, group_effects, state$unknowns, allows_new = FALSE)
    linear_predictors(state$unknowns, model, effects)(used)
  }
  c(
    coefficient_statements(model), do.call(c, lapply(terms, term_statements, model)),
    list(
      defining_statement("eta", eta),
      defining_statement("aux", function(state) family_values(model, state$unknowns)),
      response_statement(model$likelihood, model$rows[used, ])
    )
  )
}

# A function of row numbers, which gives a matrix with a row per draw. `data` has the `design` and
# the `rows`, and `effects` is what `group_effects()` gives for each term.
linear_predictors <- function(draws, data, effects) {
  coefficients <- cbind(draws[, seq_len(ncol(data$design)), drop = FALSE], 1)
  function(rows) {
    fixed <- tcrossprod(
      coefficients, cbind(data$design[rows, , drop = FALSE], data$rows$offset[rows])
    )
    sum_over(effects, function(term) term$known(rows), fixed)
  }
}

# The priors of the coefficients, and of the family's own parameters.
coefficient_statements <- function(model) {
  columns <- seq_along(model$priors)
  if (!length(model$centres)) {
    return(prior_statements(model$priors, columns, model$lower[columns]))
  }
  # The default normal applies at the predictors' means, so the intercept depends on the slopes.
  default <- model$priors[[1]]
  given_slopes <- function(state) {
    slopes <- state$unknowns[, 1 + seq_along(model$centres), drop = FALSE]
    list(mean = default$mean - drop(slopes %*% model$centres), sd = default$sd)
  }
  c(
    prior_statements(model$priors[-1], columns[-1], model$lower[columns[-1]]),
    list(unknown_statement(1, distributions$normal, given_slopes))
  )
}

# A multilevel term's standard deviations and correlations, and its effects given those.
term_statements <- function(term, model) {
  width <- length(term$names)
  of_correlations <- function(state) list(shape = model$prior_cor$shape, size = width)
  of_effects <- function(state) {
    root <- correlation_root(state$unknowns[term$correlations], width)
    list(mean = numeric(width), root = root * rep(state$unknowns[term$sds], each = width))
  }
  c(
    prior_statements(model$sd_priors[model$parameters[term$sds]], term$sds, 0),
    if (width > 1) {
      list(unknown_statement(t(term$correlations), distributions$lkj, of_correlations))
    },
    list(unknown_statement(term$effects, distributions$multivariate_normal, of_effects))
  )
}
