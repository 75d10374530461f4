#' The paper's Gaussian and banana targets
#'
#' `model_gaussian()` is a multivariate normal distribution. In `model_banana()`, each `y` is normal
#' with mean `theta[1] + theta[2]^2`, and both parameters have standard normal priors.
#'
#' @param precision A positive definite matrix, or a vector for a diagonal one. Its names, if it has
#'   any, name the parameters.
#' @param mean One number, or one per dimension.
#' @param y The observations.
#' @param sd Their standard deviation.
#' @return A compiled model for [atune()].
#' @family models
#' @examples
#' atune(model_gaussian(matrix(c(2, 1, 1, 2), 2), mean = c(0, 5)), seed = 1)
#' atune(model_banana(c(0.3, 2.4, 1.1, 0.2)), seed = 1)
#' @export
model_gaussian <- function(precision, mean = 0) {
  names <- colnames(precision) %||% rownames(precision) %||% names(precision)
  if (!is.null(names) && length(mean) > 1) {
    mean <- in_parameter_order(as_named_vector(mean), "mean", names)
  }
  precision <- check_positive_definite(precision, "precision")
  dim <- NROW(precision)
  new_model(
    "gaussian", "Gaussian", check_parameters(names %||% dim),
    precision = precision, mean = rep_len(check_numbers(mean, "mean", c(1, dim)), dim)
  )
}

#' @rdname model_gaussian
#' @export
model_banana <- function(y, sd = 2) {
  new_model(
    "banana", "banana", indexed_names(2),
    y = check_numbers(y, "y", NULL), sd = check_numbers(sd, "sd", above = 0)
  )
}

#' @export
model_traits.atune_gaussian <- function(model) {
  traits_but(NextMethod(), data_size = length(model$precision))
}

#' @export
prior_table.atune_banana <- function(model) {
  data.frame(parameter = model$parameters, prior = format(prior_normal()), argument = NA)
}

#' @export
observed_rows.atune_banana <- function(model) plain_rows(model$y)

#' @export
predictor.atune_banana <- function(model, draws, request) {
  eta <- matrix(draws[, 1] + draws[, 2]^2, nrow(draws), length(model$y))
  fixed_predictor(model, request, "gaussian", eta, model$sd)
}

#' @export
missing_constant.atune_gaussian <- function(model) {
  precision <- model$precision
  roots <- if (is.matrix(precision)) diag(chol(precision)) else sqrt(precision)
  sum(log(roots / sqrt(2 * pi)))
}

#' @export
missing_constant.atune_banana <- function(model) {
  sum(stats::dnorm(model$y, mean(model$y), model$sd, log = TRUE)) - log(2 * pi)
}
