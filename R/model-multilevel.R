# A regression with multilevel terms. The core samples it in whitened coordinates, one for each
# parameter, and a fit has the parameters themselves.

new_multilevel <- function(fields) {
  used <- rows_used(fields$rows)
  sds <- columns_in(fields$groups, "sds")
  start <- replace(
    numeric(fields$groups[[1]]$effects[1] - 1), c(seq_along(fields$start_centre), sds),
    c(fields$start_centre, log(fields$group_sizes / 2))
  )
  start[which(attr(fields$design, "assign") == 0)] <- fields$scales$typical
  fields[c("start_centre", "start_radius", "reduced", "anchor_start")] <- list(0, 2, NULL, start)
  fields$pools <- pool_bends(fields$groups, used)
  fields$factor_size <- factor_size(fields$groups, ncol(fields$design), used)
  fields$defaults$sd_priors <- expand_prior(
    prior_exponential(1 / fields$group_sizes), "prior_sd", fields$parameters[sds], 0
  )
  best_anchored(do.call(new_model, c(list(kind = c("multilevel", "glm")), fields), quote = TRUE))
}

# This density lacks the constants of the effects' normal and of the LKJ prior. Saved chains hold
# its value, so it must stay so.
#' @export
core_spec.atune_multilevel <- function(model) {
  used <- rows_used(model$rows)
  term_spec <- function(term) {
    with_core_priors(list(
      groups = match(term$keys[used], term$known), levels = as.double(length(term$known)),
      design = sampled_design(term, used), basis = if (!is.null(term[["basis"]])) t(term$basis),
      priors = model$sd_priors[model$parameters[term$sds]],
      shape = model$prior_cor$shape
    ))
  }
  free <- rep(Inf, length(model$parameters))
  spec <- rows_spec(model)
  spec[c("terms", "lower", "upper")] <- list(lapply(model$groups, term_spec), -free, free)
  spec$bends <- c(list(), do.call(c, lapply(model$groups, `[[`, "bends")), model[["pools"]])
  check_core_room(model)
  spec
}

#' @export
own_scale_spec.atune_multilevel <- function(model) statements_spec(model)

#' @export
model_traits.atune_multilevel <- function(model) {
  traits_but(NextMethod(), reports_parameters = FALSE)
}

#' @export
as_start.atune_multilevel <- function(model, x) {
  start <- call_rust(rust_unreport, core_spec(model), check_point(x, "init", model))
  if (is.null(start)) abort_correlated_start()
  stats::setNames(start, model$parameters)
}

#' @export
reported_values.atune_multilevel <- function(model, values, ...) {
  family_form(model, own_scales(model, values), "report")
}

# The parameters, from a row of the sampler's coordinates for each draw.
own_scales <- function(model, values) {
  pieces <- pieces_of(nrow(values), ncol(values), 1e7)
  check_doubles(
    length(values) + 4 * length(pieces[[1]]) * ncol(values) + core_size(model),
    "Reporting these draws", "Ask for fewer `draws`, and use `thin` to run as long."
  )
  spec <- core_spec(model)
  for (rows in pieces) {
    reported <- call_rust(rust_report, spec, t(values[rows, , drop = FALSE]))
    values[rows, ] <- matrix(reported, length(rows), byrow = TRUE)
  }
  values
}

# Draws of a model's leading parameters from the approximation at its anchor.
approximate_draws <- function(model, count) {
  size <- length(model$parameters)
  one <- function(draws) {
    whitened <- matrix(stats::rnorm(length(draws) * size), ncol = size, byrow = TRUE)
    own_scales(model, whitened)[, leading_columns(model, size), drop = FALSE]
  }
  with_seed(1, do.call(rbind, lapply(pieces_of(count, size, 1e7), one)))
}

#' @export
prior_conflicts.atune_multilevel <- function(model, draws) {
  draws <- family_form(model, draws, "unreport")
  pinned <- pinning_problem(model, draws, function(changed) {
    if (!identical(changed$priors, model$priors)) changed <- anchored(changed)
    apply(approximate_draws(changed, 200)[, seq_len(ncol(model$design))], 2, stats::sd)
  })
  pinned <- c(pinned, far_slope_problem(model, draws))
  sides <- pulled_sides(model, draws)
  if (!identical(unclass(model)[names(model$defaults)], model$defaults)) {
    sides <- ifelse(sides == 0, absorbed_conflicts(model, where_priors_apply(model, draws)), sides)
  }
  structure(c(sides, numeric(length(columns_in(model$groups, "correlations")))), pinned = pinned)
}

# Effects or noise can absorb all that a tight prior forbids, so that the draws feel no pull. The
# approximate posterior under the default priors shows where the data would go.
absorbed_conflicts <- function(model, draws) {
  priors <- c(model$priors, model$sd_priors)
  lower <- model$lower[prior_columns(model)]
  loose <- anchored(replace(model, names(model$defaults), model$defaults))
  alone <- where_priors_apply(model, approximate_draws(loose, 100))
  side <- function(j) {
    scale <- if (lower[j] == 0) c(log, exp) else c(identity, identity)
    values <- scale[[1]](alone[, j])
    error <- stats::sd(values)
    if (!isTRUE(abs(mean(values) - mean(scale[[1]](draws[, j]))) > error)) {
      return(0)
    }
    estimates <- scale[[2]](mean(values) + error * error_grid)
    conflict_side(priors[[j]], estimates, length(priors), lower[j])
  }
  vapply(seq_along(priors), side, 0)
}
