# From a formula and data to a checked model frame, and to the recipe that repeats it for new data.

check_data <- function(data, name) {
  if (!is.list(data) && !is.environment(data)) refuse(name, "a data frame", data)
  if (is.data.frame(data) && nrow(data) == 0) {
    abort("`", name, "` is empty: it has no rows. Check how it was read or filtered.")
  }
  data
}

# `extras` holds the calls of `weights`, `subset`, `offset` and `se`, and `groups` the variables
# that only name groups. Returns the `frame` and `recipe`.
glm_frame <- function(formula, data, extras, na_action, groups) {
  failed <- function(e) {
    if (inherits(e, "atune_error")) stop(e)
    if (is.list(data)) explain_failure(formula, data, extras)
    abort("`formula` cannot be evaluated in `data`: ", conditionMessage(e), ". Check its names.")
  }
  force(data)
  made <- tryCatch(evaluate_frame(formula, data, extras, groups), error = failed)
  frame <- made$frame
  if (nrow(frame) == 0) abort("No rows are left in `data`. Check `subset`.")
  for (name in names(frame)) check_labels(frame[[name]], name)
  if (inherits(frame[[1]], "Surv")) frame[[1]] <- plain_survival(frame[[1]])
  made$recipe$variables <- lapply(frame, column_form)
  for (k in which(vapply(frame, is.object, NA))) frame[[k]] <- plain_column(frame[[k]])
  made$frame <- drop_missing(frame, na_action)
  made
}

evaluate_frame <- function(formula, data, extras, groups) {
  terms <- stats::terms(formula, data = if (is.list(data)) data)
  calls <- as.list(attr(terms, "variables"))[-1]
  labels <- as.character(label_columns(calls, groups))
  is_timed <- is_survival_call(calls[[1]], environment(formula))
  if (is_timed) calls[[1]][[1]] <- quote(survival::Surv)
  source <- gather_columns(
    free_names(c(calls, extras)), data, environment(formula), calls[[1]],
    setdiff(labels, unlist(lapply(extras[names(extras) != "subset"], all.vars)))
  )
  env <- environment(terms) <- source$env
  columns <- source$columns
  if (is_timed) calls[[1]] <- frozen_survival(calls[[1]], columns, env)
  check_totals(columns)
  warn_merged_labels(calls, columns, env)
  # `subset` compares labels as the data hold them.
  given <- replace(columns, names(source$codes), source$codes)
  values <- lapply(extras, function(x) read_column(eval(x, given, env), deparse1(x)))
  if (!is.null(extras[["se"]])) {
    values$se <- check_errors(values$se, "zero")
    if (length(values$se) == 1) values$se <- rep(values$se, source$count)
  }
  # What variables learn from the rows, they learn from those with a weight.
  counted <- seq_len(source$count)
  if (is.numeric(values$weights) && length(values$weights) == source$count) {
    counted <- setdiff(counted, which(unclass(values$weights) == 0))
  }
  some <- length(counted) %in% seq_len(source$count - 1)
  seen <- if (some) lapply(columns, take_rows, counted) else columns
  size <- if (some) length(counted) else source$count
  frozen <- lapply(calls, freeze_variable, seen, env, size)
  extras <- lapply(extras[names(extras) != "subset"], freeze_variable, columns, env, source$count)
  unsteady <- vapply(c(frozen, extras), uses_other_rows, NA, columns, env, source$count)
  evaluated <- frozen
  for (k in which(some & unsteady[seq_along(calls)])) {
    value <- eval(frozen[[k]], seen, env)
    if (NROW(value) == size) {
      evaluated[[k]] <- take_rows(value, match(seq_len(source$count), counted))
    }
  }
  attr(terms, "predvars") <- as.call(c(quote(list), evaluated))
  # Missing values are handled afterwards, because na.omit() copies even a complete frame.
  frame <- eval(as.call(c(
    quote(stats::model.frame), quote(terms), data = quote(columns), values,
    if (source$count > 0) list(row = seq_len(source$count)),
    na.action = quote(stats::na.pass)
  )))
  if (is.data.frame(data) && is.null(values$subset) && nrow(frame) == nrow(data)) {
    attr(frame, "row.names") <- .row_names_info(data, 0L) # nolint: object_name_linter.
  }
  for (k in which(vapply(frame, is.object, NA))) {
    frame[[k]] <- read_column(frame[[k]], names(frame)[k])
  }
  terms <- `attr<-`(attr(frame, "terms"), "predvars", as.call(c(quote(list), frozen)))
  list(frame = frame, recipe = list(
    terms = terms, extras = extras, columns = lapply(columns, column_form),
    outside = source$outside, label_columns = labels,
    homes = homes_of(names(env), environment(formula)),
    unsteady = unsteady, data = columns
  ))
}

