# From new data to a design and rows, by the recipe of the fit.

# The `rows` of new data, and the `predictors` with their designs. `needs` is "mean" for
# predictions, "noise" for replicated data and "response" for likelihoods. An `offset` replaces
# those of `eta`.
new_design <- function(recipe, likelihood, newdata, needs, offset, predictors) {
  if (!is.data.frame(check_data(newdata, "newdata"))) refuse("newdata", "a data frame", newdata)
  source <- new_columns(recipe, newdata)
  check_group_columns(recipe, source, do.call(c, lapply(predictors, `[[`, "groups")))
  calls <- as.list(attr(recipe$terms, "predvars"))[-1]
  values <- list()
  value <- function(k) {
    name <- names(recipe$variables)[k]
    values[[name]] <<- values[[name]] %||% new_variable(recipe, source, k, calls[[k]], name)
  }
  extra <- function(name) {
    k <- length(calls) + match(name, names(recipe$extras))
    if (!is.na(k)) new_variable(recipe, source, k, recipe$extras[[name]], paste0("(", name, ")"))
  }
  one <- function(predictor, name) {
    has_offsets <- name != "eta" || is.null(offset)
    frame <- new_frame(predictor, nrow(newdata), has_offsets, function(variable) {
      value(match(variable, names(recipe$variables)))
    })
    argument <- if (name == "eta" && has_offsets) extra("offset")
    with_new_rows(predictor, frame, argument, recipe)
  }
  predictors <- Map(one, predictors, names(predictors))
  rows <- data.frame(trials = rep(1, nrow(newdata)), weights = 1)
  if (needs != "mean") rows <- new_rows(recipe, likelihood, source, needs, value, extra)
  if (needs != "mean" && !is.null(recipe$extras[["se"]])) {
    rows$se <- new_errors(recipe, source, needs, extra)
  }
  list(predictors = predictors, rows = rows)
}

# The variables that a predictor reads. `value()` gives one by its name.
new_frame <- function(predictor, count, has_offsets, value) {
  terms <- stats::delete.response(predictor$terms)
  of_group <- function(term) c(variable_names(term$terms), term$factors)
  names <- unique(unname(c(
    variable_names(terms), unlist(lapply(predictor$groups, of_group)),
    unlist(lapply(predictor$smooths, `[[`, "variables"))
  )))
  replaced <- if (!has_offsets) names[attr(terms, "offset")]
  structure(
    lapply(names, function(name) if (name %in% replaced) numeric(count) else value(name)),
    names = names, terms = terms, row.names = seq_len(count), class = "data.frame"
  )
}

with_new_rows <- function(predictor, frame, offset, recipe) {
  terms <- attr(frame, "terms")
  predictor$offset <- glm_offset(terms, frame, offset)
  predictor$design <- glm_design(terms, frame, predictor$contrasts)
  predictor$groups <- lapply(predictor$groups, function(term) {
    design <- glm_design(term$terms, frame, attr(term$design, "contrasts"))
    term$design <- design_columns(design, term[["picked"]] %||% TRUE)
    replace(term, "keys", list(new_keys(term, frame, recipe)))
  })
  predictor <- with_smooth_designs(predictor, frame)
  predictor$design <- unname(predictor$design)
  predictor
}

# A new study without a standard error is predicted without sampling error.
new_errors <- function(recipe, source, needs, extra) {
  if (is.numeric(recipe$extras$se) && length(recipe$extras$se) == 1) {
    return(recipe$extras$se)
  }
  if (needs == "response") {
    return(check_errors(extra("se"), "positive"))
  }
  if (is_in_newdata(recipe$extras$se, recipe, source)) {
    return(check_errors(extra("se"), "zero"))
  }
  inform(
    "`newdata` does not give `se = ", deparse1(recipe$extras$se), "`, so the prediction is of ",
    "the true effect, without sampling error."
  )
  0
}

is_in_newdata <- function(call, recipe, source) {
  !is.null(call) && !length(absent_columns(recipe, source, call)) &&
    NROW(try_variable(call, source$columns, environment(recipe$terms))) == nrow(source$data)
}

new_columns <- function(recipe, newdata) {
  names <- if (is.null(recipe$columns)) names(newdata) else names(recipe$columns)
  names <- intersect(names, names(newdata))
  one <- function(name) {
    x <- newdata[[name]]
    form <- recipe$columns[[name]]
    # As labels, long whole numbers must keep all their digits.
    if (!inherits(x, "integer64") || !identical(form$type, "category")) x <- read_column(x, name)
    if (!is.null(form)) x <- conform_column(x, form, name, recipe$data[[name]])
    if (name %in% recipe[["label_columns"]]) with_number_type(x, recipe$data[[name]]) else x
  }
  list(columns = lapply(stats::setNames(nm = names), one), data = newdata)
}

