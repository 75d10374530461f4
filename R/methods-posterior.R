# posterior's other formats convert a fit as the mcmc.list that it is.

#' @importFrom posterior as_draws_array
#' @export
as_draws_array.atune_fit <- function(x, ...) {
  variables <- fit_record(x)$variables
  draws <- array(pooled_draws(x), c(coda::niter(x), length(x), length(variables)))
  dimnames(draws) <- list(NULL, NULL, variables)
  as_draws_array(draws)
}

#' @importFrom posterior as_draws
#' @export
as_draws.atune_fit <- function(x, ...) as_draws_array(x)
