#' The marginal likelihood of a fit
#'
#' The marginal likelihood is the probability of the data under a model, averaged over its prior.
#' The ratio of two is a Bayes factor. It depends on the prior far more than the posterior does, so
#' choose every prior with care.
#'
#' @section Method:
#' It is estimated by bridge sampling (Meng and Wong, 1996), between the posterior and a normal in
#' each chain's own whitened and learned coordinates. A fit that jumps between modes has a normal
#' for each. The standard error allows for the draws' autocorrelation.
#'
#' Usually a part of the draws is enough. If the standard error is above 0.016, it takes new draws,
#' or tempered steps between the two distributions if they overlap poorly. That can take ten times
#' as long as the fit, and forty for an error above 0.05. A warning of class
#' `atune_marginal_warning` follows if the error stays that high, if the two hardly overlap, or if
#' the fit itself failed its checks.
#'
#' The estimate and its error cover only the modes that the chains have found. A fit that is too
#' short is first made longer, and then checked.
#'
#' @section Constants:
#' The result is the log of the integral of the model's density, so that must have every constant.
#'
#' * [model_glm()], [model_jags()] and the other built-in models have them all, those of truncated
#'   and LKJ priors included. The default priors of a regression are scaled to the data, so they
#'   draw a warning of class `atune_default_prior_warning`. Compare only models of the same
#'   response: `log(y)` is another response than `y`.
#' * For [model_custom()], atune adds the Jacobians of `lower`, `upper` and blocks. All else is up
#'   to you, so use `dnorm(log = TRUE)` and its kin. The usual slip is a prior that a bound cuts
#'   off. A normal prior at zero on a positive parameter needs `+ log(2)`, and the same prior on
#'   each of `n` ordered numbers needs `+ lfactorial(n)`.
#' * A block's density is over its free elements. Those are all but the last of a simplex or of
#'   numbers that sum to zero, and the lower triangle of a matrix.
#' * A Stan program must use `target +=`, since `~` drops constants. A TMB model must include
#'   priors, and draws a warning since atune cannot tell.
#'
#' Every prior must be proper. A density that does not fall off along some parameter is refused. But
#' where the data alone make it fall off, atune cannot see that a prior is missing, and the result
#' means nothing.
#'
#' @section Other packages:
#' [bridgesampling::bridge_sampler()] gives the same estimate in its own class, for `bf()` and
#' `post_prob()`. [bayestestR::bayesfactor_models()] takes fits as they are. It refuses regressions
#' of different data, but cannot check that for other models. `bayesfactor_parameters()` draws from
#' a regression's priors by itself, and for other models needs such draws as `prior`.
#'
#' @param fit The result of [atune()].
#' @param seed A seed for the bridge's own draws. By default it is the fit's.
#' @return A list with the estimate `log`, which is a natural logarithm, and its standard error
#'   `se`.
#' @examples
#' evidence <- function(formula) {
#'   model <- model_glm(
#'     formula, mtcars, prior = prior_normal(0, 5), prior_intercept = prior_normal(30, 10),
#'     prior_aux = prior_exponential(0.2)
#'   )
#'   marginal_likelihood(atune(model, seed = 1))
#' }
#' weight <- evidence(mpg ~ wt)
#' weight
#' exp(evidence(mpg ~ wt + qsec)$log - weight$log)
#' @export
marginal_likelihood <- function(fit, seed = NULL) {
  structure(bridged_fit(fit, seed)[c("log", "se")], class = "atune_marginal")
}

#' @export
print.atune_marginal <- function(x, ...) {
  # Adding zero drops the sign of a negative zero.
  cat(sprintf("Log marginal likelihood: %.3f (standard error %.2g)\n", round(x$log, 3) + 0, x$se))
  invisible(x)
}

# What `bridge_estimate()` gives, with the model's constants.
bridged_fit <- function(fit, seed) {
  record <- whole_record(fit)
  seed <- check_seed(seed) %||% record$settings$seed
  check_posterior(record$model)
  constant <- missing_constant(record$model)
  runs <- continued_runs(fit)
  model <- prepare_model(record$model, utils::tail(runs[[1]]$values, 1))
  check_same_model(model, record$model, runs[[1]], "The fit's model")
  traits <- model_traits(model)
  if (traits$handwritten || !traits$native) check_proper(model, runs[[1]]$values)
  # The chains of a run that was stopped differ in length.
  drawn <- vapply(runs, function(run) nrow(run$values), 0)
  wanted <- if (max(drawn) < bridge_draws(runs) / 2) bridge_draws(runs) else max(drawn)
  if (any(drawn < wanted)) runs <- longer_runs(model, record$settings, runs, wanted)
  values <- lapply(runs, `[[`, "values")
  found <- c(record[["causes"]], health_problems(values, replace(record, "chains", list(runs))))
  # The bridge takes more draws by itself, and a symmetry that the chains cross does no harm.
  harmless <- c("ess", if (!is.null(mode_labels(record))) "symmetry")
  found <- found[!names(found) %in% harmless]
  result <- bridge_runs(model, record$settings, runs, seed, is_sound = !length(found))
  warn_bridge(result, found)
  shifted <- intersect(c("log", "own", "proposed"), names(result))
  replace(result, shifted, lapply(result[shifted], `+`, constant))
}

# Far along an open side of a parameter, a proper density must fall faster than one over the
# distance.
check_proper <- function(model, draws) {
  centre <- draws[nrow(draws), ]
  spec <- core_spec(model)
  floor <- quiet_densities(spec, list(centre)) - 50
  sides <- which(cbind(model$lower, model$upper) %in% c(-Inf, Inf))
  for (side in sides[unique(round(seq(1, length(sides), length.out = min(length(sides), 200))))]) {
    j <- (side - 1) %% length(centre) + 1
    # A chain may have drifted to the end of the numbers.
    ways <- c(1e6, 1e12) * min(max(abs(draws[, j])), 1e100) * if (side == j) -1 else 1
    heights <- quiet_densities(spec, lapply(ways, replace, x = centre, list = j))
    masses <- heights + log(abs(ways))
    if (isTRUE(masses[1] > floor && diff(masses) > -0.01)) {
      abort(
        "The density does not fall off as `", model$parameters[j], "` ",
        if (side == j) "falls" else "grows", ", so its prior is improper and there is no marginal ",
        "likelihood. Give it a proper prior."
      )
    }
  }
}

warn_bridge <- function(result, found) {
  problems <- c(
    if (result$overlap < least_overlap) {
      "The posterior is too far from normal for the bridge, so its error is unknown."
    } else if (result$se > bridge_goals[["trust"]]) {
      paste0("Its standard error is ", signif(result$se, 2), ". More draws would lower that.")
    },
    if (result$lost > 0.002) "Some draws lie at their bounds to within rounding. Reparameterise.",
    if (length(found)) {
      paste("The fit failed its checks.", c(found[names(found) == "symmetry"], found)[[1]])
    }
  )
  if (length(problems)) {
    warn(
      paste(c("The marginal likelihood may be wrong.", paste("*", problems)), collapse = "\n"),
      class = "atune_marginal_warning"
    )
  }
}
