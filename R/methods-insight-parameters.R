# How insight finds a fit's parameters. As for rstanarm, it takes the coefficients unless asked.

# The `Effects`, `Component` and `Group` of each `Parameter`.
parameter_table <- function(fit) {
  record <- fit_record(fit)
  roles <- variable_roles(record, group_terms(record$model))
  is_random <- !is.na(roles$group) & roles$group != "Residual"
  component <- ifelse(record$variables == "sigma", "sigma", "auxiliary")
  # Cutpoints stand in for an intercept.
  component[roles$effect == "fixed" | is_random | has_categories(fit)] <- "conditional"
  others <- c(zi = "zero_inflated", disp = "dispersion")[roles$component]
  component[!is.na(others)] <- others[!is.na(others)]
  smooths <- smooth_terms(record$model)
  component[c(columns_in(smooths, "sds"), columns_in(smooths, "effects"))] <- "smooth_terms"
  data.frame(
    Parameter = record$variables, Effects = ifelse(is_random, "random", "fixed"),
    Component = component, Group = ifelse(is_random, roles$group, ""),
    is_level = roles$effect == "ran_vals"
  )
}

chosen_parameters <- function(fit, effects, component, parameters) {
  table <- parameter_table(fit)
  is_random <- table$Effects == "random"
  by_effects <- list(
    fixed = !is_random, random = is_random, all = TRUE, full = TRUE, grouplevel = table$is_level,
    random_variance = is_random & !table$is_level
  )
  is_location <- table$Component %in% c("conditional", "zero_inflated", "dispersion")
  named <- c("conditional", "sigma", "zero_inflated", "dispersion", "smooth_terms")
  by_component <- c(lapply(stats::setNames(nm = named), `==`, table$Component), list(
    location = is_location, all = TRUE, zi = table$Component == "zero_inflated",
    auxiliary = !is_location, distributional = !is_location
  ))
  kept <- by_effects[[check_choice(effects, "effects", names(by_effects))]] &
    by_component[[check_choice(component, "component", names(by_component))]]
  if (!is.null(parameters)) {
    if (!is.character(parameters)) refuse("parameters", "names or patterns", parameters)
    # A name such as `x[1]` does not match itself as a pattern.
    matches <- function(pattern) {
      if (pattern %in% table$Parameter && grepl("[[(|]", pattern)) {
        table$Parameter == pattern
      } else {
        grepl(pattern, table$Parameter, perl = TRUE)
      }
    }
    kept <- kept & Reduce(`|`, lapply(parameters, matches), FALSE)
  }
  table[kept, ]
}

#' @exportS3Method insight::find_parameters
#' @rawNamespace S3method(insight::find_parameters,atune_window,find_parameters.atune_fit)
find_parameters.atune_fit <- function(x, effects = "all", component = "location", flatten = FALSE,
                                      parameters = NULL, ...) {
  table <- chosen_parameters(x, effects, component, parameters)
  parts <- ifelse(table$Effects == "random", "random", table$Component)
  if (isTRUE(flatten)) table$Parameter else split(table$Parameter, factor(parts, unique(parts)))
}

#' @exportS3Method insight::get_parameters
#' @rawNamespace S3method(insight::get_parameters,atune_window,get_parameters.atune_fit)
get_parameters.atune_fit <- function(x, effects = "fixed", component = "location",
                                     parameters = NULL, summary = FALSE, centrality = "mean", ...) {
  names <- chosen_parameters(x, effects, component, parameters)$Parameter
  draws <- as.data.frame(pooled_draws(x, match(names, fit_record(x)$variables)))
  if (!isTRUE(summary)) {
    return(draws)
  }
  centres <- list(mean = mean, median = stats::median)
  centre <- centres[[check_choice(centrality, "centrality", names(centres))]]
  data.frame(Parameter = names, Estimate = unname(vapply(draws, centre, 0)))
}

#' @exportS3Method insight::clean_parameters
clean_parameters.atune_fit <- function(x, ...) {
  table <- parameter_table(x)
  table$is_level <- NULL
  table$Cleaned_Parameter <- table$Parameter
  structure(table, class = c("clean_parameters", "data.frame"))
}

#' @exportS3Method insight::n_parameters
n_parameters.atune_fit <- function(x, effects = "all", component = "all", ...) {
  nrow(chosen_parameters(x, effects, component, NULL))
}

#' @exportS3Method insight::get_intercept
get_intercept.atune_fit <- function(x, ...) get_parameters.atune_fit(x)[["(Intercept)"]] %||% NA

# Only the coefficients' priors fit insight's table.
#' @exportS3Method insight::get_priors
#' @rawNamespace S3method(insight::get_priors,atune_window,get_priors.atune_fit)
get_priors.atune_fit <- function(x, ...) {
  origin <- regression_origin(fit_record(x)$model)
  if (is.null(origin)) {
    abort("insight can list only the priors of a regression. Use `rstantools::prior_summary()`.")
  }
  priors <- if (is_ordered(origin$likelihood)) origin$priors[-1] else origin$priors
  field <- function(...) {
    vapply(priors, function(prior) c(unlist(prior[c(...)]), NA_real_)[[1]], 0, USE.NAMES = FALSE)
  }
  table <- data.frame(
    Parameter = names(priors), Distribution = unname(vapply(priors, `[[`, "", "distribution")),
    Location = field("mean", "location"), Scale = field("sd", "scale")
  )
  if (!all(is.na(field("df")))) table$df <- field("df")
  table
}
