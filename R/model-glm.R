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
                      prior_sd = NULL, prior_cor = prior_lkj(1), ziformula = ~0, dispformula = ~1,
                      se, knots = NULL, prior_smooth = NULL, prior_only = FALSE) {
  check_dots_empty(...)
  likelihood <- glm_likelihood(family)
  if (missing(formula)) abort("`formula` is missing. Give one such as `y ~ x`.")
  refuse_bf(substitute(formula), parent.frame())
  formula <- check_formula(formula, parent.frame())
  prior_only <- check_flag(prior_only, "prior_only")
  call <- as.list(match.call())
  extras <- Filter(Negate(is.null), call[intersect(row_arguments, names(call))])
  data <- if (!missing(data)) check_data(data, "data")
  sides <- list(
    zi = if (!missing(ziformula)) ziformula, disp = if (!missing(dispformula)) dispformula
  )
  made <- read_regression(
    part_formulas(formula, sides, likelihood, data), data, likelihood, extras,
    if (missing(na.action)) getOption("na.action", "na.omit") else na.action, contrasts, knots
  )
  made$recipe$dotted <- if ("." %in% all.vars(formula)) as.call(as.list(formula))
  made$recipe$data_homes <- data_homes(call[["data"]], parent.frame())
  options <- list(
    df = if (is.list(family)) family[["df"]], categories = made$recipe$variables[[1]]$levels,
    coefficients = ncol(made$predictors$eta$design), scores = made$recipe[["scores"]]
  )
  given <- list(
    prior = prior, prior_intercept = prior_intercept, prior_aux = prior_aux,
    prior_smooth = prior_smooth
  )
  by_name <- if (is_prior_list(prior)) prior
  if (!is.null(by_name)) {
    given[c("prior", if (missing(prior_intercept)) "prior_intercept")] <- list(NULL)
  }
  fields <- regression_fields(made, options, given, missing(prior_intercept))
  fields <- with_named_priors(fields, by_name, given)
  fields$label <- regression_label(made$likelihood, formula, made$recipe[["sides"]])
  # `update()` finds the data again, as it does for glm(). Other settings are kept by value.
  settings <- intersect(
    c(names(given), "na.action", "contrasts", "prior_sd", "prior_cor", "knots", "prior_only"),
    names(call)
  )
  family <- structure(
    c(glm_family(likelihood)[c("family", "link")], options["df"]), class = "family"
  )
  fields$arguments <- c(
    list(data = call[["data"]], family = family), extras,
    lapply(mget(settings), function(x) if (is.null(x)) quote(c()) else x)
  )
  groups <- terms_of(made$predictors, "groups")
  unused <- intersect(c("prior_sd", "prior_cor"), names(call))
  if (length(groups)) {
    fields <- with_group_parameters(fields, groups, prior_sd, prior_cor)
  } else if (length(unused)) {
    warn_unused(unused, "since `formula` has no multilevel term")
  }
  new_regression(fields, prior_only)
}

# Those that are looked up in the data.
row_arguments <- c("weights", "subset", "offset", "se")

regression_label <- function(likelihood, formula, sides) {
  others <- sprintf("%s ~ %s", names(sides), vapply(sides, function(x) deparse1(x[[2]]), ""))
  toString(c(paste(family_of(likelihood)$label, "regression"), deparse1(formula), others))
}

new_regression <- function(fields, prior_only) {
  has_kernel <- !is.null(family_of(fields$likelihood)[["kernel"]]) && !length(fields$smooths)
  if (prior_only || !has_kernel) {
    new_compiled_glm(fields, prior_only)
  } else if (length(fields[["groups"]])) {
    new_multilevel(fields)
  } else {
    do.call(new_model, c(kind = "glm", fields), quote = TRUE)
  }
}
