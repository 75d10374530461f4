#' @rdname predict.atune_fit
#' @exportS3Method loo::loo
loo.atune_fit <- function(x, ...) {
  pointwise_criterion(x, function(pointwise) {
    arguments <- list(...)
    unknown <- setdiff(names(arguments), names(formals(loo::loo.matrix)))
    if (length(unknown)) warn_unused(unknown, "since `loo::loo()` does not take it for a matrix")
    if (!"r_eff" %in% names(arguments)) {
      likelihood <- exp(sweep(pointwise, 2, apply(pointwise, 2, max)))
      arguments$r_eff <- loo::relative_eff(likelihood, rep(seq_along(x), each = coda::niter(x)))
    } else if (length(arguments$r_eff) == 1) {
      arguments$r_eff <- rep(arguments$r_eff, ncol(pointwise))
    }
    do.call(function(...) loo::loo(pointwise, ...), arguments)
  })
}

#' @rdname predict.atune_fit
#' @exportS3Method loo::waic
waic.atune_fit <- function(x, ...) {
  warn_dots(...)
  pointwise_criterion(x, loo::waic)
}

pointwise_criterion <- function(fit, criterion) {
  source <- fit_predictor(fit, needs = "response")
  predicted <- prediction(source, which(rows_used(source$rows)))
  weighted <- any(predicted$rows$weights != 1)
  if (weighted && is.null(glm_families[[source$likelihood]]$weights_scale_aux)) {
    warn(
      "The model has `weights`, and each row is left out with its whole weight. If they count ",
      "observations, give each observation a row to leave out one at a time.",
      class = "atune_weights_warning"
    )
  }
  # `loo_compare()` warns where this differs between models.
  structure(criterion(pointwise_log_likelihood(predicted)), yhash = predicted$rows$y)
}
