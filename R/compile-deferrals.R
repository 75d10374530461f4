# A program may leave some points to R. Where `tape$defers` holds, R evaluates the whole function,
# and its slopes come from differences. That is right whatever the trace has made of such a point,
# so an arm that cannot be traced need not block the rest. If the parameters' bounds show that the
# condition never holds, the optimiser drops it, and the program is free of R.

# The parts of the condition that R runs the code being traced, at a point that is not deferred.
reached <- function() {
  list(premise = tape$premise, path = tape$path, defers = tape$defers, failed = tape$has_failed)
}

all_hold <- function(parts) {
  surely(and_not(both(parts$premise, parts$path), either(parts$defers, parts$failed)))
}

note_deferral <- function(when) {
  check_laziness(can_repeat = TRUE)
  tape$defers <- either(tape$defers, when)
}

# Defers the points at which `condition` holds and `place` is reached, unless they are common.
# Returns whether it has.
try_deferring <- function(condition, place = reached()) {
  if (!is_careful() || tape$body_depth > 0) {
    return(FALSE)
  }
  when <- surely(both(both(place$premise, place$path), condition))
  can_defer <- is.complex(when) && is_rare(holds_at_witnesses(and_not(when, place$defers)))
  if (can_defer) note_deferral(when)
  can_defer
}

# For a rule that is right only where `condition` does not hold. `why` is the reason for giving up.
defer_where <- function(condition, why) {
  condition <- untraced(as.vector(condition))
  if (!is.complex(condition)) condition <- any(condition != 0, na.rm = TRUE)
  if (isFALSE(condition)) {
    return(invisible())
  }
  if (length(condition) > 1) condition <- reduce_pairs("|", condition)
  if (!try_deferring(condition)) give_up(why)
}

# Nothing more is traced on this path.
defer_path <- function(why) {
  defer_where(TRUE, why)
  abandon_path()
}

# Traces arguments that R might never evaluate, or only under a handler. So where they fail, the
# point is deferred, and with `heeds_warnings` also where they warn.
eagerly <- function(value, heeds_warnings) {
  outer <- mget(c("failures", "na_tests", "heeded", "has_failed"), tape)
  list2env(list(failures = list(), na_tests = list()), tape)
  if (heeds_warnings) tape$heeded <- union(tape$heeded, "warning")
  on.exit({
    if (!tape$has_ended) {
      fails <- either(any_failure(tape$failures, failure_kinds(tape$failures)), any_na_test())
      if (!isFALSE(fails)) tape$defers <- either(tape$defers, surely(both(tape$premise, fails)))
    }
    list2env(outer, tape)
  })
  value
}

# The same as `merged()`. If the shapes differ, the points of the rarer value are deferred.
merged_or_deferred <- function(test, yes, no, place = reached()) {
  result <- merged(test, yes, no)
  if (!is.null(result)) {
    result
  } else if (try_deferring(test, place)) {
    list(no)
  } else if (is.complex(test) && try_deferring(record("!", test), place)) {
    list(yes)
  }
}

# The program's `values` and whether it `fails`, with R's own where it defers. `in_r()` gives the
# values at a point.
with_deferrals <- function(values, fails, in_r, x) {
  if (isFALSE(tape$defers)) {
    return(c(values, fails))
  }
  size <- length(values)
  calls <- tape$calls
  run <- function(point) {
    assign("deferred", calls$deferred + 1, calls)
    in_r(stats::setNames(point, names(x)))
  }
  numbers <- function(value) if (length(value) == size) as.double(value)
  call <- list(
    functions = functions_of_call(run, numbers, size, "passed"), label = NA_character_,
    lengths = size, firsts = seq_along(x), rows = rep(1, length(x)), varies = rep(TRUE, length(x))
  )
  record("select", tape$defers, record_call(call, x, tape$defers), c(values, fails))
}

is_deferred <- function(program, x) {
  before <- program$calls$deferred
  quietly(program_outputs(program, rbind(x)))
  program$calls$deferred > before
}