# For columns that only multilevel terms need, the likely wish is to leave those terms out.
check_group_columns <- function(recipe, source, groups) {
  fixed <- all.vars(stats::delete.response(recipe[["fixed"]] %||% recipe$terms))
  calls <- as.list(attr(recipe$terms, "variables"))[-1]
  for (term in groups) {
    needed <- calls[variable_names(recipe$terms) %in% c(variable_names(term$terms), term$factors)]
    absent <- unlist(lapply(needed, absent_columns, recipe = recipe, source = source))
    absent <- setdiff(absent, recipe$outside)
    if (length(absent) && all(intersect(fixed, names(recipe$columns)) %in% names(source$columns))) {
      near <- names(source$data)[text_key(names(source$data)) %in% text_key(absent)]
      abort(
        "`newdata` has no column ", quoted(absent), ", which the term for `", term$group,
        "` needs. ",
        if (length(near)) paste0("It has ", quoted(near), ": names must match exactly. "),
        "Add it, with NA for a new group, or set `re.form = NA` to predict for a typical group."
      )
    }
  }
}

absent_columns <- function(recipe, source, call) {
  setdiff(intersect(free_names(list(call)), names(recipe$columns)), names(source$columns))
}

new_variable <- function(recipe, source, k, call, name) {
  term <- if (startsWith(name, "(")) paste(gsub("[()]", "", name), "=", deparse1(call)) else name
  absent <- absent_columns(recipe, source, call)
  lacking <- setdiff(absent, recipe$outside)
  if (length(lacking)) {
    abort("`newdata` has no column ", quoted(lacking), ". ",
          missing_column_hint(lacking, source$data))
  }
  x <- tryCatch(
    eval(call, source$columns, environment(recipe$terms)),
    error = function(e) abort("`newdata` does not fit `", term, "`: ", conditionMessage(e), ".")
  )
  fixed <- "Make it a column of `data` and of `newdata`."
  if (NROW(x) != nrow(source$data)) {
    abort("`", term, "` has ", counted(NROW(x), "value"), " but `newdata` has ",
          counted(nrow(source$data), "row"), ", so it does not come from `newdata`. ", fixed)
  }
  unsteady <- recipe$unsteady[k] %||%
    uses_other_rows(call, source$columns, environment(recipe$terms), NROW(x))
  if (length(absent) || unsteady) {
    warn(
      "`", term, "` ", if (length(absent)) "does not come from `newdata`" else "uses other rows",
      ", so a row's value may differ from that in the fit. ", fixed, class = "atune_newdata_warning"
    )
  }
  if (k == 1 && inherits(x, "Surv")) x <- plain_survival(x)
  form <- if (!name %in% recipe[["labels"]]) recipe$variables[[name]]
  as_fitted(read_column(x, name), form, name, is_response = k == 1)
}

as_fitted <- function(x, form, name, is_response) {
  if (is.null(form)) {
    return(plain_column(x))
  }
  x <- conform_column(x, replace(form, "names", list(NULL)), name)
  if (NCOL(x) == form$width && setequal(colnames(x), form$names)) {
    x <- in_column_order(x, form$names, name)
  }
  alike <- column_type(x) == form$type || (is_response && is.logical(x)) ||
    (is_response && form$type == "logical" && is.numeric(x))
  if (!alike || NCOL(x) != form$width) abort_other_type(x, form, name)
  new <- if (!form$text && form$type == "category") setdiff(levels(x), form$levels)
  if (length(new)) {
    near <- form$levels[match(loose_key(new[1]), loose_key(form$levels))]
    abort("`newdata` does not fit the model: `", name, "` has the new level \"", new[1], "\". Use ",
          if (is.na(near)) paste("one of", quoted(form$levels)) else paste0("\"", near, "\""), ".")
  }
  plain_column(x)
}

new_rows <- function(recipe, likelihood, source, needs, value, extra) {
  count <- nrow(source$data)
  known <- function(call) is_in_newdata(call, recipe, source)
  assume <- function(what, one) {
    warn("`newdata` does not give ", what, ", so each row has ", one, ". Add the columns that the ",
         "fit used.", class = "atune_newdata_warning")
    rep(1, count)
  }
  weights <- rep(1, count)
  matters <- needs == "response" || recipe$trials == "weights" ||
    family_of(likelihood)$weighs_variance
  if (known(recipe$extras$weights)) {
    weights <- extra("weights")
  } else if (recipe$weighted && matters) {
    weights <- assume("the `weights`", if (recipe$trials == "weights") "one trial" else "weight 1")
  }
  if (needs == "response") {
    return(response_rows(value(1), names(recipe$variables)[1], weights, likelihood, recipe$trials))
  }
  if (recipe$trials == "weights") {
    return(data.frame(trials = weights, weights = 1))
  }
  trials <- if (recipe$trials == "columns") new_trials(recipe, source, known, value) else 1
  data.frame(trials = trials %||% assume("the trials in `cbind()`", "one trial"), weights)
}

# In `cbind(r, m - r)` the trials do not depend on `r`, which new rows often lack.
new_trials <- function(recipe, source, known, value) {
  response <- attr(recipe$terms, "predvars")[[2]]
  given <- if (known(response)) rowSums(value(1))
  if (call_name(response) == "cbind" && is.symbol(response[[2]]) && anyNA(given %||% NA)) {
    with_successes <- function(successes) {
      columns <- source$columns
      columns[[as.character(response[[2]])]] <- rep(successes, nrow(source$data))
      if (length(absent_columns(recipe, list(columns = columns), response))) {
        return(NULL)
      }
      both <- try_variable(response, columns, environment(recipe$terms))
      if (is.matrix(both)) rowSums(both)
    }
    if (identical(with_successes(0), with_successes(1))) given <- with_successes(0) %||% given
  }
  if (!all(is.na(given))) given
}
