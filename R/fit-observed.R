# A fit's predictions beside the observations that they are compared with.

is_regression <- function(fit) !is.null(regression_origin(fit_record(fit)$model))

is_ordered <- function(likelihood) family_of(likelihood)$support == "categories"

has_categories <- function(fit) {
  is_regression(fit) && is_ordered(regression_origin(fit_record(fit)$model)$likelihood)
}

# The prediction for the rows that count, and of new data for those that are complete.
observed_prediction <- function(fit, newdata = NULL, count = NULL, ...) {
  source <- fit_predictor(fit, newdata, "response", count, ...)
  rows <- which(rows_used(source$rows) & !is.na(source$rows$y))
  whole <- prediction(source, rows)
  first <- function(name) whole[[name]][1, ]
  complete <- rows[!is.na(sum_over(predictors_in(whole), first, whole$rows[["se"]] %||% 0))]
  if (!length(complete)) abort("`newdata` has no complete row. Check it for missing values.")
  if (length(complete) < length(rows)) whole <- prediction(source, complete)
  c(whole, list(places = complete, count = nrow(source$rows)))
}

# For what compares each observed value with its prediction.
check_complete <- function(prediction, what) {
  if (any(is_incomplete(prediction$rows)[rows_used(prediction$rows)], na.rm = TRUE)) {
    abort(
      what, " needs each value of the response, but some are censored or entered late. Use ",
      "`loo::loo()`, `bayesplot::pp_check()` or `predict(type = \"survival\")`."
    )
  }
  prediction
}

# Means in the units of the observations, so of successes where there are trials.
expected_values <- function(prediction) {
  predicted_means(prediction) * spread_rows(prediction, "trials")
}

# The columns that a regression uses, in the rows that count.
model_data <- function(fit) {
  regression_parts(fit_record(fit)$model)$data() %||%
    abort("This fit was saved without its data. Make the model again with `model_glm()`.")
}

# A value for each row of an observed prediction, from a column's name or from a vector.
row_values <- function(value, name, fit, observed, newdata = NULL) {
  if (is.character(value) && length(value) == 1) {
    data <- if (is.null(newdata)) model_data(fit) else newdata
    if (!value %in% names(data)) {
      abort(
        "`", name, "` is \"", value, "\", but the columns at hand are ", quoted(names(data), 10),
        ". Name one of them, or give a vector with a value per row."
      )
    }
    value <- data[[value]]
  }
  origin <- if (is.null(newdata)) regression_origin(fit_record(fit)$model)
  if (length(value) == length(observed$places)) {
    value
  } else if (length(value) == observed$count) {
    value[observed$places]
  } else if (isTRUE(length(value) == origin$size)) {
    value[origin$kept]
  } else {
    refuse(name, paste("a column's name or", counted(length(observed$places), "value")), value)
  }
}

# For each category of an ordered response, a matrix of its chances with a row per draw.
category_draws <- function(prediction, categories) {
  one <- function(k) {
    prediction$rows[c("y", "weights")] <- list(k, 1)
    exp(pointwise_log_likelihood(prediction))
  }
  stats::setNames(lapply(seq_along(categories), one), categories)
}
