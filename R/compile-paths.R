# The path is the condition under which R would run the code being traced. An arm narrows it, and a
# `return()` or a `stop()` ends it. The trace then goes on with the next path that is still open.

# The logic of conditions. What is known while tracing adds nothing to the graph.
both <- function(a, b) if (isTRUE(a)) b else if (isTRUE(b)) a else record("&", a, b)

either <- function(a, b) if (isFALSE(a)) b else if (isFALSE(b)) a else record("|", a, b)

and_not <- function(a, b) if (isFALSE(b)) a else both(a, record("!", b))

# FALSE where a condition is NA.
surely <- function(a) if (is.complex(a)) and_not(a, record("is.na", a)) else isTRUE(a)

# A frame has a state while it has an open arm, or a `return()` that may have been taken. Else NULL.
frame_state <- function(frame) get0(".atune_state", frame, inherits = FALSE)

open_state <- function(frame) {
  state <- frame_state(frame)
  if (is.null(state)) {
    state <- frame$.atune_state <- list2env(list(
      frame = frame,
      # The path, and the count of all open arms, at the time when the state was opened.
      entry_path = tape$path, arms_outside = length(tape$arms),
      # The count of the frame's own open arms.
      open_arms = 0,
      # The `path` and the `value` of each `return()` so far, and the longest way to one of them.
      returns = list(), way = 0,
      # The names of the vectors that the open arms change in place. See `long_vectors()`.
      in_place = NULL,
      # Whether it has had a loop that is unrolled, and the innermost open block of each kind.
      has_jumps = FALSE, blocks = list()
    ))
    tape$open_frames <- c(tape$open_frames, frame)
  }
  state
}

close_state <- function(frame) {
  rm(".atune_state", envir = frame)
  tape$open_frames <- Filter(function(other) !identical(other, frame), tape$open_frames)
}

close_if_done <- function(state) {
  if (state$open_arms == 0 && !length(state$returns)) {
    # With no `return()`, only a failure can have narrowed the path. Where one has happened, it does
    # not matter what else is computed, and no call of R is made.
    if (!isFALSE(tape$path)) tape$path <- state$entry_path
    close_state(state$frame)
  }
}

# The path, given that the frame runs and has not returned. A lazy argument's value must not depend
# on the arm in which it was first read.
path_within <- function(state) {
  if (isTRUE(state$entry_path) || state$has_jumps) {
    return(tape$path)
  }
  arms <- tape$arms[seq_along(tape$arms) > state$arms_outside]
  Reduce(both, lapply(arms, `[[`, "condition"), TRUE)
}

# A `return()` that is taken only at some points ends its path, and not its function. The value is
# kept for `leave_frame()`.
traced_return <- function(value = NULL) {
  frame <- parent.frame()
  force(value)
  state <- frame_state(frame)
  if (is.null(state)) return_from(frame, value)
  state$returns <- c(state$returns, list(list(path = path_within(state), value = value)))
  state$way <- max(state$way, tape$way)
  abandon_path()
}

# Nothing more runs on this path, so this never returns. It jumps out of the innermost open arm. A
# frame with no open arm has no path left, and gives what its `return()`s gave.
abandon_path <- function() {
  tape$path <- FALSE
  tape$dead_ends <- tape$dead_ends + 1
  if (!length(tape$open_frames)) end_scenario()
  frame <- tape$open_frames[[length(tape$open_frames)]]
  return_from(frame, if (frame_state(frame)$open_arms == 0) leave_frame(NULL, frame))
}

# R's own `return()` in `frame`. It ends the innermost `eval()` in that frame, which is how an arm
# is run, or else the frame's function.
return_from <- function(frame, value) {
  do.call(.Primitive("return"), list(value), quote = TRUE, envir = frame)
}

# The value of a function or `with()`, over all the ways in which it may have ended. `value` is that
# of its last line, if a path reaches that.
leave_frame <- function(value, frame) {
  force(value)
  state <- frame_state(frame)
  if (is.null(state)) {
    return(value)
  }
  latest_first <- rev(state$returns)
  if (!isFALSE(tape$path)) latest_first <- c(list(list(value = value)), latest_first)
  close_state(frame)
  renew_arguments(state)
  tape$way <- max(tape$way, state$way)
  # Every path through the function ends in a `stop()`, and so does its caller's.
  if (!length(latest_first)) abandon_path()
  tape$path <- state$entry_path
  # Where the paths of two hold, R takes the earlier `return()`.
  value <- latest_first[[1]]$value
  for (earlier in latest_first[-1]) {
    value <- must_merge(
      earlier$path, earlier$value, value, "the value of `return()`", merged_or_deferred
    )
  }
  value
}
