# Messages are pasted, never interpolated, because they hold the user's own text.
new_condition <- function(text, class, ...) {
  structure(class = c(class, "condition"), list(message = text, call = NULL, ...))
}

abort <- function(..., class = "atune_input_error", fields = list()) {
  condition <- new_condition(paste0(...), c(class, "atune_error", "error"))
  condition[names(fields)] <- fields
  stop(condition)
}

warn <- function(..., class) {
  warning(new_condition(paste0(...), c(class, "atune_warning", "warning")))
}

inform <- function(...) {
  message(new_condition(paste0(..., "\n"), c("atune_message", "message")))
}

enumerate <- function(items, most = 5) {
  text <- paste(utils::head(items, most), collapse = ", ")
  if (length(items) > most) paste(text, "and", length(items) - most, "more") else text
}

quoted <- function(names, most = 5) enumerate(paste0("`", names, "`"), most)

counted <- function(count, noun) {
  paste0(format(count, big.mark = ",", scientific = FALSE), " ", noun, if (count != 1) "s")
}

assignments <- function(x) enumerate(paste(names(x), "=", signif(x, 6)), most = 10)

with_ellipsis <- function(text, most) {
  if (nchar(text) > most) paste(substr(text, 1, most - 4), "...") else text
}

describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && length(x) %in% 1:4 && !is.object(x)) {
    with_ellipsis(deparse1(as.vector(x)), 200)
  } else {
    paste0("of class ", class(x)[1], " and length ", length(x))
  }
}

# Keeps as many warnings as R itself would.
hold_warnings <- function(code) {
  warnings <- list()
  value <- withCallingHandlers(code, warning = function(condition) {
    if (length(warnings) < 50) warnings[[length(warnings) + 1]] <<- condition
    tryInvokeRestart("muffleWarning")
  })
  list(value = value, warnings = warnings)
}

# Lets through the first warning of each kind: of each class for atune's own, else of each text.
once_each <- function(code) {
  seen <- character()
  withCallingHandlers(code, warning = function(condition) {
    kind <- if (inherits(condition, "atune_warning")) {
      class(condition)[1]
    } else {
      conditionMessage(condition)
    }
    if (kind %in% seen) tryInvokeRestart("muffleWarning")
    seen <<- c(seen, kind)
  })
}
