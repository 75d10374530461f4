# What cross-validation and other packages need of a regression, beyond `regression_parts()`.

# The same model, with the same columns, levels and priors, in which these rows have no weight.
without_rows <- function(model, rows) UseMethod("without_rows")

#' @export
without_rows.atune_model <- function(model, rows) {
  abort(
    "This model (", model$label, ") cannot be refitted without some of its rows. Only one from ",
    "`model_glm()` can. If it has observations, use `loo::loo()`."
  )
}

#' @export
without_rows.atune_glm <- function(model, rows) {
  model$recipe$kept <- model$recipe[["kept"]][!which(rows_used(model$rows)) %in% rows]
  model$rows$weights[rows] <- 0
  if (!is.null(model[["reduced"]])) {
    response <- model$rows$y - model$rows$offset
    model$reduced <- reduce_design(model$design, model$rows$weights, response)
  }
  # Its call would give the rows back.
  model$arguments <- NULL
  sealed(model)
}

#' @export
without_rows.atune_multilevel <- function(model, rows) anchored(NextMethod())

# `arguments` are the expressions of `data`, `weights`, `offset` and `se`. The data had `size` rows,
# and those `kept` count. `mean_offset()` is the mean of the `offset` argument over them; it takes
# the data of a model that was saved without any. `priors` are those of the coefficients.
regression_origin <- function(model) UseMethod("regression_origin")

#' @export
regression_origin.atune_model <- function(model) NULL

#' @export
regression_origin.atune_glm <- function(model) {
  recipe <- model$recipe
  kept <- recipe[["kept"]]
  list(
    arguments = c(
      Filter(is.language, list(data = model[["arguments"]][["data"]])), recipe$extras
    ),
    size = if (length(recipe[["data"]])) NROW(recipe$data[[1]]), kept = kept,
    likelihood = model$likelihood,
    priors = model$priors[columns_in(predictors_of(model), "columns")],
    mean_offset = function(data) {
      values <- eval(recipe$extras$offset, recipe[["data"]] %||% data, environment(recipe$terms))
      mean(as.double(values)[kept %||% TRUE], na.rm = TRUE)
    }
  )
}
