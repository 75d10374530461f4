# Lazy arguments that are first read in an arm.
#
# R evaluates an argument where it is first read, and keeps its value for all later reads. That is
# right for plain arithmetic. But a failure or a solve holds only on the path on which it was
# traced. Say that `function(value, side) if (side > 0) value else 2 * value` is given `chol(a)`.
# `chol()` is traced in the first arm, so its failure is noted only where `side > 0`. The second arm
# would get the kept value, and no failure. So when an arm ends, each argument that has done such a
# thing within it is made lazy again. Where that cannot be done safely, the trace gives up.
#
# R does not tell which arguments it is evaluating, so they are worked out from its stack of calls.

# Arms -------------------------------------------------------------------------------------------

# An arm is `code` that runs in `frame` only where `condition` holds. The caller evaluates it, and
# so all that runs within it lies deeper on the stack than `depth`. It collects the arguments that
# will be `stale` after it.
open_arm <- function(condition, code, frame) {
  count_arm(code)
  arm <- list2env(list(condition = condition, code = code, frame = frame, depth = sys.parent()))
  tape$arms <- c(tape$arms, arm)
  arm
}

close_arm <- function(arm) {
  tape$arms <- tape$arms[-length(tape$arms)]
  renew_arguments(arm)
}

# Runs `read`, which looks at variables that R itself may never read. It counts as an arm in which
# no argument may depend on the path.
looking_ahead <- function(read) {
  arm <- open_arm(TRUE, NULL, environment())
  arm$is_ahead <- TRUE
  value <- with_tape_set(list(is_ahead = TRUE), read())
  close_arm(arm)
  value
}

# Noticing an argument that depends on the path --------------------------------------------------

# Is called where what is traced depends on the path. If that is part of an argument from outside an
# open arm, the argument is marked as stale. What `can_repeat` is a failure, and not an assignment.
check_laziness <- function(can_repeat) {
  if (!length(tape$arms) && !length(tape$open_frames)) {
    return()
  }
  stack <- list(parents = sys.parents(), frames = sys.frames())
  # After a `return()` that may have been taken, the rest of a function is like an arm. The frame's
  # state then serves as one, with no `code` and no `depth`.
  states <- lapply(tape$open_frames, frame_state)
  returned <- Filter(function(state) length(state$returns) > 0, states)
  for (arm in c(tape$arms, returned)) {
    for (number in calls_from_outside(arm, stack)) {
      stale <- if (can_repeat && is.null(arm$is_ahead)) arguments_holding(number, arm, stack)
      if (!length(stale)) give_up_on_argument(sys.call(number))
      arm$stale <- unique(c(arm$stale, stale))
    }
  }
}

# Begins an argument that assigns, and a default that reads a variable which its function changes.
enter_lazy <- function(frame) {
  force(frame)
  check_laziness(can_repeat = FALSE)
  if (is_older_frame(frame, tape$catch$depth) && !identical(frame, tape$catch$frame)) {
    tape$outer_stores <- tape$outer_stores + 1
  }
}

give_up_on_argument <- function(call) {
  what <- if (identical(call[[1]], quote(.atune_lazy))) call[[2]] else shortened(call)
  give_up("`", what, "` is in an argument whose first use depends on a parameter")
}

# Reading R's stack ------------------------------------------------------------------------------

# Zero if its function has ended.
frame_number <- function(frame, frames = sys.frames()) {
  Position(function(other) identical(other, frame), frames, nomatch = 0)
}

is_older_frame <- function(frame, depth) isTRUE(depth > 0) && frame_number(frame) < depth

arm_depth <- function(arm, stack) arm$depth %||% frame_number(arm$frame, stack$frames)

