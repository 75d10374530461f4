#' A generalized linear model, flat or multilevel
#'
#' The formula, data, weights, offsets and column names work as in [glm()]. Predictors need no
#' scaling.
#'
#' @section Multilevel terms:
#' These are lme4's: `(1 | g)`, correlated slopes `(1 + x | g)`, uncorrelated ones `(x || g)`,
#' nesting `(1 | a / b)` and `(1 | a:b)`, and any number of terms, crossed or on one factor. Groups
#' may be factors, text, numbers or dates. `||` gives each column its own standard deviation and no
#' correlation, also for a factor, as in glmmTMB. A term has at most 100 columns.
#'
#' A slope's predictor may lie far from zero, as a year does: the sampler centres it for itself.
#' The intercepts and the priors still apply at zero. There, `(year || g)` leaves slopes almost no
#' room to differ, and `(year | g)` favours equal slopes. Centre the predictor to avoid that.
#'
#' After the coefficients and the family's own parameters, a fit has each term's standard deviations
#' and correlations, such as `sd_g[x]` and `cor_g[(Intercept),x]`. The effects, such as
#' `r_g[level,x]`, come last. See [ranef.atune_fit()].
#'
#' @section Columns:
#' Dates, times, durations, `integer64` and labelled survey columns may be used as they are, and
#' declared missing-value codes count as `NA`. New data are converted to the units, levels and
#' column order of the fit, and a label is the same as a number, as text and in any encoding.
#' A row of weight zero affects nothing, not even a default prior.
#'
#' Syntax that belongs to other packages, such as `s()`, `Surv()` or `y | trials(n)`, is refused.
#'
#' @section Default priors:
#' Let `s` be the response's standard deviation for the Gaussian and Student t families, and 1
#' otherwise. Means and standard deviations are weighted. [rstantools::prior_summary()] shows the
#' result.
#'
#' * A coefficient is normal with mean 0 and standard deviation `2.5 * s / sd(x)`. Where the other
#'   columns explain nearly all of `x`, as with powers of a year, `sd(x)` is at most five times that
#'   of the part they leave. That takes five rows per coefficient. Without an intercept, `s` grows
#'   to cover the response's mean.
#' * The linear predictor at the predictors' means is normal. For those two families it has the
#'   response's mean and the standard deviation `2.5 * s`. Otherwise it has mean 0, and the standard
#'   deviation is 2.5 or the size of the mean response on the link scale, whichever is more.
#' * `sigma` is exponential with mean `s`, times the root of the mean weight.
#' * `reciprocal_dispersion` is half Student t with 4 degrees of freedom and the scale
#'   `sum(y^2) / sum(y)`. `shape` and `phi` are half Cauchy, with the value that the response's own
#'   variance gives as the scale. `df` is gamma with shape 2 and rate 0.1. A gap between cutpoints
#'   is exponential with mean 2.
#' * The standard deviation of a group's slope is exponential with mean `s / sd(x)`. That of its
#'   intercept has mean `s`, and more if correlated slopes are not centred, since the intercept then
#'   lies outside the data. All correlation matrices are equally likely.
#'
#' On ordinary data the first three are rstanarm's defaults too. If a prior and the data conflict,
#' or the prior of an uncentred intercept pins a slope, the run ends with a warning of class
#' `atune_prior_warning`.
#'
#' @param formula A model formula. A binomial response is 0 or 1, logical, a factor or text with two
#'   values (the second is success), `cbind(successes, failures)`, or a proportion with the numbers
#'   of trials in `weights`.
#' @param data A data frame.
#' @param family [gaussian()], [binomial()] with the logit, probit or cloglog link, [poisson()],
#'   `Gamma("log")` or one of atune's own [families]; or the name of one.
#' @param prior A [prior][priors] for the coefficients as they stand, apart from the intercept.
#'   `NULL` is weakly informative and scaled to the data. Or a named list of priors, such as
#'   `list(x = prior_normal(0, 1))`, while the rest keep their defaults. A name is that of a
#'   coefficient, of a term for all its coefficients, or of one of the family's own parameters.
#' @param prior_intercept The same for the intercept, with the predictors at zero. It follows a
#'   single `prior` unless you set it. `NULL` is the default above, at the predictors' means.
#' @param prior_aux The same for the first of the family's own parameters, or for all gaps.
#' @param prior_sd The same for the standard deviations of group effects: one value for all, or one
#'   each.
#' @param prior_cor The prior of each term's correlation matrix, from [prior_lkj()].
#' @param weights,subset,na.action,offset,contrasts As in [glm()]. Gaussian weights are inverse
#'   variances. Other weights multiply a row's log likelihood.
#' @param ... Must be empty.
#' @return A compiled model for [atune()]. Its parameters begin with the coefficients, and then the
#'   family's own, such as `sigma`.
#' @family models
#' @examples
#' atune(model_glm(case ~ spontaneous + induced, infert, binomial()), seed = 1)
#' atune(model_glm(weight ~ Time + (Time | Chick), ChickWeight), seed = 1)
#' @export
model_glm <- function(formula, data, family = gaussian(), prior = NULL, prior_intercept = prior,
                      ..., prior_aux = NULL, weights, subset,
                      na.action, offset, contrasts = NULL, # nolint: object_name_linter.
                      prior_sd = NULL, prior_cor = prior_lkj(1)) {
  check_dots_empty(...)
  likelihood <- glm_likelihood(family)
  if (missing(formula)) abort("`formula` is missing. Give one such as `y ~ x`.")
  formula <- check_formula(formula, parent.frame())
  call <- as.list(match.call())
  extras <- Filter(Negate(is.null), call[intersect(c("weights", "subset", "offset"), names(call))])
  data <- if (!missing(data)) check_data(data, "data")
  parts <- split_formula(formula, data)
  made <- glm_frame(
    parts$frame, data, extras,
    if (missing(na.action)) getOption("na.action", "na.omit") else na.action, parts$labels
  )
  made <- glm_data(made, likelihood, contrasts, parts)
  made$recipe$formula <- if (length(parts$bars)) {
    `environment<-`(parts$whole, environment(made$recipe$terms))
  }
  made$recipe$dotted <- if ("." %in% all.vars(formula)) as.call(as.list(formula))
  made$recipe$data_homes <- data_homes(call[["data"]], parent.frame())
  options <- list(
    df = if (is.list(family)) family[["df"]], categories = made$recipe$variables[[1]]$levels,
    coefficients = ncol(made$design), scores = made$recipe[["scores"]]
  )
  given <- list(prior = prior, prior_intercept = prior_intercept, prior_aux = prior_aux)
  by_name <- if (is_prior_list(prior)) prior
  if (!is.null(by_name)) {
    given[c("prior", if (missing(prior_intercept)) "prior_intercept")] <- list(NULL)
  }
  # One prior with a value for every coefficient covers the intercept too.
  fields <- regression_fields(made, likelihood, options, given, missing(prior_intercept))
  fields <- with_named_priors(fields, by_name, given)
  fields$label <- paste(glm_families[[likelihood]]$label, "regression,", deparse1(formula))
  # `update()` finds the data again, as it does for glm(). Other settings are kept by value.
  settings <- intersect(
    c(names(given), "na.action", "contrasts", "prior_sd", "prior_cor"), names(call)
  )
  family <- structure(
    c(glm_family(likelihood)[c("family", "link")], options["df"]), class = "family"
  )
  fields$arguments <- c(
    list(data = call[["data"]], family = family), extras,
    lapply(mget(settings), function(x) if (is.null(x)) quote(c()) else x)
  )
  if (length(made$groups)) {
    return(new_multilevel(fields, made$groups, prior_sd, prior_cor))
  }
  unused <- intersect(c("prior_sd", "prior_cor"), names(call))
  if (length(unused)) warn_unused(unused, "since `formula` has no multilevel term")
  do.call(new_model, c(kind = "glm", fields), quote = TRUE)
}

