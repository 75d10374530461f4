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

own_values <- function(y, scores) if (is.null(scores)) y else scores[y]

# The response, in the units of replicated data.
observed_values <- function(prediction) own_values(prediction$rows$y, prediction$scores)

# A column of the rows, laid out as `eta` is.
spread_rows <- function(prediction, name) rep(prediction$rows[[name]], each = nrow(prediction$eta))

row_aux <- function(prediction, family) {
  if (is.null(family$weights_scale_aux)) {
    return(prediction$aux)
  }
  weights <- spread_rows(prediction, "weights")
  cbind(prediction$aux[, 1] / sqrt(replace(weights, which(weights == 0), 1)))
}

pointwise_log_likelihood <- function(prediction) piecewise(prediction, log_likelihood_piece)

log_likelihood_piece <- function(prediction) {
  family <- glm_families[[prediction$likelihood]]
  weights <- spread_rows(prediction, "weights")
  unused <- which(weights == 0)
  y <- replace(spread_rows(prediction, "y"), unused, NA)
  values <- family$log_density(
    y, prediction$eta, row_aux(prediction, family), spread_rows(prediction, "trials")
  )
  if (is.null(family$weights_scale_aux)) values <- weights * values
  matrix(replace(values, unused, 0), nrow(prediction$eta))
}

predicted_means <- function(prediction) {
  mean <- glm_families[[prediction$likelihood]]$mean
  piecewise(prediction, function(part) {
    if (is.null(part$scores)) mean(part$eta, part$aux) else mean(part$eta, part$aux, part$scores)
  })
}

replicate_observations <- function(prediction) piecewise(prediction, replicate_piece)

replicate_piece <- function(prediction) {
  family <- glm_families[[prediction$likelihood]]
  # A row with a missing value gives NA, as it does in every other prediction.
  values <- suppressWarnings(
    family$draw(prediction$eta, row_aux(prediction, family), spread_rows(prediction, "trials"))
  )
  values <- own_values(values, prediction$scores)
  matrix(replace(values, is.na(values), NA), nrow(prediction$eta))
}

# The family's own parameters, from a matrix of a regression's, with any that are fixed.
family_values <- function(model, draws) {
  cbind(draws[, own_columns(model), drop = FALSE], model$options[["df"]])
}

own_columns <- function(model) seq_along(model$priors)[-seq_len(ncol(model$design))]
