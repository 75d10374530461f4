#' @exportS3Method insight::get_predicted
get_predicted.atune_fit <- function(x, data = NULL, predict = "expectation", iterations = NULL,
                                    ci = NULL, ci_method = NULL, include_random = "default",
                                    centrality_function = mean, ...) {
  dots <- list(...)
  data <- data %||% dots[["newdata"]]
  if (!is.null(data) && is_old_ggeffects_call(data, parent.frame())) {
    return(old_ggeffects_predictions(x, data, ...))
  }
  options <- dots[names(dots) %in% names(formals(prediction_options))]
  unused <- intersect(names(Filter(Negate(is.null), dots)), c("type", "vcov", "vcov_args"))
  if (length(unused)) warn_unused(unused, "since `predict` and the draws settle the result")
  if (!any(c("re.form", "re_formula") %in% names(options))) {
    options$re.form <- random_form(x, data, include_random)
  }
  scales <- union(c("expectation", "prediction", "classification"), scale_types)
  scale <- check_choice(predict %||% "expectation", "predict", scales)
  draws <- do.call(scale_draws, c(list(x, data, scale, iterations), options))
  if (scale == "classification") {
    return(likeliest_classes(x, draws))
  }
  by_category <- is.list(draws)
  stacked <- t(if (by_category) do.call(cbind, draws) else draws)
  result <- apply(stacked, 1, check_function(centrality_function, "centrality_function"))
  if (by_category) {
    rows <- seq_len(ncol(draws[[1]]))
    result <- data.frame(
      Row = rows, Response = rep(names(draws), each = length(rows)), Predicted = result
    )
  }
  colnames(stacked) <- paste0("iter_", seq_len(ncol(stacked)))
  attr(result, "iterations") <- as.data.frame(stacked)
  intervals <- if (!is.null(ci)) {
    insight::get_predicted_ci(x, result, ci = ci, ci_method = ci_method %||% "quantile")
  }
  structure(
    result, ci_data = intervals, data = data, ci = ci, predict = scale,
    class = c("get_predicted", class(result))
  )
}

# insight leaves the groups out where new data do not name them.
random_form <- function(fit, data, include) {
  if (inherits(include, "formula")) {
    return(include)
  }
  if (identical(include, "default")) {
    is_given <- function(name) !all(is.na(data[[name]]))
    include <- is.null(data) || all(vapply(group_columns(fit), is_given, NA))
  }
  if (!check_flag(include, "include_random") && length(group_terms(fit_record(fit)$model))) NA
}

# A matrix with a row per draw, or for the means of an ordered response one for each category.
scale_draws <- function(fit, data, scale, count, ...) {
  on_scale <- fit_scale(fit, if (scale %in% scale_types) scale else "response")
  needs <- if (scale == "prediction") "noise" else "mean"
  source <- fit_predictor(fit, data, needs, count, ..., parts = on_scale$parts)
  rows <- if (is.null(data)) which(rows_used(source$rows)) else seq_len(nrow(source$rows))
  predicted <- prediction(source, rows)
  if (scale == "prediction") {
    replicate_observations(predicted)
  } else if (is_ordered(source$likelihood) && scale != "link") {
    category_draws(predicted, source$categories)
  } else {
    on_scale$values(predicted)
  }
}

likeliest_classes <- function(fit, draws) {
  classes <- if (is.list(draws)) {
    chances <- do.call(cbind, lapply(draws, colMeans))
    factor(names(draws), names(draws))[max.col(chances, "first")]
  } else if (insight::model_info(fit)$is_binomial) {
    outcomes <- insight::get_response(fit)
    success <- colMeans(draws) > 0.5
    if (is.factor(outcomes) || is.character(outcomes)) {
      factor(success, c(FALSE, TRUE), outcome_levels(outcomes, TRUE))
    } else {
      as.double(success)
    }
  } else {
    abort("`predict = \"classification\"` is for a binomial or an ordered response.")
  }
  structure(classes, predict = "classification", class = c("get_predicted", class(classes)))
}
