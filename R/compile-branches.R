# An `if` whose test depends on a parameter. R would run one arm, but which one is not known while
# tracing. So both are traced, one after the other and from the same variables, and the program
# picks between what they leave behind. In effect, `if (x > 0) a <- f(x) else a <- g(x)` becomes
# `a <- select(x > 0, f(x), g(x))`.

# What every `if` is rewritten to. Its `site` has the `code` of the arms as it was written, and says
# whether the value of the `if` is `idle`, that is, not used.
traced_if <- function(site, test, yes, no = NULL) {
  if (is.complex(test)) {
    test <- untraced(test)
    if (is.complex(test)) {
      return(branch(site, test, substitute(yes), substitute(no), parent.frame()))
    }
  }
  if (test) yes else no
}

# Traces both arms in `frame`, and returns the value of the `if`.
branch <- function(site, test, yes_code, no_code, frame) {
  if (length(test) != 1) give_up("the condition of an `if` is not one value")
  assigned <- assigned_at(site)
  if (assigned$jumps && !site$may_jump) give_up("`break` or `next` depends on a parameter")
  test <- as.vector(test)
  count_branch()
  note_na_test(test)

  fork <- open_fork(frame, assigned)
  yes <- trace_arm(fork, yes_code, test)
  no <- trace_arm(fork, no_code, record("!", test))
  close_fork(fork, yes, no)

  # An arm that has ended in `return()` or `stop()` leaves nothing to the code after the `if`.
  if (isFALSE(tape$path)) abandon_path()
  if (isFALSE(yes$path) || isFALSE(no$path)) {
    survivor <- if (isFALSE(yes$path)) no else yes
    set_variables(survivor$variables, frame)
    return(survivor$value)
  }
  for (name in fork$names) {
    merge_variable(name, frame, test, yes$variables[[name]], no$variables[[name]])
  }
  if (!site$idle) must_merge(test, yes$value, no$value, "the value of an `if`", merged_or_deferred)
}

# What the arms assign. It is worked out once, and only for an `if` whose test is ever traced.
assigned_at <- function(site) {
  if (is.null(site$assigned)) {
    assigned <- assigned_names(as.call(c(quote(`{`), site$code)))
    assigned$by_element <- setdiff(assigned$all, assigned$whole)
    site$assigned <- assigned
  }
  site$assigned
}

# The fork ---------------------------------------------------------------------------------------

# A fork is where both arms start from: the `path` and the `way` to the `if`, and the `variables` of
# those `names` that an arm may assign.
open_fork <- function(frame, assigned) {
  state <- open_state(frame)
  fork <- list(
    frame = frame, state = state, path = tape$path, way = tape$way, outer_in_place = state$in_place
  )
  state$in_place <- union(state$in_place, long_vectors(assigned$by_element, frame))
  fork$names <- setdiff(assigned$all, state$in_place)
  fork$variables <- looking_ahead(function() get_variables(fork$names, frame))
  fork
}

# To copy and merge a long vector at each `if` would make a loop over its elements quadratic. So the
# arms share it, and `store_element()` merges each element as it is stored.
long_vectors <- function(names, frame) {
  is_long <- function(name) {
    x <- get0(name, frame, inherits = FALSE)
    is_number(x) && length(x) > 32
  }
  looking_ahead(function() Filter(is_long, names))
}

# Runs one arm's `code` from the fork, on the path where `condition` holds too. Returns the `value`,
# the `variables`, the `path` and the `way` at its end, and whether it `always_completes`, that
# is, has no `return()` or `stop()` on the way.
trace_arm <- function(fork, code, condition) {
  frame <- fork$frame
  state <- fork$state
  set_variables(fork$variables, frame)
  first_path <- both(fork$path, condition)
  tape$path <- first_path
  tape$way <- fork$way

  state$open_arms <- state$open_arms + 1
  arm <- open_arm(condition, code, frame)
  # If the path ends within the arm, `abandon_path()` returns from this `eval()`.
  value <- eval(code, frame)
  close_arm(arm)
  state$open_arms <- state$open_arms - 1

  list(
    value = value, variables = get_variables(fork$names, frame), path = tape$path,
    way = if (isFALSE(tape$path)) fork$way else tape$way,
    always_completes = identical(tape$path, first_path)
  )
}

# The code after the `if` runs wherever one of the arms reaches its end.
close_fork <- function(fork, yes, no) {
  state <- fork$state
  state$in_place <- fork$outer_in_place
  tape$way <- max(yes$way, no$way)
  # The fork's own path is a simpler form of the same condition.
  both_complete <- yes$always_completes && no$always_completes
  tape$path <- if (both_complete) fork$path else either(yes$path, no$path)
  close_if_done(state)
}

# The arms' variables ----------------------------------------------------------------------------

# Stands for the value of a variable that the frame does not have.
absent <- structure(list(), class = "absent")

get_variables <- function(names, frame) mget(names, frame, ifnotfound = list(absent))

set_variables <- function(values, frame) {
  gone <- vapply(values, identical, NA, absent)
  if (any(gone)) rm(list = intersect(names(values)[gone], names(frame)), envir = frame)
  list2env(values[!gone], frame)
}

# Gives a variable its value after the `if`, from its values after each arm.
merge_variable <- function(name, frame, test, yes, no) {
  # After an arm that has not made the variable, R would find one of that name outside.
  outside <- get0(name, parent.env(frame), ifnotfound = absent)
  if (is.function(outside)) outside <- absent
  if (identical(yes, absent)) yes <- outside
  if (identical(no, absent)) no <- outside

  if (identical(yes, absent) || identical(no, absent)) {
    # Code that works reads it only after the arm that made it.
    made <- if (identical(yes, absent)) no else yes
    if (!identical(made, absent)) frame[[name]] <- made
  } else {
    value <- merged(test, yes, no)
    if (is.null(value)) merge_when_read(name, frame, test, yes, no) else frame[[name]] <- value[[1]]
  }
}

# Values of different shapes do no harm until the variable is read.
merge_when_read <- function(name, frame, test, yes, no) {
  place <- reached()
  merge <- function(test, yes, no) merged_or_deferred(test, yes, no, place)
  list(name, test, yes, no)
  delayedAssign(name, must_merge(test, yes, no, paste0("`", name, "`"), merge), assign.env = frame)
}

# A variable that has no one value does no harm until it is read, and only then ends the trace.
poison <- function(name, frame, why) {
  force(name)
  delayedAssign(name, give_up("`", name, "` ", why), assign.env = frame)
}
