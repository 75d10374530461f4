#' A regression from a formula
#'
#' The formula, data, weights, offsets and column names work as in [glm()]. Predictors need no
#' scaling. The model may have multilevel terms, smooths, extra zeros, a spread that varies, a
#' censored response or known standard errors, and these combine.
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
#' @section Zeros and spread:
#' As in glmmTMB, `ziformula` predicts the logit of the chance of an extra zero. Where the family
#' has no zeros of its own, that is the chance of any zero, and the model is a hurdle. So use a
#' truncated family for a hurdle of counts.
#'
#' `dispformula` predicts the log of the family's first own parameter, such as `sigma`, `shape` or
#' `phi`, in place of that parameter. For the Gaussian that is the standard deviation, where glmmTMB
#' before 1.1.10 has the variance.
#'
#' Both formulas may have offsets, multilevel terms and smooths, and a dot stands for the terms of
#' `formula`. Their coefficients and effects have names such as `zi_x`, `disp_(Intercept)` and
#' `sd_g[zi_(Intercept)]`. The effects of different formulas are independent.
#'
#' @section Censoring:
#' The response may come from [survival::Surv()], with any continuous family.
#'
#' | Response | Meaning |
#' | --- | --- |
#' | `Surv(time, event)` | Without an event, the value lies above `time`. |
#' | `Surv(time, event, type = "left")` | Without an event, it lies below `time`. |
#' | `Surv(from, to, type = "interval2")` | It lies between the two. `NA` is an open end. |
#' | `Surv(entry, time, event)` | The row was seen only because its value lies above `entry`. |
#'
#' With the [families] `"weibull"`, `"exponential"`, `"lognormal"` and `"loglogistic"`, coefficients
#' mean what those of [survival::survreg()] do: a positive one lengthens the times. A term such as
#' `(1 | id)` is a normal frailty on that scale. [predict()][predict.atune_fit] gives survival
#' curves and quantiles.
#'
#' @section Smooths:
#' [mgcv::s()] and [mgcv::t2()] take mgcv's bases, and `by`. So `s(x, y)` is a spatial field, and
#' `s(region, bs = "mrf", xt = list(nb = neighbours))` one on a map. `te()`, adaptive bases, `sp`
#' and `id` are refused, and so is a smooth of more than 2000 columns. As in mgcv, a smooth with a
#' factor `by` is centred, so add that factor as a term too.
#'
#' The part that no penalty touches, such as a straight line, has coefficients such as `s(x)Fx1`.
#' The rest are normal effects such as `r_s(x)[1]`, whose standard deviation `sd_s(x)` says how
#' wiggly the smooth is. Both are on the scales that brms uses. [plot()][plot.atune_fit] shows each
#' smooth. Predictions always include the smooths, whatever `re.form` is.
#'
#' @section Known standard errors:
#' With `se`, each row of a Gaussian response has that standard deviation, and the model has no
#' `sigma`. `yi ~ 1 + (1 | study)` is then a meta-analysis with random effects. For the interval of
#' a new study's true effect, use `predict(fit, data.frame(study = NA), interval = "prediction")`.
#' If `newdata` has the standard errors too, the interval is that of the new study's estimate.
#'
#' @section Size:
#' A model is compiled for each run if it has extra zeros, a varying spread, censoring, smooths,
#' known standard errors, or a family that [families] names by a string. Rows times columns may then
#' be about 50 million, where the likelihood counts as 50 columns. Centre the predictors of its
#' group slopes: it warns if they lie far from zero.
#'
#' @section Columns:
#' Dates, times, durations, `integer64` and labelled survey columns may be used as they are, and
#' declared missing-value codes count as `NA`. New data are converted to the units, levels and
#' column order of the fit, and a label is the same as a number, as text and in any encoding.
#' A row of weight zero affects nothing, not even a default prior.
#'
#' Syntax that belongs to other packages, such as `y | cens(x)` or `bf()`, is refused, and the error
#' shows how to write it here.
#'
#' @section Default priors:
#' Let `s` be the response's standard deviation for the Gaussian, Student t and ex-Gaussian
#' families, that of its log for the four families of times, and 1 otherwise. Censoring hides some
#' of that spread, so `s` is divided by the share of rows that are exact or lie in an
#' interval, though by no less than 0.05. For times it is at least the share of the other rows.
#' Means and standard deviations are weighted, and leave out zeros that have a chance of their own.
#' [rstantools::prior_summary()] shows the result, for a model or a fit.
#'
#' * A coefficient is normal with mean 0 and standard deviation `2.5 * s / sd(x)`. Where the other
#'   columns explain nearly all of `x`, as with powers of a year, `sd(x)` is at most five times that
#'   of the part they leave. That takes five rows per coefficient. Without an intercept, `s` grows
#'   to cover the response's mean.
#' * The linear predictor at the predictors' means is normal. For those seven families it has the
#'   mean of the response or its log, and the standard deviation `2.5 * s`. Otherwise it has mean 0,
#'   and the standard deviation is 2.5 or the size of the mean response on the link scale, whichever
#'   is more.
#' * `sigma` is exponential with mean `s`, times the root of the mean weight. So are the
#'   ex-Gaussian's `beta`, and the standard deviation of the log that a time's `shape` implies.
#' * `reciprocal_dispersion` is half Student t with 4 degrees of freedom and the scale
#'   `sum(y^2) / sum(y)`. `shape` and `phi` are half Cauchy, with the value that the response's own
#'   variance gives as the scale. `df` is gamma with shape 2 and rate 0.1. A gap between cutpoints
#'   is exponential with mean 2. [families] has the rest.
#' * In `ziformula` and `dispformula`, `s` is 1. There `sd(x)` is the gap between the values of an
#'   `x` that has two, and is judged by the quartiles of one that is skewed. At the predictors'
#'   means, the logit of zeros is centred on 0, and the log spread on the median of that parameter's
#'   own prior.
#' * A smooth's standard deviation is half Student t with 3 degrees of freedom. At its scale, the
#'   smooth's effects would vary by `2.5 * s`.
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
#'   `Gamma("log")` or one of the further [families]; or the name of one.
#' @param prior A [prior][priors] for the coefficients as they stand, apart from the intercept and
#'   those of smooths. `NULL` is weakly informative and scaled to the data. Or a named list of
#'   priors, such as `list(x = prior_normal(0, 1))`, while the rest keep their defaults. A name is
#'   that of a coefficient, of a term for all its coefficients, of one of the family's own
#'   parameters or of a smooth's standard deviation. Only such a list reaches `ziformula` and
#'   `dispformula`.
#' @param prior_intercept The prior of the intercept, with the predictors at zero. It follows a
#'   single `prior` unless you set it. `NULL` is the default prior, which applies at the predictors'
#'   means.
#' @param prior_aux The prior of the family's first own parameter, such as `sigma`. For an ordered
#'   response it is that of all gaps between cutpoints. `NULL` is scaled to the data.
#' @param prior_sd The prior of the group effects' standard deviations. Each of its arguments may
#'   have one value for all of them, or one each. `NULL` is scaled to the data.
#' @param prior_cor The prior of each term's correlation matrix, from [prior_lkj()].
#' @param weights,subset,na.action,offset,contrasts As in [glm()]. Gaussian weights are inverse
#'   variances, unless the response is from `Surv()`. Other weights multiply a row's log likelihood.
#' @param ziformula,dispformula One-sided formulas for extra zeros and for the spread. By default
#'   there are no extra zeros, and the spread is constant.
#' @param se The known standard errors of a Gaussian response. They are looked up in `data`.
#' @param knots A list of knots for smooths under their variables' names, as in [mgcv::gam()]. For a
#'   cyclic basis, two knots give the ends of the cycle.
#' @param prior_smooth The prior of the smooths' standard deviations: one value for all, or one
#'   each.
#' @param prior_only With `TRUE`, [atune()] draws from the prior alone, so that
#'   [pp_check()][bayesplot-methods] gives a prior predictive check. The default priors are still
#'   scaled to the data.
#' @param ... Must be empty.
#' @return A compiled model for [atune()]. Its parameters begin with the coefficients, and then the
#'   family's own, such as `sigma`.
#' @family models
#' @examples
#' atune(model_glm(case ~ spontaneous + induced, infert, binomial()), seed = 1)
#' atune(model_glm(weight ~ Time + (Time | Chick), ChickWeight), seed = 1)
#' atune(model_glm(count ~ spray, InsectSprays, poisson(), ziformula = ~1), seed = 1)
#' if (requireNamespace("survival", quietly = TRUE)) {
#'   print(atune(model_glm(Surv(time, status) ~ sex, survival::lung, "weibull"), seed = 1))
#' }
#' if (requireNamespace("mgcv", quietly = TRUE)) {
#'   plot(atune(model_glm(dist ~ s(speed), cars, dispformula = ~speed), seed = 1))
#' }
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
    part_formulas(formula, sides, likelihood, data, extras), data, likelihood, extras,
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
  groups <- joined_terms(made$predictors, "groups")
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
