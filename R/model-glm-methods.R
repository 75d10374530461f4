# How a regression answers the generics of models.

#' @export
core_spec.atune_glm <- function(model) {
  spec <- rows_spec(model)
  check_core_room(model)
  if (glm_families[[model$likelihood]]$is_least_squares) {
    last <- ncol(model$reduced)
    spec[c("design", "response", "weights", "offset")] <- list(
      model$reduced[, -last], model$reduced[, last], rep(1, nrow(model$reduced)),
      numeric(nrow(model$reduced))
    )
  }
  spec
}

# The count of numbers that the core holds for a regression.
core_size <- function(model) {
  if (!is.null(model[["reduced"]])) {
    return(1.5 * length(model$reduced))
  }
  terms <- group_terms(model)
  1.5 * length(model$design) + 8 * nrow(model$design) + if (length(terms)) {
    model[["factor_size"]] %||% factor_size(terms, ncol(model$design), rows_used(model$rows))
  } else {
    0
  }
}

check_core_room <- function(model) {
  check_doubles(
    core_size(model), "Evaluating this regression", "Use fewer rows, columns or group effects."
  )
}

# The regression's rows that count, as the core takes them.
rows_spec <- function(model) {
  used <- rows_used(model$rows)
  rows <- if (all(used)) model$rows else model$rows[used, ]
  spec <- unclass(model)
  if (!all(used)) spec$design <- model$design[used, , drop = FALSE]
  spec[c("weights", "offset")] <- list(rows$weights * rows$trials, rows$offset)
  spec$df <- model$options[["df"]]
  with_core_priors(c(spec, glm_families[[model$likelihood]]$kernel(rows)))
}

#' @export
model_traits.atune_glm <- function(model) {
  traits_but(
    NextMethod(), data_size = core_size(model),
    reports_parameters = is.null(glm_families[[model$likelihood]]$report)
  )
}

#' @export
reported_values.atune_glm <- function(model, values, ...) family_form(model, values, "report")

# Between the parameters and the columns of a fit, where a family has other ones.
family_form <- function(model, values, direction) {
  convert <- glm_families[[model$likelihood]][[direction]]
  if (is.null(convert)) values else convert(values, own_columns(model), model$options)
}

#' @export
prior_table.atune_glm <- function(model) {
  table <- table_of_priors(model$priors, model$lower[seq_along(model$priors)])
  intercept <- attr(model$design, "assign") == 0
  table$argument <- c(
    ifelse(intercept, "prior_intercept", "prior"), rep("prior_aux", length(own_columns(model)))
  )
  table$argument[table$parameter %in% model[["named_priors"]]] <- "prior"
  if (length(model$centres)) {
    table$prior[1] <- paste0(table$prior[1], ", with the predictors centred")
  }
  table
}

#' @export
prior_conflicts.atune_glm <- function(model, draws) {
  draws <- family_form(model, draws, "unreport")
  structure(
    glm_conflicts(model, draws), pinned = pinning_problem(model, draws, flat_spreads(model, draws))
  )
}

#' @export
observed_rows.atune_glm <- function(model) {
  replace(model$rows, "y", list(own_values(model$rows$y, model$options[["scores"]])))
}

#' @export
predictor.atune_glm <- function(model, draws, request) {
  groups <- chosen_terms(group_terms(model), request$terms, isTRUE(request$redraws))
  data <- if (is.null(request$newdata)) {
    c(unclass(model)[c("design", "rows", "omitted")], list(groups = groups))
  } else {
    new_design(
      model$recipe, model$likelihood, request$newdata, request$needs, request$offset, groups
    )
  }
  if (!is.null(request$offset)) {
    data$rows$offset <- check_numbers(request$offset, "offset", c(1, nrow(data$rows)))
  }
  leading <- family_form(model, draws[, seq_along(model$priors), drop = FALSE], "unreport")
  effects <- lapply(data$groups, group_effects, draws, !isFALSE(request$new_levels))
  new <- Filter(function(term) !is.null(term[["new"]]), effects)
  known <- linear_predictors(leading, data, effects)
  list(
    likelihood = model$likelihood, rows = data$rows, aux = family_values(model, leading),
    omitted = data$omitted, categories = model$options$categories,
    scores = model$options[["scores"]],
    eta = function(rows) sum_over(new, function(term) term$new(rows), known(rows)),
    # The `rows` that have one, and the mean and variance of their linear predictors.
    new_levels = if (length(new)) {
      list(
        rows = sum_over(new, function(term) term$is_new) > 0, eta = known,
        variance = function(rows) sum_over(new, function(term) term$variance(rows))
      )
    }
  )
}

#' @export
coefficient_columns.atune_glm <- function(model, count) {
  seq_len(ncol(model$design) - !is.null(glm_families[[model$likelihood]]$report))
}

#' @export
regression_parts.atune_glm <- function(model) {
  recipe <- model$recipe
  formula <- recipe[["formula"]] %||% stats::formula(recipe$terms)
  list(
    formula = formula, terms = recipe[["fixed"]] %||% recipe$terms,
    family = glm_family(model$likelihood),
    design = model$design,
    remake = function(changes, env) remade_regression(model, formula, changes, env),
    data = function() {
      if (!is.null(recipe[["kept"]])) as_frame(lapply(recipe$data, take_rows, recipe$kept))
    },
    linear = function(newdata, draws) {
      design <- new_design(recipe, model$likelihood, newdata, "mean", 0)$design
      list(
        design = design,
        draws = family_form(model, draws, "unreport")[, seq_len(ncol(design)), drop = FALSE]
      )
    }
  )
}

# Format 1 kept less of the data's form, and not the call of the weights.
#' @export
from_format_1.atune_glm <- function(model) {
  classes <- attr(model$terms, "dataClasses")
  levels <- c(model$levels, stats::setNames(list(model$outcomes), names(classes)[1]))
  form <- function(class, name) {
    if (!is.null(levels[[name]])) {
      column_form(factor(NULL, levels[[name]], exclude = NULL, ordered = class == "ordered"))
    } else if (class == "logical") {
      column_form(NA)
    } else if (class != "other") {
      column_form(matrix(0, 1, if (class == "numeric") 1 else as.numeric(sub(".*[.]", "", class))))
    }
  }
  offset <- Filter(Negate(is.null), list(offset = model$offset_call[[1]]))
  trials <- if (any(model$rows$trials != 1)) "weights" else "none"
  if (classes[[1]] == "nmatrix.2") trials <- "columns"
  model$recipe <- list(
    terms = model$terms, extras = offset, variables = Map(form, classes, names(classes)),
    contrasts = attr(model$design, "contrasts"), trials = trials,
    weighted = trials == "weights" || any(model$rows$weights != 1)
  )
  model[c("terms", "levels", "outcomes", "offset_call")] <- NULL
  model
}
