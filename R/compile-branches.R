# Control flow that depends on a parameter. Both arms of an `if` are traced, and the program picks
# between their results. `tape$path` is the condition under which the code being traced would run.
#
# A frame with an open arm, or with a `return()` that may have been taken, has a state: its `exits`,
# its count of `arms`, and the path on `entry`, with the count of all arms `outside`. Such frames
# are the `tape$catchers`.

both <- function(a, b) if (isTRUE(a)) b else if (isTRUE(b)) a else record("&", a, b)

either <- function(a, b) if (isFALSE(a)) b else if (isFALSE(b)) a else record("|", a, b)

and_not <- function(a, b) if (isFALSE(b)) a else both(a, record("!", b))

# FALSE where a condition is NA.
surely <- function(a) if (is.complex(a)) and_not(a, record("is.na", a)) else isTRUE(a)

frame_state <- function(frame) get0(".atune_state", frame, inherits = FALSE)

open_state <- function(frame) {
  state <- frame_state(frame)
  if (is.null(state)) {
    state <- frame$.atune_state <- list2env(list(
      frame = frame, exits = list(), arms = 0, entry = tape$path, outside = length(tape$arms),
      merging = NULL, way = 0
    ))
    tape$catchers <- c(tape$catchers, frame)
  }
  state
}

# The path, given that the frame runs and has not returned. A lazy argument's value must not depend
# on the arm in which it was first read.
path_within <- function(state) {
  if (isTRUE(state$entry)) {
    return(tape$path)
  }
  arms <- tape$arms[seq_along(tape$arms) > state$outside]
  Reduce(both, lapply(arms, `[[`, "condition"), TRUE)
}

close_state <- function(frame) {
  rm(".atune_state", envir = frame)
  tape$catchers <- Filter(function(other) !identical(other, frame), tape$catchers)
}

# NULL if the two cannot be told apart at run time, and else a list with the value.
merged <- function(test, yes, no) {
  if (identical(yes, no)) {
    return(list(yes))
  }
  if (is.list(yes) && is.list(no) && identical(attributes(yes), attributes(no)) &&
        length(yes) == length(no)) {
    parts <- Map(merged, list(test), unclass(yes), unclass(no))
    return(if (all(lengths(parts) > 0)) list(with_shape(unlist(parts, FALSE), yes)))
  }
  if (is_number(yes) && is_number(no) && length(yes) == length(no)) merged_numbers(test, yes, no)
}

is_number <- function(x) is.complex(x) || is.numeric(x) || is.logical(x)

merged_numbers <- function(test, yes, no) {
  shape <- function(x) list(dim(x), names(x), oldClass(x))
  # A single number's names and dimensions come and go by accident.
  if (length(yes) > 1 && !identical(shape(yes), shape(no))) {
    return(NULL)
  }
  result <- if (is.complex(yes)) yes else no
  differs <- which(yes != no | is.na(yes) | is.na(no))
  result[differs] <- record("select", test, yes[differs], no[differs])
  list(result)
}

must_merge <- function(test, yes, no, what) {
  result <- merged(test, yes, no)
  if (is.null(result)) give_up(what, " has a type or length that depends on a parameter")
  result[[1]]
}

# The value of a function or `with()`, over all the ways in which it may have ended.
leave_frame <- function(value, frame) {
  force(value)
  state <- frame_state(frame)
  if (is.null(state)) {
    return(value)
  }
  exits <- rev(state$exits)
  if (!isFALSE(tape$path)) exits <- c(list(list(value = value)), exits)
  close_state(frame)
  renew_arguments(state)
  tape$way <- max(tape$way, state$way)
  if (!length(exits)) abandon_path()
  tape$path <- state$entry
  choose <- function(rest, exit) must_merge(exit$path, exit$value, rest, "the value of `return()`")
  Reduce(choose, exits[-1], exits[[1]]$value)
}

return_from <- function(frame, value) {
  do.call(.Primitive("return"), list(value), quote = TRUE, envir = frame)
}

