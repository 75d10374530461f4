# bayestestR would take a fit for bare draws: it would ignore `effects` and `parameters`, and call
# 0.1 negligible whatever the response's units.

# Calls a generic on the chosen draws. They go by the fit's name, by which plots find it again.
on_chosen_draws <- function(generic, fit, name, ..., effects = "fixed", component = "location",
                            parameters = NULL) {
  draws <- get_parameters.atune_fit(fit, effects, component, parameters)
  if (!ncol(draws)) {
    abort(
      "No parameter fits `effects`, `component` and `parameters`. Set the first two to \"all\" ",
      "to search beyond the coefficients."
    )
  }
  name <- if (is.symbol(name)) name else quote(fit)
  do.call(
    getExportedValue("bayestestR", generic), list(name, ...),
    envir = list2env(stats::setNames(list(draws), as.character(name)), parent = baseenv())
  )
}

draws_method <- function(generic) {
  force(generic)
  function(x, ...) on_chosen_draws(generic, x, substitute(x), ...)
}

rope_method <- function(generic) {
  force(generic)
  function(x, range = "default", ...) {
    on_chosen_draws(generic, x, substitute(x), range = negligible(x, range), ...)
  }
}

negligible <- function(fit, range) {
  if (identical(range, "default")) rope_range.atune_fit(fit) else range
}

# These are alike, so `.onLoad()` registers them from this list.
bayestestr_methods <- c(
  Map(draws_method, c(
    "bci", "ci", "estimate_density", "eti", "hdi", "map_estimate", "p_direction", "p_map",
    "point_estimate", "spi"
  )),
  Map(rope_method, c("equivalence_test", "p_rope", "rope"))
)

#' @exportS3Method bayestestR::p_significance
#' @rawNamespace S3method(bayestestR::p_significance,atune_window,p_significance.atune_fit)
p_significance.atune_fit <- function(x, threshold = "default", ...) {
  if (identical(threshold, "default")) threshold <- rope_range.atune_fit(x)[2]
  on_chosen_draws("p_significance", x, substitute(x), threshold = threshold, ...)
}

#' @exportS3Method bayestestR::describe_posterior
#' @rawNamespace S3method(bayestestR::describe_posterior,atune_window,describe_posterior.atune_fit)
describe_posterior.atune_fit <- function(posterior, ..., rope_range = "default",
                                         diagnostic = c("ESS", "Rhat"), priors = FALSE,
                                         bf_prior = NULL) {
  tests <- tolower(list(...)[["test"]])
  if (any(grepl("^(all$|bf$|bayes)", tests)) && is.null(bf_prior) && is_regression(posterior)) {
    choice <- list(...)[intersect(...names(), c("effects", "component", "parameters"))]
    names <- names(do.call(get_parameters.atune_fit, c(list(posterior), choice)))
    bf_prior <- prior_draws(posterior)[names]
  }
  table <- on_chosen_draws(
    "describe_posterior", posterior, substitute(posterior), ..., bf_prior = bf_prior,
    rope_range = negligible(posterior, rope_range)
  )
  further <- list(
    diagnostics_table(posterior, unique(table$Parameter), diagnostic),
    if (isTRUE(priors) && is_regression(posterior)) describe_prior.atune_fit(posterior)
  )
  for (part in Filter(function(part) length(part) > 1, further)) {
    table[names(part)[-1]] <- part[match(table$Parameter, part$Parameter), -1, drop = FALSE]
  }
  table
}

# Those of a regression, for Bayes factors.
prior_draws <- function(fit) {
  model <- fit_record(fit)$model
  warn_default_priors(model)
  as.data.frame(with_seed(1, draws_from_prior(model, 4000)))
}

# bayestestR's own rule for a logged response is one percent.
#' @exportS3Method bayestestR::rope_range
rope_range.atune_fit <- function(x, ...) {
  is_log <- is_regression(x) && any(grepl("log", insight::find_transformation(x), fixed = TRUE))
  c(-0.1, 0.1) * if (is_log) 0.1 else response_scale(x)
}

#' @exportS3Method bayestestR::sexit_thresholds
sexit_thresholds.atune_fit <- function(x, ...) c(0.05, 0.3) * response_scale(x)

# The standard deviation of the response as the formula transforms it, or of its latent noise.
response_scale <- function(fit) {
  if (!is_regression(fit)) {
    return(1)
  }
  model <- fit_record(fit)$model
  family <- family_of(regression_origin(model)$likelihood)
  if (family$is_linear) {
    rows <- observed_rows(model)
    return(stats::sd(rows$y[rows_used(rows)]))
  }
  if (family$link %in% names(latent_variances)) sqrt(latent_variances[[family$link]]) else 1
}

#' @exportS3Method bayestestR::describe_prior
describe_prior.atune_fit <- function(model, ...) {
  table <- get_priors.atune_fit(model)
  stats::setNames(table, c("Parameter", paste0("Prior_", names(table)[-1])))
}

#' @exportS3Method bayestestR::diagnostic_posterior
diagnostic_posterior.atune_fit <- function(posterior, diagnostic = "all", effects = "fixed",
                                           component = "location", parameters = NULL, ...) {
  names <- chosen_parameters(posterior, effects, component, parameters)$Parameter
  diagnostics_table(posterior, names, diagnostic)
}

#' @exportS3Method bayestestR::effective_sample
effective_sample.atune_fit <- function(model, ...) diagnostic_posterior.atune_fit(model, "ESS", ...)

#' @exportS3Method bayestestR::mcse
mcse.atune_fit <- function(model, ...) diagnostic_posterior.atune_fit(model, "MCSE", ...)

diagnostics_table <- function(fit, names, diagnostic) {
  measures <- list(
    Rhat = posterior::rhat, ESS = posterior::ess_bulk, MCSE = posterior::mcse_mean,
    ESS_bulk = posterior::ess_bulk, ESS_tail = posterior::ess_tail
  )
  if ("all" %in% diagnostic) diagnostic <- c("Rhat", "ESS", "MCSE")
  for (name in diagnostic) check_choice(name, "diagnostic", names(measures))
  chains <- lapply(fit, unclass)
  column <- function(measure) {
    one <- function(name) measure(column_of(chains, name))
    without_ess_cap(vapply(names, one, 0, USE.NAMES = FALSE))
  }
  list2DF(c(list(Parameter = names), lapply(measures[names(measures) %in% diagnostic], column)))
}
