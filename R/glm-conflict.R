# Whether a regression's priors have overruled its data. The draws alone cannot tell: under a tight
# prior they look like the prior. So the likelihood is asked where it would go by itself.

# For each coefficient and each of the family's own parameters, 1 or -1 if the data lie above or
# below its prior, and else 0. Any effects are held at their estimates.
glm_conflicts <- function(model, draws) {
  centre <- posterior_centre(model, draws)
  predictors <- predictors_of(model)
  sides <- unlist(lapply(names(predictors), coefficient_conflicts, model, draws, centre))
  own <- numeric(length(own_columns(model)))
  # A misplaced coefficient inflates the noise, which is not the fault of its prior. Effects take up
  # an unknown part of it.
  is_flat <- ncol(draws) == length(sides) + length(own)
  if (length(own) && all(sides == 0) && is_flat && !family_of(model$likelihood)$is_dispersed) {
    own[1] <- auxiliary_conflict(model, centre)
  }
  c(sides, own)
}

coefficient_conflicts <- function(part, model, draws, centre) {
  predictor <- predictors_of(model)[[part]]
  priors <- model$priors[predictor$columns]
  sides <- numeric(length(priors))
  # The first prior applies with the predictors centred.
  shift <- function(x) {
    if (length(predictor$centres)) x[1, ] <- crossprod(c(1, predictor$centres), x)
    x
  }
  shifted <- t(shift(t(draws[, predictor$columns, drop = FALSE])))
  alone <- if (!is.null(model[["reduced"]])) {
    least_squares(model$reduced, sum(rows_used(model$rows)))
  } else if (priors_matter(priors, shifted)) {
    newton_step(model, centre, part)
  }
  if (is.null(alone)) {
    return(sides)
  }
  estimates <- drop(shift(cbind(alone$estimates)))
  errors <- sqrt(rowSums(shift(alone$factor)^2))
  for (j in which(abs(estimates - colMeans(shifted)) / errors > 1)) {
    sides[j] <- conflict_side(
      priors[[j]], estimates[j] + errors[j] * error_grid, length(model$priors)
    )
  }
  sides
}

# The parameters that have a prior of their own.
prior_columns <- function(model) {
  c(seq_along(model$priors), columns_in(model[["groups"]], "sds"))
}

# A column for each of those.
where_priors_apply <- function(model, draws) {
  for (predictor in predictors_of(model)) {
    first <- predictor$columns[1]
    slopes <- draws[, first + seq_along(predictor$centres), drop = FALSE]
    draws[, first] <- draws[, first] + slopes %*% predictor$centres
  }
  draws[, prior_columns(model), drop = FALSE]
}

# `pulled_side()` for each of those.
pulled_sides <- function(model, draws) {
  priors <- c(model$priors, model[["sd_priors"]])
  lower <- model$lower[prior_columns(model)]
  draws <- where_priors_apply(model, draws)
  side <- function(j) pulled_side(priors[[j]], draws[, j], length(priors), lower[j])
  vapply(seq_along(priors), side, 0)
}

# Medians of collinear coefficients would not belong together.
posterior_centre <- function(model, draws) {
  bounded <- which(model$lower > -Inf)
  replace(colMeans(draws), bounded, apply(draws[, bounded, drop = FALSE], 2, stats::median))
}

# The estimates, and a factor of their covariance. A faint ridge stands in for aliased columns.
solve_root <- function(root, target) {
  lengths <- sqrt(colSums(root^2))
  ridge <- diag(1e-10 * ifelse(lengths > 0, lengths, 1), ncol(root))
  columns <- seq_len(ncol(root))
  both <- triangular_factor(rbind(cbind(root, target), cbind(ridge, 0)))[columns, , drop = FALSE]
  root <- both[, columns, drop = FALSE]
  list(estimates = backsolve(root, both[, -columns]), factor = triangular_inverse(root))
}

