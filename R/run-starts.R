# Why a handwritten density has no usable start. Each cause is raised as an error that names it.

abort_start <- function(...) abort(..., class = "atune_start_error")

# The result of `search()`, which looks for a random start.
explained_start <- function(model, spec, search) {
  # A count that is not whole draws a warning at each of thousands of tries.
  held <- hold_warnings(tryCatch(search(), error = identity))
  if (inherits(held$value, "error")) {
    candidates <- candidate_starts(spec, 1, 1, 400)
    check_missing_data(model, candidates[1, ], held$value)
    if (inherits(held$value, "atune_start_error")) check_counts_among(model, candidates)
  } else {
    check_continuous(model, spec, held$value)
    # R also takes any huge number for a whole one.
    if (any(abs(held$value) > 1e6)) check_counts_among(model, candidate_starts(spec, 1, 1, 100))
  }
  once_each(lapply(held$warnings, warning))
  if (inherits(held$value, "error")) stop(held$value)
  held$value
}

# For a start that the user gave, at which the log density is `value`.
check_start_causes <- function(model, spec, x, value) {
  if (!is.finite(value)) {
    check_missing_data(model, x)
    return(check_counts_among(model, rbind(x)))
  }
  check_continuous(model, spec, x)
}

# Missing data ---------------------------------------------------------------------------------

# A `failure` that is not atune's is the user's own error, as from `if (NA)`.
check_missing_data <- function(model, x, failure = NULL) {
  incomplete <- names(Filter(has_missing, data_of(model)))
  value <- tryCatch(suppressWarnings(bare_density(model)(x)), error = identity)
  is_missing <- is.atomic(value) && length(value) == 1 && is.na(value)
  if (!is_missing || inherits(failure, "atune_input_error")) {
    return(invisible())
  }
  # Arithmetic may turn NA into NaN, but never the reverse.
  if (length(incomplete) || !is.nan(value)) {
    abort_start(
      "The log density is ", value, " at ", assignments(x), ", probably because ",
      if (length(incomplete)) {
        paste("there are missing values in", quoted(incomplete))
      } else {
        "its data have missing values, or an index or name finds nothing"
      },
      ". Leave those observations out, or make each missing value a parameter."
    )
  }
}

has_missing <- function(x) {
  if (is.list(x)) any(vapply(x, has_missing, NA)) else is.atomic(x) && anyNA(x)
}

# Counts ---------------------------------------------------------------------------------------

# `x` is a point with a finite density. R takes a number within 1e-7 of a whole one for that.
check_continuous <- function(model, spec, x) {
  is_finite_at <- function(i, value) is.finite(quiet_densities(spec, list(replace(x, i, value))))
  is_count <- function(i) {
    beside <- round(x[[i]]) + c(-0.3, -1e-3, 1e-3, 0.3)
    beside <- beside[beside > model$lower[i] & beside < model$upper[i]]
    length(beside) > 1 && is.null(Find(function(value) is_finite_at(i, value), beside))
  }
  whole <- which(abs(x - round(x)) < 1e-6 & abs(x) < 1e6 & model$upper - model$lower >= 1)
  # A narrow support may lie about a whole number too, but it is wider than R's rounding.
  is_narrow <- function(i) {
    beside <- round(x[[i]]) + c(-3e-7, 3e-7) * max(1, abs(x[[i]]))
    is_finite_at(i, beside[1]) || is_finite_at(i, beside[2])
  }
  # A few of them make the point, and each costs evaluations.
  counts <- Filter(function(i) is_count(i) && !is_narrow(i), utils::head(whole, 10))
  if (length(counts)) {
    abort_start(
      "The log density is finite only at whole values of ", quoted(names(x)[counts]),
      ", but parameters must be continuous. Sum a count or a class out: add up the density over ",
      "its possible values inside `log_density`."
    )
  }
}

# Tries whether rounding gives any of these points a finite density.
check_counts_among <- function(model, points) {
  spec <- core_spec(unprepared(model))
  # A parameter between 0 and 1 may be a chance, which must stay as it is, or a class.
  is_unit <- model$upper - model$lower <= 1
  stems <- stems_of(model$parameters)
  groups <- c(list(!is_unit, TRUE), lapply(utils::head(unique(stems), 20), `==`, stems))
  for (group in unique(groups)) {
    rounded <- points
    rounded[, group] <- round(points[, group])
    values <- quiet_densities(spec, list(t(rounded)))
    for (row in utils::head(which(is.finite(values)), 3)) {
      check_continuous(model, spec, rounded[row, ])
    }
  }
}
