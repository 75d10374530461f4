# How a regression answers the generics of models.

#' @export
core_spec.atune_glm <- function(model) {
  spec <- rows_spec(model)
  check_core_room(model)
  if (family_of(model$likelihood)$is_least_squares) {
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
  terms <- if (inherits(model, "atune_multilevel")) group_terms(model)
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
  rows <- used_rows(model$rows)
  spec <- unclass(model)
  if (!all(used)) spec$design <- model$design[used, , drop = FALSE]
  spec[c("weights", "offset")] <- list(rows$weights * rows$trials, rows$offset)
  spec$df <- model$options[["df"]]
  with_core_priors(c(spec, family_of(model$likelihood)$kernel(rows)))
}

#' @export
model_traits.atune_glm <- function(model) {
  traits_but(
    NextMethod(), data_size = core_size(model),
    reports_parameters = is.null(family_of(model$likelihood)$report)
  )
}

#' @export
reported_values.atune_glm <- function(model, values, ...) family_form(model, values, "report")

# Between the parameters and the columns of a fit, where a family has other ones.
family_form <- function(model, values, direction) {
  convert <- family_of(model$likelihood)[[direction]]
  if (is.null(convert)) values else convert(values, own_columns(model), model$options)
}

#' @export
prior_table.atune_glm <- function(model) {
  table <- table_of_priors(model$priors, model$lower[seq_along(model$priors)])
  table$argument <- "prior"
  table$argument[which(attr(model$design, "assign") == 0)] <- "prior_intercept"
  own <- table$parameter[own_columns(model)]
  is_first <- stems_of(own) == stems_of(own[1]) & !family_of(model$likelihood)$is_dispersed
  only_by_name <- c(columns_in(model[["parts"]], "columns"), own_columns(model)[!is_first])
  table$argument[own_columns(model)] <- "prior_aux"
  table$argument[only_by_name] <- "prior = list()"
  table$argument[columns_in(model[["smooths"]], "sds")] <- "prior_smooth"
  table$argument[table$parameter %in% model[["named_priors"]]] <- "prior"
  for (predictor in predictors_of(model)) {
    first <- predictor$columns[1][length(predictor$centres) > 0]
    table$prior[first] <- sprintf("%s, with the predictors centred", table$prior[first])
  }
  correlations <- model$parameters[columns_in(model[["groups"]], "correlations")]
  rbind(
    table,
    if (length(model$sd_priors)) cbind(table_of_priors(model$sd_priors, 0), argument = "prior_sd"),
    if (length(correlations)) {
      data.frame(parameter = correlations, prior = format(model$prior_cor), argument = "prior_cor")
    }
  )
}

abort_correlated_start <- function() {
  abort("`init` has correlations that no covariance matrix has. Use weaker ones.")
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
  data <- requested_data(model, request)
  draws[, seq_along(model$priors)] <- family_form(
    model, draws[, seq_along(model$priors), drop = FALSE], "unreport"
  )
  values <- lapply(data$predictors, predictor_values, draws, !isFALSE(request$new_levels))
  with_new <- Filter(function(one) !is.null(one[["variance"]]), values)
  c(lapply(values, `[[`, "whole"), list(
    likelihood = model$likelihood, rows = data$rows, aux = family_values(model, draws),
    omitted = data$omitted, categories = model$options$categories,
    scores = model$options[["scores"]],
    # The `rows` that have one, and for each predictor concerned its mean and variance.
    new_levels = if (length(with_new)) {
      list(
        rows = sum_over(with_new, function(one) one$is_new) > 0,
        known = lapply(with_new, `[[`, "known"), variance = lapply(with_new, `[[`, "variance")
      )
    }
  ))
}

# The `predictors` and `rows` that a request asks for.
requested_data <- function(model, request) {
  model$groups <- chosen_terms(group_terms(model), request$terms, isTRUE(request$redraws))
  predictors <- predictors_of(model)
  predictors <- predictors[intersect(names(predictors), request[["parts"]] %||% predictor_names)]
  data <- if (is.null(request$newdata)) {
    list(predictors = predictors, rows = model$rows, omitted = model$omitted)
  } else {
    new_design(
      model$recipe, model$likelihood, request$newdata, request$needs, request$offset, predictors
    )
  }
  # Only a comparison with the observations allows for how those came to be seen.
  if (request$needs != "response") data$rows$entry <- NULL
  if (!is.null(request$offset) && "eta" %in% names(predictors)) {
    offset <- check_numbers(request$offset, "offset", c(1, nrow(data$rows)))
    data$predictors$eta$offset <- rep_len(offset, nrow(data$rows))
  }
  data
}

# Functions of row numbers: a predictor's `whole` values, and if there are new levels its `known`
# part and the `variance` of the rest.
predictor_values <- function(predictor, draws, allows_new) {
  effects <- lapply(predictor$groups, group_effects, draws, allows_new)
  new <- Filter(function(term) !is.null(term[["new"]]), effects)
  known <- linear_predictors(draws, predictor, effects)
  c(
    list(whole = function(rows) sum_over(new, function(term) term$new(rows), known(rows))),
    if (length(new)) {
      list(
        known = known, is_new = sum_over(new, function(term) term$is_new) > 0,
        variance = function(rows) sum_over(new, function(term) term$variance(rows))
      )
    }
  )
}

#' @export
coefficient_columns.atune_glm <- function(model, count) {
  columns <- columns_in(predictors_of(model), "columns")
  if (is.null(family_of(model$likelihood)$report)) columns else columns[-length(columns)]
}

#' @export
leading_columns.atune_glm <- function(model, count) {
  effects <- columns_in(c(model[["groups"]], model[["smooths"]]), "effects")
  seq_len(min(effects - 1, count))
}

#' @export
group_terms.atune_glm <- function(model) model[["groups"]] %||% list()

#' @export
smooth_terms.atune_glm <- function(model) model[["smooths"]] %||% list()

#' @export
regression_parts.atune_glm <- function(model) {
  recipe <- model$recipe
  formula <- recipe[["formula"]] %||% stats::formula(recipe$terms)
  predictors <- predictors_of(model)
  list(
    formula = formula, sides = recipe[["sides"]], terms = predictors$eta$terms,
    family = glm_family(model$likelihood), design = model$design, predictors = predictors,
    remake = function(changes, env) remade_regression(model, formula, changes, env),
    data = function() {
      if (!is.null(recipe[["kept"]])) as_frame(lapply(recipe$data, take_rows, recipe$kept))
    },
    smooth_values = function(smooth, draws, data) {
      made <- smooth_designs(smooth, data)
      columns <- c(predictors[[part_of(smooth)]]$columns[smooth$places], smooth$effects)
      draws <- family_form(model, draws, "unreport")[, columns, drop = FALSE]
      tcrossprod(draws, cbind(made$free, made$design))
    },
    population = function(parts) population_terms(predictors[parts], recipe$terms),
    linear = function(newdata, draws, part = "eta") {
      predictor <- replace(predictors[[part]], "groups", list(list()))
      # emmeans adds the offsets itself.
      made <- new_design(recipe, model$likelihood, newdata, "mean", 0, list(eta = predictor))
      smooths <- made$predictors$eta$smooths
      columns <- c(predictor$columns, columns_in(smooths, "effects"))
      list(
        design = do.call(cbind, lapply(c(made$predictors, smooths), `[[`, "design")),
        draws = family_form(model, draws, "unreport")[, columns, drop = FALSE]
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
