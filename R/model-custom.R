#' A model from R functions
#'
#' Each function takes one named numeric vector of the parameters, on their own scale. The package
#' handles the transforms and Jacobians that bounds need.
#'
#' The log density is [compiled][compiling] at each run if it can be. It then runs at native speed,
#' with exact gradients. R evaluates any call in it that cannot be compiled. A density that prints,
#' changes variables outside itself or draws random numbers runs in R as a whole.
#'
#' A log density or gradient that is not finite rejects the proposal. Errors, warnings and
#' interrupts reach you with their own class. The exception is the search for a start, which tries
#' remote points: a point at which a function always fails is skipped there.
#'
#' [saveRDS()] stores a function with the local variables that it uses, but not with global ones.
#' To continue a fit in another session, make the model inside a function or [local()].
#'
#' @section Checking and comparing fits:
#' If `derived` gives a vector `log_lik` with each observation's log likelihood, then
#' [log_lik()][predict.atune_fit], `loo::loo()` and `loo::waic()` use it. If it gives a vector
#' `y_rep` of simulated data, then `posterior_predict()` and [pp_check()][bayesplot-methods] use
#' that. Printed summaries and plots leave these columns out unless you name them.
#'
#' @param log_density A function that returns the log posterior density, up to a constant.
#'   [marginal_likelihood()] needs that constant too.
#' @param gradient For a density that is not compiled, a function that returns its gradient; or
#'   `TRUE` if `log_density` returns it in the attribute `"gradient"`, as [deriv()] does; or `NULL`
#'   for finite differences, which cost two evaluations per parameter. A gradient is always checked.
#' @param parameters The parameters' names, or their number. Or a named list of [blocks], in which
#'   case each function takes a named list.
#' @param lower,upper Bounds: one for all, one per parameter, or a named vector or list for some. A
#'   name without brackets stands for all its elements.
#' @param hessian An optional function that returns the Hessian matrix of the log density.
#' @param derived An optional function that returns named numbers, or a named list of vectors. They
#'   become further columns of the fit.
#' @param ... Further named arguments, such as data. Each goes to those of your functions that take
#'   it, as in [optim()].
#' @param compile `NA` compiles the density if it can, `TRUE` makes it an error if it cannot, and
#'   `FALSE` always calls R.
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
                         hessian = NULL, derived = NULL, ..., compile = NA) {
  arguments <- split_arguments(sys.function(), sys.call(), environment(), parent.frame())
  do.call(new_custom, c(arguments$own, list(further = arguments$further)), quote = TRUE)
}

new_custom <- function(log_density = NULL, gradient = NULL, parameters = NULL, lower = -Inf,
                       upper = Inf, hessian = NULL, derived = NULL, compile = NA, further) {
  if (!is.logical(compile) || length(compile) != 1) refuse("compile", "TRUE, FALSE or NA", compile)
  if (!is.null(gradient) && !isTRUE(gradient) && !is.function(gradient)) {
    refuse("gradient", "a function, TRUE or NULL", gradient)
  }
  if (is.null(parameters)) abort("`parameters` is missing. Give their names or their number.")
  fields <- list(
    log_density = check_function(log_density, "log_density"),
    gradient = gradient,
    hessian = check_function(hessian, "hessian", optional = TRUE),
    derived = check_function(derived, "derived", optional = TRUE),
    compile = as.vector(compile),
    further = check_further(further, list(log_density, gradient, hessian, derived))
  )
  if (is.list(parameters)) {
    return(new_blocks_model(parameters, lower, upper, fields))
  }
  parameters <- check_parameters(parameters)
  named <- list(kind = "custom", label = "R functions", parameters = parameters)
  do.call(new_model, c(named, check_bounds(lower, upper, parameters), fields), quote = TRUE)
}

# One of the user's functions, as a function of the sampled parameters alone.
user_function <- function(model, name) UseMethod("user_function")

#' @export
user_function.atune_custom <- function(model, name) {
  bind_arguments(model[[name]], model[["further"]])
}

#' @export
from_format_1.atune_custom <- function(model) replace(model, "compile", FALSE)

#' @export
core_spec.atune_custom <- function(model) {
  program_of(model) %||% callback_spec(
    model, user_function(model, "log_density"), user_function(model, "gradient"),
    user_function(model, "hessian")
  )
}

#' @export
model_traits.atune_custom <- function(model) {
  parts <- unclass(model)[c("log_density", "gradient", "hessian", "derived", "further")]
  program <- program_of(model)
  traits_but(
    NextMethod(), native = !is.null(program) && !calls_r(program), handwritten = TRUE,
    reports_checks = TRUE, functions = parts, thread_size = sum(program$bytes) / 8
  )
}

# That is `y` among the further arguments, or in one of them, or a variable that the density names.
#' @export
response_of.atune_custom <- function(model) {
  data <- data_of(model)
  holders <- Filter(function(x) is.list(x) && "y" %in% names(x), data)
  data[["y"]] %||% if (length(holders) == 1) holders[[1]][["y"]]
}
