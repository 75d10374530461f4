#' A generalized linear model
#'
#' The formula, data, weights, offsets and column names work as in [glm()]. Predictors need no
#' scaling.
#'
#' @section Default priors:
#' With `s` the response's standard deviation for the Gaussian family and 1 otherwise, a coefficient
#' is normal with mean 0 and standard deviation `2.5 * s / sd(x)`. The linear predictor at the
#' predictors' means is normal with standard deviation `2.5 * s`, around the response's mean for the
#' Gaussian family and 0 otherwise. `sigma` and `reciprocal_dispersion` are exponential with mean
#' `s`. These are rstanarm's defaults too.
#'
#' @param formula A model formula. A binomial response is 0 or 1, logical, a factor or text with two
#'   values (the second is success), `cbind(successes, failures)`, or a proportion with the numbers
#'   of trials in `weights`.
#' @param data A data frame.
#' @param family [gaussian()], [binomial()] with the logit, probit or cloglog link, [poisson()] or
#'   `negative_binomial()`; or the name of one.
#' @param prior A [prior][priors] for the coefficients as they stand, apart from the intercept.
#'   `NULL` is weakly informative and scaled to the data.
#' @param prior_intercept The same for the intercept.
#' @param prior_aux The same for `sigma` or `reciprocal_dispersion`.
#' @param weights,subset,na.action,offset,contrasts As in [glm()]. Gaussian weights are inverse
#'   variances. Other weights multiply a row's log likelihood.
#' @param ... Must be empty.
#' @return `model_glm()` gives a compiled model for [atune()]. Its parameters are the coefficients,
#'   then `sigma` for the Gaussian family or `reciprocal_dispersion` for the negative binomial.
#'   `negative_binomial()` gives a family with the log link and the variance
#'   `mu + mu^2 / reciprocal_dispersion`.
#' @family models
#' @examples
#' atune(model_glm(case ~ spontaneous + induced, infert, binomial()), seed = 1)
#' atune(model_glm(breaks ~ wool * tension, warpbreaks, negative_binomial()), seed = 1)
#' @export
model_glm <- function(formula, data, family = gaussian(), prior = NULL, prior_intercept = prior,
                      ..., prior_aux = NULL, weights, subset,
                      na.action, offset, contrasts = NULL) { # nolint: object_name_linter.
  check_dots_empty(...)
  likelihood <- glm_likelihood(family)
  if (is.character(formula)) formula <- stats::as.formula(formula, parent.frame())
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("formula", "a formula with a response, such as `y ~ x`", formula)
  }
  call <- match.call()
  frame <- glm_frame(
    formula, if (!missing(data)) check_data(data, "data"),
    as.list(call)[intersect(c("weights", "subset", "offset"), names(call))],
    if (missing(na.action)) getOption("na.action", "na.omit") else na.action
  )
  rows <- glm_response(frame, likelihood)
  if (likelihood == "gaussian" && nrow(rows) > 1 && all(rows$y == rows$y[1])) {
    abort("The response `", names(frame)[1], "` is constant. Check the column.")
  }
  design <- glm_design(attr(frame, "terms"), frame, contrasts)
  release_copies(design)
  reduced <- reduce_design(design, rows, likelihood)
  warn_aliased(reduced, design)
  scales <- glm_scales(design, rows, likelihood)
  release_copies(design)
  # One prior with a value for every coefficient covers the intercept too.
  shared <- missing(prior_intercept)
  priors <- glm_priors(prior, prior_intercept, prior_aux, shared, scales, likelihood)
  has_aux <- length(priors$each) > ncol(design)
  new_model(
    "glm", paste(glm_labels[[likelihood]], "regression,", deparse1(formula)), names(priors$each),
    lower = c(rep(-Inf, ncol(design)), 0),
    start_centre = c(scales$location * scales$is_intercept, log(scales$response)),
    start_radius = c(2 * scales$response / (scales$size * sqrt(ncol(design))), if (has_aux) 1),
    likelihood = likelihood, design = design, rows = rows, priors = priors$each,
    centres = priors$centres, reduced = if (likelihood == "gaussian") reduced,
    terms = attr(frame, "terms"), levels = stats::.getXlevels(attr(frame, "terms"), frame),
    outcomes = if (!is.numeric(frame[[1]]) && !is.logical(frame[[1]])) outcome_levels(frame[[1]]),
    offset_call = list(call$offset), omitted = attr(frame, "na.action")
  )
}

#' @rdname model_glm
#' @export
negative_binomial <- function() {
  link <- stats::make.link("log")[c("linkfun", "linkinv")]
  structure(c(list(family = "negative_binomial", link = "log"), link), class = "family")
}

glm_labels <- c(
  gaussian = "linear", logit = "logistic", probit = "probit", cloglog = "complementary log-log",
  poisson = "Poisson", negative_binomial = "negative binomial"
)

glm_likelihood <- function(family) {
  if (is.character(family)) {
    names <- c("gaussian", "binomial", "poisson", "negative_binomial")
    family <- list(stats::gaussian, stats::binomial, stats::poisson, negative_binomial)[[
      match(check_choice(family, "family", names), names)
    ]]
  }
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  if (!inherits(family, "family")) refuse("family", "a family, such as `binomial()`", family)
  switch(paste(family$family, family$link),
    "gaussian identity" = "gaussian",
    "binomial logit" = ,
    "binomial probit" = ,
    "binomial cloglog" = family$link,
    "poisson log" = "poisson",
    "neg_binomial_2 log" = ,
    "negative_binomial log" = "negative_binomial",
    abort(
      "`family` is ", family$family, " with the ", family$link, " link, which is not built in. ",
      "Use gaussian(), binomial() with the logit, probit or cloglog link, poisson() or ",
      "negative_binomial(); or write the model with `model_custom()`."
    )
  )
}

is_binomial <- function(likelihood) likelihood %in% c("logit", "probit", "cloglog")

glm_spec <- function(model) {
  rows <- model$rows
  used <- rows$weights * rows$trials > 0
  if (!all(used)) rows <- rows[used, ]
  spec <- unclass(model)
  if (model$likelihood == "gaussian") {
    last <- ncol(model$reduced)
    spec$design <- model$reduced[, -last]
    return(c(spec, list(
      response = model$reduced[, last], weights = rep(1, nrow(model$reduced)),
      offset = numeric(nrow(model$reduced)), observations = as.double(nrow(rows)),
      constant = sum(log(rows$weights / (2 * pi))) / 2
    )))
  }
  if (!all(used)) spec$design <- model$design[used, , drop = FALSE]
  binomial <- is_binomial(model$likelihood)
  constants <- if (binomial) lchoose(rows$trials, rows$y) else -lgamma(rows$y + 1)
  c(spec, list(
    response = rows$y / rows$trials, weights = rows$weights * rows$trials, offset = rows$offset,
    constant = sum(rows$weights * constants)
  ))
}
