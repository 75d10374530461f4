# The columns that a user's `derived` adds to a fit.

#' @export
without_reports.atune_custom <- function(model) sealed(replace(model, "derived", list(NULL)))

#' @export
reported_values.atune_custom <- function(model, values, ...) with_derived(model, values, values)

# Adds the values derived from the sampled `values` to the fit's `own` columns.
with_derived <- function(model, values, own) {
  if (is.null(model$derived)) {
    return(own)
  }
  f <- user_function(model, "derived")
  compiles <- !isFALSE(model$compile) && nrow(values) >= 200
  derived <- (if (compiles) compiled_derived(model, f, values)) %||% derived_in_r(f, values)
  names <- colnames(derived) %||% character(ncol(derived))
  colnames(derived) <- ifelse(nzchar(names), names, paste0("derived[", seq_along(names), "]"))
  # Observations may share a name.
  for (stem in check_stems) {
    columns <- columns_of_vector(stem, colnames(derived))
    if (anyDuplicated(colnames(derived)[columns])) {
      colnames(derived)[columns] <- element_names(stem, length(columns))
    }
  }
  taken <- duplicated(c(colnames(own), colnames(derived)))[-seq_len(ncol(own))]
  if (any(taken)) {
    abort("`derived` repeats the name ", quoted(colnames(derived)[taken]), ". Use another.")
  }
  cbind(own, derived)
}

# NULL unless the program gives what R gives at a few rows.
compiled_derived <- function(model, f, values) {
  outputs <- function(value) {
    value <- flatten_derived(value)
    if (!is_number(value) || !length(value)) give_up("its result is not numbers")
    stats::setNames(as.vector(value), names(value))
  }
  checked <- unique(round(seq(1, nrow(values), length.out = 5)))
  witnesses <- function(spec) values[checked, , drop = FALSE]
  program <- compile_function(f, model, outputs, c(passes_off(), "effects"), witnesses)
  if (is.character(program) || length(program$labels)) {
    return(NULL)
  }
  expected <- derived_in_r(f, values[checked, , drop = FALSE])
  if (!identical(colnames(expected), program$names)) {
    return(NULL)
  }
  derived <- room_for_columns(nrow(values), ncol(expected), program$names)
  for (rows in pieces_of(nrow(values), ncol(derived))) {
    outputs <- program_outputs(program, values[rows, , drop = FALSE])
    fails <- ncol(outputs)
    # R would have something to say of a failure or a NaN.
    if (fails != ncol(derived) + 1 || anyNA(outputs) || any(outputs[, fails] != 0)) {
      return(NULL)
    }
    derived[rows, ] <- outputs[, -fails]
  }
  if (derived_agree(program, expected, derived[checked, ])) derived
}

flatten_derived <- function(result) if (is.list(result)) unlist(result) else as_named_vector(result)

# Names decide the columns, in whatever order they come.
derived_in_r <- function(f, values) {
  renamed <- FALSE
  for (i in seq_len(nrow(values))) {
    result <- flatten_derived(f(stats::setNames(values[i, ], colnames(values))))
    if (i == 1) first <- result
    usable <- is.numeric(result) || is.logical(result)
    if (!usable || length(result) != length(first) || !length(result)) {
      abort("`derived` must return equally many numbers each time, not ", describe(result), ".")
    }
    if (i == 1) derived <- room_for_columns(nrow(values), length(first), names(first))
    if (!identical(names(result), names(first))) {
      order <- match(names(first), names(result))
      fits <- length(order) && !anyNA(order) && !anyDuplicated(order)
      if (fits) result <- result[order] else renamed <- TRUE
    }
    derived[i, ] <- as.double(result)
  }
  if (renamed) {
    warn("`derived` returns other names at some draws than at the first, so its values are taken ",
         "by position. Give them the same names each time.", class = "atune_derived_warning")
  }
  derived
}
