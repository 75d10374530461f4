# A regression as statements, flat or multilevel. The core's kernels are shortcuts to their density.

# The unknowns are the parameters on their own scales.
regression_statements <- function(model) {
  used <- which(rows_used(model$rows))
  c(
    prior_statements_of(model), predictor_statements(model, used),
    list(response_statement(model$likelihood, model$rows[used, ]))
  )
}

prior_statements_of <- function(model) {
  centred <- Filter(function(predictor) length(predictor$centres) > 0, predictors_of(model))
  intercepts <- vapply(centred, function(predictor) predictor$columns[1], 0)
  plain <- setdiff(seq_along(model$priors), intercepts)
  c(
    prior_statements(model$priors[plain], plain, model$lower[plain], model$upper[plain]),
    unname(lapply(centred, intercept_statement, model$priors)),
    do.call(c, lapply(group_terms(model), term_statements, model)),
    do.call(c, lapply(model[["smooths"]], function(smooth) {
      Map(effects_statement, lapply(smooth$blocks, \(block) smooth$effects[block]), smooth$sds)
    }))
  )
}

# The default normal applies at the predictors' means, so the intercept depends on the slopes.
intercept_statement <- function(predictor, priors) {
  default <- priors[[predictor$columns[1]]]
  unknown_statement(predictor$columns[1], distributions$normal, function(state) {
    slopes <- state$unknowns[, predictor$columns[-1], drop = FALSE]
    list(mean = default$mean - drop(slopes %*% predictor$centres), sd = default$sd)
  })
}

effects_statement <- function(columns, sd) {
  force(sd)
  unknown_statement(columns, distributions$normal, function(state) {
    list(mean = 0, sd = state$unknowns[, sd])
  })
}

# A multilevel term's standard deviations and correlations, and its effects given those.
term_statements <- function(term, model) {
  width <- length(term$names)
  of_sds <- prior_statements(model$sd_priors[model$parameters[term$sds]], term$sds, 0)
  if (width == 1) {
    return(c(of_sds, list(effects_statement(c(term$effects), term$sds))))
  }
  of_correlations <- function(state) list(shape = model$prior_cor$shape, size = width)
  of_effects <- function(state) {
    root <- correlation_root(state$unknowns[term$correlations], width)
    list(mean = numeric(width), root = root * rep(state$unknowns[term$sds], each = width))
  }
  c(of_sds, list(
    unknown_statement(t(term$correlations), distributions$lkj, of_correlations),
    unknown_statement(term$effects, distributions$multivariate_normal, of_effects)
  ))
}

# This one is for checks, so R evaluates the statements.
statements_spec <- function(model, statements = regression_statements(model)) {
  force(statements)
  callback_spec(model, function(x) total_log_density(statements, t(x)), gradient = NULL)
}
