# A caught failure can change what a function goes on to do, as when it gives NULL for a matrix. The
# function is then traced once more, in the scenario that this failure happens, and the program
# picks between the results.
#
# A case is the `number` of a catch in the order of entry, the `kind` of its failure, `when` that
# happens, and its `order` in time. A scenario has the cases that it has `assumed` and `ruled_out`,
# and the `premise` under which it holds.

no_failure <- list(assumed = list(), ruled_out = list(), premise = TRUE)

case_keys <- function(cases) vapply(cases, function(case) paste(case$number, case$kind), "")

# The kind of failure that the catch of this number is taken to meet, or NULL.
assumed_failure <- function(number) {
  Find(function(case) case$number == number, tape$scenario$assumed)$kind
}

# From here on, the trace holds only where this case does not happen.
split_off <- function(case) {
  if (tape$body_depth > 0) give_up("the equations catch a failure that changes what they do")
  if (!case_keys(list(case)) %in% case_keys(c(tape$scenario$ruled_out, tape$splits))) {
    tape$splits <- c(tape$splits, list(case))
    tape$premise <- and_not(tape$premise, case$when)
  }
}

# Returns the `value` that `run()` gives, whether a failure `rejects` the point, and whether one
# `stops` the run.
trace_scenario <- function(run, scenario = no_failure) {
  list2env(scenario_fields(scenario), tape)
  value <- callCC(function(leave) {
    tape$end_scenario <- leave
    list(run())
  })
  if (length(tape$open_frames)) give_up("it returns from a place that cannot be followed")
  outcome <- c(list(value = value), uncaught(tape$failures))
  splits <- tape$splits[order(vapply(tape$splits, `[[`, 0, "order"))]
  # Where several of these failures would happen, the first decides. So it is picked last.
  for (i in rev(seq_along(splits))) {
    count_replay()
    other <- trace_scenario(run, assuming(scenario, splits[[i]], earlier = splits[seq_len(i - 1)]))
    outcome <- pick_outcome(splits[[i]]$when, other, outcome)
  }
  outcome
}

# The scenario in which `case` happens and the `earlier` ones do not. Its code is skipped, so later
# catches get other numbers, and what was known of them is dropped.
assuming <- function(scenario, case, earlier) {
  before <- function(cases) Filter(function(other) other$number < case$number, cases)
  list(
    assumed = c(before(scenario$assumed), list(case)),
    ruled_out = before(c(scenario$ruled_out, earlier)), premise = both(scenario$premise, case$when)
  )
}

# A value comes in a list, or is NULL where the function never ends normally.
pick_outcome <- function(test, yes, no) {
  # Where there is no value the run stops, so the other's will do.
  if (is.null(yes$value) || is.null(no$value)) {
    yes["value"] <- no["value"] <- list(yes$value %||% no$value)
  }
  anywhere <- list(premise = TRUE, path = TRUE, defers = tape$defers)
  merge <- function(test, yes, no) merged_or_deferred(test, yes, no, anywhere)
  must_merge(test, yes, no, "the result after a failure", merge)
}

# Every path has ended in a `stop()`.
end_scenario <- function() {
  if (!is.null(tape$catch)) give_up("it catches a `stop()` that always happens")
  if (tape$body_depth > 0) give_up("the equations call `stop()`")
  if (!length(c(tape$scenario$assumed, tape$splits))) {
    give_up("it calls `stop()` whatever the parameters are")
  }
  tape$end_scenario(NULL)
}
