# Posterior means for rows of new levels. Their effects are integrated out, so no seed matters.

# Those of a prediction's `columns` that have a new level, with their linear predictors `eta`
# without its effects and the `sd` of those. NULL if there are none.
new_level_part <- function(source, part) {
  columns <- which(source$new_levels$rows[part$numbers] %||% FALSE)
  if (!length(columns)) {
    return(NULL)
  }
  rows <- part$numbers[columns]
  part <- prediction_columns(part, columns)
  part$eta <- source$new_levels$eta(rows)
  c(part, list(columns = columns, sd = sqrt(source$new_levels$variance(rows))))
}

# Evenly spread over the unit interval, in an order that no chain follows.
draw_offsets <- function(count) (seq_len(count) * (sqrt(5) - 1) / 2) %% 1

# The mean of `f(prediction)` in each column. Each draw takes pairs of opposite normal quantiles of
# its own, so that together they form a fine grid.
new_level_means <- function(new, f) {
  pairs <- max(4, ceiling(8000 / nrow(new$eta)))
  offsets <- draw_offsets(nrow(new$eta))
  at <- function(shift) colMeans(f(replace(new, "eta", list(new$eta + shift))))
  pair <- function(k) {
    shift <- new$sd * stats::qnorm((k - offsets) / (2 * pairs))
    at(shift) + at(-shift)
  }
  sum_over(seq_len(pairs), pair) / (2 * pairs)
}

# The columns `fit` and, `with_se`, `se`, on the scale of the link or of `values(prediction)`.
new_level_moments <- function(new, on_link, values, with_se) {
  family <- glm_families[[new$likelihood]]
  if (on_link || family$is_linear) {
    spreads <- if (with_se) sqrt(apply(new$eta, 2, stats::var) + colMeans(new$sd^2))
    return(cbind(fit = colMeans(new$eta), se = spreads))
  }
  if (family$link == "log") {
    return(lognormal_moments(new, with_se))
  }
  means <- new_level_means(new, values)
  squares <- if (with_se) new_level_means(new, function(part) values(part)^2)
  cbind(fit = means, se = if (with_se) sqrt(pmax(squares - means^2, 0)))
}

# Where the groups' spread is uncertain, its few largest draws make up these means.
lognormal_moments <- function(new, with_se) {
  moment <- function(power) {
    values <- exp(power * new$eta + (power * new$sd)^2 / 2)
    means <- colMeans(values)
    error <- apply(values, 2, stats::sd) / means / sqrt(max(nrow(values), 1000))
    list(means = means, is_noise = !is.na(means) & (means == Inf | error > 0.1) %in% TRUE)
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
  quantiles <- stats::qnorm(draw_offsets(nrow(new$eta)))
  for (j in which(first$is_noise)) {
    shift <- new$sd[, j] * quantiles
    first$means[j] <- exp(stats::median(new$eta[, j] + c(shift, -shift)))
    if (with_se) spreads[j] <- Inf
  }
  cbind(fit = first$means, se = spreads)
}
