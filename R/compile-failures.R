# What can go wrong at some values of the parameters. `tape$failures` lists, in R's order, each
# failure's kind and the condition under which it happens:
#
# * "stop": the user's code raises an error. Unless it is caught, so does the run.
# * "error": R refuses a matrix, or the condition of an `if`. Unless it is caught, it rejects.
# * "solve": differential equations cannot be solved. It always rejects.
# * "warning": noted only where a handler waits for one. `tape$heeded` has the kinds that any does.

# Notes a failure that happens where `condition` holds on the current path.
note_failure <- function(kind, condition) {
  # A density's formula says for itself what becomes of a matrix with no factor.
  if (tape$in_rule && kind == "error") {
    return()
  }
  check_laziness(can_repeat = TRUE)
  when <- both(tape$path, condition)
  tape$failures[[length(tape$failures) + 1]] <- list(kind = kind, when = when)
  keep_r_from(when)
}

# A call of R must not run where a check before it has failed.
keep_r_from <- function(when) {
  if (is_careful()) tape$has_failed <- either(tape$has_failed, surely(when))
}

# R refuses an `if` whose `test` is NA. With no handler near, the order of such failures does not
# matter, so they are kept apart as `tape$na_tests`, which cost the trace and the program less.
note_na_test <- function(test) {
  if (tape$in_rule) {
    return()
  }
  # A catch outside the rates of equations does not see what fails within them.
  is_in_catch <- !is.null(tape$catch) && tape$catch$depth > tape$body_depth
  if (length(tape$heeded) || is_in_catch) {
    note_failure("error", record("is.na", test))
  } else if (!tape$is_ahead) {
    when <- both(tape$path, record("is.na", test))
    tape$na_tests[[length(tape$na_tests) + 1]] <- when
    keep_r_from(when)
  }
}

any_na_test <- function() {
  if (length(tape$na_tests)) reduce_pairs("|", unlist(tape$na_tests)) else FALSE
}

failure_kinds <- function(failures) vapply(failures, `[[`, "", "kind")

# The condition that a failure of one of these kinds happens.
any_failure <- function(failures, kinds) {
  whens <- lapply(failures[failure_kinds(failures) %in% kinds], `[[`, "when")
  if (length(whens)) reduce_pairs("|", unlist(whens)) else FALSE
}

# Nothing runs after a failure, so each happens only where no earlier one has. Returns failures of
# which at most one happens. Neighbours of one kind become one, since their order does not matter.
first_failures <- function(failures) {
  stretches <- rle(failure_kinds(failures))
  ends <- cumsum(stretches$lengths)
  first <- vector("list", length(ends))
  earlier <- FALSE
  for (i in seq_along(ends)) {
    kind <- stretches$values[[i]]
    neighbours <- failures[seq(to = ends[[i]], length.out = stretches$lengths[[i]])]
    happens <- surely(any_failure(neighbours, kind))
    first[[i]] <- list(kind = kind, when = and_not(happens, earlier))
    earlier <- either(earlier, happens)
  }
  first
}

# Whether the failures that nothing has caught reject the point, and whether they stop the run.
uncaught <- function(failures) {
  first <- first_failures(failures)
  rejects <- either(any_failure(first, c("error", "solve")), any_na_test())
  list(rejects = rejects, stops = any_failure(first, "stop"))
}

traced_stop <- function(...) {
  # A message is not evaluated, since it may be made from traced values.
  may_be_condition <- !is.null(tape$catch) && ...length() == 1 &&
    !is_text_code(unsited(substitute(list(...))[[2]]))
  # One that a handler was given is an environment, and may be raised again.
  if (may_be_condition && inherits(..1, "condition") && !is.environment(..1)) {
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

# Traces a function for a routine to hold. What fails within it does so at the routine's own
# arguments, which no handler outside can know. So failures of these `kinds` make NaN of the first
# element of the `result`, which is a list.
traced_body <- function(result, kinds) {
  fresh <- list(failures = list(), na_tests = list(), heeded = character(), has_failed = FALSE)
  with_tape_set(c(fresh, body_depth = if (tape$body_depth > 0) tape$body_depth else sys.nframe()), {
    force(result)
    if ("stop" %in% setdiff(failure_kinds(tape$failures), kinds)) {
      give_up("the equations may call `stop()`")
    }
    refused <- either(any_failure(first_failures(tape$failures), kinds), any_na_test())
    if (is.complex(refused) && is.list(result) && length(result) && is_number(result[[1]])) {
      result[[1]] <- record("select", refused, NaN, result[[1]])
    }
    result
  })
}
