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

indexed_names <- function(count) paste0("theta[", seq_len(count), "]")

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

# Names, if there are any, set the order.
in_parameter_order <- function(x, name, parameters) {
  if (is.null(names(x)) || identical(names(x), parameters)) {
    return(x)
  }
  if (!setequal(names(x), parameters) || length(x) != length(parameters)) {
    abort(
      "`", name, "` has the names ", quoted(names(x)), ", but the parameters are ",
      quoted(parameters), ". Use those names, or none."
    )
  }
  x[parameters]
}

check_point <- function(x, name, model) {
  if (!is.numeric(x) || length(x) != length(model$parameters)) {
    refuse(name, paste("a number for each of", quoted(model$parameters)), x)
  }
  x <- stats::setNames(as.double(in_parameter_order(x, name, model$parameters)), model$parameters)
  outside <- which(is.na(x) | x <= model$lower | x >= model$upper)
  if (length(outside)) {
    i <- outside[1]
    abort(
      "`", name, "` puts `", names(x)[i], "` at ", x[[i]], ", which is not strictly inside its ",
      "bounds (", model$lower[i], ", ", model$upper[i], "). Choose a value between them."
    )
  }
  x
}

#' @export
print.atune_model <- function(x, ...) {
  check_model(x)
  cat("atune model: ", x$label, "\n", sep = "")
  cat(counted(length(x$parameters), "parameter"), ": ", enumerate(x$parameters, 8), "\n", sep = "")
  invisible(x)
}
