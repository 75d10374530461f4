# Returns all that a fit holds beside its draws, in the current format.
fit_record <- function(fit) {
  if (!inherits(fit, "atune_fit")) refuse("fit", "the result of `atune()`", fit)
  record <- attr(fit, "atune")
  if (!is.list(record)) abort_damaged("fit", "its record of the run is missing")
  check_format(record[["format"]], "fit")
  if (!all(vapply(record[c("model", "settings", "chains")], is.list, NA))) {
    abort_damaged("fit", "parts of its record are missing")
  }
  record$model <- check_model(record$model)
  whole <- function(draws, chain) {
    is.double(draws) && is.list(chain) && is.raw(chain$state) &&
      identical(dim(draws), c(nrow(chain$stats), length(record$variables)))
  }
  if (length(fit) != length(record$chains) || !all(mapply(whole, fit, record$chains))) {
    abort_damaged("fit", "its draws do not match its record")
  }
  # coda lets users rename the columns.
  record$variables <- colnames(fit[[1]]) %||% record$variables
  record
}

# For what needs every draw of a run.
whole_record <- function(fit) {
  record <- fit_record(fit)
  if (isTRUE(record$windowed)) abort("`fit` is a window of a fit. Use the whole fit here.")
  record
}

# For each chain, the matrix of the parameters that were sampled.
sampled_values <- function(fit) {
  record <- attr(fit, "atune")
  columns <- seq_along(record$model$parameters)
  Map(function(draws, chain) {
    if (!is.null(chain[["values"]])) {
      chain$values
    } else if (ncol(draws) == length(columns)) {
      draws
    } else {
      unclass(draws)[, columns, drop = FALSE]
    }
  }, fit, record$chains)
}

#' @importFrom stats window
#' @export
window.atune_fit <- function(x, ...) {
  record <- fit_record(x)
  known <- c("start", "end", "thin")
  unknown <- Filter(function(name) nzchar(name) && is.na(pmatch(name, known)), ...names())
  if (length(unknown)) warn_unused(unknown, paste("since `window()` takes", quoted(known)))
  part <- stats::window(structure(unclass(x)[seq_along(x)], class = "mcmc.list"), ...)
  kept <- match(stats::time(part[[1]]), stats::time(x[[1]]))
  record$chains <- lapply(record$chains, function(chain) {
    chain$stats <- chain$stats[kept, ]
    chain$values <- chain[["values"]][kept, , drop = FALSE]
    chain
  })
  record$windowed <- TRUE
  # With its class before the fit's, coda's own methods still answer, as for any other window.
  structure(part, atune = record, class = c("atune_window", "mcmc.list", "atune_fit"))
}
