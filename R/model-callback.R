# What the Rust code needs to call a model's R functions.
callback_spec <- function(model, log_density, gradient, hessian = NULL) {
  dim <- length(model$parameters)
  functions <- list(log_density = log_density, gradient = gradient, hessian = hessian)
  functions <- Filter(is.function, functions)
  sizes <- c(log_density = 1, gradient = dim, hessian = dim^2)[names(functions)]
  enclose <- function(functions) {
    complain <- function(what, value) abort_malformed(what, value, model$parameters)
    list2env(c(functions, complain = complain), parent = baseenv())
  }
  mode <- if (is.function(gradient)) "function" else "differences"
  c(
    unclass(model)[c("parameters", "lower", "upper", "start_centre", "start_radius")],
    list(
      remote = model[["remote"]],
      kind = "callback",
      gradient = if (isTRUE(gradient)) "attribute" else mode,
      hessian = is.function(hessian),
      functions = enclose(functions),
      forgiving = enclose(Map(forgive, functions, sizes))
    )
  )
}

abort_malformed <- function(what, value, parameters) {
  each <- paste0(counted(length(parameters), "number"), ", one for each of ", quoted(parameters))
  wanted <- switch(what,
    log_density = "`log_density` must return one number (the sum of its terms)",
    gradient = paste("`gradient` must return", each),
    attribute = paste("The attribute \"gradient\" of `log_density`'s result must hold", each),
    hessian = paste("`hessian` must return a square matrix with a row for", quoted(parameters))
  )
  abort(
    wanted, ", but it is ", describe(value), " (type ", typeof(value), ", length ",
    length(value), ")."
  )
}

# The search for a start tries remote points, where a sound model may fail. Such a point counts as
# outside the support. A failure that does not repeat is not the point's, so it is raised.
forgive <- function(f, size) {
  force(f)
  force(size)
  function(x) {
    run <- hold_warnings(tryCatch(f(x), error = identity))
    if (inherits(run$value, "error")) {
      again <- hold_warnings(tryCatch(f(x), error = identity))
      if (!inherits(again$value, "error")) stop(run$value)
      return(rep(NaN, size))
    }
    if (length(run$warnings) && is.numeric(run$value) && all(is.finite(run$value))) {
      lapply(run$warnings, warning)
    }
    run$value
  }
}
