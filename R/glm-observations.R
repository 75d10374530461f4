# A prediction is a list with the `likelihood`, the data's `rows`, the linear predictor `eta` (a row
# per draw and a column per observation) and a row of `aux` per draw.

# A column of the rows, laid out as `eta` is.
spread_rows <- function(prediction, name) rep(prediction$rows[[name]], each = nrow(prediction$eta))

row_aux <- function(prediction, family) {
  if (is.null(family$weights_scale_aux)) {
    return(prediction$aux)
  }
  weights <- spread_rows(prediction, "weights")
  cbind(prediction$aux[, 1] / sqrt(replace(weights, which(weights == 0), 1)))
}

pointwise_log_likelihood <- function(prediction) {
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
  glm_families[[prediction$likelihood]]$mean(prediction$eta, prediction$aux)
}

replicate_observations <- function(prediction) {
  family <- glm_families[[prediction$likelihood]]
  # A row with a missing value gives NA, as it does in every other prediction.
  values <- suppressWarnings(
    family$draw(prediction$eta, row_aux(prediction, family), spread_rows(prediction, "trials"))
  )
  matrix(replace(values, is.na(values), NA), nrow(prediction$eta))
}

# The family's own parameters, from a matrix of a regression's, with any that are fixed.
family_values <- function(model, draws) {
  cbind(draws[, own_columns(model), drop = FALSE], model$options[["df"]])
}

own_columns <- function(model) seq_along(model$priors)[-seq_len(ncol(model$design))]
