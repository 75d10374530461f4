# `try()`, `tryCatch()` and their kin, around code that fails at some values of the parameters.
#
# Where a handler's value can stand in for the code's, the program picks between the two. Elsewhere
# the trace goes on as if nothing had failed, and leaves the failure to a scenario.

# The classes of R's condition for each kind of failure.
failure_classes <- list(
  stop = c("simpleError", "error", "condition"), error = c("simpleError", "error", "condition"),
  warning = c("simpleWarning", "warning", "condition")
)

# For each kind of failure that one of the handlers takes, that handler's place.
handler_places <- function(handlers) {
  places <- vapply(failure_classes, function(classes) match(TRUE, names(handlers) %in% classes), 1L)
  places[!is.na(places)]
}

give_up_on_message <- function(...) give_up("a handler reads the message of a failure")

# Its class is known, and its text is not.
unread_condition <- function(kind) {
  condition <- new.env()
  for (name in c("message", "call")) makeActiveBinding(name, give_up_on_message, condition)
  structure(condition, class = failure_classes[[kind]])
}

traced_try_catch <- function(expr, ..., finally = NULL) {
  on.exit(if (!tape$has_ended) finally)
  catching(expr, substitute(expr), parent.frame(), list(...))
}

# It stands for the text of a try-error. It may be passed around, but no function may read it.
unread_text <- "Error : <a message that depends on the parameters>\n"

# Gives up if that text is among the arguments of a function that has no rule.
keep_unread <- function(values) {
  holds_it <- function(x) {
    if (is.list(x)) any(vapply(unclass(x), holds_it, NA)) else is.character(x) && unread_text %in% x
  }
  if (isTRUE(tape$has_unread_text) && holds_it(values)) {
    give_up("it reads the text of a failed `try()`")
  }
}

traced_try <- function(expr, ...) {
  failed <- function(e) {
    tape$has_unread_text <- TRUE
    structure(unread_text, class = "try-error", condition = e)
  }
  tape$lifted[[failed]] <- failed
  catching(expr, substitute(expr), parent.frame(), list(error = failed))
}

# The value of `code` under `handlers`. `value` is the promise of that code, which runs in `frame`.
catching <- function(value, code, frame, handlers) {
  number <- tape$catches <- tape$catches + 1
  places <- handler_places(handlers)
  handle <- function(kind) lift(handlers[[places[[kind]]]])(unread_condition(kind))

  # In a scenario in which this code fails, only its handler runs.
  assumed <- assumed_failure(number)
  if (!is.null(assumed)) {
    for (name in partly_assigned(code)) {
      poison(name, frame, "is assigned in a `try()` or `tryCatch()` that may fail")
    }
    return(handle(assumed))
  }

  # Otherwise the code is traced as if it succeeds, and its failures are collected.
  outer <- begin_catch(names(places), frame, depth = sys.nframe())
  # If it is left by `return()`, or by a `stop()` that ends its path, there is no value to merge.
  on.exit(if (!tape$has_ended) lapply(end_catch(number, names(places), outer), split_off))
  force(value)
  on.exit()
  caught <- end_catch(number, names(places), outer)

  # Each handler's value is merged in where its failure happens, or is left to a scenario.
  for (case in caught) {
    result <- NULL
    if (identical(tape$path, outer$path)) {
      instead <- operand_if(case$when, handle(case$kind), NULL, environment())
      # A handler that always fails has no value, and its own failure has been noted.
      result <- if (is.null(instead)) list(value) else merged(case$when, instead[[1]], value)
    }
    if (is.null(result)) split_off(case) else value <- result[[1]]
  }
  if (length(caught)) lapply(assigned_variables(code), split_when_read, frame, caught)
  value
}

catch_fields <- c("failures", "heeded", "catch", "is_muffled")

