# nolint start: object_name_linter.

#' Predictions and pointwise log likelihoods
#'
#' These work for the built-in models that have data: regressions, SIR, cell adhesion and the
#' banana. All but `predict()` are methods for the generics of rstantools and loo. For your own
#' model, `log_lik()`, `loo()` and `waic()` use its columns `log_lik`, and `posterior_predict()` its
#' columns `y_rep`: see [model_custom()]. For a JAGS model they use its observed nodes: see
#' [model_jags()].
#'
#' A row gives the same result in `newdata` as in the fit. Where a term cannot promise that, such as
#' `rank(x)`, a warning of class `atune_newdata_warning` names it. Weights, trials and offsets are
#' read from `newdata` too.
#'
#' @param object,x The result of [atune()].
#' @param newdata For a regression, a data frame to predict for.
#' @param type What to predict:
#' * `"link"` is the linear predictor, and `"response"` the mean. For a time that is its true mean,
#'   which `survreg()` does not give. A log-logistic mean is infinite if the shape can be below 1.
#' * `"conditional"` is the mean without extra zeros, `"zprob"` their chance and `"zlink"` its
#'   logit. `"disp"` is the family's first own parameter, such as `sigma`.
#' * `"survival"` is the chance of a value above each of `times`, and `"quantile"` the quantile at
#'   each of `p`. Both count from zero, whatever a row's censoring or entry. For a new level, both
#'   describe a value from any such level, and their intervals show how the levels differ.
#' * `"probs"` is the chance of each category of an ordered response.
#' @param times,p The values for `type = "survival"`, and the probabilities for `"quantile"`.
#' @param dpar One part of the model, by brms's names: `"mu"` for the mean without extra zeros,
#'   `"zi"` for those, or `"disp"` or the parameter's own name for the spread.
#' @param se.fit Whether to give posterior standard deviations too.
#' @param interval `"confidence"` adds a central posterior interval, and `"prediction"` one for a
#'   new observation. The latter is always on the response's scale.
#' @param level,prob The probability of the intervals.
#' @param draws,ndraws The number of draws to use, evenly spaced. `NULL` uses all.
#' @param seed A seed for the replicated data, and for the effects of new levels.
#' @param transform Whether to apply the inverse link.
#' @param pars The variables to keep.
#' @param resp For a JAGS model, the names of the observed variables to use. `log_lik()` and
#'   `posterior_predict()` take it too.
#' @param ... Passed on to [loo::loo()] by `loo()`. Predictions and `log_lik()` take these:
#' * `offset`: one value, or one per row, in place of the model's offsets.
#' * `re.form`: the multilevel terms to include, as in lme4. `NULL` is all, `NA` none, and a formula
#'   such as `~ (1 | g)` some. That may be a part of a term, such as its intercepts.
#' * `allow.new.levels`: by default a new level gets a new effect in each draw, the same one for all
#'   its rows. A row whose group is `NA` has a new level to itself, so on the link's scale
#'   `predict()` gives it the typical group's value. With `FALSE`, a new level is an error, and a
#'   row whose group is `NA` gives `NA`.
#' @return `predict()` gives posterior means. With `interval` they are the column `fit` of a matrix,
#'   beside `lwr` and `upr`. With `se.fit`, the result is a list of `fit` and `se.fit`. These
#'   two average over a new level's effects without random numbers. With a log link and few groups
#'   that mean may not exist. Then the median takes its place, with a warning.
#'
#'   Survival curves and quantiles are a matrix with a column for each of `times` or `p`. With
#'   `se.fit` or `interval`, they are a list of such matrices: `fit`, `se.fit`, `lwr` and `upr`.
#'
#'   `posterior_linpred()`, `posterior_epred()`, `posterior_predict()` and `log_lik()` give a matrix
#'   with a row per draw and a column per observation. A binomial mean is a probability.
#'   Replicated data are never censored, and count from zero. Only `pp_check()` draws them above
#'   each row's entry.
#'
#'   `posterior_interval()` gives a matrix with a row per variable, `prior_summary()` a data frame
#'   with a row per parameter, and `loo()` and `waic()` the objects of the package loo.
#' @examples
#' fit <- atune(model_glm(am ~ wt, mtcars, binomial()), seed = 1)
#' predict(fit, data.frame(wt = 2:4), type = "response", interval = "confidence")
#' if (requireNamespace("rstantools", quietly = TRUE)) {
#'   print(rstantools::prior_summary(fit))
#'   print(rstantools::posterior_interval(fit))
#'   print(dim(rstantools::posterior_predict(fit, draws = 100)))
#' }
#' if (requireNamespace("loo", quietly = TRUE)) loo::loo(fit)
#' @importFrom stats predict
#' @export
predict.atune_fit <- function(object, newdata = NULL, type = "link", se.fit = FALSE, ...,
                              interval = "none", level = 0.95, seed = NULL, times = NULL, p = 0.5) {
  type <- check_choice(type, "type", c(scale_types, "probs", "survival", "quantile"))
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  ends <- central(check_probability(level, "level"))
  if (interval == "none") ends <- NULL
  check_flag(se.fit, "se.fit")
  replicate <- interval == "prediction"
  if (replicate && !type %in% c("link", "response", "probs")) {
    abort("A new observation has no `type = \"", type, "\"`. Use `interval = \"confidence\"`.")
  }
  if (!is.null(times) && type != "survival") warn_unused("times", "for this `type`")
  if (!missing(p) && type != "quantile") warn_unused("p", "for this `type`")
  scale <- if (type %in% scale_types) fit_scale(object, if (replicate) "response" else type)
  needs <- if (type %in% c("survival", "quantile") || replicate) "noise" else "mean"
  source <- with_seed(
    check_seed(seed), fit_predictor(object, newdata, needs, NULL, ..., parts = scale$parts)
  )
  if (type == "probs") {
    return(category_chances(source))
  }
  if (is.null(scale)) {
    return(predicted_curves(source, curve_scales(type, source$likelihood, times, p), se.fit, ends))
  }
  # The noise must not repeat the random numbers of new levels.
  table <- with_seed(
    if (!is.null(seed)) seed %/% 2 + 1e9, prediction_table(source, scale, se.fit, ends, replicate)
  )
  fit <- table[, colnames(table) != "se", drop = interval == "none"]
  if (interval == "none" && nrow(table) == 1) fit <- unname(fit)
  if (se.fit) list(fit = fit, se.fit = `names<-`(table[, "se"], rownames(table))) else fit
}

