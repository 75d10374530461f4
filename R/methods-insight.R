# What insight tells the easystats packages and ggeffects about a model and its data. Its methods
# for an `mcmc.list` serve the fits that have no formula. A window has that class before its own.

#' @exportS3Method insight::model_info
model_info.atune_fit <- function(x, ...) {
  if (!is_regression(x)) {
    # The fields differ between versions of insight.
    info <- insight::model_info(stats::lm(y ~ 1, list(y = 0:1)))
    info[startsWith(names(info), "is_")] <- FALSE
    info[c("is_bayesian", "family", "link_function")] <- list(TRUE, "custom", "unknown")
    info["n_obs"] <- list(tryCatch(n_obs.atune_fit(x), atune_error = function(e) NULL))
    return(info)
  }
  info <- NextMethod()
  model <- fit_record(x)$model
  likelihood <- regression_origin(model)$likelihood
  family <- family_of(likelihood)
  is_binomial <- family$support == "binomial"
  flags <- list(
    is_bayesian = TRUE, is_linear = family$is_linear, is_binomial = is_binomial,
    is_bernoulli = is_binomial && all(observed_rows(model)$trials <= 1),
    is_count = family$support == "counts",
    is_negbin = family$support == "counts" && has_spread(family),
    is_betabinomial = likelihood[1] == "beta_binomial", is_zero_inflated = family$is_inflated,
    is_hurdle = family$is_inflated && !has_own_zeros(family), is_truncated = family$is_truncated,
    is_dispersion = family$is_dispersed, is_censored = family$is_censored,
    is_survival = family$is_censored, is_gam = length(smooth_terms(model)) > 0,
    is_beta = family$support == "proportions", is_ordinal = is_ordered(likelihood),
    is_cumulative = is_ordered(likelihood)
  )
  flags <- flags[names(flags) %in% names(info)]
  replace(info, names(flags), flags)
}

#' @exportS3Method insight::find_formula
#' @rawNamespace S3method(insight::find_formula,atune_window,find_formula.atune_fit)
find_formula.atune_fit <- function(x, ...) {
  if (!is_regression(x)) {
    return(NULL)
  }
  model <- fit_record(x)$model
  parts <- regression_parts(model)
  env <- environment(parts$formula)
  columns <- names(parts$data())
  bar <- function(term) {
    factors <- lapply(term$factors, function(x) if (x %in% columns) as.name(x) else str2lang(x))
    group <- Reduce(function(a, b) call(":", a, b), factors)
    stats::as.formula(call("~", call("|", term_side(term), group)), env)
  }
  of_predictor <- function(predictor, names, offset = NULL) {
    fixed <- stats::formula(predictor$terms)
    smooths <- unique(lapply(predictor$smooths, `[[`, "call"))
    fixed[[3]] <- sum_of(c(fixed[[3]], smooths, if (!is.null(offset)) call("offset", offset)))
    environment(fixed) <- env
    bars <- unique(lapply(predictor$groups, bar))
    random <- if (length(bars) == 1) bars else if (length(bars)) list(bars)
    both <- c(list(if (names[1] == "conditional") fixed else fixed[-2]), random)
    stats::setNames(both, names[seq_along(both)])
  }
  # Grids of new data are made from the formula, and need the offset's columns too.
  offset <- regression_origin(model)$arguments$offset
  formulas <- of_predictor(parts$predictors$eta, c("conditional", "random"), offset)
  for (part in names(parts$predictors)[-1]) {
    name <- c(zi = "zero_inflated", disp = "dispersion")[[part]]
    formulas <- c(formulas, of_predictor(parts$predictors[[part]], paste0(name, c("", "_random"))))
  }
  structure(formulas, class = c("insight_formula", "list"))
}

#' @exportS3Method insight::get_call
get_call.atune_fit <- function(x) {
  if (is_regression(x)) {
    arguments <- regression_origin(fit_record(x)$model)$arguments
    sides <- as.list(regression_part(x, "sides"))
    names(sides) <- part_arguments[names(sides)]
    as.call(c(quote(model_glm), formula = formula.atune_fit(x), arguments, sides))
  }
}

#' @exportS3Method insight::get_data
#' @rawNamespace S3method(insight::get_data,atune_window,get_data.atune_fit)
get_data.atune_fit <- function(x, effects = "all", source = "environment", ...) {
  if (!is_regression(x)) {
    return(NULL)
  }
  data <- model_data(x)
  groups <- group_columns(x)
  data <- data[switch(check_choice(effects, "effects", c("all", "fixed", "random")),
    all = TRUE,
    fixed = !names(data) %in% setdiff(groups, unlist(lapply(part_formulas_of(x, FALSE), all.vars))),
    random = names(data) %in% groups
  )]
  if (identical(source, "environment")) data else mark_factors(data, all_population_terms(x))
}

