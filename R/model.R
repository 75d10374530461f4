# Random starts are uniform within `start_radius` of `start_centre`, in unconstrained coordinates.
new_model <- function(kind, label, parameters, ..., lower = -Inf, upper = Inf,
                      start_centre = 0, start_radius = 2) {
  each <- function(x) rep_len(as.double(x), length(parameters))
  fields <- list(
    format = saved_format, kind = kind, label = label, parameters = parameters,
    lower = each(lower), upper = each(upper),
    start_centre = each(start_centre), start_radius = each(start_radius), ...
  )
  layout <- lengths(fields[!vapply(fields, is.object, NA)])
  structure(fields, layout = layout, class = c(paste0("atune_", kind), "atune_model"))
}

is_compiled <- function(model) !model$kind %in% c("custom", "stan", "tmb")

# The list that the Rust code reads.
core_spec <- function(model) {
  switch(model$kind,
    custom = callback_spec(model, model$log_density, model$gradient, model$hessian),
    stan = stan_spec(model),
    tmb = tmb_spec(model),
    glm = glm_spec(model),
    unclass(model)
  )
}

# The columns of a fit, from a matrix of the sampled parameters.
reported_values <- function(model, values) {
  colnames(values) <- model$parameters
  switch(model$kind,
    custom = add_derived(model, values),
    stan = stan_values(model, values),
    values
  )
}

#' @export
print.atune_model <- function(x, ...) {
  check_model(x)
  cat("atune model: ", x$label, "\n", sep = "")
  cat(counted(length(x$parameters), "parameter"), ": ", enumerate(x$parameters, 8), "\n", sep = "")
  invisible(x)
}
