# A regression with multilevel terms. The core samples it in whitened coordinates, one for each
# parameter, and a fit has the parameters themselves.

new_multilevel <- function(fields, groups, prior_sd, prior_cor) {
  check_support(groups, fields$rows, fields$likelihood)
  if (!inherits(prior_cor, "atune_prior") || prior_cor$distribution != "lkj") {
    refuse("prior_cor", "made by `prior_lkj()`", prior_cor)
  }
  names <- lapply(groups, term_names)
  upper <- make.unique(c(fields$parameters, unlist(lapply(names, `[`, c("sds", "correlations")))))
  parameters <- make.unique(c(upper, unlist(lapply(names, `[[`, "effects"))))
  groups <- with_columns(groups, length(fields$parameters), length(upper))
  used <- rows_used(fields$rows)
  groups <- lapply(groups, function(term) c(term, list(far = far_columns(term, used))))
  sds <- unlist(lapply(groups, `[[`, "sds"))
  correlations <- unlist(lapply(groups, `[[`, "correlations"))
  typical <- unlist(lapply(groups, effect_sizes, used, fields$scales$response))
  start <- replace(
    numeric(length(upper)), c(seq_along(fields$start_centre), sds),
    c(fields$start_centre, log(typical / 2))
  )
  start[which(attr(fields$design, "assign") == 0)] <- fields$scales$typical
  ends <- function(first, bound, at_correlations) {
    replace(c(first, rep(bound, length(parameters) - length(first))), correlations, at_correlations)
  }
  fields[c(
    "label", "parameters", "lower", "upper", "start_centre", "start_radius", "reduced"
  )] <- list(
    paste("multilevel", fields$label), parameters, replace(ends(fields$lower, -Inf, -1), sds, 0),
    ends(Inf, Inf, 1), 0, 2, NULL
  )
  fields$groups <- groups
  fields$pools <- pool_bends(groups, used)
  fields$factor_size <- factor_size(groups, ncol(fields$design), used)
  on_sds <- function(prior) expand_prior(prior, "prior_sd", parameters[sds], 0)
  usual <- on_sds(prior_exponential(1 / unname(typical)))
  fields$sd_priors <- if (is.null(prior_sd)) usual else on_sds(prior_sd)
  fields$defaults <- list(
    priors = fields$defaults$each, centres = fields$defaults$centres, sd_priors = usual
  )
  fields$anchor_start <- start
  fields$prior_cor <- prior_cor
  best_anchored(do.call(new_model, c(list(kind = c("multilevel", "glm")), fields), quote = TRUE))
}

term_names <- function(term) {
  group <- gsub("[^[:alnum:]_.:]+", "_", term$group)
  columns <- plain_label(term$names)
  pairs <- column_pairs(length(columns))
  list(
    sds = sprintf("sd_%s[%s]", group, columns),
    correlations = sprintf("cor_%s[%s,%s]", group, columns[pairs[, 1]], columns[pairs[, 2]]),
    effects = sprintf(
      "r_%s[%s,%s]", group, rep(plain_label(term$levels), each = length(columns)), columns
    )
  )
}

with_columns <- function(groups, covariances, effects) {
  lapply(groups, function(term) {
    width <- length(term$names)
    term$sds <- covariances + seq_len(width)
    term$correlations <- covariances + width + seq_len(choose(width, 2))
    term$effects <- matrix(
      effects + seq_len(width * length(term$levels)), ncol = width, byrow = TRUE
    )
    covariances <<- covariances + choose(width + 1, 2)
    effects <<- max(term$effects)
    term
  })
}

# The standard deviation at which each column's effects would explain all of the response's.
effect_sizes <- function(term, used, response) {
  design <- term$design[used, , drop = FALSE]
  means <- colMeans(design)
  spreads <- apply(design, 2, stats::sd)
  is_intercept <- attr(term$design, "assign") == 0
  if (!any(is_intercept)) spreads <- sqrt(colMeans(design^2))
  sizes <- response / ifelse(spreads > 0, spreads, pmax(abs(means), 1))
  replace(sizes, is_intercept, sqrt(sum((sizes * means)^2)))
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

# This one is for checks, so R evaluates the statements.
#' @export
own_scale_spec.atune_multilevel <- function(model) {
  statements <- regression_statements(model)
  callback_spec(model, function(x) total_log_density(statements, t(x)), gradient = NULL)
}

# A column for each of the priors.
where_priors_apply <- function(model, draws) {
  draws[, 1] <- draws[, 1] + draws[, 1 + seq_along(model$centres), drop = FALSE] %*% model$centres
  draws[, c(seq_along(model$priors), unlist(lapply(model$groups, `[[`, "sds"))), drop = FALSE]
}

#' @export
model_traits.atune_multilevel <- function(model) {
  traits_but(NextMethod(), reports_parameters = FALSE)
}

#' @export
as_start.atune_multilevel <- function(model, x) {
  start <- call_rust(rust_unreport, core_spec(model), check_point(x, "init", model))
  if (is.null(start)) {
    abort("`init` has correlations that no covariance matrix has. Use weaker ones.")
  }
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
prior_table.atune_multilevel <- function(model) {
  correlations <- model$parameters[unlist(lapply(model$groups, `[[`, "correlations"))]
  rbind(
    NextMethod(), cbind(table_of_priors(model$sd_priors, 0), argument = "prior_sd"),
    if (length(correlations)) {
      data.frame(parameter = correlations, prior = format(model$prior_cor), argument = "prior_cor")
    }
  )
}

#' @export
prior_conflicts.atune_multilevel <- function(model, draws) {
  priors <- c(model$priors, model$sd_priors)
  draws <- family_form(model, draws, "unreport")
  pinned <- pinning_problem(model, draws, function(changed) {
    if (!identical(changed$priors, model$priors)) changed <- anchored(changed)
    apply(approximate_draws(changed, 200)[, seq_len(ncol(model$design))], 2, stats::sd)
  })
  pinned <- c(pinned, far_slope_problem(model, draws))
  draws <- where_priors_apply(model, draws)
  lower <- ifelse(seq_along(priors) > ncol(model$design), 0, -Inf)
  sides <- vapply(
    seq_along(priors), function(j) pulled_side(priors[[j]], draws[, j], length(priors), lower[j]), 0
  )
  if (!identical(unclass(model)[names(model$defaults)], model$defaults)) {
    sides <- ifelse(sides == 0, absorbed_conflicts(model, priors, draws, lower), sides)
  }
  correlations <- unlist(lapply(model$groups, `[[`, "correlations"))
  structure(c(sides, numeric(length(correlations))), pinned = pinned)
}

# Effects or noise can absorb all that a tight prior forbids, so that the draws feel no pull. The
# approximate posterior under the default priors shows where the data would go.
absorbed_conflicts <- function(model, priors, draws, lower) {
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

#' @export
leading_columns.atune_multilevel <- function(model, count) seq_len(model$groups[[1]]$effects[1] - 1)

#' @export
group_terms.atune_multilevel <- function(model) model$groups
