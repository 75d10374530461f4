#' @rdname predict.atune_fit
#' @exportS3Method rstantools::posterior_linpred
posterior_linpred.atune_fit <- function(object, transform = FALSE, newdata = NULL, draws = ndraws,
                                        ..., ndraws = NULL, dpar = NULL) {
  type <- scale_of_dpar(object, dpar, on_link = !check_flag(transform, "transform"))
  draws_on_scale(object, type, newdata, draws, ...)
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::posterior_epred
posterior_epred.atune_fit <- function(object, newdata = NULL, draws = ndraws, ..., ndraws = NULL,
                                      dpar = NULL) {
  draws_on_scale(object, scale_of_dpar(object, dpar, on_link = FALSE), newdata, draws, ...)
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::posterior_predict
posterior_predict.atune_fit <- function(object, newdata = NULL, draws = ndraws, seed = NULL, ...,
                                        ndraws = NULL) {
  with_seed(check_seed(seed), if (has_own_checks(object)) {
    `attr<-`(own_draws(object, "y_rep", newdata, draws, ...), "observed", NULL)
  } else {
    replicate_observations(prediction(fit_predictor(object, newdata, "noise", draws, ...)))
  })
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::log_lik
log_lik.atune_fit <- function(object, newdata = NULL, ..., draws = ndraws, ndraws = NULL) {
  if (has_own_checks(object)) {
    return(own_draws(object, "log_lik", newdata, draws, ...))
  }
  pointwise_log_likelihood(prediction(fit_predictor(object, newdata, "response", draws, ...)))
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::posterior_interval
posterior_interval.atune_fit <- function(object, prob = 0.9, pars = NULL, ...) {
  warn_dots(...)
  interval_table(pooled_draws(object)[, check_variables(pars, "pars", object), drop = FALSE], prob)
}

interval_table <- function(draws, prob, type = 7) {
  ends <- central(check_probability(prob, "prob"))
  `colnames<-`(column_quantiles(draws, ends, type), paste0(100 * ends, "%"))
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::prior_summary
prior_summary.atune_fit <- function(object, ...) {
  prior_summary.atune_model(fit_record(object)$model, ...)
}

#' @exportS3Method rstantools::prior_summary
prior_summary.atune_model <- function(object, ...) {
  warn_dots(...)
  prior_table(check_model(object))[c("parameter", "prior")]
}

#' @exportS3Method rstantools::nsamples
nsamples.atune_fit <- function(object, ...) {
  warn_dots(...)
  length(object) * coda::niter(object)
}

# The defaults of these generics would ask for a matrix.
#' @rawNamespace S3method(rstantools::bayes_R2,atune_model,refuse_unfitted)
#' @rawNamespace S3method(rstantools::loo_pit,atune_model,refuse_unfitted)
#' @rawNamespace S3method(rstantools::posterior_interval,atune_model,refuse_unfitted)
#' @rawNamespace S3method(rstantools::predictive_error,atune_model,refuse_unfitted)
#' @rawNamespace S3method(rstantools::predictive_interval,atune_model,refuse_unfitted)
refuse_unfitted <- function(object, ...) {
  abort("This model has no draws yet. Fit it with `atune()`, and pass the result.")
}
