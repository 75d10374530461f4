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
  names <- colnames(precision) %||% names(precision)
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
