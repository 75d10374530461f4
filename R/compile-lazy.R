# Code that R evaluates only on some paths: the arms of an `if`, the operands of `&&`, `||` and
# `ifelse()`, and lazy arguments.
#
# An argument is evaluated where it is first read, which may be in one arm, and its value is kept
# for all later reads. That is right for plain arithmetic. But a failure or a solve holds only on
# the path on which it was traced. So an argument that has one is made lazy again after the arm.

# `tape$arms` are the open arms, innermost last. The caller evaluates `code` in `frame`.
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

# Runs `read`, which looks at variables that R itself may never read.
looking_ahead <- function(read) {
  arm <- open_arm(TRUE, NULL, environment())
  arm$is_ahead <- TRUE
  value <- with_tape_set(list(is_ahead = TRUE), read())
  close_arm(arm)
  value
}

# The `value` of `code`, which R evaluates in `frame` only if `condition` holds. It comes in a list,
# or is NULL if the code never ends normally.
operand_if <- function(condition, value, code, frame) {
  if (any(c("<-", "=", "for") %in% all.names(code)) && length(assigned_names(code)$all)) {
    give_up("an assignment within `&&`, `||` or `ifelse()` depends on a parameter")
  }
  outer <- list(path = tape$path, exits = length(frame_state(frame)$exits))
  state <- open_state(environment())
  state$arms <- 1
  tape$path <- both(outer$path, condition)
  arm <- open_arm(condition, code, frame)
  # A failure in the operand returns from this `eval()`.
  result <- eval(quote(list(value)))
  close_arm(arm)
  close_state(environment())
  has_returned <- length(frame_state(frame)$exits) > outer$exits
  tape$path <- if (has_returned) either(tape$path, and_not(outer$path, condition)) else outer$path
  result
}

# `&&` and `||`, whose second operand runs unless the first decides.
short_circuit <- function(op, undecided) {
  plain <- match.fun(strrep(op, 2))
  function(x, y) {
    x <- untraced(x)
    if (!is.complex(x)) {
      if (identical(as.logical(x)[1], !undecided)) {
        return(!undecided)
      }
      return(if (is.complex(y)) record(op, x, y) else plain(x, y))
    }
    goes_on <- record("|", if (undecided) x else record("!", x), record("is.na", x))
    record(op, x, operand_if(goes_on, y, substitute(y), parent.frame())[[1]] %||% NA)
  }
}

# `ifelse()` evaluates each of `yes` and `no` only if an element needs it. `choose` is its rule.
lazy_ifelse <- function(choose) {
  force(choose)
  function(test, yes, no) {
    test <- untraced(test)
    frame <- parent.frame()
    # The rules' own formulas have nothing in their arms that can fail.
    if (!is.complex(test) || !length(test) || tape$in_rule) {
      return(choose(test, yes, no))
    }
    arm <- function(needed, value, code) {
      if (!is.language(code)) value else (operand_if(needed, value, code, frame) %||% list(NA))[[1]]
    }
    yes <- arm(reduce_pairs("|", test), yes, substitute(yes))
    no <- arm(record("!", reduce_pairs("&", test)), no, substitute(no))
    choose(test, yes, no)
  }
}

# Is called where what is traced depends on the path. Unless it can be `repeated`, it must not be
# part of an argument that was made on a wider path.
check_laziness <- function(repeated) {
  if (!length(tape$arms) && !length(tape$catchers)) {
    return()
  }
  stack <- list(parents = sys.parents(), frames = sys.frames())
  # After a `return()` that may have been taken, the rest of a function is like an arm.
  returned <- Filter(function(state) length(state$exits) > 0, lapply(tape$catchers, frame_state))
  for (arm in c(tape$arms, returned)) {
    for (number in older_arguments(arm, stack)) {
      found <- if (repeated && is.null(arm$is_ahead)) holders(number, arm, stack)
      if (!length(found)) refuse_lazy(sys.call(number))
      arm$stale <- unique(c(arm$stale, found))
    }
  }
}

refuse_lazy <- function(call) {
  what <- if (identical(call[[1]], quote(.atune_lazy))) call[[2]] else shortened(call)
  give_up("`", what, "` is in an argument whose first use depends on a parameter")
}

# Zero if its function has ended.
frame_number <- function(frame, frames = sys.frames()) {
  Position(function(other) identical(other, frame), frames, nomatch = 0)
}

is_older_frame <- function(frame, depth) isTRUE(depth > 0) && frame_number(frame) < depth

arm_depth <- function(arm, stack) arm$depth %||% frame_number(arm$frame, stack$frames)

# The numbers of the running calls that belong to arguments from before the arm.
older_arguments <- function(arm, stack) {
  depth <- arm_depth(arm, stack)
  numbers <- seq_along(stack$parents)
  numbers <- numbers[numbers > depth & (stack$parents < depth | stack$parents >= numbers)]
  is_older <- function(number) {
    parent <- stack$parents[number]
    if (parent == 0 || parent >= number || !identical(stack$frames[[parent]], arm$frame)) {
      return(TRUE)
    }
    # The arm's own function may have made it: as a default, or for a closure.
    f <- sys.function(parent)
    call <- sys.call(number)
    is_rewritten(f) && !has_call(arm$code, call) && has_call(list(formals(f), body(f)), call)
  }
  Filter(is_older, numbers)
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

# The arguments that wait for a running call: the one that it is written in, and those through which
# that was handed on to the arm. NULL if there may be others.
holders <- function(number, arm, stack) {
  call <- sys.call(number)
  writer <- stack$parents[number]
  found <- list()
  for (k in Filter(function(k) is_rewritten(sys.function(k)), seq_len(arm_depth(arm, stack)))) {
    if (!length(found) && !writer %in% c(k, stack$parents[k])) next
    names <- vapply(found, `[[`, "", "name")
    waits <- function(code) has_call(code, call) || any(names %in% all.names(code))
    own <- waiting_arguments(sys.function(k), stack$frames[[k]], stack$parents[k], waits)
    if (is.null(own)) {
      return(NULL)
    }
    found <- c(found, own)
  }
  found
}

# Each has its `name`, `frame`, `code`, and the frame in which that is evaluated.
waiting_arguments <- function(f, frame, caller, waits) {
  written <- function(code) eval(call("substitute", code), frame)
  if ("..." %in% names(formals(f)) && waits(written(quote(list(...))))) {
    return(NULL)
  }
  found <- list()
  for (name in setdiff(names(formals(f)), "...")) {
    code <- list(written(as.symbol(name)))
    if (!is.language(code[[1]]) || !waits(code[[1]])) next
    is_default <- identical(code[[1]], formals(f)[[name]]) &&
      eval(call("missing", as.symbol(name)), frame)
    # Another default may keep the value, and `missing()` would notice the change.
    if (name %in% unlist(lapply(formals(f), all.names)) ||
          (is_default && "missing" %in% all.names(body(f)))) {
      return(NULL)
    }
    home <- if (is_default) frame else sys.frame(caller)
    found <- c(found, list(list(name = name, frame = frame, code = code[[1]], home = home)))
  }
  found
}

renew_arguments <- function(arm) {
  for (argument in arm$stale) {
    written <- eval(call("substitute", as.symbol(argument$name)), argument$frame)
    # The arm may have given it a new value.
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

# Begins an argument that assigns, and a default that reads a variable which its function changes.
enter_lazy <- function(frame) {
  force(frame)
  check_laziness(FALSE)
  if (is_older_frame(frame, tape$catch$depth) && !identical(frame, tape$catch$frame)) {
    tape$stores <- tape$stores + 1
  }
}
