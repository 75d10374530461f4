# nolint start: object_name_linter.

#' Predictions and pointwise log likelihoods
#'
#' These work for the built-in models that have data: regressions, SIR, cell adhesion and the
#' banana. All but `predict()` are methods for the generics of rstantools and loo.
#'
#' @param object,x The result of [atune()].
#' @param newdata For a regression, a data frame to predict for. Its rows have weight 1, and one
#'   trial unless it has the columns of a `cbind()` response.
#' @param type The scale: that of the linear predictor, or of the mean.
#' @param se.fit Whether to give posterior standard deviations too.
#' @param draws The number of draws to use, evenly spaced. `NULL` uses all.
#' @param seed A seed for the replicated data.
#' @param prob The probability of the central intervals.
#' @param pars The variables to keep.
#' @param ... Passed on to [loo::loo()] by `loo()`, and otherwise ignored.
#' @return `predict()` gives posterior means; with `se.fit`, a list of `fit` and `se.fit`.
#'
#'   `posterior_linpred()`, `posterior_epred()`, `posterior_predict()` and `log_lik()` give a matrix
#'   with a row per draw and a column per observation. A binomial mean is a probability.
#'
#'   `posterior_interval()` gives a matrix with a row per variable, `prior_summary()` a data frame
#'   with a row per parameter, and `loo()` a `psis_loo` object.
#' @examples
#' fit <- atune(model_glm(am ~ wt, mtcars, binomial()), seed = 1)
#' predict(fit, data.frame(wt = 2:4), type = "response")
#' if (requireNamespace("rstantools", quietly = TRUE)) {
#'   print(rstantools::prior_summary(fit))
#'   print(rstantools::posterior_interval(fit))
#'   print(dim(rstantools::posterior_predict(fit, draws = 100)))
#' }
#' if (requireNamespace("loo", quietly = TRUE)) loo::loo(fit)
#' @export
predict.atune_fit <- function(object, newdata = NULL, type = "link", se.fit = FALSE, ...) {
  on_link <- check_choice(type, "type", c("link", "response")) == "link"
  summarise <- function(values) cbind(colMeans(values), apply(values, 2, stats::sd))
  model <- fit_record(object)$model
  transform <- function(eta, likelihood) if (on_link) eta else inverse_link(likelihood)(eta)
  if (model$kind == "glm") {
    # By pieces, because draws times rows can be far larger than the data.
    data <- glm_data(model, newdata, response = FALSE)
    draws <- coefficient_draws(object)
    table <- do.call(rbind, lapply(chunks(nrow(data$design), 1000), function(rows) {
      eta <- glm_predictor(draws, data$design[rows, , drop = FALSE], data$rows$offset[rows])
      summarise(transform(eta, model$likelihood))
    }))
    if (is.null(newdata)) table <- stats::napredict(model$omitted, table)
  } else {
    predicted <- prediction(object, newdata)
    table <- summarise(transform(predicted$eta, predicted$likelihood))
  }
  if (check_flag(se.fit, "se.fit")) list(fit = table[, 1], se.fit = table[, 2]) else table[, 1]
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::posterior_linpred
posterior_linpred.atune_fit <- function(object, transform = FALSE, newdata = NULL, draws = NULL,
                                        ...) {
  predicted <- prediction(object, newdata, draws)
  if (!check_flag(transform, "transform")) {
    return(predicted$eta)
  }
  inverse_link(predicted$likelihood)(predicted$eta)
}

#' @rdname predict.atune_fit
#' @param transform Whether to apply the inverse link.
#' @exportS3Method rstantools::posterior_epred
posterior_epred.atune_fit <- function(object, newdata = NULL, draws = NULL, ...) {
  posterior_linpred.atune_fit(object, TRUE, newdata, draws)
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::posterior_predict
posterior_predict.atune_fit <- function(object, newdata = NULL, draws = NULL, seed = NULL, ...) {
  with_seed(check_seed(seed), replicate_observations(prediction(object, newdata, draws)))
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::log_lik
log_lik.atune_fit <- function(object, newdata = NULL, ...) {
  pointwise_log_likelihood(prediction(object, newdata, response = TRUE))
}

#' @rdname predict.atune_fit
#' @exportS3Method loo::loo
loo.atune_fit <- function(x, ...) {
  rows <- observed_rows(fit_record(x)$model)
  pointwise <- log_lik.atune_fit(x)[, rows$weights * rows$trials > 0, drop = FALSE]
  chain <- rep(seq_along(x), each = coda::niter(x))
  likelihood <- exp(sweep(pointwise, 2, apply(pointwise, 2, max)))
  loo::loo(pointwise, r_eff = loo::relative_eff(likelihood, chain), ...)
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::posterior_interval
posterior_interval.atune_fit <- function(object, prob = 0.9, pars = NULL, ...) {
  draws <- pooled_draws(object)[, check_variables(pars, "pars", object), drop = FALSE]
  rstantools::posterior_interval(draws, check_numbers(prob, "prob", above = 0, below = 1))
}

#' @rdname predict.atune_fit
#' @exportS3Method rstantools::prior_summary
prior_summary.atune_fit <- function(object, ...) {
  model <- fit_record(object)$model
  priors <- if (model$kind == "banana") list(prior_normal(), prior_normal()) else model[["priors"]]
  if (is.null(priors)) abort("This model's priors are part of its log density. Read them there.")
  text <- unname(vapply(priors, format, ""))
  cut <- is.finite(model$lower)
  text[cut] <- paste0(text[cut], ", above ", model$lower[cut])
  if (length(model[["centres"]])) text[1] <- paste0(text[1], ", with the predictors centred")
  data.frame(parameter = model$parameters, prior = text)
}

# nolint end
