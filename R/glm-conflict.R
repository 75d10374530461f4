# Whether a regression's priors have overruled its data. The draws alone cannot tell: under a tight
# prior they look like the prior. So the likelihood is asked where it would go by itself.

# For each parameter 1 or -1 if the data lie above or below its prior, and else 0.
glm_conflicts <- function(model, draws) {
  columns <- seq_len(ncol(model$design))
  centre <- posterior_centre(model, draws)
  sides <- numeric(ncol(draws))
  # The first prior applies with the predictors centred.
  shift <- function(x) {
    if (length(model$centres)) x[1, ] <- crossprod(c(1, model$centres), x)
    x
  }
  shifted <- t(shift(t(draws[, columns, drop = FALSE])))
  alone <- NULL
  if (glm_families[[model$likelihood]]$is_least_squares) {
    alone <- least_squares(model$reduced, sum(rows_used(model$rows)))
  } else if (priors_matter(model$priors[columns], shifted)) {
    alone <- newton_step(model, centre)
  }
  if (!is.null(alone)) {
    estimates <- drop(shift(cbind(alone$estimates)))
    errors <- sqrt(rowSums(shift(alone$factor)^2))
    moved <- abs(estimates - colMeans(shifted)) / errors
    for (j in which(moved > 1)) {
      sides[j] <- conflict_side(
        model$priors[[j]], estimates[j] + errors[j] * error_grid, ncol(draws)
      )
    }
  }
  # A misplaced coefficient inflates the noise, which is not the fault of its prior.
  if (ncol(draws) > length(columns) && all(sides == 0)) {
    sides[length(columns) + 1] <- auxiliary_conflict(model, centre)
  }
  sides
}

# Medians of collinear coefficients would not belong together.
posterior_centre <- function(model, draws) {
  columns <- seq_len(ncol(model$design))
  c(colMeans(draws)[columns], apply(draws[, -columns, drop = FALSE], 2, stats::median))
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

# Each row's log likelihood at one point.
rows_at <- function(model, centre) {
  used <- which(rows_used(model$rows))
  rows <- model$rows[used, ]
  eta <- drop(model$design %*% centre[seq_len(ncol(model$design))])[used] + rows$offset
  own <- family_values(model, t(centre))
  function(change = 0, first = own[1]) {
    aux <- if (length(own)) replace(own, 1, first) else own
    prediction <- list(likelihood = model$likelihood, rows = rows, eta = t(eta + change), aux = aux)
    drop(pointwise_log_likelihood(prediction))
  }
}

# The triangular factor of the likelihood's information at a point, with the working response as a
# last column. NULL if that is not finite.
working_root <- function(model, centre) {
  at <- rows_at(model, centre)
  unit <- if (glm_families[[model$likelihood]]$is_linear) centre[[ncol(model$design) + 1]] else 1
  step <- 1e-3 * unit
  above <- at(step)
  below <- at(-step)
  information <- pmax((2 * at() - above - below) / step^2, 1e-8 / unit^2)
  weights <- working <- numeric(nrow(model$rows))
  weights[rows_used(model$rows)] <- information
  working[rows_used(model$rows)] <- (above - below) / (2 * step) / information
  if (!all(is.finite(working))) {
    return(NULL)
  }
  reduce_design(model$design, weights, working)
}

# One step from the posterior's centre. Unlike the maximum, it exists under separation too.
newton_step <- function(model, centre) {
  reduced <- working_root(model, centre)
  if (is.null(reduced)) {
    return(NULL)
  }
  alone <- solve_root(reduced[, -ncol(reduced), drop = FALSE], reduced[, ncol(reduced)])
  alone$estimates <- alone$estimates + centre[seq_along(alone$estimates)]
  alone
}

# The family's own parameter is judged on the log scale, by the likelihood's rise to its peak.
auxiliary_conflict <- function(model, centre) {
  at <- rows_at(model, centre)
  place <- ncol(model$design) + 1
  here <- log(centre[[place]])
  # The fitted coefficients have used up some of the rows.
  lost <- if (glm_families[[model$likelihood]]$is_linear) ncol(model$design) else 0
  height <- function(log_aux) {
    max(sum(at(first = exp(log_aux))) + lost * log_aux, -1e300, na.rm = TRUE)
  }
  if (sum(rows_used(model$rows)) < lost + 3) {
    return(0)
  }
  peak <- stats::optimize(height, here + c(-15, 15), maximum = TRUE, tol = 1e-3)
  moved <- sqrt(2 * max(peak$objective - height(here), 0))
  error <- abs(peak$maximum - here) / moved
  # Sizes near the Poisson limit differ widely, and all say the same.
  family <- glm_families[[model$likelihood]]
  rows <- model$rows[rows_used(model$rows), ]
  variances <- family$variance(mean(rows$y), cbind(exp(c(here, peak$maximum))))
  alike <- family$support == "counts" && abs(diff(log(variances))) < 0.1
  if (!isTRUE(moved > 1 && !alike)) {
    return(0)
  }
  conflict_side(
    model$priors[[place]], exp(peak$maximum + error * error_grid), length(centre), 0
  )
}
