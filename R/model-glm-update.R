# Making a regression again, with some of its arguments changed.

# `changes` has the expressions of the `row_arguments` as they were written in `env`, the `call` and
# `value` of `data`, and other arguments' values. Its formulas may have dots.
remade_regression <- function(model, formula, changes, env) {
  if (is.null(model[["arguments"]])) {
    abort("This model was saved without its call. Make it again with `model_glm()`.")
  }
  arguments <- replace(c(list(formula = NULL), model$arguments), names(changes), changes)
  written <- changes[intersect(names(changes), c(part_arguments, row_arguments))]
  data <- if ("data" %in% names(changes)) {
    c(changes[["data"]], is_whole = TRUE)
  } else {
    c(list(call = model$arguments[["data"]]), data_again(model, env))
  }
  arguments$formula <- if (!is.null(changes[["formula"]])) {
    stats::update.formula(formula, changes[["formula"]])
  } else if (data$is_whole && !is.null(model$recipe[["dotted"]])) {
    stats::as.formula(model$recipe$dotted)
  } else {
    formula
  }
  environment(arguments$formula) <- variables_again(
    model, environment(formula), unlist(lapply(written, all.names)),
    environment(changes[["formula"]] %||% 0) %||% env
  )
  for (part in predictor_names[-1]) {
    name <- part_arguments[[part]]
    side <- model$recipe[["sides"]][[part]]
    arguments[[name]] <- side_again(side, changes, name, arguments$formula)
  }
  arguments$data <- data$value
  # NULL is the default of the others, while `prior_intercept` follows `prior` unless it is given.
  arguments <- arguments[!vapply(arguments, is.null, NA) | names(arguments) == "prior_intercept"]
  remade <- do.call(model_glm, arguments, envir = env)
  warn_new_split(model, formula, remade)
  remade$arguments["data"] <- list(data$call)
  remade$recipe$data_homes <- if ("data" %in% names(changes)) {
    data_homes(data$call, env)
  } else {
    model$recipe[["data_homes"]]
  }
  sealed(remade)
}

# In a changed one, a dot stands for what it had.
side_again <- function(side, changes, name, formula) {
  if (!name %in% names(changes)) {
    return(if (!is.null(side)) `environment<-`(side, environment(formula)))
  }
  change <- formula_of_text(changes[[name]], environment(formula))
  if (!inherits(change, "formula") || !"." %in% all.vars(change)) {
    return(change)
  }
  `environment<-`(stats::update.formula(side %||% ~1, change), environment(formula))
}

# In format 2, whose terms have no `picked`, `||` left the columns of one predictor correlated.
warn_new_split <- function(model, formula, remade) {
  joined <- Filter(function(term) is.null(term[["picked"]]) && length(term$names) > 1, model$groups)
  splits <- function(formula, term) {
    holds <- function(bar) {
      bar$is_split && bar$group == term$group && !attr(term$terms, "intercept") &&
        all(labels(term$terms) %in% labels(bar$terms))
    }
    any(vapply(split_formula(formula, NULL)$bars, holds, NA))
  }
  for (term in if (length(remade$groups)) joined) {
    if (splits(formula, term) && splits(remade$recipe$formula, term)) {
      warn_data(
        "This fit was saved by a version in which `||` left the effects of `", labels(term$terms),
        "` for `", term$group, "` correlated. In the new fit they are not. To keep the old model, ",
        "write that part as `(", deparse1(term$terms[[2]]), " | ", term$group, ")`."
      )
    }
  }
}

data_homes <- function(call, env) {
  homes_of(if (is.language(call)) all.vars(call) else character(), env)
}

# The variables outside the data: as they are now if the caller sees the very same ones, or has just
# `written` their names, and else as the model saw them.
variables_again <- function(model, captured, written, env) {
  known <- as.list(captured, all.names = TRUE)
  now <- homes_of(names(known) %||% character(), env)
  is_live <- function(name) {
    exists(name, env) &&
      (name %in% written || identical(now[[name]], model$recipe[["homes"]][[name]]))
  }
  live <- vapply(names(now), is_live, NA)
  list2env(known[!live], parent = env)
}

# As for glm(), the data are looked up where `update()` is called.
data_again <- function(model, env) {
  call <- model$arguments[["data"]]
  recipe <- model$recipe
  kept <- recipe$data[setdiff(names(recipe$data), recipe$outside)]
  data <- tryCatch(eval(call, env), error = identity)
  if (is.null(call)) {
    return(list(is_whole = TRUE))
  }
  if (inherits(data, "error") || !(is.list(data) || is.environment(data))) {
    if (!length(kept)) abort("The model's data cannot be found. Pass them as `data`.")
    inform("`", deparse1(call), "` cannot be found, so the model's own columns are used.")
    return(list(value = as_frame(kept), is_whole = FALSE))
  }
  then <- recipe[["data_homes"]]
  agrees <- function(name) same_values(data[[name]], kept[[name]])
  if (!is.null(then) && !identical(then, data_homes(call, env)) &&
        !all(vapply(names(kept), agrees, NA))) {
    warn_data(
      "`", deparse1(call), "` is another object here than where the model was made, and holds ",
      "other data. They are used. Pass `data` to say which you mean."
    )
  }
  list(value = data, is_whole = TRUE)
}
