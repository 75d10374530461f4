# Checks on models and fits that may have been read from a file.

# The version of their saved form. See docs/architecture.md before changing it.
saved_format <- 3L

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
