#' Evaluate a model and check its gradient
#'
#' Both functions work on the parameters' own scale, so they add no Jacobian.
#'
#' R functions are [compiled][compiling] at the first call, and again once their data have changed.
#' To be sure of that, each call also evaluates the R function twice.
#'
#' @param model A model, such as one from [model_custom()] or [model_glm()].
#' @param x A value for each parameter, strictly inside its bounds. Names, if it has any, set the
#'   order, and it may be a list of vectors and arrays.
#' @return `log_density()` gives the log posterior density, up to a constant, with the gradient in
#'   the attribute `"gradient"`. For [model_glm()] it is the log likelihood plus the log prior, with
#'   all their constants.
#'
#'   `check_gradient()` gives a data frame with a row per parameter: `parameter`, `gradient`,
#'   `finite_difference`, their `error`, and whether the gradient `agrees`. The step of the
#'   differences is chosen for each parameter, so a badly scaled model is judged fairly.
#' @examples
#' model <- model_gaussian(c(1, 4))
#' log_density(model, c(1, 1))
#' check_gradient(model, c(1, 1))
#' @export
log_density <- function(model, x) {
  at <- own_point(check_model(model), x)
  in_users_words(at$model, evaluate_spec(spec_at(at$model, at$x), at$x))
}

#' @rdname log_density
#' @export
check_gradient <- function(model, x) {
  at <- own_point(check_model(model), x)
  model <- at$model
  x <- at$x
  spec <- spec_at(model, x, own_gradient = TRUE)
  gradient <- unname(attr(in_users_words(model, evaluate_spec(spec, x)), "gradient"))
  slopes <- finite_slopes(spec, x, gradient)
  data.frame(
    parameter = names(x), gradient = gradient, finite_difference = slopes$value,
    error = gradient - slopes$value, agrees = slopes$agrees
  )
}

# A gradient that the user gave is the one to report, unless they insist on compiling.
spec_at <- function(model, x, own_gradient = !isTRUE(model[["compile"]])) {
  is_given <- own_gradient && !is.null(model[["gradient"]])
  if (is_given) own_scale_spec(model) else spec_at_point(model, x)
}

# Where a program finds that the user's function would fail, the function raises its own error.
in_users_words <- function(model, code) {
  tryCatch(code, atune_stop_error = function(condition) {
    densities_at(core_spec(unprepared(model)), list(condition$x))
    stop(condition)
  })
}

finite_slopes <- function(spec, x, claimed, coordinates = seq_along(x)) {
  call_rust(rust_slopes, spec, x, coordinates, claimed)
}

# The log density alone, at each of a list of points.
densities_at <- function(spec, points, forgive = FALSE) {
  call_rust(rust_densities, spec, as.double(unlist(points)), forgive)
}

quiet_densities <- function(spec, points) suppressWarnings(densities_at(spec, points, TRUE))

random_start <- function(spec, seed, number) {
  x <- call_rust(rust_start, spec, as.integer(seed), number, parameters = spec$parameters)
  stats::setNames(x, spec$parameters)
}

has_gradient <- function(spec) !identical(spec[["gradient"]], "differences")

evaluate_spec <- function(spec, x) {
  result <- call_rust(rust_evaluate, spec, x)
  gradient <- result[-1]
  if (!has_gradient(spec)) gradient <- finite_slopes(spec, x, rep(NaN, length(x)))$value
  structure(result[1], gradient = stats::setNames(gradient, spec$parameters))
}
