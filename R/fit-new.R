# Brings each run to `draws` draws, and makes a fit of them. `earlier` is the fit that they extend,
# and `doubts` are those of `preflight()`. A run that has begun again to jump has its `first` fit.
run_to_fit <- function(model, settings, runs, draws, how, earlier = NULL, doubts = NULL,
                       first = NULL) {
  outcome <- advance_runs(model, settings, runs, draws, how)
  failed <- Find(function(run) !is.null(run$failure) && run$failure$kind != "stopped", outcome$runs)
  if (is.null(earlier) && is.null(outcome$condition) && is.null(failed)) {
    wider <- widened_model(model, do.call(rbind, lapply(outcome$runs, `[[`, "values")))
    if (!is.null(wider)) {
      runs <- Map(begun_again, runs, outcome$runs)
      return(run_to_fit(wider, settings, runs, draws, how, doubts = doubts))
    }
  }
  unbegun <- runs
  runs <- outcome$runs
  # The draws are worth keeping when only the values derived from them fail.
  fit <- tryCatch(
    new_fit(model, settings, runs, draws, earlier), error = identity, interrupt = identity
  )
  if (inherits(fit, "condition")) {
    raise_stopped(fit, NULL, new_fit(without_reports(model), settings, runs, draws), model)
  }
  if (!is.null(outcome$condition) || !is.null(failed)) {
    raise_stopped(outcome$condition, failed, fit %||% first, model)
  }
  # The checks may be interrupted or fail too.
  guarded <- function(code) {
    result <- tryCatch(list(code), error = identity, interrupt = identity)
    if (inherits(result, "condition")) raise_stopped(result, NULL, fit, model)
    result[[1]]
  }
  checked <- guarded(checked_fit(fit, model, runs, doubts, is.null(earlier)))
  # A density may fail in a mode that the first run did not enter. That run's warning then stands.
  jumping <- if (!is.null(checked$again)) {
    again <- Map(begun_again, unbegun, runs)
    tryCatch(
      run_to_fit(model, checked$again, again, draws, how, doubts = doubts, first = checked$fit),
      error = function(e) if (is_time_limit(e)) stop(e)
    )
  }
  if (!is.null(jumping)) {
    return(jumping)
  }
  guarded(report_health(checked$fit, attr(checked$fit, "atune"), checked$problems))
  checked$fit
}

# The `fit` and its `problems`. If it `is_new`, it may have settings with which to begin `again`.
checked_fit <- function(fit, model, runs, doubts, is_new) {
  settings <- attr(fit, "atune")$settings
  values <- sampled_values(fit)
  if (!is.null(doubts)) with_seed(settings$seed, settle_doubts(doubts, values))
  problems <- health_problems(values, attr(fit, "atune"))
  causes <- with_seed(settings$seed, cause_problems(model, settings, runs, values, problems))
  attr(fit, "atune")$causes <- causes
  # The pit between modes can look like a wrong sign.
  may_jump <- is_new && all(names(causes) == "sign")
  list(
    fit = fit, problems = c(causes, problems),
    again = if (may_jump) jumping_settings(values, attr(fit, "atune"), problems)
  )
}

# NULL if no run has a draw. Runs that were stopped differ in length: what lies beyond the shortest
# is kept aside, so that `sample_more()` continues each chain exactly.
new_fit <- function(model, settings, runs, draws, earlier = NULL) {
  runs <- Filter(function(run) !is.null(run$values), runs)
  if (!length(runs)) {
    return(NULL)
  }
  draws <- min(draws, vapply(runs, function(run) nrow(run$values), 0))
  rows <- function(x, wanted) if (length(wanted) == nrow(x)) x else x[wanted, , drop = FALSE]
  before <- if (is.null(earlier)) 0 else coda::niter(earlier)
  variables <- attr(earlier, "atune")$variables
  report <- function(i) {
    new <- if (draws > before) {
      sampled <- rows(runs[[i]]$values, (before + 1):draws)
      origin <- c(settings$seed, runs[[i]]$number, before)
      reported_values(model, `colnames<-`(sampled, model$parameters), origin = origin)
    }
    variables <<- variables %||% colnames(new)
    if (!is.null(new) && !identical(colnames(new), variables)) {
      if (setequal(colnames(new), variables)) new <- new[, variables, drop = FALSE]
      colnames(new) <- variables
    }
    coda::mcmc(
      if (before) rbind(earlier[[i]], new) else new, start = settings$thin, thin = settings$thin
    )
  }
  # Derived values may be random.
  seed <- (settings$seed + before) %% .Machine$integer.max
  values <- once_each(with_seed(seed, lapply(seq_along(runs), report)))
  chains <- lapply(runs, function(run) {
    beyond <- seq_len(nrow(run$values))[-seq_len(draws)]
    run$surplus <- list(values = run$values[beyond, , drop = FALSE], stats = run$stats[beyond, ])
    run$stats <- rows(run$stats, seq_len(draws))
    run$values <- if (!model_traits(model)$reports_parameters) rows(run$values, seq_len(draws))
    run[c("failure", "rejected")] <- NULL
    run
  })
  record <- list(
    format = saved_format, model = unprepared(model), how = how_it_runs(model), settings = settings,
    chains = chains,
    variables = variables
  )
  structure(values, atune = record, class = c("atune_fit", "mcmc.list"))
}
