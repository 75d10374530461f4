# nolint start: object_name_linter.

#' The methods that glm() users know
#'
#' `coef()`, `vcov()`, `confint()` and `as.data.frame()` work for every fit. `fitted()`,
#' `residuals()`, `sigma()`, `weights()`, `simulate()` and `nobs()` need a built-in model with data,
#' and the rest a regression. Measures of a maximum likelihood fit, such as `logLik()`, `AIC()` and
#' `anova()`, are refused: compare models with [loo::loo()].
#'
#' [window()] keeps a fit's model, so all these work on the result.
#'
#' @param object,x,formula The result of [atune()].
#' @param parm Names or numbers of variables. By default they are the coefficients.
#' @param level The probability of the central posterior intervals.
#' @param type `"response"`, or `"pearson"` to divide by the family's standard deviation. As in
#'   glm(), that leaves out a constant `sigma` or gamma `shape`.
#' @param nsim,seed The number of replicated data sets, and a seed for them.
#' @param re.form The multilevel terms that keep their fitted effects. As in lme4, the others get
#'   new effects in each data set. `NULL` keeps all, and `NA` none. If a part of a term is kept,
#'   the rest is drawn given that part, by their correlations.
#' @param formula. Changes to the formula, as in [update.formula()].
#' @param row.names,optional As in [as.data.frame()].
#' @param ... For `update()`, arguments of [model_glm()] or [atune()] to change. Elsewhere it must
#'   be empty.
#' @return `coef()` gives posterior medians, as rstanarm does, and `vcov()` the posterior
#'   covariance. For a regression, both leave out the family's own parameters. `confint()` gives
#'   quantiles of the draws.
#'
#'   For a multilevel model, `coef()` gives lme4's list of coefficients by group, and
#'   [fixef()][fixef.atune_fit] the vector.
#'
#'   `fitted()` gives posterior means on the response's scale, and `residuals()` what they leave.
#'   A censored response has no residuals. `sigma()` gives the median of `sigma`, or `survreg()`'s
#'   scale. It is `NA` with a `dispformula`, and 1 for other families.
#'
#'   `as.data.frame()` gives all chains' draws. `update()` gives a new fit with the same settings,
#'   apart from `init`. It finds the data and the formula's variables again, as they are now. The
#'   family, priors and contrasts keep the values that they had. In a new `ziformula` or
#'   `dispformula`, a dot stands for the old one.
#' @examples
#' fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)
#' coef(fit)
#' confint(fit)
#' plot(fitted(fit), residuals(fit))
#' update(fit, . ~ . + hp)
#' @importFrom stats coef
#' @export
coef.atune_fit <- function(object, ...) {
  warn_dots(...)
  if (length(group_terms(fit_record(object)$model))) {
    coefficients_by_group(object)
  } else {
    fixef.atune_fit(object)
  }
}

#' @rdname coef.atune_fit
#' @importFrom stats vcov
#' @export
vcov.atune_fit <- function(object, ...) {
  # Other packages ask for `complete`, and a fit drops no coefficient.
  if (!identical(...names(), "complete")) warn_dots(...)
  stats::cov(coefficient_draws(object))
}

#' @rdname coef.atune_fit
#' @importFrom stats confint
#' @export
confint.atune_fit <- function(object, parm = NULL, level = 0.95, ...) {
  warn_dots(...)
  ends <- central(check_probability(level, "level"))
  draws <- if (is.null(parm)) {
    coefficient_draws(object)
  } else {
    pooled_draws(object)[, check_variables(parm, "parm", object), drop = FALSE]
  }
  labels <- paste(format(100 * ends, trim = TRUE, scientific = FALSE, digits = 3), "%")
  `colnames<-`(column_quantiles(draws, ends), labels)
}

#' @rdname coef.atune_fit
#' @export
as.data.frame.atune_fit <- function(x, row.names = NULL, optional = FALSE, ...) {
  # data.frame() passes this on to every method.
  if (!identical(...names(), "stringsAsFactors")) warn_dots(...)
  as.data.frame(pooled_draws(x), row.names)
}

#' @rdname coef.atune_fit
#' @importFrom stats nobs
#' @export
nobs.atune_fit <- function(object, ...) {
  if (!identical(...names(), "use.fallback")) warn_dots(...)
  sum(observed_rows(fit_record(object)$model)$weights > 0)
}

#' @rdname coef.atune_fit
#' @importFrom stats fitted
#' @export
fitted.atune_fit <- function(object, ...) {
  predict.atune_fit(object, type = "response", ...)
}

