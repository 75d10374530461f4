# The package parameters takes a fit for a data frame. Its methods for rstanarm's fits ask only the
# generics of insight and bayestestR.

#' @exportS3Method parameters::model_parameters
#' @rawNamespace S3method(parameters::model_parameters,atune_window,model_parameters.atune_fit)
model_parameters.atune_fit <- function(model, ...) {
  table <- stan_method("parameters", "model_parameters")(model, ...)
  # Its print method splits a table with groups by these two.
  roles <- parameter_table(model)
  for (name in if (!is.null(table[["Group"]])) setdiff(c("Effects", "Component"), names(table))) {
    table[[name]] <- roles[[name]][match(table$Parameter, roles$Parameter)]
  }
  table
}

#' @exportS3Method parameters::standard_error
standard_error.atune_fit <- function(model, ...) {
  draws <- get_parameters.atune_fit(model, ...)
  data.frame(Parameter = names(draws), SE = unname(vapply(draws, stats::sd, 0)))
}

#' @exportS3Method parameters::p_value
p_value.atune_fit <- function(model, ...) stan_method("parameters", "p_value")(model, ...)