traced_return <- function(value = NULL) {
  frame <- parent.frame()
  force(value)
  state <- frame_state(frame)
  if (is.null(state)) return_from(frame, value)
  state$exits <- c(state$exits, list(list(path = path_within(state), value = value)))
  state$way <- max(state$way, tape$way)
  abandon_path()
}

# Nothing more runs on this path. Goes on with the innermost arm's rival, or with the exits so far.
abandon_path <- function() {
  tape$path <- FALSE
  tape$exits <- tape$exits + 1
  if (!length(tape$catchers)) end_scenario()
  frame <- tape$catchers[[length(tape$catchers)]]
  return_from(frame, if (frame_state(frame)$arms == 0) leave_frame(NULL, frame))
}

traced_if <- function(site, test, yes, no = NULL) {
  if (is.complex(test)) {
    test <- untraced(test)
    if (is.complex(test)) {
      return(branch(site, test, substitute(yes), substitute(no), parent.frame()))
    }
  }
  if (test) yes else no
}

absent <- structure(list(), class = "absent")

branch <- function(site, test, yes, no, frame) {
  if (length(test) != 1) give_up("the condition of an `if` is not one value")
  site$assigned <- site$assigned %||% assigned_names(as.call(c(quote(`{`), site$arms)))
  if (site$assigned$jumps) give_up("`break` or `next` depends on a parameter")
  test <- as.vector(test)
  count_branch()
  note_condition(test)
  state <- open_state(frame)
  outer <- list(path = tape$path, merging = state$merging, way = tape$way)
  # Copying a long vector for each arm would make a loop over its elements quadratic.
  is_long <- function(name) is_number(x <- get0(name, frame, inherits = FALSE)) && length(x) > 32
  long <- function() Filter(is_long, setdiff(site$assigned$all, site$assigned$whole))
  state$merging <- union(outer$merging, looking_ahead(long))
  names <- setdiff(site$assigned$all, state$merging)
  look <- function() mget(names, frame, ifnotfound = list(absent))
  before <- looking_ahead(look)
  run <- function(code, condition) {
    set_variables(before, frame)
    start <- tape$path <- both(outer$path, condition)
    state$arms <- state$arms + 1
    tape$way <- outer$way
    arm <- open_arm(condition, code, frame)
    value <- eval(code, frame)
    close_arm(arm)
    state$arms <- state$arms - 1
    list(
      value = value, variables = look(), path = tape$path, whole = identical(start, tape$path),
      way = if (isFALSE(tape$path)) outer$way else tape$way
    )
  }
  yes <- run(yes, test)
  no <- run(no, record("!", test))
  state$merging <- outer$merging
  tape$way <- max(yes$way, no$way)
  tape$path <- if (yes$whole && no$whole) outer$path else either(yes$path, no$path)
  if (state$arms == 0 && !length(state$exits)) {
    # Where a failure has cut the path short, it does not matter what else runs.
    if (!isFALSE(tape$path)) tape$path <- state$entry
    close_state(frame)
  }
  join_arms(test, yes, no, frame, site$idle)
}

join_arms <- function(test, yes, no, frame, idle) {
  if (isFALSE(tape$path)) abandon_path()
  if (isFALSE(yes$path) || isFALSE(no$path)) {
    alive <- if (isFALSE(yes$path)) no else yes
    set_variables(alive$variables, frame)
    return(alive$value)
  }
  for (name in names(yes$variables)) {
    inherited <- get0(name, parent.env(frame), ifnotfound = absent)
    if (is.function(inherited)) inherited <- absent
    values <- lapply(list(yes$variables[[name]], no$variables[[name]]), function(value) {
      if (identical(value, absent)) inherited else value
    })
    values <- Filter(function(value) !identical(value, absent), values)
    value <- if (length(values) == 2) merged(test, values[[1]], values[[2]]) else values
    if (is.null(value)) poison(name, frame) else if (length(value)) frame[[name]] <- value[[1]]
  }
  if (!idle) must_merge(test, yes$value, no$value, "the value of an `if`")
}

