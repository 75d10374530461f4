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
  sds <- unlist(lapply(groups, `[[`, "sds"))
  correlations <- unlist(lapply(groups, `[[`, "correlations"))
  typical <- unlist(lapply(groups, effect_sizes, fields$rows, fields$scales$response))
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
  on_sds <- function(prior) expand_prior(prior, "prior_sd", parameters[sds], 0)
  usual <- on_sds(prior_exponential(1 / unname(typical)))
  fields$sd_priors <- if (is.null(prior_sd)) usual else on_sds(prior_sd)
  fields$defaults <- list(
    priors = fields$defaults$each, centres = fields$defaults$centres, sd_priors = usual
  )
  fields$anchor_start <- start
  fields$prior_cor <- prior_cor
  anchored(do.call(new_model, c(list(kind = c("multilevel", "glm")), fields), quote = TRUE))
}

anchored <- function(model) {
  anchor <- call_rust(rust_anchor, core_spec(model), model$anchor_start, idle_watcher())
  sealed(replace(model, "anchor", list(anchor)))
}

idle_watcher <- function() list2env(list(observe = function(progress) 1))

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
effect_sizes <- function(term, rows, response) {
  design <- term$design[rows_used(rows), , drop = FALSE]
  means <- colMeans(design)
  spreads <- apply(design, 2, stats::sd)
  is_intercept <- attr(term$design, "assign") == 0
  if (!any(is_intercept)) spreads <- sqrt(colMeans(design^2))
  sizes <- response / ifelse(spreads > 0, spreads, pmax(abs(means), 1))
  replace(sizes, is_intercept, sqrt(sum((sizes * means)^2)))
}

#' @export
core_spec.atune_multilevel <- function(model) {
  used <- rows_used(model$rows)
  term_spec <- function(term) {
    list(
      groups = match(term$keys[used], term$known), levels = as.double(length(term$known)),
      design = term$design[used, , drop = FALSE],
      priors = model$sd_priors[model$parameters[term$sds]],
      shape = model$prior_cor$shape
    )
  }
  free <- rep(Inf, length(model$parameters))
  spec <- rows_spec(model)
  spec[c("terms", "lower", "upper")] <- list(lapply(model$groups, term_spec), -free, free)
  spec
}

# This one is for checks, so it is written plainly in R.
#' @export
own_scale_spec.atune_multilevel <- function(model) {
  used <- which(rows_used(model$rows))
  priors <- c(model$priors, model$sd_priors)
  term_density <- function(term, x) {
    width <- length(term$names)
    root <- tryCatch(
      chol(correlation_matrix(x[term$correlations], width)), error = function(e) NULL
    )
    if (is.null(root)) {
      return(-Inf)
    }
    standard <- backsolve(root, matrix(x[t(term$effects)], width) / x[term$sds], transpose = TRUE)
    (2 * model$prior_cor$shape - 2) * sum(log(diag(root))) - sum(standard^2) / 2 -
      length(term$levels) * sum(log(diag(root) * x[term$sds]))
  }
  callback_spec(model, gradient = NULL, function(x) {
    source <- predictor(model, family_form(model, t(x), "report"), list())
    rows <- list(
      likelihood = model$likelihood, rows = model$rows[used, ], eta = source$eta(used),
      aux = source$aux
    )
    sum(
      pointwise_log_likelihood(rows), vapply(model$groups, term_density, 0, x),
      unlist(Map(prior_log_density, priors, where_priors_apply(model, t(x))))
    )
  })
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
reported_values.atune_multilevel <- function(model, values) {
  reported <- call_rust(rust_report, core_spec(model), t(values), idle_watcher())
  family_form(
    model, matrix(reported, nrow(values), byrow = TRUE, dimnames = dimnames(values)), "report"
  )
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
  draws <- where_priors_apply(model, family_form(model, draws, "unreport"))
  lower <- ifelse(seq_along(priors) > ncol(model$design), 0, -Inf)
  sides <- vapply(
    seq_along(priors), function(j) pulled_side(priors[[j]], draws[, j], length(priors), lower[j]), 0
  )
  if (!identical(unclass(model)[names(model$defaults)], model$defaults)) {
    sides <- ifelse(sides == 0, absorbed_conflicts(model, priors, draws, lower), sides)
  }
  c(sides, numeric(length(unlist(lapply(model$groups, `[[`, "correlations")))))
}

# Effects or noise can absorb all that a tight prior forbids, so that the draws feel no pull. The
# approximate posterior under the default priors shows where the data would go.
absorbed_conflicts <- function(model, priors, draws, lower) {
  loose <- anchored(replace(model, names(model$defaults), model$defaults))
  whitened <- with_seed(1, stats::rnorm(100 * length(model$parameters)))
  alone <- call_rust(rust_report, core_spec(loose), whitened, idle_watcher())
  alone <- where_priors_apply(model, matrix(alone, 100, byrow = TRUE))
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
