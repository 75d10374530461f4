# All that a running trace knows. Each field of `tape` is listed and explained here, and nowhere
# else is one added. Outside a trace, `tape` is empty.
#
# A "condition" below is TRUE, FALSE, or a traced truth that the program decides at each point.

tape <- new.env(parent = emptyenv())

# The fields that last for a whole trace.
trace_fields <- function(pointer, plan) {
  c(lift_tables(), list(
    # The core's graph, to which operations are added.
    pointer = pointer,
    # What earlier traces of the function have led to. See compile-remedies.R.
    plan = plan,
    # For each elementwise rule, the forms of its calls. See compile-templates.R.
    forms = new.env(),
    # The count of the variables that rewritten code has made up to hold an index.
    index_variables = 0,
    # A function that leaves the trace with an obstacle. `give_up()` calls it.
    give_up = NULL,
    # Whether R is unwinding a trace that has failed, so that `on.exit()` must trace no more.
    has_ended = FALSE,
    # Whether it has run out of room, so that nothing more can be recorded.
    is_exhausted = FALSE,
    # Whether the function solves equations or integrates, and so is right only to a tolerance.
    solves = FALSE,
    # Whether a failed `try()` has made its stand-in for a message, which no code may read.
    has_unread_text = FALSE,
    # The condition under which R evaluates the whole function. See compile-deferrals.R.
    defers = FALSE,
    # What stands in for all that a program does not compute. See compile-unknowns.R.
    placeholders = list(), signs = list(), unknown_names = list(),
    # For each call of R, its `functions`, its label and its count of columns. The program will
    # count there the points that it has `deferred`.
    calls = list2env(
      list(functions = list(), labels = character(), columns = numeric(), deferred = 0)
    )
  ))
}

# What each function has become in traced code, by its address, and the reverse.
lift_tables <- function() {
  list(lifted = utils::hashtab("address"), originals = utils::hashtab("address"))
}

# What the trace has cost so far, in all its scenarios. compile-budget.R has the limits.
budget_fields <- function() {
  list(
    # The calls into the core, and the count at which `check_pace()` looks next.
    records = 0, checkpoint = most_records,
    # A long `for` loop whose first rounds are being measured.
    loop = NULL,
    # The `if`s on parameters that were traced.
    branches = 0,
    # The most of those that one run by R could meet on its way to the code being traced, and on its
    # way to any code so far.
    way = 0, longest_way = 0,
    # The arms that were opened deep inside another arm with the same code.
    recursive_arms = 0,
    # The paths that have ended early, in a `return()` or a `stop()`.
    dead_ends = 0,
    # The rounds of `while` and `repeat` loops that run only at some points.
    rounds = 0,
    # The scenarios after the first, and the count of `records` at which they must end.
    replays = 0, replay_limit = Inf
  )
}

# The fields that start afresh each time the function is run. compile-scenarios.R says why it may be
# run more than once.
scenario_fields <- function(scenario) {
  c(path_fields(), failure_fields(), list(
    # The failures that this run takes to happen, or not to happen.
    scenario = scenario,
    # The failures that it has met and left to later scenarios.
    splits = list(),
    # The condition under which this run's result is the function's.
    premise = scenario$premise,
    # A function that leaves this run, once all its paths have ended in a `stop()`.
    end_scenario = NULL
  ))
}

# Where in the function the trace is. See compile-paths.R and compile-branches.R.
path_fields <- function() {
  list(
    # The condition under which R would run the code being traced.
    path = TRUE,
    # The arms that are being traced, innermost last.
    arms = list(),
    # The frames that have a `frame_state()`, innermost last. A path that ends jumps to the last.
    open_frames = list(),
    # Whether the tracer is reading variables for its own sake, which R might never read.
    is_ahead = FALSE,
    # Whether a rule's formula is being traced, whose inner steps R's function does not take.
    in_rule = FALSE,
    # The number of the outermost frame that is tracing a function for a routine to hold, such as
    # the rates of differential equations. Else zero.
    body_depth = 0
  )
}

# What can fail, and what would catch it. See compile-failures.R and compile-catches.R.
failure_fields <- function() {
  list(
    # The failures that nothing has caught so far, in R's order.
    failures = list(),
    # For each `if` that no handler is near, the condition that R reaches it with a test that is NA.
    na_tests = list(),
    # In a careful trace, the condition that R has met a failure which it has not yet got past.
    has_failed = FALSE,
    # The kinds of failure for which some handler waits.
    heeded = character(),
    # Whether `suppressWarnings()` is nearer than any handler of warnings.
    is_muffled = FALSE,
    # The innermost running `try()` or `tryCatch()`: its `depth` on R's stack, and its `frame`.
    catch = NULL,
    # The count of those that were entered, by which a scenario tells them apart.
    catches = 0,
    # The count of assignments that such a call made to the variables of a function outside it.
    outer_stores = 0
  )
}

# Evaluates `value` while some fields are changed.
with_tape_set <- function(changes, value) {
  outer <- mget(names(changes), tape)
  on.exit(list2env(outer, tape))
  list2env(changes, tape)
  value
}
