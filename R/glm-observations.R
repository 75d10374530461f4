# A prediction is a list with the `likelihood`, the data's `rows`, the linear predictor `eta` (a row
# per draw and a column per observation) and a row of `aux` per draw. The rows of an ordered
# response have each category's rank, and any `scores` are the numbers that those stand for.

prediction_columns <- function(prediction, columns) {
  prediction$rows <- list2DF(lapply(prediction$rows, `[`, columns))
  replace(prediction, "eta", list(prediction$eta[, columns, drop = FALSE]))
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

# What a regression says of its `rows`, in a state that has `eta` and `aux`.
response_statement <- function(likelihood, rows) {
  family <- glm_families[[likelihood]]
  arguments <- function(state) {
    spread <- function(column) if (isTRUE(all(column == 1))) 1 else for_each_draw(column, state)
    family$arguments(state$eta, state$aux, spread(rows$trials), spread(rows$weights))
  }
  observed_statement(
    rows[["y"]] %||% rep(NA, nrow(rows)), family$distribution, arguments,
    weights = if (family$is_least_squares) as.double(rows$weights != 0) else rows$weights
  )
}

# `f(statement, state)` for a prediction's rows.
of_responses <- function(prediction, f) {
  piecewise(prediction, function(part) {
    f(response_statement(part$likelihood, part$rows), part[c("eta", "aux")])
  })
}

pointwise_log_likelihood <- function(prediction) of_responses(prediction, pointwise_log_densities)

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

own_columns <- function(model) seq_along(model$priors)[-seq_len(ncol(model$design))]
