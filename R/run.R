# A run is one chain as plain data: its state, its draws so far, and what they cost.
new_run <- function(number, init, gradients) {
  list(
    number = as.double(number), init = init, values = NULL, stats = NULL,
    warmup_gradients = gradients, warmup_seconds = 0, sampling_seconds = 0
  )
}

append_draws <- function(run, more) {
  if (NROW(more$values)) {
    stats <- list2DF(as.list(more$stats))
    run$values <- if (is.null(run$values)) more$values else rbind(run$values, more$values)
    run$stats <- if (is.null(run$stats)) stats else list2DF(Map(c, run$stats, stats))
  }
  run
}

extend_run <- function(run, more) {
  if (is.null(more)) {
    return(run)
  }
  run <- append_draws(run, more)
  run$state <- more$state %||% run$state
  run$tuning <- run$tuning %||% more$tuning
  run$failure <- more$failure
  for (cost in c("warmup_gradients", "warmup_seconds", "sampling_seconds")) {
    run[[cost]] <- run[[cost]] + more[[cost]]
  }
  run
}

# Brings each run to `draws` draws, and makes a fit of them. `earlier` is the fit that they extend.
run_to_fit <- function(model, settings, runs, draws, how, earlier = NULL) {
  requests <- lapply(runs, function(run) {
    wanted <- max(draws - NROW(run$values), 0)
    list(number = run$number, init = run[["init"]], state = run$state, wanted = wanted)
  })
  job <- list(model = model, settings = c(settings, cores = how$cores), requests = requests)
  # Warm-up commonly takes half its allowance.
  warmup <- if (is.null(earlier)) settings$warmup / 2 else 0
  observe <- progress_reporter(how$progress, warmup / (warmup + draws * settings$thin))
  on.exit(observe(NULL))
  in_processes <- how$future || (!is_compiled(model) && min(how$cores, length(runs)) > 1)
  outcome <- if (in_processes) run_on_workers(job, how, observe) else run_here(job, observe)
  observe(NULL)
  runs <- Map(extend_run, runs, outcome$results)
  outcome$results <- NULL
  failed <- Find(function(run) !is.null(run$failure) && run$failure$kind != "stopped", runs)
  fit <- tryCatch(new_fit(model, settings, runs, draws, earlier), error = function(condition) {
    if (is.null(model[["derived"]])) stop(condition)
    # The draws are worth keeping when only their derived values fail.
    raise_stopped(condition, NULL, new_fit(without_derived(model), settings, runs, draws), model)
  })
  if (!is.null(outcome$condition) || !is.null(failed)) {
    raise_stopped(outcome$condition, failed, fit, model)
  }
  report_health(fit)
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
  list(results = results, condition = condition)
}
