# The scales on which a fit predicts. Each has `values(prediction)`, and the `parts` that this reads
# if not all. For means over new levels, it may equal the predictor that `is`, or be proportional to
# the exponential of the one that it `grows_with`. A quantile has its `chance`.

# Under glmmTMB's names.
scale_types <- c("link", "response", "conditional", "zlink", "zprob", "disp")

prediction_scale <- function(type, likelihood) {
  family <- family_of(likelihood)
  if (type %in% c("zlink", "zprob") && !family$is_inflated) {
    abort("This model has no predictor of zeros. Give it a `ziformula`.")
  }
  if (type %in% c("disp", "log_disp") && !has_spread(family)) {
    abort("The ", family$label, " family has no spread or shape of its own to predict.")
  }
  log_spread <- function(part) part[["disp"]] %||% array(log(part$aux[, 1]), dim(part$eta))
  spread_parts <- if (family$is_dispersed) "disp"
  switch(type,
    link = list(values = function(part) part$eta, parts = "eta", is = "eta"),
    zlink = list(values = function(part) part$zi, parts = "zi", is = "zi"),
    zprob = list(values = function(part) stats::plogis(part$zi), parts = "zi"),
    log_disp = list(values = log_spread, parts = spread_parts),
    disp = list(values = \(part) exp(log_spread(part)), parts = spread_parts, grows_with = "disp"),
    response = mean_scale(likelihood),
    conditional = mean_scale(without_wrappers(likelihood, "inflated"))
  )
}

mean_scale <- function(likelihood) {
  family <- family_of(likelihood)
  values <- function(part) {
    if (!family$is_inflated) part$zi <- NULL
    predicted_means(replace(part, "likelihood", list(likelihood)))
  }
  list(
    values = values, is = if (family$is_linear && !family$is_inflated) "eta",
    grows_with = if (family$link == "log") "eta", is_rough = family$is_truncated,
    parts = if (!family$is_inflated) c("eta", "disp")
  )
}

# `dpar` has brms's name for a part of a fit's model, or ours.
scale_of_dpar <- function(fit, dpar, on_link) {
  if (is.null(dpar)) {
    return(if (on_link) "link" else "response")
  }
  parts <- list(
    mu = c("mu", "cond"), zi = c("zi", "hu", "zoi"),
    disp = c("disp", family_of(fit_likelihood(fit))[["spread"]])
  )
  part <- rep(seq_along(parts), lengths(parts))[
    match(check_choice(dpar, "dpar", unlist(parts)), unlist(parts))
  ]
  (if (on_link) c("link", "zlink", "log_disp") else c("conditional", "zprob", "disp"))[part]
}

fit_likelihood <- function(fit) {
  regression_origin(fit_record(fit)$model)$likelihood %||% fit_predictor(fit, count = 1)$likelihood
}

fit_scale <- function(fit, type) prediction_scale(type, fit_likelihood(fit))

# A matrix with a row per draw.
draws_on_scale <- function(fit, type, newdata, count, ...) {
  scale <- fit_scale(fit, type)
  scale$values(prediction(fit_predictor(fit, newdata, "mean", count, ..., parts = scale$parts)))
}

# For each of `times` the chance of a larger value, or for each of `p` the quantile.
curve_scales <- function(type, likelihood, times, p) {
  family <- family_of(without_wrappers(likelihood, "censored"))
  if (!has_tails(family$distribution)) {
    abort(
      "`type = \"", type, "\"` is not available for the ", family$label, " family. Summarise ",
      "`posterior_predict()` instead."
    )
  }
  if (type == "quantile") {
    p <- check_numbers(p, "p", NULL, above = 0, below = 1)
    return(stats::setNames(lapply(p, quantile_scale, family), p))
  }
  if (is.null(times)) abort("`type = \"survival\"` needs `times`. Give the times to predict at.")
  if (inherits(times, "difftime")) {
    abort("`times` must be numbers in the response's units. Use `as.numeric(times, units = )`.")
  }
  times <- check_numbers(times, "times", NULL)
  stats::setNames(lapply(times, survival_scale), times)
}

survival_scale <- function(time) {
  list(values = function(part) exp(predicted_tails(part, log_tail_of, time, lower = FALSE)))
}

quantile_scale <- function(chance, family) {
  list(
    values = function(part) predicted_tails(part, quantile_of, log(chance), lower = TRUE),
    grows_with = if (family$support == "positive") "eta", chance = chance
  )
}