all_population_terms <- function(fit) {
  parts <- regression_parts(fit_record(fit)$model)
  parts$population(names(parts$predictors))
}

# The formulas of all predictors' groups, or else of their other terms.
part_formulas_of <- function(fit, of_groups) {
  formulas <- find_formula.atune_fit(fit)
  unlist(unclass(formulas)[endsWith(names(formulas) %||% character(), "random") == of_groups])
}

# The names of the columns that make a fit's groups.
group_columns <- function(fit) {
  unique(unlist(lapply(part_formulas_of(fit, TRUE), function(x) all.vars(x[[2]][[3]]))))
}

# Marks the numbers that the formula makes factors of, so that no grid takes their mean.
mark_factors <- function(data, terms) {
  makes_factor <- function(x) {
    call_name(x) %in% c("factor", "as.factor", "ordered", "as.ordered") && is.symbol(x[[2]])
  }
  calls <- Filter(makes_factor, as.list(attr(stats::delete.response(terms), "variables"))[-1])
  names <- vapply(calls, function(x) as.character(x[[2]]), "")
  names <- intersect(names, names(Filter(is.numeric, data)))
  data[names] <- lapply(data[names], structure, factor = TRUE)
  structure(data, factors = if (length(names)) names)
}

#' @exportS3Method insight::n_obs
n_obs.atune_fit <- function(x, disaggregate = FALSE, ...) {
  rows <- observed_rows(fit_record(x)$model)
  used <- rows_used(rows)
  if (check_flag(disaggregate, "disaggregate")) sum(rows$trials[used]) else sum(used)
}

#' @exportS3Method insight::get_weights
get_weights.atune_fit <- function(x, null_as_ones = FALSE, ...) {
  rows <- observed_rows(fit_record(x)$model)
  weights <- (rows$weights * rows$trials)[rows_used(rows)]
  if (isTRUE(null_as_ones) || any(weights != 1)) weights
}

# Like the data, these cover only the rows that count.
#' @exportS3Method insight::get_residuals
get_residuals.atune_fit <- function(x, weighted = FALSE, ..., type = "response") {
  source <- fit_predictor(x, count = 1)
  left <- residuals.atune_fit(x, type)
  if (length(left) > nrow(source$rows)) left <- left[-source$omitted]
  if (isTRUE(weighted) && type == "response") left <- left * sqrt(source$rows$weights)
  left[rows_used(source$rows)]
}

#' @exportS3Method insight::find_algorithm
find_algorithm.atune_fit <- function(x, ...) {
  settings <- fit_record(x)$settings
  list(
    algorithm = "sampling", chains = length(x), iterations = settings$warmup + coda::niter(x),
    warmup = settings$warmup
  )
}

#' @exportS3Method insight::get_df
get_df.atune_fit <- function(x, type = "residual", ...) {
  if (isTRUE(tolower(type) %in% c("wald", "normal"))) Inf else df.residual.atune_fit(x)
}

#' @exportS3Method insight::get_statistic
get_statistic.atune_fit <- function(x, ...) {
  abort("Posterior draws have no test statistic. ", see_draws)
}

# The method for `insight::null_model()`: the same offsets and groups, without the predictors.
null_model_method <- function(model, ...) {
  variables <- as.list(attr(stats::terms(formula.atune_fit(model)), "variables"))[-(1:2)]
  kinds <- vapply(variables, call_name, "")
  bars <- lapply(variables[kinds %in% c("|", "||")], function(bar) call("(", bar))
  kept <- sum_of(c(1, variables[kinds == "offset"], bars))
  formula <- stats::as.formula(call("~", quote(.), kept))
  data <- model_data(model)
  update.atune_fit(model, formula, data = data, subset = NULL)
}

#' @exportS3Method insight::get_deviance
get_deviance.atune_fit <- function(x, ...) deviance.atune_fit(x)

#' @exportS3Method insight::get_loglikelihood
get_loglikelihood.atune_fit <- function(x, ...) logLik.atune_fit(x)

#' @exportS3Method insight::get_variance
get_variance.atune_fit <- function(x, component = "all", ..., approximation = "lognormal") {
  check_choice(approximation, "approximation", "lognormal")
  fields <- c(
    fixed = "var.fixed", random = "var.random", residual = "var.residual",
    distribution = "var.distribution", dispersion = "var.dispersion", intercept = "var.intercept",
    slope = "var.slope", rho01 = "cor.slope_intercept", rho00 = "cor.slopes"
  )
  if (check_choice(component, "component", c("all", names(fields))) != "all") {
    fields <- fields[component]
  }
  # From this version on, insight takes the noise of a row's share of successes, not of one trial.
  by_row <- utils::packageVersion("insight") >= "0.20.2"
  Filter(length, variance_components(x, by_row)[fields])
}
