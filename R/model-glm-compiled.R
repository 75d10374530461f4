# A regression that no kernel of the core covers. Its statements are compiled for each run, and the
# core finds and whitens its effects as in any program. It samples partial correlations, which are
# free of one another.

new_compiled_glm <- function(fields, prior_only) {
  fields[c("reduced", "defaults")] <- NULL
  fields <- with_smooth_effects(with_group_starts(fields))
  if (prior_only) {
    fields$label <- paste("the prior of a", fields$label)
  } else {
    check_program_room(fields)
    warn_far_slopes(fields)
  }
  kind <- c(if (prior_only) "prior_only", "compiled_glm", "glm")
  do.call(new_model, c(list(kind = kind), fields), quote = TRUE)
}

with_group_starts <- function(fields) {
  added <- length(fields$parameters) - length(fields$start_centre)
  centre <- c(fields$start_centre, numeric(added))
  radius <- c(fields$start_radius, rep(1, added))
  sds <- columns_in(fields[["groups"]], "sds")
  used <- rows_used(fields$rows)
  for (term in fields[["groups"]]) {
    sizes <- fields$group_sizes[match(term$sds, sds)]
    centre[term$sds] <- log(sizes / 2)
    # Far from zero, wider starts would put the rows' predictors out of all range.
    reach <- part_unit(term, fields$scales$response) /
      usable(sqrt(colMeans(term$design[used, , drop = FALSE]^2)), 1)
    radius[term$effects] <- pmin(sizes, reach)[col(term$effects)] / 2
  }
  replace(fields, c("start_centre", "start_radius"), list(centre, radius))
}

with_smooth_effects <- function(fields) {
  for (k in seq_along(fields$smooths)) {
    smooth <- fields$smooths[[k]]
    count <- length(smooth$penalised)
    fields$smooths[[k]]$effects <- length(fields$parameters) + seq_len(count)
    added <- list(
      parameters = sprintf("r_%s[%d]", smooth_name(smooth), seq_len(count)),
      lower = rep(-Inf, count), upper = rep(Inf, count), start_centre = numeric(count),
      start_radius = rep(exp(fields$start_centre[smooth$sds]), lengths(smooth$blocks))
    )
    fields[names(added)] <- Map(c, fields[names(added)], added)
  }
  fields$parameters <- make.unique(fields$parameters)
  fields
}

# The entries of all designs, and about as many operations as a row's likelihood takes.
program_size <- function(model) {
  width <- function(predictor) {
    terms <- c(list(predictor), predictor$groups, predictor$smooths)
    sum(vapply(terms, function(term) ncol(term$design), 0))
  }
  as.double(sum(rows_used(model$rows))) * (50 + sum(vapply(predictors_of(model), width, 0)))
}

check_program_room <- function(model) {
  remedy <- "Use fewer rows or columns, or join equal rows with `weights`."
  if (program_size(model) > 2 * most_nodes) {
    abort(
      "This regression is too large to compile: it has ", counted(nrow(model$rows), "row"),
      ", and there is room for about ",
      format(signif(nrow(model$rows) * 2 * most_nodes / program_size(model), 2), big.mark = ",",
             scientific = FALSE), ". ", remedy
    )
  }
  check_doubles(12 * program_size(model), "Compiling this regression", remedy)
}

# The kernels' search for the second mode that such slopes can have does not run here.
warn_far_slopes <- function(fields) {
  for (term in fields[["groups"]]) {
    far <- far_columns(term, rows_used(fields$rows), remote_share)
    if (length(far)) {
      warn_data(
        "The slopes of ", quoted(term$names[far]), " for `", term$group, "` have their intercepts ",
        "and priors at zero, far from the data. That can pin them, or give a second mode that the ",
        "chains miss. Centre the predictor."
      )
    }
  }
}

wide_terms <- function(model) Filter(function(term) length(term$names) > 2, group_terms(model))

# The parameters, from a row of the sampled ones for each draw.
with_correlations <- function(terms, values) {
  for (term in terms) {
    places <- term$correlations
    values[, places] <- from_partials(values[, places, drop = FALSE], length(term$names))
  }
  values
}

regression_program <- function(model) {
  statements <- regression_statements(model)
  terms <- lapply(wide_terms(model), `[`, c("names", "correlations"))
  density <- function(x) {
    volume <- function(term) {
      sum(partial_powers(length(term$names)) * log1p(-x[term$correlations]^2))
    }
    total_log_density(statements, with_correlations(terms, t(x))) + sum_over(terms, volume)
  }
  program <- compile_density(density, model)
  if (is.character(program)) {
    abort("This regression cannot be compiled, because ", program, ". Use fewer rows or columns.")
  }
  program
}

#' @export
prepare_model.atune_compiled_glm <- function(model, points = NULL) {
  `attr<-`(model, "prepared", list(program = core_spec(model)))
}

#' @export
core_spec.atune_compiled_glm <- function(model) program_of(model) %||% regression_program(model)

#' @export
spec_at_point.atune_compiled_glm <- function(model, x) own_scale_spec(model)

#' @export
own_scale_spec.atune_compiled_glm <- function(model) {
  if (length(wide_terms(model))) statements_spec(model) else core_spec(model)
}

#' @export
model_traits.atune_compiled_glm <- function(model) {
  traits <- NextMethod()
  traits_but(
    traits, thread_size = sum(program_of(model)$bytes) / 8,
    reports_parameters = traits$reports_parameters && !length(wide_terms(model))
  )
}

#' @export
reported_values.atune_compiled_glm <- function(model, values, ...) {
  family_form(model, with_correlations(wide_terms(model), values), "report")
}

#' @export
as_start.atune_compiled_glm <- function(model, x) {
  x <- check_point(x, "init", model)
  for (term in wide_terms(model)) {
    x[term$correlations] <- to_partials(x[term$correlations], length(term$names))
  }
  if (anyNA(x)) abort_correlated_start()
  x
}

#' @export
wall_advice.atune_compiled_glm <- function(model) "tighter priors or fewer terms"

#' @export
prior_conflicts.atune_compiled_glm <- function(model, draws) {
  draws <- family_form(model, draws, "unreport")
  pulled <- pulled_sides(model, draws)
  sides <- glm_conflicts(model, draws)
  pulled[seq_along(sides)] <- ifelse(sides == 0, pulled[seq_along(sides)], sides)
  structure(
    c(pulled, numeric(length(columns_in(model[["groups"]], "correlations")))),
    pinned = pinning_problem(model, draws, flat_spreads(model, draws))
  )
}
