#' Sample a posterior
#'
#' Tunes a sampler on each chain, takes the draws and checks them. If they cannot be trusted, one
#' warning of class `atune_health_warning` says what is wrong and what to do.
#'
#' If the chains find separate modes, the run begins again and [jumps between them][sampler_auto].
#'
#' If a run is interrupted or fails, [partial_fit()] has the draws so far.
#'
#' @param model A model, such as one from [model_glm()] or [model_custom()].
#' @param draws The number of draws per chain, after warm-up and thinning.
#' @param warmup The number of warm-up iterations per chain.
#' @param chains The number of chains.
#' @param sampler [sampler_auto()], [sampler_ghmc()], [sampler_hmc()] or [sampler_random_walk()].
#' @param init Where chains start: one start for all, a list or matrix with one per chain, or a
#'   function of the chain's number. A start is a vector, or a named list of vectors and arrays.
#'   It may name only some parameters, or leave some `NA`, and the rest start at random. `NULL`
#'   gives random starts throughout.
#' @param seed A whole number. It gives the same draws whatever `cores`, `future` and `progress`
#'   are. `NULL` takes one from R's generator, so [set.seed()] works.
#' @param thin Keeps one draw in this many.
#' @param cores The number of cores. Compiled models use threads, and those that call R use
#'   processes. These are forked where [parallelly::supportsMulticore()] allows it, unless the
#'   option `atune.fork` says otherwise. A regression on tall data also uses cores beyond one per
#'   chain.
#' @param future `TRUE` runs each chain as a future of your `future::plan()`, which can reach a
#'   cluster. Each worker needs atune installed.
#' @param progress Whether to show a progress bar.
#' @return A [coda::mcmc.list] of class `atune_fit`, with a column per parameter on its own scale.
#'   `fit[seq_along(fit)]` is a bare `mcmc.list`, for packages such as ggmcmc that fail on a second
#'   class.
#' @seealso [summary.atune_fit()], [plot.atune_fit()], [tuned_settings()], [sample_more()],
#'   [marginal_likelihood()], [other-packages].
#' @examples
#' fit <- atune(model_glm(am ~ wt, mtcars, binomial()), seed = 1)
#' fit
#' coda::HPDinterval(fit)[[1]]
#' @export
atune <- function(model, draws = 1000, warmup = 1000, chains = 4, sampler = sampler_auto(),
                  init = NULL, seed = NULL, thin = 1, cores = getOption("mc.cores", 1),
                  future = FALSE, progress = interactive()) {
  model <- check_model(model)
  draws <- check_count(draws, "draws")
  chains <- check_count(chains, "chains", most = 10000)
  how <- check_execution(cores, future, progress)
  settings <- list(
    sampler = check_sampler(sampler, model),
    warmup = check_count(warmup, "warmup", least = 0),
    thin = check_count(thin, "thin"),
    seed = check_seed(seed) %||% as.double(random_seeds(1))
  )
  check_memory(model, settings, draws, chains, how$cores)
  inits <- once_each(with_seed(settings$seed, check_init(init, model, chains, settings$seed)))
  model <- prepare_model(model, do.call(rbind, unique(inits)))
  checked <- preflight(model, settings, inits)
  if (!is.null(checked$columns)) {
    # Only now are the program's size and the derived columns known.
    check_memory(model, settings, draws, chains, how$cores, checked$columns)
  }
  runs <- lapply(seq_len(chains), function(number) {
    new_run(number, inits[[number]], gradients = if (number == 1) checked$gradients else 0)
  })
  run_to_fit(model, settings, runs, draws, how, doubts = checked$doubts)
}