#' @rdname coef.atune_fit
#' @importFrom stats residuals
#' @export
residuals.atune_fit <- function(object, type = "response", ...) {
  warn_dots(...)
  scaled <- check_choice(type, "type", c("response", "pearson")) == "pearson"
  source <- check_complete(fit_predictor(object, needs = "response"), "A residual")
  drop(by_rows(source, function(part) {
    means <- colMeans(predicted_means(part))
    left <- observed_values(part) / pmax(part$rows$trials, 1) - means
    cbind(if (scaled) left * sqrt(part$rows$weights / unit_variances(part, means)) else left)
  }))
}

# The variance of each row's value, or share of successes, at a weight of one.
unit_variances <- function(part, means) {
  variance <- family_of(part$likelihood)[["variance"]]
  if (!is.null(variance)) {
    return(variance(means, apply(part$aux, 2, stats::median)) / part$rows$trials)
  }
  part$rows$weights <- 1
  spreads <- of_responses(part, function(statement, state) {
    array(spread_of(statement$distribution, statement$arguments(state)), dim(state$eta))
  })
  (apply(spreads, 2, stats::median) / part$rows$trials)^2
}

#' @rdname coef.atune_fit
#' @importFrom stats sigma
#' @export
sigma.atune_fit <- function(object, ...) {
  warn_dots(...)
  source <- fit_predictor(object)
  family <- family_of(source$likelihood)
  if (family$is_dispersed) {
    return(NA_real_)
  }
  if (family$has_sigma) {
    return(stats::median(source$aux[, 1]))
  }
  # As survreg()'s scale.
  if (family$is_log_linear && has_spread(family)) 1 / stats::median(source$aux[, 1]) else 1
}

#' @rdname coef.atune_fit
#' @importFrom stats weights
#' @export
weights.atune_fit <- function(object, ...) {
  warn_dots(...)
  source <- fit_predictor(object, count = 1)
  stats::napredict(source$omitted, source$rows$weights * source$rows$trials)
}

#' @rdname coef.atune_fit
#' @importFrom stats simulate
#' @export
simulate.atune_fit <- function(object, nsim = 1, seed = NULL, ..., re.form = NULL) {
  warn_dots(...)
  replicated <- with_seed(check_seed(seed), {
    source <- fit_predictor(
      object, NULL, "noise", check_count(nsim, "nsim"), re.form = re.form, redraws = TRUE
    )
    replicate_observations(prediction(source))
  })
  stats::setNames(as.data.frame(t(replicated)), paste0("sim_", seq_len(nsim)))
}

regression_part <- function(fit, name, ...) {
  warn_dots(...)
  regression_parts(fit_record(fit)$model)[[name]]
}

#' @rdname coef.atune_fit
#' @importFrom stats formula
#' @export
formula.atune_fit <- function(x, ...) regression_part(x, "formula", ...)

#' @rdname coef.atune_fit
#' @importFrom stats terms
#' @export
terms.atune_fit <- function(x, ...) regression_part(x, "terms", ...)

#' @rdname coef.atune_fit
#' @importFrom stats family
#' @export
family.atune_fit <- function(object, ...) regression_part(object, "family", ...)

#' @rdname coef.atune_fit
#' @importFrom stats model.matrix
#' @export
model.matrix.atune_fit <- function(object, ...) regression_part(object, "design", ...)

#' @rdname coef.atune_fit
#' @importFrom stats update
#' @export
update.atune_fit <- function(object, formula., ...) {
  record <- fit_record(object)
  parts <- regression_parts(record$model)
  changes <- as.list(substitute(list(...)))[-1]
  for_run <- (names(changes) %||% character(length(changes))) %in% names(formals(atune))[-1]
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("Name each argument that `update()` should change.")
  }
  settings <- c(
    list(draws = nrow(record$chains[[1]]$stats), chains = length(object)),
    record$settings[c("warmup", "sampler", "seed", "thin")]
  )
  settings[names(changes)[for_run]] <- lapply(which(for_run), function(k) ...elt(k))
  by_value <- which(!for_run & !names(changes) %in% row_arguments)
  changes[by_value] <- lapply(by_value, function(k) {
    if (names(changes)[k] == "data") list(call = changes[[k]], value = ...elt(k)) else ...elt(k)
  })
  changes <- changes[!for_run]
  if (!missing(formula.)) changes$formula <- check_change(formula., parent.frame())
  model <- parts$remake(changes, parent.frame())
  do.call(atune, c(list(model), settings))
}

# nolint end

check_change <- function(formula, env) {
  formula <- formula_of_text(formula, env)
  if (!inherits(formula, "formula")) refuse("formula.", "a formula such as `. ~ . + x`", formula)
  formula
}
