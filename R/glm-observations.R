# A prediction is a list with the `likelihood`, the data's `rows`, the linear predictor `eta` (a row
# per draw and a column per observation), any `zi` and `disp` of that shape, and a row of `aux` per
# draw. The rows of an ordered response have each category's rank, and any `scores` are the numbers
# that those stand for.

predictors_in <- function(prediction) intersect(predictor_names, names(prediction))

prediction_columns <- function(prediction, columns) {
  prediction$rows <- list2DF(lapply(prediction$rows, `[`, columns))
  for (name in predictors_in(prediction)) {
    prediction[[name]] <- prediction[[name]][, columns, drop = FALSE]
  }
  prediction
}

# `f(prediction)`, in pieces that need little memory and can be interrupted.
piecewise <- function(prediction, f) {
  size <- dim(prediction$eta)
  by_columns(size[1], size[2], function(columns) {
    f(if (length(columns) == size[2]) prediction else prediction_columns(prediction, columns))
  })
}

own_values <- function(y, scores) if (is.null(scores)) y else scores[as.vector(y)]

# The response, in the units of replicated data.
observed_values <- function(prediction) own_values(prediction$rows$y, prediction$scores)

# A column of the rows, laid out as `eta` is.
spread_rows <- function(prediction, name) for_each_draw(prediction$rows[[name]], prediction["eta"])

# What a regression says of its `rows`, in a state that has its predictors and `aux`.
response_statement <- function(likelihood, rows) {
  family <- family_of(likelihood)
  arguments <- function(state) {
    row <- function(name, otherwise) {
      column <- rows[[name]]
      if (is.null(column)) {
        return(otherwise)
      }
      is_unit <- name %in% c("trials", "weights") && isTRUE(all(column == 1))
      if (is_unit) 1 else for_each_draw(column, state)
    }
    own <- lapply(seq_len(ncol(state$aux)), function(k) state$aux[, k])
    family$arguments(state$eta, c(own, state[setdiff(predictors_in(state), "eta")]), row)
  }
  observed_statement(
    rows[["y"]] %||% rep(NA, nrow(rows)), family$distribution, arguments,
    weights = if (family$weighs_variance) as.double(rows$weights != 0) else rows$weights
  )
}

# `f(statement, state)` for a prediction's rows.
of_responses <- function(prediction, f) {
  piecewise(prediction, function(part) {
    f(response_statement(part$likelihood, part$rows), part[c(predictors_in(part), "aux")])
  })
}

pointwise_log_likelihood <- function(prediction) of_responses(prediction, pointwise_log_densities)

# The same without censoring. A censored response's weights count cases, so they leave too.
uncensored <- function(prediction) {
  if (family_of(prediction$likelihood)$is_censored) prediction$rows$weights <- 1
  replace(prediction, "likelihood", list(without_wrappers(prediction$likelihood, "censored")))
}

# Its `log_tail_of()` a value, or its `quantile_of()` a log chance, without any censoring.
predicted_tails <- function(prediction, f, at, lower) {
  of_responses(uncensored(prediction), function(statement, state) {
    at <- rep_len(at, length(state$eta))
    values <- f(statement$distribution, at, statement$arguments(state), lower)
    matrix(values, draw_count(state))
  })
}

# One data set in which each censored value is drawn from its range, at the last of the draws.
completed_values <- function(prediction) {
  rows <- prediction$rows
  prediction <- uncensored(prediction)
  statement <- response_statement(prediction$likelihood, prediction$rows)
  last <- function(x) x[nrow(x), , drop = FALSE]
  arguments <- statement$arguments(lapply(prediction[c(predictors_in(prediction), "aux")], last))
  draws_between(statement$distribution, nrow(rows), pmax(rows$from, rows$entry), rows$to, arguments)
}

# A binomial mean is that of one trial.
predicted_means <- function(prediction) {
  prediction$rows[c("trials", "weights")] <- 1
  scores <- if (!is.null(prediction[["scores"]])) prediction["scores"]
  of_responses(prediction, function(statement, state) {
    mean_of(statement$distribution, c(statement$arguments(state), scores))
  })
}

replicate_observations <- function(prediction) {
  of_responses(prediction, function(statement, state) {
    # A row with a missing value gives NA, as it does in every other prediction.
    values <- own_values(suppressWarnings(statement_draws(statement, state)), prediction$scores)
    matrix(replace(values, is.na(values), NA), draw_count(state))
  })
}

# The family's own parameters, from a matrix of a regression's, with any that are fixed.
family_values <- function(model, draws) {
  cbind(draws[, own_columns(model), drop = FALSE], model$options[["df"]])
}

own_columns <- function(model) {
  model[["own"]] %||% seq_along(model$priors)[-seq_len(ncol(model$design))]
}

# Statements that define each predictor at the `used` rows, and `aux`.
predictor_statements <- function(model, used) {
  one <- function(predictor, name) {
    # A row that does not count may name a level that has no effects.
    terms <- lapply(predictor$groups, function(term) {
      replace(term, "keys", list(replace(term$keys, -used, NA)))
    })
    defining_statement(name, function(state) {
      effects <- lapply(terms, group_effects, state$unknowns, allows_new = FALSE)
      linear_predictors(state$unknowns, predictor, effects)(used)
    })
  }
  predictors <- predictors_of(model)
  c(
    unname(Map(one, predictors, names(predictors))),
    list(defining_statement("aux", function(state) family_values(model, state$unknowns)))
  )
}
