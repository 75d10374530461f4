#' Efficiency, by the paper's measures and in the worst case
#'
#' `efficiency()` says what an effective draw of a fit has cost, and `relative_efficiency()`
#' compares two fits by that.
#'
#' The paper's measures take the draws up to `window` past the point of convergence, and count only
#' the cost of those draws. That point, the paper's \eqn{N_{1.01}}, is the first number of draws at
#' which the potential scale reduction factor (PSRF) of [coda::gelman.diag()] is below `threshold`.
#' It is sought in steps of 10 draws or 5%, whichever is more. `"min"` and `"mean"` are over the
#' parameters' [coda::effectiveSize()]. `"multi"` is the multivariate effective sample size (ESS),
#' summed over chains: from the package mcmcse if it is installed, else a built-in estimate by batch
#' means.
#'
#' Those measures judge means alone, which flatters a chain that swings from side to side. The
#' worst case is the lowest bulk ESS, tail ESS or ESS of squared deviations of any parameter. It
#' takes all draws, and counts warm-up in the cost.
#'
#' @param fit,a,b The result of [atune()], or a `stanfit`.
#' @param threshold The PSRF below which chains count as converged.
#' @param psrf Whether the `"max"` or the `"mean"` over parameters must be below it.
#' @param window The number of draws taken past convergence.
#' @param cost `"gradients"`, or `"seconds"` summed over chains. Use seconds for a random walk.
#' @param measures Which of the paper's measures to compute. The worst case is always included.
#' @param ... Arguments for `efficiency()`.
#' @return `efficiency()` gives a data frame with a row per `measure`: its `ess`, the `cost` in its
#'   `unit`, `cost_per_ess`, the `draws` used per chain, `converged_at`, and the ESS's `source`.
#'   If the chains never converge, or there is only one, `converged_at` is `NA` and all draws are
#'   used.
#'
#'   `relative_efficiency()` gives the paper's REF for each measure: the cost per ESS of `b` over
#'   that of `a`. Above 1, `a` is the better.
#' @examples
#' model <- model_glm(case ~ spontaneous + induced, infert, binomial())
#' default <- atune(model, seed = 1)
#' efficiency(default)
#' relative_efficiency(default, atune(model, draws = 3000, sampler = sampler_hmc(), seed = 1))
#' @export
efficiency <- function(fit, threshold = 1.01, psrf = "max", window = 1000, cost = "gradients",
                       measures = c("min", "mean", "multi")) {
  threshold <- check_numbers(threshold, "threshold", above = 1)
  overall <- match.fun(check_choice(psrf, "psrf", c("max", "mean")))
  window <- check_count(window, "window", least = 0)
  unit <- check_choice(cost, "cost", c("gradients", "seconds"))
  for (measure in measures) {
    check_choice(measure, "measures", c("min", "mean", "multi", "worst_case"))
  }
  run <- if (inherits(fit, "stanfit")) stan_costs(fit, unit) else fit_costs(fit, unit)
  chains <- varying_columns(run$chains)
  standard <- standardise(chains)
  draws <- nrow(chains[[1]])
  table <- data.frame(
    measure = "worst_case", ess = worst_case_ess(standard), cost = run$warmup + sum(run$each),
    draws = draws, converged_at = NA_real_, source = "posterior"
  )
  measures <- setdiff(measures, "worst_case")
  if (length(measures)) {
    converged_at <- convergence_point(standard, threshold, overall)
    used <- seq_len(min(draws, converged_at + window, na.rm = TRUE))
    first <- function(chain) chain[used, , drop = FALSE]
    paper <- paper_ess(lapply(chains, first), lapply(standard, first), measures)
    table <- rbind(
      cbind(paper, cost = sum(run$each[used]), draws = length(used), converged_at), table
    )
  }
  table$unit <- unit
  table$cost_per_ess <- table$cost / table$ess
  rownames(table) <- table$measure
  columns <- c("measure", "ess", "cost", "unit", "cost_per_ess", "draws", "converged_at", "source")
  structure(table[columns], class = c("atune_summary", "data.frame"))
}

#' @rdname efficiency
#' @export
relative_efficiency <- function(a, b, ...) {
  a <- efficiency(a, ...)
  stats::setNames(efficiency(b, ...)$cost_per_ess / a$cost_per_ess, a$measure)
}

# The chains as matrices, the cost of warm-up, and that of each draw over all chains.
fit_costs <- function(fit, unit) {
  chains <- whole_record(fit)$chains
  total <- function(part) Reduce(`+`, lapply(chains, part))
  costs <- if (unit == "gradients") {
    list(
      warmup = total(function(x) x$warmup_gradients), each = total(function(x) x$stats$gradients)
    )
  } else {
    each <- total(function(x) x$sampling_seconds) / coda::niter(fit)
    list(warmup = total(function(x) x$warmup_seconds), each = rep(each, coda::niter(fit)))
  }
  c(costs, list(chains = lapply(fit, unclass)))
}

stan_costs <- function(fit, unit) {
  check_installed("rstan", "A stanfit")
  if (fit@mode != 0) abort("`fit` is a stanfit without draws. Run `rstan::sampling()` first.")
  if (!identical(fit@stan_args[[1]]$method, "sampling")) {
    abort("`fit` is a stanfit that is not from `rstan::sampling()`, so it has no chains to judge.")
  }
  draws <- as.array(fit)
  count <- nrow(draws)
  kept <- dimnames(draws)[[3]] != "lp__"
  chains <- lapply(seq_len(ncol(draws)), function(chain) matrix(draws[, chain, kept], count))
  if (unit == "seconds") {
    seconds <- colSums(rstan::get_elapsed_time(fit))
    return(list(chains = chains, warmup = seconds[[1]], each = rep(seconds[[2]] / count, count)))
  }
  steps <- lapply(rstan::get_sampler_params(fit), leapfrog_steps)
  steps <- Reduce(`+`, steps) * fit@sim$thin
  unsaved <- length(steps) == count && fit@sim$warmup > 0
  warmup <- if (unsaved) NA else sum(utils::head(steps, -count))
  list(chains = chains, warmup = warmup, each = utils::tail(steps, count))
}

# Static HMC records its time and its step, and takes as many whole steps as fit.
leapfrog_steps <- function(chain) {
  if ("n_leapfrog__" %in% colnames(chain)) {
    return(chain[, "n_leapfrog__"])
  }
  if (!"int_time__" %in% colnames(chain)) {
    abort("`fit` took no gradients. Use `cost = \"seconds\"`.")
  }
  pmax(floor(chain[, "int_time__"] / chain[, "stepsize__"]), 1)
}
