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
  report <- function(i) {
    old <- earlier[[i]]
    new <- if (draws > before) reported_values(model, rows(runs[[i]]$values, (before + 1):draws))
    coda::mcmc(if (before) rbind(old, new) else new, start = settings$thin, thin = settings$thin)
  }
  # Derived values may be random.
  seed <- (settings$seed + before) %% .Machine$integer.max
  values <- with_seed(seed, lapply(seq_along(runs), report))
  chains <- lapply(runs, function(run) {
    beyond <- seq_len(nrow(run$values))[-seq_len(draws)]
    run$surplus <- list(values = run$values[beyond, , drop = FALSE], stats = run$stats[beyond, ])
    run$stats <- rows(run$stats, seq_len(draws))
    # Only a Stan model reports other values than it samples.
    run$values <- if (model$kind == "stan") rows(run$values, seq_len(draws))
    run$failure <- NULL
    run
  })
  record <- list(
    format = saved_format, model = model, settings = settings, chains = chains,
    variables = colnames(values[[1]])
  )
  structure(values, atune = record, class = c("atune_fit", "mcmc.list"))
}

# For each chain, the matrix of the parameters that were sampled.
sampled_values <- function(fit) {
  record <- attr(fit, "atune")
  columns <- seq_along(record$model$parameters)
  Map(function(draws, chain) {
    if (!is.null(chain[["values"]])) {
      chain$values
    } else if (ncol(draws) == length(columns)) {
      draws
    } else {
      unclass(draws)[, columns, drop = FALSE]
    }
  }, fit, record$chains)
}

#' Continue a fit
#'
#' Takes more draws from every chain, without tuning again. The result is what a single longer run
#' would have given, also after [saveRDS()] and in another session.
#'
#' @param fit The result of [atune()] or [partial_fit()].
#' @param draws The number of draws to add to each chain.
#' @param model The same model, made again. Only Stan and TMB models that were saved need it.
#' @inheritParams atune
#' @return The fit, longer.
#' @examples
#' fit <- atune(model_gaussian(c(1, 4)), draws = 400, seed = 1)
#' coda::niter(sample_more(fit, 600))
#' @export
sample_more <- function(fit, draws = 1000, cores = getOption("mc.cores", 1), future = FALSE,
                        progress = interactive(), model = NULL) {
  record <- fit_record(fit)
  total <- coda::niter(fit) + check_count(draws, "draws")
  how <- check_execution(cores, future, progress)
  model <- check_model(model %||% record$model)
  check_memory(model, replace(record$settings, "warmup", 0), total, length(fit), how$cores)
  runs <- Map(function(chain, values) {
    call_rust(rust_verify_state, chain$state, as.double(ncol(values)))
    chain$values <- unclass(values)
    append_draws(chain, chain$surplus)
  }, record$chains, sampled_values(fit))
  check_same_model(model, record$model, runs[[1]])
  run_to_fit(model, record$settings, runs, total, how, earlier = fit)
}

# R functions may use variables that have changed, and then the new draws would be of another
# posterior.
check_same_model <- function(model, original, run) {
  fields <- c("parameters", "lower", "upper")
  if (identical(unclass(model)[fields], unclass(original)[fields])) {
    last <- nrow(run$values)
    now <- call_rust(rust_evaluate, core_spec(model), run$values[last, ])[1]
    if (isTRUE(abs(now - run$stats$log_density[last]) <= 1e-6 * (1 + abs(now)))) {
      return(invisible())
    }
  }
  abort(
    "`model` no longer gives the log density that `fit` recorded. Restore the data that its ",
    "functions use, or start again with `atune()`."
  )
}