# The numbers of the calls that run within the arm, but are written in an argument from before it.
# A call's parent is the frame in which it is written, or the call itself if that frame has ended.
calls_from_outside <- function(arm, stack) {
  depth <- arm_depth(arm, stack)
  numbers <- seq_along(stack$parents)
  runs_within <- numbers > depth
  has_older_parent <- stack$parents < depth | stack$parents >= numbers
  is_from_outside <- function(number) {
    parent <- stack$parents[number]
    if (parent == 0 || parent >= number || !identical(stack$frames[[parent]], arm$frame)) {
      return(TRUE)
    }
    # It is written in the arm's own function. That is outside the arm if it is a default, or an
    # argument that a closure has kept.
    f <- sys.function(parent)
    call <- sys.call(number)
    is_rewritten(f) && !has_call(arm$code, call) && has_call(list(formals(f), body(f)), call)
  }
  Filter(is_from_outside, numbers[runs_within & has_older_parent])
}

has_call <- function(code, call) {
  attributes(call) <- NULL
  search <- function(x) {
    if (identical(x, call)) {
      return(TRUE)
    }
    for (part in as.list(x)) {
      if (!missing(part) && (is.call(part) || is.list(part)) && search(part)) return(TRUE)
    }
    FALSE
  }
  search(code)
}

# The arguments that will keep the value of a running call: the one that it is written in, and those
# through which that was handed on to the arm. NULL if there may be others.
arguments_holding <- function(number, arm, stack) {
  call <- sys.call(number)
  writer <- stack$parents[number]
  traced_frames <- Filter(function(k) is_rewritten(sys.function(k)), seq_len(arm_depth(arm, stack)))
  found <- list()
  for (k in traced_frames) {
    # The first is a default of the function that wrote the call, or an argument that it passed.
    if (!length(found) && !writer %in% c(k, stack$parents[k])) next
    names <- vapply(found, `[[`, "", "name")
    holds_it <- function(code) has_call(code, call) || any(names %in% all.names(code))
    own <- arguments_where(holds_it, sys.function(k), stack$frames[[k]], stack$parents[k])
    if (is.null(own)) {
      return(NULL)
    }
    found <- c(found, own)
  }
  found
}

# The arguments of one running function whose code `holds_it`, or NULL if one of them cannot be made
# lazy again. Each has its `name`, its `frame`, its `code`, and the `home` in which that is run.
arguments_where <- function(holds_it, f, frame, caller) {
  written <- function(code) eval(call("substitute", code), frame)
  # An element of `...` has no name to assign to.
  if ("..." %in% names(formals(f)) && holds_it(written(quote(list(...))))) {
    return(NULL)
  }
  found <- list()
  for (name in setdiff(names(formals(f)), "...")) {
    # In a list, since the code of an argument that was left out cannot be a variable's value.
    code <- list(written(as.symbol(name)))
    if (!is.language(code[[1]]) || !holds_it(code[[1]])) next
    is_default <- identical(code[[1]], formals(f)[[name]]) &&
      eval(call("missing", as.symbol(name)), frame)
    is_read_by_default <- name %in% unlist(lapply(formals(f), all.names))
    # Another default may keep the value, and `missing()` would notice the change.
    if (is_read_by_default || (is_default && "missing" %in% all.names(body(f)))) {
      return(NULL)
    }
    home <- if (is_default) frame else sys.frame(caller)
    found <- c(found, list(list(name = name, frame = frame, code = code[[1]], home = home)))
  }
  found
}

# Making an argument lazy again ------------------------------------------------------------------

renew_arguments <- function(arm) {
  for (argument in arm$stale) {
    written <- eval(call("substitute", as.symbol(argument$name)), argument$frame)
    # If it is no longer code, the arm has given it a new value.
    if (is.language(written)) {
      code <- call("{", as.call(list(check_running, argument$name, argument$frame)), argument$code)
      eval(call("delayedAssign", argument$name, code, argument$home, argument$frame), baseenv())
    }
  }
}

# Once the function has ended, its caller may have changed what the argument is made from.
check_running <- function(name, frame) {
  if (frame_number(frame) == 0) {
    give_up("`", name, "` is an argument whose first use depends on a parameter")
  }
}
