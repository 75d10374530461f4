#' @keywords internal
#' @aliases atune-package
#' @useDynLib atune, .registration = TRUE
#' @importFrom coda mcmc
#' @importFrom stats coef gaussian nobs predict vcov
"_PACKAGE"

# The version of the saved form of models and fits. See docs/architecture.md before changing it.
saved_format <- 1L

session <- new.env(parent = emptyenv())
