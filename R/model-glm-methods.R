# How a regression answers the generics of models.

#' @export
core_spec.atune_glm <- function(model) {
  spec <- rows_spec(model)
  if (model$likelihood == "gaussian") {
    last <- ncol(model$reduced)
    spec[c("design", "response", "weights", "offset")] <- list(
      model$reduced[, -last], model$reduced[, last], rep(1, nrow(model$reduced)),
      numeric(nrow(model$reduced))
    )
  }
  spec
}

# The regression's rows that count, as the core takes them.
rows_spec <- function(model) {
  used <- rows_used(model$rows)
  rows <- if (all(used)) model$rows else model$rows[used, ]
  spec <- unclass(model)
  if (!all(used)) spec$design <- model$design[used, , drop = FALSE]
  spec[c("weights", "offset")] <- list(rows$weights * rows$trials, rows$offset)
  if (model$likelihood == "gaussian") {
    constant <- sum(log(rows$weights / (2 * pi))) / 2
    return(c(spec, list(response = rows$y, given = as.double(nrow(rows)), constant = constant)))
  }
  core <- glm_families[[model$likelihood]]$core(rows$y, rows$trials)
  c(
    spec,
    list(
      response = core[[1]], given = model$options[["df"]] %||% 0,
      constant = sum(rows$weights * core[[2]])
    )
  )
}

#' @export
model_traits.atune_glm <- function(model) {
  traits_but(
    NextMethod(), data_size = 1.5 * length(model$design),
    reports_parameters = is.null(glm_families[[model$likelihood]]$report)
  )
}

#' @export
reported_values.atune_glm <- function(model, values) family_form(model, values, "report")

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
  if (length(model$centres)) {
    table$prior[1] <- paste0(table$prior[1], ", with the predictors centred")
  }
  table
}

#' @export
prior_conflicts.atune_glm <- function(model, draws) {
  glm_conflicts(model, family_form(model, draws, "unreport"))
}

#' @export
observed_rows.atune_glm <- function(model) model$rows

#' @export
predictor.atune_glm <- function(model, draws, request) {
  groups <- chosen_terms(group_terms(model), request$terms)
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
  coefficients <- cbind(leading[, seq_len(ncol(data$design)), drop = FALSE], 1)
  shifts <- lapply(data$groups, group_shifts, draws, !isFALSE(request$new_levels))
  list(
    likelihood = model$likelihood, rows = data$rows, aux = family_values(model, leading),
    omitted = data$omitted, categories = model$options$categories,
    eta = function(rows) {
      fixed <- tcrossprod(
        coefficients, cbind(data$design[rows, , drop = FALSE], data$rows$offset[rows])
      )
      Reduce(function(eta, shift) eta + shift(rows), shifts, fixed)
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
  remake <- function(changes, env) {
    if (is.null(model[["arguments"]])) {
      abort("This model was saved without its call. Make it again with `model_glm()`.")
    }
    arguments <- replace(c(list(formula = formula), model$arguments), names(changes), changes)
    known <- as.list(environment(formula), all.names = TRUE)
    environment(arguments$formula) <- list2env(known, parent = env)
    arguments["data"] <- list(tryCatch(eval(arguments[["data"]], env), error = function(e) {
      abort("The model's data cannot be found: ", conditionMessage(e), ". Pass them as `data`.")
    }))
    do.call(model_glm, Filter(Negate(is.null), arguments), envir = env)
  }
  list(
    formula = formula, terms = recipe[["fixed"]] %||% recipe$terms,
    family = glm_family(model$likelihood),
    design = model$design, remake = remake,
    data = function() {
      if (!is.null(recipe[["kept"]])) list2DF(lapply(recipe$data, take_rows, recipe$kept))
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
