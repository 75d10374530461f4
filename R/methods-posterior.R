# posterior's other formats all convert from as_draws().

# nolint start: object_name_linter.

#' @exportS3Method posterior::as_draws_array
as_draws_array.atune_fit <- function(x, ...) {
  variables <- fit_record(x)$variables
  draws <- array(pooled_draws(x), c(coda::niter(x), length(x), length(variables)))
  dimnames(draws) <- list(NULL, NULL, variables)
  posterior::as_draws_array(draws)
}

#' @exportS3Method posterior::as_draws
as_draws.atune_fit <- function(x, ...) as_draws_array.atune_fit(x)

# nolint end
