#' A generalized linear model
#'
#' The formula, data, weights, offsets and column names work as in [glm()]. Predictors need no
#' scaling.
#'
#' @section Columns:
#' Dates, times, durations, `integer64` and labelled survey columns may be used as they are, and
#' declared missing-value codes count as `NA`. New data are converted to the units, levels and
#' column order of the fit. A row of weight zero affects nothing, not even a default prior.
#'
#' Syntax that belongs to other packages, such as `s()`, `Surv()` or `y | trials(n)`, is refused.
#'
#' @section Default priors:
#' Let `s` be the response's standard deviation for the Gaussian family, and 1 otherwise. Means and
#' standard deviations are weighted. [rstantools::prior_summary()] shows the result.
#'
#' * A coefficient is normal with mean 0 and standard deviation `2.5 * s / sd(x)`. Where the other
#'   columns explain nearly all of `x`, as with powers of a year, `sd(x)` is at most five times that
#'   of the part they leave. That takes five rows per coefficient. Without an intercept, `s` grows
#'   to cover the response's mean.
#' * The linear predictor at the predictors' means is normal. For the Gaussian family it has the
#'   response's mean and the standard deviation `2.5 * s`. Otherwise it has mean 0, and the standard
#'   deviation is 2.5 or the size of the mean response on the link scale, whichever is more.
#' * `sigma` is exponential with mean `s`, times the root of the mean weight.
#' * `reciprocal_dispersion` is half Student t with 4 degrees of freedom and the scale
#'   `sum(y^2) / sum(y)`.
#'
#' On ordinary data all but the last are rstanarm's defaults too. If a prior and the data conflict,
#' the run ends with a warning of class `atune_prior_warning`.
#'
#' @param formula A model formula. A binomial response is 0 or 1, logical, a factor or text with two
#'   values (the second is success), `cbind(successes, failures)`, or a proportion with the numbers
#'   of trials in `weights`.
#' @param data A data frame.
#' @param family [gaussian()], [binomial()] with the logit, probit or cloglog link, [poisson()] or
#'   `negative_binomial()`; or the name of one.
#' @param prior A [prior][priors] for the coefficients as they stand, apart from the intercept.
#'   `NULL` is weakly informative and scaled to the data.
#' @param prior_intercept The same for the intercept, with the predictors at zero. It follows
#'   `prior` unless you set it.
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
  if (missing(formula)) abort("`formula` is missing. Give one such as `y ~ x`.")
  formula <- check_formula(formula, parent.frame())
  call <- as.list(match.call())
  extras <- Filter(Negate(is.null), call[intersect(c("weights", "subset", "offset"), names(call))])
  made <- glm_frame(
    formula, if (!missing(data)) check_data(data, "data"), extras,
    if (missing(na.action)) getOption("na.action", "na.omit") else na.action
  )
  made <- glm_data(made, likelihood, contrasts)
  design <- made$design
  rows <- made$rows
  release_copies(design)
  linear <- glm_families[[likelihood]]$link == "identity"
  reduced <- reduce_design(design, rows$weights * rows_used(rows), if (linear) rows$y - rows$offset)
  warn_aliased(reduced, design, rows_used(rows))
  scales <- glm_scales(design, rows, likelihood, reduced)
  release_copies(design)
  # One prior with a value for every coefficient covers the intercept too.
  given <- list(prior = prior, prior_intercept = prior_intercept, prior_aux = prior_aux)
  priors <- glm_priors(given, missing(prior_intercept), scales, rows, likelihood)
  has_aux <- length(priors$each) > ncol(design)
  # `update()` finds the data again, as it does for glm(). Other settings are kept by value.
  settings <- intersect(c(names(given), "na.action", "contrasts"), names(call))
  arguments <- c(
    list(data = call[["data"]], family = glm_family(likelihood)[c("family", "link")]), extras,
    lapply(mget(settings), function(x) if (is.null(x)) quote(c()) else x)
  )
  class(arguments$family) <- "family"
  new_model(
    "glm", paste(glm_families[[likelihood]]$label, "regression,", deparse1(formula)),
    names(priors$each),
    lower = c(rep(-Inf, ncol(design)), 0),
    start_centre = c(scales$location * scales$is_intercept, log(scales$noise %||% 1)),
    start_radius = c(2 * scales$response / (scales$size * sqrt(ncol(design))), if (has_aux) 1),
    likelihood = likelihood, design = design, rows = rows, priors = priors$each,
    centres = priors$centres, reduced = if (likelihood == "gaussian") reduced,
    recipe = made$recipe, omitted = made$omitted, arguments = arguments
  )
}
