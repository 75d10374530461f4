# performance's defaults assume a maximum likelihood fit. `icc()` and `r2_nakagawa()` need only
# insight's `get_variance()`.

#' @exportS3Method performance::r2
r2.atune_fit <- function(model, ...) performance::r2_bayes(model, ...)

#' @exportS3Method performance::r2_posterior
r2_posterior.atune_fit <- function(model, ...) r2_draws(model, bayes_R2.atune_fit, "R2_Bayes")

#' @exportS3Method performance::r2_loo_posterior
r2_loo_posterior.atune_fit <- function(model, ...) r2_draws(model, loo_R2.atune_fit, "R2_loo")

# With the groups' effects, and without them.
r2_draws <- function(fit, measure, name) {
  draws <- list(measure(fit))
  if (length(group_terms(fit_record(fit)$model))) draws[[2]] <- measure(fit, re.form = NA)
  stats::setNames(draws, paste0(name, c("", "_marginal"))[seq_along(draws)])
}

# The method for rstanarm's fits asks only generics, so it serves for the metrics that apply.
#' @exportS3Method performance::model_performance
model_performance.atune_fit <- function(model, metrics = "all", verbose = TRUE, ...) {
  rows <- observed_rows(fit_record(model)$model)
  info <- insight::model_info(model)
  # performance's scores hold only for Poisson counts, and compare every row of the data.
  is_plain <- all(rows$weights == 1) && is.null(fit_predictor(model, count = 1)$omitted)
  has_errors <- !info$is_ordinal && !any(is_incomplete(rows))
  likelihood <- regression_origin(fit_record(model)$model)$likelihood
  applies <- c(
    LOOIC = TRUE, WAIC = TRUE, R2 = has_errors, R2_adjusted = info$is_linear && has_errors,
    ICC = info$is_mixed && has_link_noise(fit_record(model)$model), RMSE = has_errors,
    SIGMA = info$is_linear && family_of(likelihood)$has_sigma, LOGLOSS = info$is_bernoulli,
    SCORE = is_plain && identical(likelihood, "poisson")
  )
  if (identical(metrics, "common")) metrics <- c("LOOIC", "WAIC", "R2", "RMSE")
  if (identical(metrics, "all")) metrics <- names(applies)
  metrics <- metrics[!sub("LOG_LOSS", "LOGLOSS", toupper(metrics)) %in%
                       toupper(names(which(!applies)))]
  if (!length(metrics)) abort("None of `metrics` applies to this model. Use \"all\".")
  stan_method("performance", "model_performance")(model, metrics, verbose, ...)
}

stan_method <- function(package, generic) {
  utils::getS3method(generic, "stanreg", envir = asNamespace(package))
}

#' @exportS3Method performance::performance_mae
performance_mae.atune_fit <- function(model, ...) mean(abs(get_residuals.atune_fit(model)))

#' @exportS3Method performance::performance_logloss
performance_logloss.atune_fit <- function(model, ...) {
  if (!insight::model_info(model)$is_bernoulli) {
    abort("The log loss is for a response with two values. Use `loo::loo()`.")
  }
  -mean(log1p(-abs(get_residuals.atune_fit(model))))
}

#' @exportS3Method performance::check_collinearity
check_collinearity.atune_fit <- function(x, ...) {
  if (has_categories(x)) {
    abort(
      "performance would take the first slope of an ordered model for an intercept. Check a ",
      "linear model with the same predictors."
    )
  }
  NextMethod()
}

#' @exportS3Method performance::performance_aic
performance_aic.atune_fit <- function(x, ...) logLik.atune_fit(x)

# `check_zeroinflation()` reads the dispersion as `x$theta`, and without one it silently assumes
# Poisson counts. In performance 0.10 it is no generic, so no method can correct or refuse it.
#' @export
`$.atune_fit` <- function(x, name) {
  has_theta <- name == "theta" &&
    identical(regression_origin(fit_record(x)$model)$likelihood, "negative_binomial")
  if (has_theta) stats::median(fit_predictor(x)$aux) else NextMethod()
}

#' @rawNamespace S3method(performance::check_model,atune_fit,refuse_classical_check)
#' @rawNamespace S3method(performance::check_overdispersion,atune_fit,refuse_classical_check)
refuse_classical_check <- function(...) {
  abort("This check is for a maximum likelihood fit. Use `bayesplot::pp_check()`.")
}