set_variables <- function(values, frame) {
  gone <- vapply(values, identical, NA, absent)
  rm(list = intersect(names(values)[gone], names(frame)), envir = frame)
  list2env(values[!gone], frame)
}

# A variable that the arms leave in different shapes does no harm until it is read.
poison <- function(name, frame, why = "has a type or length that depends on a parameter") {
  force(name)
  delayedAssign(name, give_up("`", name, "` ", why), assign.env = frame)
}

on_path <- function(value, old, name, state) {
  if (length(value) == 1 && length(old) > 1) value <- rep(value, length(old))
  must_merge(path_within(state), as.vector(value), as.vector(old), paste0("`", name, "`"))
}

store_element <- function(value, name, old) {
  force(value)
  state <- if (length(tape$catchers)) frame_state(parent.frame())
  if (name %in% state$merging) on_path(value, old, name, state) else value
}

# `x[mask] <- value`, where the mask depends on a parameter.
store_masked <- function(x, mask, value, name) {
  if (!is_truth(mask) || length(value) != 1 || length(mask) != length(x)) {
    give_up("an index of `", name, "` depends on a parameter")
  }
  state <- frame_state(parent.frame())
  if (name %in% state$merging) mask <- both(path_within(state), mask)
  with_shape(record("select", record("&", mask, record("!", record("is.na", mask))), value, x), x)
}

# `<<-` may change only variables of the traced function itself.
store_outside <- function(name, value, old) {
  owner <- parent.env(parent.frame())
  is_inside <- function(env) is_local(env) && !identical(env, emptyenv())
  while (is_inside(owner) && !exists(name, owner, inherits = FALSE)) owner <- parent.env(owner)
  if (!is_inside(owner)) {
    give_up("`<<-` changes `", name, "`, which lies outside the function")
  }
  force(value)
  check_laziness(FALSE)
  if (is_older_frame(owner, tape$rates_depth)) {
    give_up("the equations change `", name, "` from one call to the next")
  }
  # A function that was called within a `try()` takes its variables with it when that fails.
  if (is_older_frame(owner, tape$catch$depth)) tape$stores <- tape$stores + 1
  if (isTRUE(tape$path)) value else must_merge(tape$path, value, old, paste0("`", name, "`"))
}

guard_environments <- function(...) {
  for (i in seq_len(...length())) {
    if (is.environment(...elt(i))) give_up("it assigns to an environment")
  }
}

# A long sum or product that is written out: each of `operators` takes the next operand.
chain <- function(operators, ...) {
  value <- ..1
  for (i in seq_along(operators)) value <- operators[[i]](value, ...elt(i + 1))
  value
}

syntax_rules <- list(
  .atune_body = function(value) leave_frame(value, parent.frame()),
  .atune_if = traced_if, .atune_return = traced_return, .atune_store = store_element,
  .atune_mask = store_masked, .atune_outer = store_outside, .atune_guard = guard_environments,
  .atune_loop = function(values, name) enter_loop(values, name, parent.frame()),
  .atune_rounds = function(site) enter_rounds(site),
  .atune_round = function(site) count_round(site),
  .atune_lazy = function(what) enter_lazy(parent.frame()), .atune_chain = chain,
  .atune_choose = `if`, .atune_is_mask = is.complex,
  .atune_untraced = function(x) if (is.complex(x)) untraced(x) else x,
  .atune_known = function(x, what) known(x, what),
  .atune_give_up = function(why) give_up(why),
  .atune_no_rule = function(name) give_up_on(name),
  .atune_lift = function(f) lift(f),
  .atune_find = function(name) {
    name <- as.character(substitute(name))
    lift(get(name, parent.frame(), mode = "function"), name)
  },
  .atune_either = function(names, traced, plain) {
    if (are_traced(names, parent.frame())) traced else plain
  }
)
