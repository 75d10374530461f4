# ggeffects gets what it gets from rstanarm: medians and central intervals, with group effects at
# zero unless `type` is "random". As for glmmTMB, "fixed" leaves extra zeros out.

# What each of ggeffects's types predicts, where it does not simulate.
ggeffects_scales <- c(
  fixed = "conditional", random = "conditional", zero_inflated = "response",
  zero_inflated_random = "response", zi_prob = "zprob", simulate = "prediction"
)

# The method for `ggeffects::get_predictions()`.
ggeffects_predictions <- function(model, data_grid = NULL, terms = NULL, ci_level = 0.95,
                                  type = "fixed", typical = NULL, vcov = NULL, vcov_args = NULL,
                                  condition = NULL, interval = "confidence",
                                  bias_correction = FALSE, link_inverse = NULL, model_info = NULL,
                                  verbose = TRUE, ...) {
  regression_parts(fit_record(model)$model)
  if (!is.null(vcov) || isTRUE(bias_correction)) {
    abort(
      "ggeffects predicts from this fit's draws, which take no `vcov` and no bias correction. ",
      "Leave those arguments out."
    )
  }
  type <- check_choice(type, "type", names(ggeffects_scales))
  scale <- ggeffects_scales[[type]]
  if (identical(interval, "prediction") && type != "zi_prob") scale <- "prediction"
  options <- list(...)
  options <- options[names(options) %in% c("offset", "re.form", "re_formula")]
  has_groups <- type %in% c("random", "zero_inflated_random", "simulate")
  if (!has_groups && all(names(options) == "offset")) options$re.form <- NA
  # The weights get a column of missing values.
  data <- Filter(function(column) !all(is.na(column)), data_grid)
  draws <- do.call(scale_draws, c(list(model, data, scale, NULL), options))
  if (is.list(draws)) {
    rows <- seq_len(nrow(data_grid))
    data_grid <- data_grid[rep(rows, length(draws)), , drop = FALSE]
    data_grid$response.level <- rep(names(draws), each = length(rows))
    draws <- do.call(cbind, draws)
  }
  data_grid$predicted <- apply(draws, 2, stats::median)
  ends <- if (isTRUE(ci_level > 0)) {
    column_quantiles(draws, central(check_probability(ci_level, "ci_level")))
  } else {
    cbind(NA, NA)
  }
  data_grid$conf.low <- ends[, 1]
  data_grid$conf.high <- ends[, 2]
  structure(data_grid, prediction.interval = scale == "prediction")
}

is_old_ggeffects_call <- function(data, caller) {
  !is.null(attr(data, "continuous.group")) && environmentName(topenv(caller)) == "ggeffects"
}

# Before ggeffects had that generic, it asked insight for predictions and passed on none of the
# user's settings. Without them, intervals would be labelled with a level that they do not have.
old_ggeffects_predictions <- function(fit, grid, ...) {
  is_caller <- function(frame) all(c("type", "interval", "model_class") %in% names(frame))
  settings <- Find(is_caller, sys.frames(), right = TRUE)
  if (is.null(settings)) abort("This version of ggeffects cannot read the fit. Update it.")
  if (has_categories(fit)) {
    abort(
      "In this version of ggeffects, `ggpredict()` cannot give the chances of an ordered ",
      "response. Use `ggemmeans()`, or update ggeffects."
    )
  }
  types <- c(
    fe = "fixed", re = "random", sim = "simulate", fe.zi = "zero_inflated",
    re.zi = "zero_inflated_random", zi.prob = "zi_prob"
  )
  type <- if (settings$type %in% names(types)) types[[settings$type]] else settings$type
  table <- ggeffects_predictions(
    fit, grid, ci_level = settings[["ci.lvl"]], type = type, vcov = settings[["vcov.fun"]],
    interval = if (isTRUE(settings[["ppd"]])) "prediction" else settings$interval, ...
  )
  data.frame(Predicted = table$predicted, CI_low = table$conf.low, CI_high = table$conf.high)
}
