# Each check returns its argument in the type that the Rust code expects.

refuse <- function(name, wanted, x) {
  abort("`", name, "` must be ", wanted, ", but it is ", describe(x), ".")
}

are_numbers <- function(x) is.numeric(x) && length(x) > 0 && !anyNA(x)

are_counts <- function(x, least = 0, most = Inf) {
  are_numbers(x) && all(is.finite(x) & x == round(x) & x >= least & x <= most)
}

check_count <- function(x, name, least = 1, most = .Machine$integer.max) {
  if (length(x) != 1 || !are_counts(x, least, most)) {
    refuse(name, paste("one whole number from", least, "to", format(most, scientific = FALSE)), x)
  }
  as.double(x)
}

# `lengths` lists the allowed lengths. NULL allows any but zero.
check_numbers <- function(x, name, lengths = 1, above = -Inf, below = Inf) {
  if (inherits(x, "integer64")) x <- as.double(x)
  fits <- are_numbers(x) && (is.null(lengths) || length(x) %in% lengths)
  if (!fits || !all(x > above & x < below)) {
    how_many <- paste(unique(lengths), collapse = " or ")
    refuse(name, trimws(paste0(
      how_many, " finite number", if (how_many != "1") "s",
      if (above > -Inf) paste(" above", above),
      if (below < Inf) paste(" and below", below)
    )), x)
  }
  as.double(x)
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) refuse(name, "TRUE or FALSE", x)
  isTRUE(x)
}

check_choice <- function(x, name, choices) {
  if (!is.character(x) || length(x) != 1 || !x %in% choices) {
    refuse(name, paste("one of", enumerate(dQuote(choices, FALSE), most = Inf)), x)
  }
  as.vector(x)
}

check_optional_names <- function(x, name, what) {
  if (!is.null(x) && (!is.character(x) || !length(x) || anyNA(x))) {
    refuse(name, paste0("names of ", what, ", or NULL"), x)
  }
}

check_function <- function(x, name, optional = FALSE) {
  if (!is.function(x) && !(optional && is.null(x))) {
    refuse(name, if (optional) "a function or NULL" else "a function", x)
  }
  x
}

check_times <- function(times, count) {
  times <- check_numbers(times, "times", count)
  if (is.unsorted(times, strictly = TRUE) || times[1] < 0) {
    refuse("times", "increasing and not negative", times)
  }
  times
}

check_dots_empty <- function(...) {
  if (...length() > 0) {
    given <- setdiff(...names(), c("", NA))
    abort(
      if (length(given)) paste("There is no argument", quoted(given)) else "Too many arguments",
      ". See the function's help page for those that it takes."
    )
  }
}

warn_unused <- function(names, why) {
  warn(
    "The argument ", quoted(names), " has no effect, ", why, ".", class = "atune_argument_warning"
  )
}

# A method must take `...`, and scripts may fill it, so this warns where other functions refuse.
warn_dots <- function(...) {
  if (...length() > 0) {
    names <- ...names() %||% character(...length())
    names[is.na(names) | !nzchar(names)] <- "without a name"
    warn_unused(names, "since this method does not take it. Its help page lists those that it does")
  }
}

check_probability <- function(x, name) check_numbers(x, name, above = 0, below = 1)

# A vector stands for a diagonal matrix.
check_positive_definite <- function(x, name) {
  values <- check_numbers(x, name, NULL)
  remedy <- " Give a symmetric positive definite matrix, or its diagonal as a positive vector."
  if (is.matrix(x)) {
    values <- matrix(values, nrow(x))
    if (nrow(x) != ncol(x) || !isSymmetric(values, tol = 1e-6)) {
      abort("`", name, "` is not square and symmetric.", remedy)
    }
    values <- (values + t(values)) / 2
  }
  negative <- which((if (is.matrix(x)) diag(values) else values) <= 0)
  if (length(negative)) {
    abort("`", name, "` is not positive definite: see entry ", enumerate(negative), ".", remedy)
  }
  if (is.matrix(x) && is.null(tryCatch(chol(values), error = function(e) NULL))) {
    abort("`", name, "` is not positive definite.", remedy)
  }
  values
}

check_installed <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(purpose, " needs the package ", package, ". Install it and try again.")
  }
}
