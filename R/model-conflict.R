# Prior conflicts of a small model whose parameters each have a prior and a lower bound. The
# likelihood is climbed alone, on the log scale, from the posterior's centre.
conflicts_by_search <- function(model, draws) {
  count <- length(model$priors)
  if (!priors_matter(model$priors, draws)) {
    return(numeric(count))
  }
  spec <- core_spec(model)
  loss <- function(u) {
    x <- model$lower + exp(u)
    prior <- sum(unlist(Map(prior_log_density, model$priors, x)))
    value <- if (all(x > model$lower & x < Inf)) prior - densities_at(spec, list(x)) else NA
    if (is.finite(value)) value else 1e100
  }
  centre <- log(apply(draws, 2, stats::median) - model$lower)
  # The search's tolerance is relative, so the loss is made to start at ten.
  level <- loss(centre) - 10
  peak <- stats::nlminb(
    centre, function(u) loss(u) - level, lower = centre - 7, upper = centre + 7,
    control = list(rel.tol = 0.01, iter.max = 30)
  )
  if (10 - peak$objective < stats::qchisq(0.9, count) / 2) {
    return(numeric(count))
  }
  curvature <- stats::optimHess(peak$par, loss, control = list(ndeps = rep(0.02, count)))
  variances <- tryCatch(diag(solve(curvature + diag(1e-6, count))), error = function(e) NA)
  errors <- sqrt(abs(variances))
  one <- function(j) {
    if (!isTRUE(abs(peak$par[j] - centre[j]) > errors[j])) {
      return(0)
    }
    estimates <- model$lower[j] + exp(peak$par[j] + errors[j] * error_grid)
    conflict_side(model$priors[[j]], estimates, count, model$lower[j])
  }
  vapply(seq_len(count), one, 0)
}
