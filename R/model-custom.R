#' A model from R functions
#'
#' Each function takes one named numeric vector of the parameters, on their own scale. The package
#' handles the transforms and Jacobians that bounds need.
#'
#' A log density or gradient that is not finite rejects the proposal. Errors, warnings and
#' interrupts reach you with their own class. The exception is the search for a start, which tries
#' remote points: a point at which a function always fails is skipped there.
#'
#' [saveRDS()] stores a function with the local variables that it uses, but not with global ones.
#' To continue a fit in another session, make the model inside a function or [local()].
#'
#' @param log_density A function that returns the log posterior density, up to a constant.
#' @param gradient A function that returns its gradient; or `TRUE` if `log_density` returns it in
#'   the attribute `"gradient"`, as [deriv()] does; or `NULL` for finite differences, which cost two
#'   evaluations per parameter.
#' @param parameters The parameters' names, or their number.
#' @param lower,upper Bounds: one for all, one per parameter, or a named vector for some.
#' @param hessian An optional function that returns the Hessian matrix of the log density.
#' @param derived An optional function that returns named numbers. They become further columns of
#'   the fit.
#' @return A model for [atune()].
#' @family models
#' @examples
#' y <- c(2.1, 3.4, 1.9, 2.8, 3.0, 2.2)
#' model <- model_custom(
#'   function(x) sum(dnorm(y, x[["mu"]], x[["sigma"]], log = TRUE)) - x[["sigma"]],
#'   parameters = c("mu", "sigma"),
#'   lower = c(sigma = 0),
#'   derived = function(x) c(variance = x[["sigma"]]^2)
#' )
#' summary(atune(model, seed = 1))
#' @export
model_custom <- function(log_density, gradient = NULL, parameters, lower = -Inf, upper = Inf,
                         hessian = NULL, derived = NULL) {
  if (!is.null(gradient) && !isTRUE(gradient) && !is.function(gradient)) {
    refuse("gradient", "a function, TRUE or NULL", gradient)
  }
  if (missing(parameters)) abort("`parameters` is missing. Give their names or their number.")
  parameters <- check_parameters(parameters)
  bounds <- check_bounds(lower, upper, parameters)
  new_model(
    "custom", "R functions", parameters,
    lower = bounds$lower, upper = bounds$upper,
    log_density = check_function(log_density, "log_density"),
    gradient = gradient,
    hessian = check_function(hessian, "hessian", optional = TRUE),
    derived = check_function(derived, "derived", optional = TRUE)
  )
}

without_derived <- function(model) {
  model_custom(
    model$log_density, model$gradient, model$parameters, model$lower, model$upper, model$hessian
  )
}

add_derived <- function(model, values) {
  if (is.null(model$derived)) {
    return(values)
  }
  derived <- map_draws(values, function(x) unlist(model$derived(x)), "derived")
  names <- colnames(derived) %||% character(ncol(derived))
  colnames(derived) <- ifelse(nzchar(names), names, paste0("derived[", seq_along(names), "]"))
  taken <- duplicated(c(model$parameters, colnames(derived)))[-seq_along(model$parameters)]
  if (any(taken)) {
    abort("`derived` repeats the name ", quoted(colnames(derived)[taken]), ". Use another.")
  }
  cbind(values, derived)
}
