#' Continue a fit
#'
#' Takes more draws from every chain, without tuning again. The result is what a single longer run
#' would have given, also after [saveRDS()] and in another session. On another kind of processor
#' or with another release, that holds only until rounding errors have grown.
#'
#' There are two exceptions. A chain with whitened effects needs the same compiled program. If
#' another `model` or another release of atune finds other effects, that chain warms up again from
#' its last draw. Its new draws are then of the same posterior, but not those of a single run.
#'
#' And a run decides from its first draws whether and where to jump between modes. A fit that jumps
#' goes on doing so, and one that does not will not begin to.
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
  record <- whole_record(fit)
  total <- coda::niter(fit) + check_count(draws, "draws")
  how <- check_execution(cores, future, progress)
  model <- if (is.null(model)) record$model else continuing_model(check_model(model), record$model)
  settings <- replace(record$settings, "warmup", 0)
  check_memory(model, settings, total, length(fit), how$cores, ncol(fit[[1]]))
  runs <- continued_runs(fit)
  model <- prepare_model(model, runs[[1]]$values[nrow(runs[[1]]$values), , drop = FALSE])
  check_memory(model, settings, total, length(fit), how$cores, ncol(fit[[1]]))
  check_same_model(model, record$model, runs[[1]])
  run_to_fit(model, record$settings, runs, total, how, earlier = fit)
}

continued_runs <- function(fit) {
  Map(function(chain, values) {
    call_rust(rust_verify_state, chain$state, as.double(ncol(values)))
    chain$values <- unclass(values)
    append_draws(chain, chain$surplus)
  }, fit_record(fit)$chains, sampled_values(fit))
}

# The chains' states are in the coordinates of the model that began them.
continuing_model <- function(model, original) {
  if (length(model$parameters) == length(original$parameters)) {
    model["remote"] <- list(original[["remote"]])
    attr(model, "witnesses") <- attr(original, "witnesses")
  }
  if (isTRUE(original[["unreported"]])) without_reports(model) else sealed(model)
}

# R functions may use variables that have changed, and then the new draws would be of another
# posterior.
check_same_model <- function(model, original, run, name = "`model`") {
  fields <- c("lower", "upper")
  if (identical(unclass(model)[fields], unclass(original)[fields]) &&
        setequal(model$parameters, original$parameters)) {
    last <- nrow(run$values)
    now <- call_rust(rust_evaluate, core_spec(model), run$values[last, ])[1]
    if (isTRUE(abs(now - run$stats$log_density[last]) <= 1e-6 * (1 + abs(now)))) {
      return(invisible())
    }
  }
  abort(
    name, " no longer gives the log density that `fit` recorded. Restore the data that its ",
    "functions use, or start again with `atune()`."
  )
}
