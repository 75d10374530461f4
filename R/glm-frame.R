# From a formula and data, as people hold them, to a checked model frame.

check_data <- function(data, name) {
  if (!is.list(data) && !is.environment(data)) refuse(name, "a data frame", data)
  if (is.data.frame(data) && nrow(data) == 0) {
    abort("`", name, "` is empty: it has no rows. Check how it was read or filtered.")
  }
  data
}

glm_frame <- function(formula, data, extras, na_action) {
  force(data)
  # Missing values are handled afterwards, because na.omit() copies even a complete frame.
  call <- as.call(c(quote(stats::model.frame), quote(formula), data = quote(data), extras,
                    na.action = quote(stats::na.pass)))
  frame <- tryCatch(eval(call), error = function(e) {
    if (is.list(data)) check_columns(data[intersect(all.vars(formula), names(data))])
    abort("`formula` cannot be evaluated in `data`: ", conditionMessage(e), ". Check its names.")
  })
  if (nrow(frame) == 0) abort("No rows are left in `data`. Check `subset`.")
  frame <- drop_missing(frame, na_action)
  check_columns(frame)
  for (name in names(frame)[-1]) frame[[name]] <- as_predictor(frame[[name]], name)
  frame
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

check_columns <- function(columns) {
  for (name in names(columns)) {
    x <- columns[[name]]
    if (is.numeric(x) && any(is.infinite(x))) {
      abort(
        "`", name, "` has ", counted(sum(is.infinite(x)), "infinite value"),
        ". Correct them, or set them to NA to drop their rows."
      )
    }
    if (is.character(x) || is.factor(x)) check_text(x, name)
  }
}

check_text <- function(x, name) {
  values <- as.character(unique(x[!is.na(x)]))
  numeric <- grepl("^ *[-+]?[0-9][0-9., ]*([eE][-+]?[0-9]+)? *$", values, useBytes = TRUE)
  if (!length(values) || mean(numeric) < 0.75) {
    return(invisible())
  }
  commas <- numeric & grepl(",", values, fixed = TRUE, useBytes = TRUE)
  if (any(commas) && (is.character(x) || length(values) > 10)) {
    abort(
      "`", name, "` holds numbers as text with commas, such as \"", values[commas][1], "\". ",
      "For decimal commas, read the file with `read.csv2()` or `dec = \",\"`."
    )
  }
  if (is.character(x) && length(values) > 2) {
    warn(
      "`", name, "` holds numbers as text",
      if (!all(numeric)) paste0(" (and \"", values[!numeric][1], "\")"),
      ", so each value counts as a category. Convert it with `as.numeric()` or `factor()`.",
      class = "atune_data_warning"
    )
  }
}

as_predictor <- function(x, name) {
  if (!is.character(x) && !is.factor(x)) {
    return(x)
  }
  if (is.character(x) || length(unique(x)) < nlevels(x)) x <- factor(x)
  twins <- duplicated(gsub("^\\s+|\\s+$", "", levels(x), useBytes = TRUE))
  if (any(twins)) {
    warn(
      "`", name, "` has categories that differ only in spaces, such as \"", levels(x)[twins][1],
      "\". Merge them with `trimws()`.",
      class = "atune_data_warning"
    )
  }
  if (nlevels(x) < 2) {
    abort("`", name, "` is constant: its only value is \"", levels(x), "\". Leave it out.")
  }
  x
}
