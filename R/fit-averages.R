# Posterior means for rows of new levels. Their effects are integrated out, so no seed matters.

# Those of a prediction's `columns` that have a new level, with their linear predictors without its
# effects, and for each predictor concerned the `sd` of those. NULL if there are none.
new_level_part <- function(source, part) {
  columns <- which(source$new_levels$rows[part$numbers] %||% FALSE)
  if (!length(columns)) {
    return(NULL)
  }
  rows <- part$numbers[columns]
  part <- prediction_columns(part, columns)
  known <- lapply(source$new_levels$known, function(known) known(rows))
  sd <- lapply(source$new_levels$variance, function(variance) sqrt(variance(rows)))
  c(replace(part, names(known), known), list(columns = columns, sd = sd))
}

# Evenly spread over the unit interval, in an order that no chain follows.
draw_offsets <- function(count) (seq_len(count) * (sqrt(5) - 1) / 2) %% 1

# The prediction with its new effects at these normal `scores`, which are listed by predictor.
with_new_effects <- function(new, scores) {
  for (name in names(new$sd)) new[[name]] <- new[[name]] + new$sd[[name]] * scores[[name]]
  new
}

# The scores of each draw for the `k`th of so many `pairs`. The first predictor's form a fine grid
# together, and the others' a lattice with that.
new_level_scores <- function(new, k, pairs) {
  count <- nrow(new$aux)
  steps <- (k - 1) * count + seq_len(count)
  chances <- list((k - draw_offsets(count)) / (2 * pairs), steps * sqrt(2), steps * sqrt(3))
  stats::setNames(lapply(chances[seq_along(new$sd)], \(x) stats::qnorm(x %% 1)), names(new$sd))
}

# The mean of `f(prediction)` for each draw and column, over pairs of opposite scores.
over_new_effects <- function(new, f) {
  if (!length(new$sd)) {
    return(f(new))
  }
  pairs <- max(4, ceiling(8000 / nrow(new$aux)))
  pair <- function(k) {
    scores <- new_level_scores(new, k, pairs)
    f(with_new_effects(new, scores)) + f(with_new_effects(new, lapply(scores, `-`)))
  }
  sum_over(seq_len(pairs), pair) / (2 * pairs)
}

new_level_means <- function(new, f) colMeans(over_new_effects(new, f))

# A quantile of the values of all new levels together, so that it inverts their survival curve.
new_level_quantiles <- function(new, chance) {
  count <- nrow(new$aux)
  pairs <- ceiling(16000 / count)
  one <- function(k, sign) {
    moved <- with_new_effects(new, lapply(new_level_scores(new, k, pairs), `*`, sign))
    chances <- (sign * ((k - 1) * count + seq_len(count)) * sqrt(7)) %% 1
    predicted_tails(moved, quantile_of, log(chances), lower = TRUE)
  }
  values <- do.call(rbind, Map(one, rep(seq_len(pairs), 2), rep(c(1, -1), each = pairs)))
  c(column_quantiles(values, chance, type = 1))
}

# The columns `fit` and, `with_se`, `se`, on a scale of fit-scales.R.
new_level_moments <- function(new, scale, with_se) {
  if (!is.null(scale[["chance"]])) {
    moments <- if (with_se) new_level_moments(new, scale[names(scale) != "chance"], with_se)
    return(cbind(fit = new_level_quantiles(new, scale$chance), se = if (with_se) moments[, "se"]))
  }
  if (!is.null(scale[["is"]])) {
    values <- new[[scale$is]]
    added <- colMeans((new$sd[[scale$is]] %||% array(0, dim(values)))^2)
    spreads <- if (with_se) sqrt(apply(values, 2, stats::var) + added)
    return(cbind(fit = colMeans(values), se = spreads))
  }
  if (isTRUE(scale[["grows_with"]] %in% names(new$sd))) {
    return(lognormal_moments(new, scale, with_se))
  }
  means <- new_level_means(new, scale$values)
  squares <- if (with_se) new_level_means(new, function(part) scale$values(part)^2)
  cbind(fit = means, se = if (with_se) sqrt(pmax(squares - means^2, 0)))
}

# Where the groups' spread is uncertain, its few largest draws make up these means. A scale that
# `is_rough` is proportional only where it is large, so there the formula only judges the noise.
lognormal_moments <- function(new, scale, with_se) {
  sd <- new$sd[[scale$grows_with]]
  others <- replace(new, "sd", list(new$sd[names(new$sd) != scale$grows_with]))
  moment <- function(power) {
    f <- function(part) scale$values(part)^power
    values <- over_new_effects(others, f) * exp((power * sd)^2 / 2)
    means <- colMeans(values)
    error <- apply(values, 2, stats::sd) / means / sqrt(max(nrow(values), 1000))
    list(
      means = if (isTRUE(scale[["is_rough"]])) new_level_means(new, f) else means,
      is_noise = !is.na(means) & (means == Inf | error > 0.1) %in% TRUE
    )
  }
  first <- moment(1)
  second <- if (with_se) moment(2)
  spreads <- if (with_se) sqrt(pmax(second$means - first$means^2, 0))
  if (any(first$is_noise, second$is_noise)) {
    warn(
      "The spread of the groups is too uncertain for a new level to have a stable ",
      if (any(first$is_noise)) "mean, so its median is given" else "standard deviation",
      ". Use `interval`, or `re.form = NA` for a typical group.", class = "atune_newdata_warning"
    )
  }
  if (any(first$is_noise)) {
    scores <- new_level_scores(new, 1, 1)
    scores[[1]] <- stats::qnorm(draw_offsets(nrow(new$aux)))
    at <- function(scores) scale$values(with_new_effects(new, scores))
    both <- rbind(at(scores), at(lapply(scores, `-`)))[, first$is_noise, drop = FALSE]
    first$means[first$is_noise] <- apply(both, 2, stats::median)
    if (with_se) spreads[first$is_noise] <- Inf
  }
  cbind(fit = first$means, se = spreads)
}