# The `columns` that have a value per row, from `data` or from `outside` it, and an environment with
# all that does not come from `data`. Long `codes` among the `labels` become factors.
gather_columns <- function(names, data, env, response, labels) {
  if (is.environment(data)) env <- data
  inside <- if (is.list(data)) intersect(names, names(data)) else character()
  twice <- intersect(inside, names(data)[duplicated(names(data))])
  if (length(twice)) abort("`data` has several columns named ", quoted(twice), ". Rename them.")
  columns <- lapply(stats::setNames(nm = inside), function(name) data[[name]])
  env <- capture_names(setdiff(names, inside), env)
  count <- if (is.data.frame(data)) nrow(data) else NROW(try_variable(response, columns, env))
  per_row <- function(x) !is.function(x) && !is.environment(x) && NROW(x) == count
  for (name in inside[!vapply(columns, per_row, NA)]) env[[name]] <- columns[[name]]
  outside <- Filter(per_row, as.list(env, all.names = TRUE))
  columns <- c(Filter(per_row, columns), outside)
  codes <- columns[intersect(labels, names(columns))]
  columns[names(codes)] <- Map(with_long_codes, codes, names(codes))
  codes <- codes[vapply(codes, is.numeric, NA) & vapply(columns[names(codes)], is.factor, NA)]
  columns <- Map(read_column, columns, names(columns))
  list2env(columns[names(outside)], env)
  list(columns = columns, env = env, count = count, outside = names(outside), codes = codes)
}

explain_failure <- function(formula, data, extras) {
  names <- setdiff(c(all.vars(formula), unlist(lapply(extras, all.vars))), ".")
  is_value <- function(name) !is.function(get0(name, environment(formula), ifnotfound = identity))
  absent <- setdiff(names[!vapply(names, is_value, NA)], names(data))
  if (length(absent) && is.data.frame(data)) {
    abort("`data` has no column ", quoted(absent), ". ", missing_column_hint(absent, data))
  }
  check_columns(data[intersect(names, names(data))])
}

drop_missing <- function(frame, na_action) {
  gaps <- names(frame)[vapply(frame, anyNA, NA)]
  if (!length(gaps)) {
    return(frame)
  }
  remedy <- paste0(" missing values (NA) in ", quoted(gaps))
  kept <- tryCatch(match.fun(na_action)(frame), error = function(e) NULL)
  if (is.null(kept) || anyNA(kept)) {
    abort("`na.action` does not remove the", remedy, ". Fill them in, or use `na.omit`.")
  }
  if (nrow(kept) == 0) abort("No rows are left, because of", remedy, ". Leave such columns out.")
  inform("Dropped ", counted(nrow(frame) - nrow(kept), "row"), " with", remedy, ".")
  kept
}

check_columns <- function(columns, used = TRUE) {
  for (name in names(columns)) {
    x <- if (all(used)) columns[[name]] else take_rows(columns[[name]], used)
    if (is.numeric(x) && any(is.infinite(x))) {
      abort(
        "`", name, "` has ", counted(sum(is.infinite(x)), "infinite value"),
        ". Correct them, or set them to NA to drop their rows."
      )
    }
    if (is.character(x) || is.factor(x)) check_text(x, name)
  }
}