least_squares <- function(reduced, count) {
  last <- ncol(reduced)
  freedom <- count - last + 1
  if (freedom < 3) {
    return(NULL)
  }
  alone <- solve_root(reduced[, -last, drop = FALSE], reduced[, last])
  # Few rows make the error uncertain too.
  widening <- stats::qt(1e-3, freedom) / stats::qnorm(1e-3)
  alone$factor <- alone$factor * widening * abs(reduced[last, last]) / sqrt(freedom)
  alone
}

# Each row's log likelihood at one point, with a `change` of one predictor or another `first` one of
# the family's own parameters.
rows_at <- function(model, centre, part = "eta") {
  used <- which(rows_used(model$rows))
  point <- list(unknowns = t(centre), likelihood = model$likelihood, rows = used_rows(model$rows))
  for (statement in predictor_statements(model, used)) {
    point[[statement$name]] <- statement$value(point)
  }
  function(change = 0, first = NULL) {
    point[[part]] <- point[[part]] + change
    if (!is.null(first)) point$aux[1] <- first
    drop(pointwise_log_likelihood(point))
  }
}

# The triangular factor of the likelihood's information on a predictor's coefficients at a point,
# with the working response as a last column. NULL if that is not finite.
working_root <- function(model, centre, part = "eta") {
  at <- rows_at(model, centre, part)
  unit <- if (part != "eta") {
    1
  } else if (family_of(model$likelihood)$has_sigma) {
    centre[[own_columns(model)[1]]]
  } else {
    model$scales$response %||% 1
  }
  step <- 1e-3 * unit
  above <- at(step)
  below <- at(-step)
  information <- pmax((2 * at() - above - below) / step^2, 1e-8 / unit^2)
  weights <- working <- numeric(nrow(model$rows))
  weights[rows_used(model$rows)] <- information
  working[rows_used(model$rows)] <- (above - below) / (2 * step) / information
  if (!is.finite(sum(weights * (1 + working^2)) * 1e100)) {
    return(NULL)
  }
  reduce_design(predictors_of(model)[[part]]$design, weights, working)
}

# One step from the posterior's centre. Unlike the maximum, it exists under separation too.
newton_step <- function(model, centre, part) {
  reduced <- working_root(model, centre, part)
  if (is.null(reduced)) {
    return(NULL)
  }
  alone <- solve_root(reduced[, -ncol(reduced), drop = FALSE], reduced[, ncol(reduced)])
  alone$estimates <- alone$estimates + centre[predictors_of(model)[[part]]$columns]
  alone
}

# The family's own parameter is judged on the log scale, by the likelihood's rise to its peak.
auxiliary_conflict <- function(model, centre) {
  at <- rows_at(model, centre)
  place <- own_columns(model)[1]
  family <- family_of(model$likelihood)
  here <- log(centre[[place]])
  # The fitted coefficients have used up some of the rows.
  lost <- if (family$has_sigma) ncol(model$design) else 0
  height <- function(log_aux) {
    max(sum(at(first = exp(log_aux))) + lost * log_aux, -1e300, na.rm = TRUE)
  }
  if (sum(rows_used(model$rows)) < lost + 3) {
    return(0)
  }
  peak <- stats::optimize(height, here + c(-15, 15), maximum = TRUE, tol = 1e-3)
  moved <- sqrt(2 * max(peak$objective - height(here), 0))
  error <- abs(peak$maximum - here) / moved
  # Sizes near the Poisson or binomial limit differ widely, and all say the same.
  alike <- FALSE
  if (family$support %in% c("counts", "binomial")) {
    rows <- used_rows(model$rows)
    spreads <- typical_spreads(model, rows, exp(c(here, peak$maximum)))
    alike <- abs(diff(log(spreads))) < 0.05
  }
  if (!isTRUE(moved > 1 && !alike)) {
    return(0)
  }
  conflict_side(
    model$priors[[place]], exp(peak$maximum + error * error_grid), length(centre), 0
  )
}

# The standard deviation of a typical row of counts, at some values of the family's own parameter.
typical_spreads <- function(model, rows, values) {
  family <- family_of(model$likelihood[1])
  eta <- stats::make.link(family$link)$linkfun(sum(rows$y) / sum(rows$trials))
  row <- function(name) mean(rows[[name]])
  spread_of(family$distribution, family$arguments(eta, list(values), row))
}
