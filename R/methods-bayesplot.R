#' Methods for bayesplot
#'
#' bayesplot's `mcmc_` plots take a fit as it is. These methods serve its diagnostic plots and
#' predictive checks.
#'
#' @param object The result of [atune()].
#' @param pars The variables to keep; for `nuts_params()`, the statistics.
#' @param plotfun The name of a `ppc_` function of bayesplot, with or without that prefix.
#' @param nreps The number of replicated data sets. By default it suits the plot.
#' @param seed A seed for them.
#' @param ... Passed on to the `ppc_` function by `pp_check()`, and otherwise empty.
#' @return What bayesplot's generics give for a `stanfit`. In `nuts_params()`, `n_leapfrog__` counts
#'   a draw's gradients, and `treedepth__` is the depth of a tree that has as many.
#' @name bayesplot-methods
#' @examples
#' if (requireNamespace("bayesplot", quietly = TRUE)) {
#'   fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)
#'   print(bayesplot::rhat(fit))
#'   bayesplot::pp_check(fit, nreps = 20)
#' }
#' @exportS3Method bayesplot::pp_check
pp_check.atune_fit <- function(object, plotfun = "dens_overlay", nreps = NULL, seed = NULL, ...) {
  plots <- sub("^ppc_", "", bayesplot::available_ppc())
  plotfun <- check_choice(sub("^ppc_", "", plotfun), "plotfun", plots)
  extra <- list(...)
  nreps <- nreps %||% extra[["ndraws"]]
  extra$ndraws <- NULL
  rows <- observed_rows(fit_record(object)$model)
  used <- rows_used(rows)
  if (startsWith(plotfun, "loo")) {
    if (!is.null(nreps)) warn_unused("nreps", "since leave-one-out weights need every draw")
    nreps <- NULL
    if (!any(c("lw", "psis_object", "pit", "intervals") %in% names(extra))) {
      psis <- loo.atune_fit(object, save_psis = TRUE)$psis_object
      extra <- c(
        extra,
        if (grepl("pit", plotfun)) list(lw = stats::weights(psis)) else list(psis_object = psis)
      )
    }
  } else if (is.null(nreps) && !grepl("^(stat|bars|intervals|ribbon|rootogram|pit)|avg", plotfun)) {
    nreps <- min(if (grepl("overlay", plotfun)) 50 else 8, length(object) * coda::niter(object))
  }
  replicated <- posterior_predict.atune_fit(object, draws = nreps, seed = seed)
  per_row <- names(extra) %in% c("x", "group") & lengths(extra) == length(used)
  extra[per_row] <- lapply(extra[per_row], `[`, used)
  plot <- function(...) {
    getExportedValue("bayesplot", paste0("ppc_", plotfun))(
      rows$y[used], replicated[, used, drop = FALSE], ...
    )
  }
  # Some plots take their labels from how an argument was written.
  if (identical(extra, list(...))) plot(...) else do.call(plot, extra)
}

#' @rdname bayesplot-methods
#' @exportS3Method bayesplot::nuts_params
nuts_params.atune_fit <- function(object, pars = NULL, ...) {
  warn_dots(...)
  stats <- sampler_stats(object)
  columns <- list(
    accept_stat__ = stats$acceptance, stepsize__ = stats$step_size,
    treedepth__ = ceiling(log2(stats$gradients + 1)), n_leapfrog__ = stats$gradients,
    divergent__ = as.double(stats$divergences > 0), energy__ = stats$energy
  )
  columns <- columns[vapply(pars %||% names(columns), check_choice, "", "pars", names(columns))]
  data.frame(
    Chain = stats$chain, Iteration = stats$draw,
    Parameter = factor(rep(names(columns), each = nrow(stats)), names(columns)),
    Value = unlist(columns, use.names = FALSE)
  )
}

#' @rdname bayesplot-methods
#' @exportS3Method bayesplot::log_posterior
log_posterior.atune_fit <- function(object, ...) {
  warn_dots(...)
  stats <- sampler_stats(object)
  data.frame(Chain = stats$chain, Iteration = stats$draw, Value = stats$log_density)
}

#' @rdname bayesplot-methods
#' @method rhat atune_fit
#' @rawNamespace S3method(bayesplot::rhat,atune_fit)
rhat.atune_fit <- function(object, pars = NULL, ...) {
  warn_dots(...)
  by_variable(object, pars, posterior::rhat)
}

#' @rdname bayesplot-methods
#' @exportS3Method bayesplot::neff_ratio
neff_ratio.atune_fit <- function(object, pars = NULL, ...) {
  warn_dots(...)
  by_variable(object, pars, function(draws) posterior::ess_bulk(draws) / length(draws))
}