# The arguments of `new_model()`.
regression_fields <- function(made, likelihood, options, given, shared) {
  design <- made$design
  rows <- made$rows
  family <- glm_families[[likelihood]]
  if (family$support == "categories" && !0 %in% attr(design, "assign")) {
    abort(
      "`formula` has no intercept, but the cutpoints of an ordered response need one. Put it back."
    )
  }
  release_copies(design)
  response <- if (family$is_linear) rows$y - rows$offset
  reduced <- reduce_design(design, rows$weights * rows_used(rows), response)
  warn_aliased(reduced, design, rows_used(rows))
  scales <- glm_scales(design, rows, likelihood, reduced)
  release_copies(design)
  priors <- glm_priors(given, shared, scales, rows, likelihood, options)
  own <- length(priors$each) - ncol(design)
  noise <- if (family$is_least_squares) scales$noise else scales$response
  level <- if (family$support == "positive") scales$typical else scales$location
  list(
    parameters = names(priors$each), lower = rep(c(-Inf, 0), c(ncol(design), own)),
    start_centre = c(level * scales$is_intercept, log(c(noise, rep(1, own)))[seq_len(own)]),
    start_radius = c(2 * scales$response / (scales$size * sqrt(ncol(design))), rep(1, own)),
    likelihood = likelihood, options = options, design = design, rows = rows, priors = priors$each,
    centres = priors$centres, reduced = if (family$is_least_squares) reduced, recipe = made$recipe,
    defaults = if (length(made$groups)) glm_priors(list(), TRUE, scales, rows, likelihood, options),
    omitted = made$omitted, scales = scales[c("response", "typical")]
  )
}
