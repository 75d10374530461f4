# What can go wrong at some values of the parameters. `tape$failures` lists, in R's order, each
# failure's kind and the condition under which it happens:
#
# * "stop": the user's code raises an error. Unless it is caught, so does the run.
# * "error": R refuses a matrix, or the condition of an `if`. Unless it is caught, it rejects.
# * "solve": differential equations cannot be solved. It always rejects.
# * "warning": noted only where a handler waits for one. `tape$heeded` has the kinds that any does.

note_failure <- function(kind, condition) {
  # A density's formula says for itself what becomes of a matrix with no factor.
  if (tape$in_rule && kind == "error") {
    return()
  }
  check_laziness(TRUE)
  tape$failures[[length(tape$failures) + 1]] <- list(kind = kind, when = both(tape$path, condition))
}

# R refuses an `if` whose `test` is NA. With no handler near, the order of such failures does not
# matter, so they are kept apart as `tape$refusals`, which cost the trace and the program less.
note_condition <- function(test) {
  if (tape$in_rule) {
    return()
  }
  if (length(tape$heeded) || (!is.null(tape$catch) && tape$catch$depth > tape$rates_depth)) {
    note_failure("error", record("is.na", test))
  } else if (!tape$is_ahead) {
    tape$refusals[[length(tape$refusals) + 1]] <- both(tape$path, record("is.na", test))
  }
}

any_refusal <- function() {
  if (length(tape$refusals)) reduce_pairs("|", unlist(tape$refusals)) else FALSE
}

failure_kinds <- function(failures) vapply(failures, `[[`, "", "kind")

any_failure <- function(failures, kinds) {
  whens <- lapply(failures[failure_kinds(failures) %in% kinds], `[[`, "when")
  if (length(whens)) reduce_pairs("|", unlist(whens)) else FALSE
}

# Nothing runs after a failure. Returns failures of which at most one happens.
first_failures <- function(failures) {
  runs <- rle(failure_kinds(failures))
  earlier <- FALSE
  first_of <- function(run, kind) {
    happens <- surely(any_failure(run, kind))
    when <- and_not(happens, earlier)
    earlier <<- either(earlier, happens)
    list(kind = kind, when = when)
  }
  unname(Map(first_of, split(failures, rep(seq_along(runs$values), runs$lengths)), runs$values))
}

# Whether the failures that nothing has caught reject the point, and whether they stop the run.
uncaught <- function(failures) {
  first <- first_failures(failures)
  rejects <- either(any_failure(first, c("error", "solve")), any_refusal())
  list(rejects = rejects, stops = any_failure(first, "stop"))
}

traced_stop <- function(...) {
  if (!is.null(tape$catch) && ...length() == 1 && !is_text_code(substitute(list(...))[[2]]) &&
        inherits(..1, "condition") && !is.environment(..1)) {
    give_up("`tryCatch()` may catch a condition of the function's own")
  }
  note_failure("stop", TRUE)
  abandon_path()
}

is_text_code <- function(code) {
  is.call(code) && deparse1(code[[1]]) %in% c("paste", "paste0", "sprintf", "gettextf")
}

traced_stopifnot <- function(...) {
  for (i in seq_len(...length())) {
    holds <- untraced(...elt(i))
    if (is.complex(holds)) {
      note_failure("stop", record("!", surely(reduce_pairs("&", holds))))
    } else if (!isTRUE(all(holds))) {
      traced_stop()
    }
  }
}

# R's mathematical functions warn where they make NaN of numbers. `traced` is the rule of one.
warning_of_nan <- function(traced) {
  force(traced)
  function(...) {
    arguments <- list(...)
    if (tape$in_rule || !is_traced(arguments)) {
      return(traced(...))
    }
    value <- with_tape_set(list(in_rule = TRUE, heeded = character()), traced(...))
    if ("warning" %in% tape$heeded && is.complex(value) && length(value)) {
      made <- record("is.na", value)
      for (x in Filter(function(x) is_number(x) && length(x), arguments)) {
        made <- and_not(made, record("is.na", x))
      }
      note_failure("warning", reduce_pairs("|", made))
    }
    value
  }
}
