#' @rdname predict.atune_fit
#' @exportS3Method loo::loo
loo.atune_fit <- function(x, ..., resp = NULL) {
  pointwise_criterion(x, resp = resp, function(pointwise) {
    arguments <- list(...)
    unknown <- setdiff(names(arguments), names(formals(loo::loo.matrix)))
    if (length(unknown)) warn_unused(unknown, "since `loo::loo()` does not take it for a matrix")
    if (!"r_eff" %in% names(arguments)) {
      arguments$r_eff <- likelihood_efficiency(x, pointwise)
    } else if (length(arguments$r_eff) == 1) {
      arguments$r_eff <- rep(arguments$r_eff, ncol(pointwise))
    }
    do.call(function(...) loo::loo(pointwise, ...), arguments)
  })
}

#' @rdname predict.atune_fit
#' @exportS3Method loo::waic
waic.atune_fit <- function(x, ..., resp = NULL) {
  warn_dots(...)
  pointwise_criterion(x, loo::waic, resp)
}

#' @exportS3Method loo::loo_compare
loo_compare.atune_fit <- function(x, ...) {
  abort("`loo_compare()` takes criteria, not fits. Call `loo()` or `kfold()` on each fit first.")
}

pointwise_criterion <- function(fit, criterion, resp = NULL) {
  if (has_own_checks(fit)) {
    pointwise <- own_draws(fit, "log_lik", resp = resp)
    if (!is.null(attr(pointwise, "unit"))) inform(attr(pointwise, "unit"))
    return(criterion(finite_log_lik(`attr<-`(pointwise, "unit", NULL))))
  }
  if (!is.null(resp)) warn_unused("resp", "since this model has one response")
  check_posterior(fit_record(fit)$model)
  predicted <- observed_prediction(fit)
  warn_whole_weights(predicted)
  # `loo_compare()` warns where this differs between models.
  structure(criterion(pointwise_log_likelihood(predicted)), yhash = predicted$rows$y)
}

warn_whole_weights <- function(predicted) {
  weighted <- any(predicted$rows$weights != 1)
  if (weighted && !family_of(predicted$likelihood)$weighs_variance) {
    warn(
      "The model has `weights`, and each row is left out with its whole weight. If they count ",
      "observations, give each observation a row to leave out one at a time.",
      class = "atune_weights_warning"
    )
  }
}

likelihood_efficiency <- function(fit, pointwise) {
  likelihood <- exp(sweep(pointwise, 2, apply(pointwise, 2, max)))
  loo::relative_eff(likelihood, rep(seq_along(fit), each = coda::niter(fit)))
}

# The smoothed weights that leave out each row in turn.
loo_weights <- function(fit, resp = NULL) {
  check_installed("loo", "Leaving out one row at a time")
  pointwise_criterion(fit, resp = resp, function(pointwise) {
    loo::psis(-pointwise, r_eff = likelihood_efficiency(fit, pointwise))
  })
}
