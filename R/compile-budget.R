# What a trace may cost. All is counted in work, never by the clock, so that a function that
# compiles once always does.

# The most numbers that a program may compute, and the most calls that may record them.
most_nodes <- 2.5e7
most_records <- 4e6

# Both arms of each `if` are traced, where R runs one. So many may be traced freely, and beyond that
# so many for each that R would meet on its longest way.
free_branches <- 2000
most_branching <- 50
# Arms that exclude each other need not be those of one `if`. So many may lie deep in a recursion.
most_recursive_arms <- 5000

# A `while` or `repeat` loop that R would leave, or never enter, may be endless for the tracer.
# These are the most ways out of one loop that depend on a parameter, and the most rounds of all
# such loops that run only for some values of the parameters.
most_loop_exits <- 5000
most_rounds <- 2e5

# A `try()` may need the function traced again, for the case that it fails.
most_replays <- 500
most_replayed_records <- 2e5

# No remedy can help.
exhausted <- function(...) {
  tape$is_exhausted <- TRUE
  give_up(..., is_final = TRUE)
}

too_large <- function() {
  exhausted(
    "it takes over ", counted(most_nodes, "operation"), " or ", counted(most_records, "call")
  )
}

# Begins a `for` loop of the variable `name`. If it is long, `check_pace()` will look at it early.
enter_loop <- function(values, name, frame) {
  if (is.null(tape$loop) && is.numeric(values) && length(values) > 1e4) {
    tape$loop <- list(values = values, name = name, frame = frame, records = tape$records)
    tape$checkpoint <- min(tape$records + 5e4, most_records)
  }
  values
}

# A long loop's first rounds tell whether it would pass the limit.
check_pace <- function() {
  loop <- tape$loop
  tape$checkpoint <- most_records
  tape$loop <- NULL
  if (tape$records > most_records) too_large()
  if (!is.null(loop)) {
    # NA if the loop has ended, or its variable was changed.
    rounds_done <- match(get0(loop$name, loop$frame, inherits = FALSE)[1], loop$values)
    foreseen <- (tape$records - loop$records) / rounds_done * length(loop$values)
    if (isTRUE(foreseen > 2 * most_records)) too_large()
  }
}

count_branch <- function() {
  tape$branches <- tape$branches + 1
  tape$way <- tape$way + 1
  tape$longest_way <- max(tape$longest_way, tape$way)
  if (tape$branches > free_branches + most_branching * tape$longest_way) {
    exhausted(
      "its `if`s on parameters branch into over ", most_branching, " times the work that R does"
    )
  }
}

# An arm whose code is already open in another arm is part of a recursion.
count_arm <- function(code) {
  is_deep <- length(tape$arms) >= 8 && is.call(code)
  is_same <- function(arm) identical(arm$code, code)
  if (!is_deep || is.null(Find(is_same, tape$arms, right = TRUE))) {
    return()
  }
  tape$recursive_arms <- tape$recursive_arms + 1
  if (tape$recursive_arms > most_recursive_arms) {
    exhausted("a recursion branches on parameters over ", counted(most_recursive_arms, "time"))
  }
}

# Begins a `while` or `repeat` loop.
enter_rounds <- function(site) site$dead_ends <- tape$dead_ends

count_round <- function(site) {
  if (tape$dead_ends - site$dead_ends > most_loop_exits) {
    give_up("a loop has over ", counted(most_loop_exits, "exit"), " that depend on a parameter")
  }
  if (isTRUE(tape$path)) {
    return()
  }
  tape$rounds <- tape$rounds + 1
  if (tape$rounds > most_rounds) {
    give_up("a loop under an `if` on a parameter takes over ", counted(most_rounds, "round"),
            is_final = TRUE)
  }
}

count_replay <- function() {
  if (tape$replays == 0) tape$replay_limit <- 4 * tape$records + most_replayed_records
  tape$replays <- tape$replays + 1
  if (tape$replays > most_replays || tape$records > tape$replay_limit) {
    give_up("its calls of `try()` or `tryCatch()` can fail in too many combinations")
  }
}
