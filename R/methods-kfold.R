# nolint start: object_name_linter.

#' K-fold cross-validation
#'
#' A method for [loo::kfold()] that refits a regression once for each fold. Use it where
#' [loo::loo()] warns of high Pareto k values, or to learn how well a model predicts whole new
#' groups.
#'
#' Each refit has the fit's own priors, columns and settings. A group with no rows left gets its
#' effects from the spread of the others. Give models that you compare the same `folds` or `seed`.
#'
#' @param x The result of [atune()] for a model from [model_glm()].
#' @param K The number of folds, if they are drawn at random.
#' @param ... Arguments of [atune()] to change in the refits, such as `draws` or `cores`.
#' @param folds A label of its fold for each row, or how to make them:
#' * `NULL` deals the rows out at random. With `group`, each group is a fold.
#' * `"grouped"` deals out whole groups.
#' * `"stratified"` spreads each group over the folds.
#' * `"loo"` makes each row a fold.
#' @param group The name of a column that the model uses, or a vector with a value per row.
#' @param save_fits Whether to keep the refits.
#' @param seed A seed for the folds and the refits.
#' @return An object for [loo::loo_compare()], with the `estimates`, their `pointwise` terms and the
#'   `folds`. With `save_fits`, `fits` is a matrix with each fold's `fit` and `omitted` rows.
#' @examples
#' if (requireNamespace("loo", quietly = TRUE)) {
#'   fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)
#'   loo::kfold(fit, K = 4, seed = 1)
#' }
#' @exportS3Method loo::kfold
kfold.atune_fit <- function(x, K = 10, ..., folds = NULL, group = NULL, save_fits = FALSE,
                            seed = NULL) {
  record <- fit_record(x)
  if (!is_regression(x)) without_rows(record$model, NULL)
  check_posterior(record$model)
  check_flag(save_fits, "save_fits")
  settings <- refit_settings(x, ...)
  observed <- observed_prediction(x)
  warn_whole_weights(observed)
  dealt <- if (is.null(folds)) is.null(group) else isTRUE(folds %in% c("grouped", "stratified"))
  seeds <- with_seed(check_seed(seed), {
    folds <- make_folds(folds, K, group, x, observed)
    random_seeds(max(folds))
  })
  if (!dealt && !missing(K) && !identical(check_count(K, "K"), as.double(max(folds)))) {
    warn_unused("K", paste("since `folds` and `group` give", max(folds), "folds"))
  }
  one <- function(k) {
    rows <- observed$places[folds == k]
    fit <- do.call(atune, c(list(without_rows(record$model, rows), seed = seeds[k]), settings))
    held_out <- prediction(fit_predictor(fit, needs = "response"), rows)
    held_out$rows <- observed$rows[folds == k, , drop = FALSE]
    list(elpd = log_mean_density(held_out), fit = if (save_fits) fit, omitted = rows)
  }
  refits <- once_each(lapply(seq_len(max(folds)), one))
  elpd <- unsplit(lapply(refits, `[[`, "elpd"), folds)
  pointwise <- cbind(
    elpd_kfold = elpd, p_kfold = log_mean_density(observed) - elpd, kfoldic = -2 * elpd
  )
  estimates <- cbind(
    Estimate = colSums(pointwise), SE = sqrt(nrow(pointwise) * apply(pointwise, 2, stats::var))
  )
  result <- list(estimates = estimates, pointwise = pointwise, folds = folds)
  if (save_fits) result$fits <- do.call(rbind, lapply(refits, `[`, c("fit", "omitted")))
  structure(result, class = c("kfold", "loo"), K = max(folds), yhash = observed$rows$y)
}

# nolint end

refit_settings <- function(fit, ...) {
  changes <- list(...)
  allowed <- setdiff(names(formals(atune)), c("model", "seed"))
  unknown <- setdiff(names(changes) %||% character(length(changes)), allowed)
  if (length(unknown)) {
    abort(
      "`kfold()` passes its further arguments to `atune()`, which takes ", quoted(allowed, Inf),
      ". Leave out ", if (all(nzchar(unknown))) quoted(unknown) else "those without a name", "."
    )
  }
  record <- fit_record(fit)
  settings <- c(
    list(draws = coda::niter(fit), chains = length(fit)),
    record$settings[c("warmup", "sampler", "thin")]
  )
  replace(settings, names(changes), changes)
}

# For each observed row, the number of its fold.
make_folds <- function(folds, count, group, fit, observed) {
  labels <- function(value, name) {
    value <- row_values(value, name, fit, observed)
    if (!is.atomic(value) || anyNA(value)) refuse(name, "a label for every row", value)
    match(value, sort(unique(value)))
  }
  deal <- function(size) rep_len(seq_len(check_count(count, "K", 2, size)), size)
  size <- length(observed$places)
  how <- if (is.null(folds)) {
    if (is.null(group)) "random" else "groups"
  } else if (length(folds) == 1) {
    check_choice(folds, "folds", c("grouped", "stratified", "loo"))
  } else {
    "given"
  }
  if (how %in% c("groups", "grouped", "stratified")) {
    group <- labels(group, "group")
  } else if (!is.null(group)) {
    warn_unused("group", "since `folds` does not use it")
  }
  folds <- switch(how,
    random = sample(deal(size)),
    groups = group,
    grouped = sample(deal(max(group)))[group],
    stratified = deal(size)[order(order(group, stats::runif(size)))],
    loo = seq_len(size),
    given = labels(folds, "folds")
  )
  if (max(folds) < 2) abort("There is only one fold. Give `folds` or `group` more labels.")
  folds
}

# For each row, the log of its likelihood's mean over the draws.
log_mean_density <- function(prediction) {
  one <- function(values) {
    top <- max(values)
    if (is.finite(top)) top + log(mean(exp(values - top))) else top
  }
  apply(pointwise_log_likelihood(prediction), 2, one)
}
