#' Coefficients and error bounds of the integrators
#'
#' These give the quantities by which the paper compares and chooses its integrators.
#' `vignette("method")` plots them.
#'
#' @inheritParams sampler_ghmc
#' @param h The dimensionless step: the step size times the frequency. `energy_error_bound()` takes
#'   several.
#' @return `integrator_coefficients()` gives `c(b = , a = )`, the weights of the first kick and the
#'   first drift. `energy_error_bound()` gives rho, the bound on the mean energy error on a harmonic
#'   oscillator. It is infinite where the integrator is unstable.
#' @examples
#' integrator_coefficients("saia3", 2.5)
#' energy_error_bound("bcss3", c(1, 2, 3, 5))
#' @export
integrator_coefficients <- function(integrator, h) {
  if (missing(h) && !startsWith(check_integrator(integrator), "saia")) h <- 0
  integrator_facts(integrator, check_numbers(h, "h"))[c("b", "a"), 1]
}

#' @rdname integrator_coefficients
#' @export
energy_error_bound <- function(integrator, h) {
  unname(integrator_facts(integrator, check_numbers(h, "h", NULL))["rho", ])
}

integrator_facts <- function(integrator, h) {
  if (any(h < 0)) refuse("h", "zero or more", h)
  facts <- call_rust(rust_integrator, check_integrator(integrator), h)
  matrix(facts, 3, dimnames = list(c("b", "a", "rho"), NULL))
}

check_integrator <- function(integrator) {
  names <- c("vv", outer(c("vv", "bcss", "me", "saia"), 2:3, paste0))
  check_choice(integrator, "integrator", names)
}
