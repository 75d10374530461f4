# Checks on models and fits that may have been read from a file.

abort_damaged <- function(what, cause) {
  abort(
    "This ", what, " is damaged: ", cause, ". Restore it from a copy, or make it again.",
    class = "atune_format_error"
  )
}

check_format <- function(format, what) {
  if (length(format) != 1 || !are_counts(format, 1)) abort_damaged(what, "it has no format version")
  if (format > saved_format) {
    abort(
      "This ", what, " has format ", format, ", which is newer than the format ", saved_format,
      " that this version of atune reads. Update atune.",
      class = "atune_format_error"
    )
  }
}

check_model <- function(model) {
  if (!inherits(model, "atune_model") || !is.list(model)) {
    refuse("model", "made by `model_custom()`, `model_glm()` or another `model_` function", model)
  }
  check_format(model[["format"]], "model")
  layout <- attr(model, "layout")
  if (is.null(layout) || !identical(lengths(unclass(model))[names(layout)], layout)) {
    abort_damaged("model", "parts of it are missing or have changed size")
  }
  model
}

# Returns all that a fit holds beside its draws.
fit_record <- function(fit) {
  if (!inherits(fit, "atune_fit")) refuse("fit", "the result of `atune()`", fit)
  record <- attr(fit, "atune")
  if (!is.list(record)) abort_damaged("fit", "its record of the run is missing")
  check_format(record[["format"]], "fit")
  if (!all(vapply(record[c("model", "settings", "chains")], is.list, NA))) {
    abort_damaged("fit", "parts of its record are missing")
  }
  check_model(record$model)
  whole <- function(draws, chain) {
    is.double(draws) && is.list(chain) && is.raw(chain$state) &&
      identical(dim(draws), c(nrow(chain$stats), length(record$variables)))
  }
  if (length(fit) != length(record$chains) || !all(mapply(whole, fit, record$chains))) {
    abort_damaged("fit", "its draws do not match its record")
  }
  record
}
