#' @description
#' atune draws from Bayesian posteriors. It needs no C++ compiler and no tuning, and it warns when
#' the draws cannot be trusted. You make a model, give it to [atune()], and get a
#' `coda::mcmc.list`. `vignette("atune")` shows a first fit. R installs the vignettes only from a
#' tarball that `R CMD build` has made. In a clone they are in the folder `vignettes`.
#'
#' @section Make a model:
#' * [model_glm()] takes a regression formula, which may have groups and smooths. See also
#'   [`?families`][families] and [`?priors`][priors].
#' * [model_custom()] takes a log density that is written in R, and compiles it. Its parameters
#'   can have shapes and constraints: see [`?blocks`][blocks]. For what compiles, see
#'   [`?compiling`][compiling].
#' * [model_jags()] takes a JAGS model and its data.
#' * [model_stan()] and [model_tmb()] take a model that rstan or TMB has compiled.
#' * [log_density()] and [check_gradient()] evaluate a model before it is sampled.
#'
#' @section Sample it:
#' * [atune()] runs the chains, and [sampler_auto()] holds the default sampler's options.
#' * [sample_more()] continues a fit, and [partial_fit()] has the draws of a run that was stopped.
#'
#' @section Read the fit:
#' * [summary()][summary.atune_fit], [plot()][plot.atune_fit] and [broom::tidy()][tidy.atune_fit]
#'   show the posterior.
#' * [coef()][coef.atune_fit], [ranef()][ranef.atune_fit] and [predict()][predict.atune_fit] work as
#'   they do for `glm()` and lme4.
#' * The page [`?"other-packages"`][other-packages] says how emmeans, ggeffects and easystats read a
#'   fit. For the plots of bayesplot, see [`?"bayesplot-methods"`][bayesplot-methods].
#'
#' @section Check and compare models:
#' * The page [`?"predictive-checks"`][predictive-checks] has measures of how well a fit predicts,
#'   and [loo::kfold()][kfold.atune_fit] refits it for cross-validation.
#' * [marginal_likelihood()] gives Bayes factors.
#'
#' @section Study the sampler:
#' * [tuned_settings()], [sampler_stats()] and [gradient_counts()] say what a run tuned and cost.
#' * [efficiency()] and [relative_efficiency()] compare samplers.
#'
#' @section Rerun the paper:
#' The package implements *Adaptive tuning of Hamiltonian Monte Carlo methods*, which
#' `citation("atune")` gives. `vignette("method")` explains it.
#'
#' * [sampler_ghmc()] and [sampler_hmc()] are its samplers, and [sampler_random_walk()] is a
#'   baseline.
#' * [integrator_coefficients()] and [energy_error_bound()] describe its integrators.
#' * [model_gaussian()], [model_banana()], [model_sir()] and [model_cell_adhesion()] are its targets
#'   and case studies.
#'
#' @aliases atune-package NULL
#' @useDynLib atune, .registration = TRUE
#' @importFrom coda mcmc
#' @importFrom stats gaussian
"_PACKAGE"