# nolint end

# The column `fit`, `se` if asked for, and `lwr` and `upr` at any `ends`. With `replicate` these are
# of a new observation.
prediction_table <- function(source, scale, with_se, ends, replicate = FALSE) {
  if (replicate && any(source$rows$trials != 1, na.rm = TRUE)) {
    per_trial <- scale$values
    scale$values <- function(part) per_trial(part) * spread_rows(part, "trials")
  }
  summarise <- function(part) {
    values <- scale$values(part)
    moments <- cbind(fit = colMeans(values), se = if (with_se) apply(values, 2, stats::sd))
    new <- new_level_part(source, part)
    if (!is.null(new)) moments[new$columns, ] <- new_level_moments(new, scale, with_se)
    if (is.null(ends)) {
      return(moments)
    }
    if (replicate) values <- replicate_observations(part)
    # No category lies between two others.
    rule <- if (replicate && !is.null(source[["scores"]])) 1 else 7
    cbind(moments, `colnames<-`(column_quantiles(values, ends, rule), c("lwr", "upr")))
  }
  once_each(by_rows(source, summarise))
}

# A matrix with a column for each of the `scales`, or a list of such.
predicted_curves <- function(source, scales, with_se, ends) {
  tables <- once_each(lapply(scales, prediction_table, source = source, with_se = with_se, ends))
  columns <- c(fit = "fit", se.fit = "se", lwr = "lwr", upr = "upr")
  matrices <- lapply(columns[columns %in% colnames(tables[[1]])], function(column) {
    do.call(cbind, lapply(tables, function(table) unname(table[, column])))
  })
  if (length(matrices) == 1) matrices$fit else matrices
}

fit_predictor <- function(fit, newdata = NULL, needs = "mean", count = NULL, ..., redraws = FALSE,
                          parts = NULL) {
  model <- fit_record(fit)$model
  check_doubles(
    2 * length(fit) * length(fit[[1]]), "Predicting from these draws", "Thin them with `window()`."
  )
  draws <- spaced_draws(pooled_draws(fit), count)
  request <- list(newdata = newdata, needs = needs, redraws = redraws, parts = parts)
  predictor(model, draws, c(request, prediction_options(...)))
}

# nolint start: object_name_linter.
prediction_options <- function(..., offset = NULL, re.form = re_formula, re_formula = NULL,
                               allow.new.levels = allow_new_levels, allow_new_levels = TRUE) {
  warn_dots(...)
  list(
    offset = offset, terms = re.form, new_levels = check_flag(allow.new.levels, "allow.new.levels")
  )
}
# nolint end

category_chances <- function(source) {
  if (family_of(source$likelihood)$support != "categories") {
    abort("`type = \"probs\"` is for an ordered response. Use `\"response\"`.")
  }
  by_rows(source, function(part) {
    new <- new_level_part(source, part)
    chance <- function(k) {
      chances <- function(part) {
        part$rows[c("y", "weights")] <- list(k, 1)
        exp(pointwise_log_likelihood(part))
      }
      means <- colMeans(chances(part))
      if (is.null(new)) means else replace(means, new$columns, new_level_means(new, chances))
    }
    do.call(cbind, stats::setNames(lapply(seq_along(source$categories), chance), source$categories))
  })
}

prediction <- function(source, rows = seq_len(nrow(source$rows))) {
  values <- function(f) by_columns(nrow(source$aux), length(rows), function(piece) f(rows[piece]))
  c(lapply(source[predictors_in(source)], values), list(
    likelihood = source$likelihood, rows = list2DF(lapply(source$rows, `[`, rows)), numbers = rows,
    aux = source$aux, scores = source[["scores"]]
  ))
}

# Binds `summarise()` of each piece of the rows, since draws times rows can far outgrow the data.
by_rows <- function(source, summarise) {
  pieces <- lapply(
    pieces_of(nrow(source$rows), nrow(source$aux)),
    function(rows) summarise(prediction(source, rows))
  )
  stats::napredict(source$omitted, `rownames<-`(do.call(rbind, pieces), NULL))
}

central <- function(probability) (1 + c(-1, 1) * probability) / 2

# A row per column. One with a missing value has no quantiles.
column_quantiles <- function(draws, probabilities, type = 7) {
  one <- function(x) {
    stats::quantile(if (anyNA(x)) NA_real_ else x, probabilities, na.rm = TRUE, type = type)
  }
  t(apply(draws, 2, one))
}
