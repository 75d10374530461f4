#' The draws of a run that was stopped
#'
#' When [atune()] or [sample_more()] is interrupted or fails, the draws so far are kept as a fit
#' that can be read and continued. It has the chains that had begun to draw, cut to one length.
#'
#' The interrupt or error carries the same fit in its field `fit`. An error from a model's function
#' also has the `chain` and the `parameters` at which it happened.
#'
#' @return The fit from this session's latest stopped run, or `NULL` if that run had no draws.
#' @examples
#' calls <- 0
#' fragile <- function(x) {
#'   calls <<- calls + 1
#'   if (calls > 5000) stop("out of luck")
#'   -x^2 / 2
#' }
#' model <- model_custom(fragile, function(x) -x, parameters = 1, compile = FALSE)
#' try(atune(model, draws = 1e5, chains = 1, seed = 1))
#' partial_fit()
#' @export
partial_fit <- function() stopped$fit

stopped <- new.env(parent = emptyenv())

# Raises what ended a run, with its own class, and with the draws so far attached.
raise_stopped <- function(condition, failed, fit, model) {
  stopped$fit <- fit
  kept <- if (!is.null(fit)) {
    paste0("`partial_fit()` has the ", counted(coda::niter(fit), "draw"), " per chain so far.")
  }
  if (inherits(condition, "interrupt")) {
    inform("Interrupted. ", kept %||% "No chain had begun to draw.")
    condition$fit <- fit
    signalCondition(condition)
    invokeRestart("abort")
  }
  failure <- failed$failure
  condition <- condition %||% tryCatch(
    in_users_words(model, raise_failure(failure, model$parameters)), error = identity
  )
  condition$fit <- fit
  condition$chain <- failed$number
  x <- failure[["x"]] %||% if (!is.null(failed$values)) failed$values[nrow(failed$values), ]
  if (!is.null(x)) condition$parameters <- stats::setNames(x, model$parameters)
  if (!is.null(x) && failure$kind %in% c("target", "died")) {
    lead <- if (failure$kind == "died") "The last saved draw was" else "This happened"
    place <- paste0(
      lead, " in chain ", failed$number, ", at ", assignments(condition$parameters), "."
    )
    # With no draws to point to, the user's error stays word for word.
    if (is.null(fit)) inform(place) else kept <- c(place, kept)
  }
  if (length(kept)) condition$message <- paste(c(condition$message, kept), collapse = "\n")
  stop(condition)
}