# Starts a list of failures for a catch of these `kinds`. Returns the tape's fields from before.
begin_catch <- function(kinds, frame, depth) {
  outer <- mget(c(catch_fields, "has_failed", "outer_stores", "path"), tape)
  if ("warning" %in% kinds) tape$is_muffled <- FALSE
  tape$failures <- list()
  tape$heeded <- union(outer$heeded, kinds)
  tape$catch <- list(depth = depth, frame = frame)
  outer
}

# Hands on the failures that are not of these `kinds`, and returns the others as cases for
# `split_off()`.
end_catch <- function(number, kinds, outer) {
  inner <- tape$failures
  list2env(outer[catch_fields], tape)
  if (!any(failure_kinds(inner) %in% kinds)) {
    tape$failures <- c(outer$failures, inner)
    return(list())
  }
  if (tape$outer_stores > outer$outer_stores) {
    give_up("`try()` or `tryCatch()` changes another function's variables, and may fail")
  }
  first <- first_failures(inner)
  is_caught <- failure_kinds(first) %in% kinds
  tape$failures <- c(outer$failures, first[!is_caught])
  tape$has_failed <- outer$has_failed
  for (failure in first[!is_caught]) keep_r_from(failure$when)
  # Both kinds of error look alike to a handler, so they make one case.
  alike <- list(error = c("stop", "error"), warning = "warning")
  met <- Filter(function(group) any(group %in% failure_kinds(first[is_caught])), alike)
  case <- function(kind) {
    when <- any_failure(first, met[[kind]])
    list(number = number, kind = kind, when = when, order = tape$records)
  }
  lapply(names(met), case)
}

# The variables that code may or may not have assigned when it fails. Its last act is not done.
partly_assigned <- function(code) {
  code <- unsited(code)
  head <- if (is.call(code)) deparse1(code[[1]]) else ""
  if (head %in% c("<-", "=")) {
    return(assigned_variables(code[[3]]))
  }
  if (head != "{" || length(code) == 1) {
    return(assigned_variables(code))
  }
  union(assigned_variables(code[-length(code)]), partly_assigned(code[[length(code)]]))
}

# A variable that failing code has assigned is right only if that code did not fail.
split_when_read <- function(name, frame, caught) {
  if (exists(name, frame, inherits = FALSE)) {
    value <- frame[[name]]
    read <- function() {
      lapply(caught, split_off)
      value
    }
    delayedAssign(name, read(), assign.env = frame)
  }
}

# The trace's own handler keeps the warnings quiet, and must see them.
traced_suppress_warnings <- function(expr, classes = "warning") {
  muffled <- if (any(classes %in% failure_classes$warning)) "warning"
  with_tape_set(list(heeded = setdiff(tape$heeded, muffled), is_muffled = !is.null(muffled)), expr)
}

# A calling handler is there for its effects. Only one that just muffles a warning can be followed.
traced_calling_handlers <- function(expr, ...) {
  handlers <- list(...)
  places <- handler_places(handlers)
  kinds <- names(places)
  heeded <- union(tape$heeded, kinds)
  is_muffled <- if ("warning" %in% kinds) only_muffles(handlers[[places[["warning"]]]])
  if (isTRUE(is_muffled)) {
    kinds <- setdiff(kinds, "warning")
    heeded <- setdiff(heeded, "warning")
  }
  before <- length(tape$failures)
  on.exit({
    inner <- if (!tape$has_ended) tape$failures[seq_along(tape$failures) > before]
    if (any(failure_kinds(inner) %in% kinds)) {
      give_up("a handler of `withCallingHandlers()` runs at some values of the parameters")
    }
  })
  with_tape_set(list(heeded = heeded, is_muffled = is_muffled %||% tape$is_muffled), expr)
}

only_muffles <- function(handler) {
  code <- as_written(body(handler))
  while (is.call(code) && length(code) == 2 && identical(code[[1]], quote(`{`))) code <- code[[2]]
  deparse1(code) %in% paste0(c("invokeRestart", "tryInvokeRestart"), "(\"muffleWarning\")")
}
