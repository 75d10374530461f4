# Brings each run to `draws` draws. Returns the `runs`, and the `condition` that ended them early.
advance_runs <- function(model, settings, runs, draws, how) {
  requests <- lapply(runs, function(run) run_request(run, max(draws - NROW(run$values), 0)))
  job <- list(model = model, settings = c(settings, cores = how$cores), requests = requests)
  # Warm-up commonly takes half its allowance.
  warmup <- if (is.null(runs[[1]]$state)) settings$warmup / 2 else 0
  observe <- progress_reporter(how$progress, warmup / (warmup + draws * settings$thin))
  on.exit(observe(NULL))
  outcome <- if (needs_workers(model, how, length(runs))) {
    run_on_workers(job, how, observe, probe_model(model, settings, runs))
  } else {
    run_here(job, observe)
  }
  list(runs = Map(extend_run, runs, outcome$results), condition = outcome$condition)
}

needs_workers <- function(model, how, chains) {
  traits <- model_traits(model)
  several <- !traits$native && min(how$cores, chains) > 1
  if (several && !how$future && !traits$portable && !can_fork()) {
    inform("This model can use several cores only by forking, which is off here. Using one core.")
    return(FALSE)
  }
  how$future || several
}

check_execution <- function(cores, future, progress) {
  if (check_flag(future, "future")) check_installed("future", "`future = TRUE`")
  list(
    cores = min(check_count(cores, "cores"), 256), future = future,
    progress = check_flag(progress, "progress")
  )
}
