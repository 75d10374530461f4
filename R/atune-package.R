#' @keywords internal
#' @aliases atune-package
#' @useDynLib atune, .registration = TRUE
#' @importFrom coda mcmc
#' @importFrom stats gaussian
"_PACKAGE"
