# How a regression answers the generics of models.

#' @export
core_spec.atune_glm <- function(model) {
  rows <- model$rows
  used <- rows_used(rows)
  if (!all(used)) rows <- rows[used, ]
  spec <- unclass(model)
  if (model$likelihood == "gaussian") {
    last <- ncol(model$reduced)
    spec$design <- model$reduced[, -last]
    return(c(spec, list(
      response = model$reduced[, last], weights = rep(1, nrow(model$reduced)),
      offset = numeric(nrow(model$reduced)), observations = as.double(nrow(rows)),
      constant = sum(log(rows$weights / (2 * pi))) / 2
    )))
  }
  if (!all(used)) spec$design <- model$design[used, , drop = FALSE]
  binomial <- glm_families[[model$likelihood]]$support == "binomial"
  constants <- if (binomial) lchoose(rows$trials, rows$y) else -lgamma(rows$y + 1)
  c(spec, list(
    response = rows$y / rows$trials, weights = rows$weights * rows$trials, offset = rows$offset,
    constant = sum(rows$weights * constants)
  ))
}

#' @export
model_traits.atune_glm <- function(model) traits_but(NextMethod(), data_size = length(model$design))

#' @export
prior_table.atune_glm <- function(model) {
  table <- NextMethod()
  intercept <- attr(model$design, "assign") == 0
  table$argument <- c(
    ifelse(intercept, "prior_intercept", "prior"), "prior_aux"
  )[seq_len(nrow(table))]
  if (length(model$centres)) {
    table$prior[1] <- paste0(table$prior[1], ", with the predictors centred")
  }
  table
}

#' @export
prior_conflicts.atune_glm <- function(model, draws) glm_conflicts(model, draws)

#' @export
observed_rows.atune_glm <- function(model) model$rows

#' @export
predictor.atune_glm <- function(model, draws, request) {
  data <- if (is.null(request$newdata)) {
    unclass(model)[c("design", "rows", "omitted")]
  } else {
    new_design(model$recipe, model$likelihood, request$newdata, request$needs, request$offset)
  }
  if (!is.null(request$offset)) {
    data$rows$offset <- check_numbers(request$offset, "offset", c(1, nrow(data$rows)))
  }
  coefficients <- cbind(draws[, seq_len(ncol(data$design)), drop = FALSE], 1)
  list(
    likelihood = model$likelihood, rows = data$rows, aux = draws[, ncol(draws)],
    omitted = data$omitted,
    eta = function(rows) {
      tcrossprod(coefficients, cbind(data$design[rows, , drop = FALSE], data$rows$offset[rows]))
    }
  )
}

#' @export
coefficient_columns.atune_glm <- function(model, count) seq_len(ncol(model$design))

#' @export
regression_parts.atune_glm <- function(model) {
  formula <- stats::formula(model$recipe$terms)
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
    formula = formula, terms = model$recipe$terms, family = glm_family(model$likelihood),
    design = model$design, remake = remake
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
