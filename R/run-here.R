# A run is one chain as plain data: its state, its draws so far, and what they cost.
new_run <- function(number, init, gradients) {
  list(
    number = as.double(number), init = init, values = NULL, stats = NULL,
    warmup_gradients = gradients, warmup_seconds = 0, sampling_seconds = 0
  )
}

# A `run` that has not begun, with all that an `abandoned` one has cost counted as warm-up.
begun_again <- function(run, abandoned) {
  run$warmup_gradients <- abandoned$warmup_gradients + sum(abandoned$stats$gradients)
  run$warmup_seconds <- abandoned$warmup_seconds + abandoned$sampling_seconds
  run
}

append_draws <- function(run, more) {
  if (NROW(more$values)) {
    stats <- list2DF(as.list(more$stats))
    run$values <- if (is.null(run$values)) more$values else rbind(run$values, more$values)
    run$stats <- if (is.null(run$stats)) stats else list2DF(Map(c, run$stats, stats))
  }
  run$rejected <- c(run[["rejected"]], more[["rejected"]])
  run$failed_solves <- sum(run[["failed_solves"]], more[["failed_solves"]])
  run
}

# What the core needs to continue a run, or to begin it.
run_request <- function(run, wanted) {
  list(
    number = run$number, init = run[["init"]], state = run$state, jumps = run[["jumps"]],
    wanted = wanted
  )
}

extend_run <- function(run, more) {
  if (is.null(more)) {
    return(run)
  }
  run <- append_draws(run, more)
  if (!is.null(more$state)) {
    run$jumps <- more[["jumps"]]
    run$weights <- more[["weights"]]
  }
  run$state <- more$state %||% run$state
  if (!is.null(more$tuning)) {
    # A chain that warms up again must not forget the modes that it has seen.
    run$tuning <- replace(more$tuning, "modes", list(c(run$tuning$modes, more$tuning$modes)))
  }
  run$failure <- more$failure
  for (cost in c("warmup_gradients", "warmup_seconds", "sampling_seconds")) {
    run[[cost]] <- run[[cost]] + more[[cost]]
  }
  run
}

# Returns a result per request, and the error or interrupt that ended the work, if one did.
run_here <- function(job, observe) {
  results <- vector("list", length(job$requests))
  keep <- function(value) results <<- value %||% results
  watcher <- list2env(list(observe = function(progress) as.double(observe(progress))))
  condition <- tryCatch(
    {
      call_rust(rust_run, core_spec(job$model), job$settings, job$requests, watcher, keep = keep)
      NULL
    },
    error = identity,
    interrupt = identity
  )
  if (!is.null(job$settings[["modes"]])) results <- lapply(results, with_mode_column)
  list(results = results, condition = condition)
}

# It is NA for a chain that could not be tuned to jump.
with_mode_column <- function(result) {
  if (!is.null(result)) {
    result$stats$mode <- if (length(result$modes)) result$modes else NA * result$stats$energy
  }
  result
}
