#' How well a fit predicts
#'
#' Methods for the generics of rstantools, for the built-in models that have data. Those that begin
#' with `loo_` leave out each row in turn, by the weights of [loo::psis()].
#'
#' `bayes_R2()` is the variance of the means, as a share of that plus the variance of the noise. For
#' Gaussian and binomial models the noise is the model's own, as in rstanarm. For other families it
#' is that of the residuals, as in brms. Variances are weighted if the model has weights. An ordered
#' response has no such measure, but [performance::r2_nakagawa()] gives one on the latent scale of a
#' multilevel model.
#'
#' @inheritParams predict.atune_fit
#' @param object The result of [atune()].
#' @param prob The probability of the central intervals.
#' @param type `"mean"`, `"var"` or `"quantile"`.
#' @param probs The probabilities of the quantiles.
#' @param psis_object The result of [loo::psis()], if you have it already.
#' @param method `"posterior_predict"` for errors of replicated data, or `"posterior_epred"` for
#'   those of the means.
#' @param ... `re.form`, `offset` and `allow.new.levels`, as in [predict()][predict.atune_fit].
#' @return `bayes_R2()` and `loo_R2()` give a vector of draws. `predictive_interval()` gives a
#'   matrix with a row per observation, and `predictive_error()` one with a column per observation.
#'   `loo_pit()` gives a vector. The other `loo_` functions give a list of each row's `value` and
#'   `pareto_k`.
#' @name predictive-checks
#' @examples
#' if (requireNamespace("rstantools", quietly = TRUE)) {
#'   fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)
#'   print(median(rstantools::bayes_R2(fit)))
#'   rstantools::predictive_interval(fit, newdata = data.frame(wt = 2:3))
#' }
#' @exportS3Method rstantools::bayes_R2
bayes_R2.atune_fit <- function(object, ..., newdata = NULL, draws = ndraws, ndraws = NULL) {
  observed <- check_numeric_response(observed_prediction(object, newdata, draws, ...))
  weights <- observed$rows$weights
  means <- expected_values(observed)
  family <- family_of(observed$likelihood)
  noise <- if (family$is_least_squares) {
    observed$aux[, 1]^2 / mean(weights)
  } else if (family$support == "binomial" && !is.null(family[["kernel"]])) {
    drop((means * (1 - predicted_means(observed))) %*% weights) / sum(weights)
  } else {
    row_variances(means - spread_rows(observed, "y"), weights)
  }
  explained <- row_variances(means, weights)
  explained / (explained + noise)
}

#' @rdname predictive-checks
#' @exportS3Method rstantools::loo_R2
loo_R2.atune_fit <- function(object, ...) {
  observed <- check_numeric_response(observed_prediction(object, NULL, NULL, ...))
  y <- observed$rows$y
  left <- y - colSums(expected_values(observed) * stats::weights(loo_weights(object), log = FALSE))
  # The Bayesian bootstrap weighs the rows anew for each draw.
  one <- function(draw) {
    variances <- row_variances(rbind(left, y), observed$rows$weights * stats::rexp(length(y)))
    max(1 - variances[[1]] / variances[[2]], -1)
  }
  with_seed(fit_record(object)$settings$seed, vapply(seq_len(nrow(observed$eta)), one, 0))
}

check_numeric_response <- function(observed) {
  if (is_ordered(observed$likelihood)) {
    abort("An ordered response has no variance to explain. Compare models with `loo::loo()`.")
  }
  check_complete(observed, "R squared")
}

row_variances <- function(x, weights) {
  shares <- weights / sum(weights)
  drop((x - drop(x %*% shares))^2 %*% shares) * ncol(x) / (ncol(x) - 1)
}

#' @rdname predictive-checks
#' @exportS3Method rstantools::predictive_interval
predictive_interval.atune_fit <- function(object, prob = 0.9, newdata = NULL, draws = ndraws,
                                          seed = NULL, ..., ndraws = NULL) {
  replicated <- posterior_predict.atune_fit(object, newdata, draws, seed, ...)
  # No category lies between two others.
  interval_table(replicated, prob, if (has_categories(object)) 1 else 7)
}

#' @rdname predictive-checks
#' @exportS3Method rstantools::predictive_error
predictive_error.atune_fit <- function(object, newdata = NULL, draws = ndraws, seed = NULL, ...,
                                       ndraws = NULL, method = "posterior_predict") {
  methods <- list(posterior_predict = replicate_observations, posterior_epred = expected_values)
  values <- methods[[check_choice(method, "method", names(methods))]]
  with_seed(check_seed(seed), {
    predicted <- prediction(fit_predictor(object, newdata, "response", draws, ...))
    check_complete(predicted, "An error of prediction")
    rep(observed_values(predicted), each = nrow(predicted$eta)) - values(predicted)
  })
}

#' @rdname predictive-checks
#' @exportS3Method rstantools::loo_predict
loo_predict.atune_fit <- function(object, type = "mean", probs = 0.5, ..., psis_object = NULL,
                                  seed = NULL) {
  with_seed(
    check_seed(seed), loo_expectation(object, replicate_observations, type, probs, psis_object, ...)
  )
}

#' @rdname predictive-checks
#' @exportS3Method rstantools::loo_linpred
loo_linpred.atune_fit <- function(object, type = "mean", probs = 0.5, transform = FALSE, ...,
                                  psis_object = NULL) {
  values <- if (check_flag(transform, "transform")) predicted_means else function(part) part$eta
  loo_expectation(object, values, type, probs, psis_object, ...)
}

loo_epred_method <- function(object, type = "mean", probs = 0.5, ..., psis_object = NULL) {
  loo_expectation(object, predicted_means, type, probs, psis_object, ...)
}

#' @rdname predictive-checks
#' @exportS3Method rstantools::loo_predictive_interval
loo_predictive_interval.atune_fit <- function(object, prob = 0.9, ..., psis_object = NULL,
                                              seed = NULL) {
  ends <- central(check_probability(prob, "prob"))
  result <- loo_predict.atune_fit(
    object, "quantile", ends, ..., psis_object = psis_object, seed = seed
  )
  result$value <- `colnames<-`(t(result$value), paste0(100 * ends, "%"))
  result
}

#' @rdname predictive-checks
#' @exportS3Method rstantools::loo_pit
loo_pit.atune_fit <- function(object, ..., psis_object = NULL, seed = NULL) {
  weights <- stats::weights(psis_object %||% loo_weights(object))
  with_seed(check_seed(seed), {
    observed <- check_complete(observed_prediction(object, NULL, NULL, ...), "`loo_pit()`")
    rstantools::loo_pit(replicate_observations(observed), observed_values(observed), weights)
  })
}

loo_expectation <- function(fit, values, type, probs, psis, ...) {
  type <- check_choice(type, "type", c("mean", "var", "variance", "quantile"))
  loo::E_loo(
    values(observed_prediction(fit, NULL, NULL, ...)), psis %||% loo_weights(fit),
    type = if (type == "var") "variance" else type,
    probs = check_numbers(probs, "probs", NULL, above = 0, below = 1),
    log_ratios = -pointwise_log_likelihood(observed_prediction(fit))
  )
}
