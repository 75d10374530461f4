#' Summarise a fit
#'
#' @param object,x The result of [atune()].
#' @param ... For `summary()`, other measures, as [posterior::summarise_draws()] takes them.
#' @return `summary()` gives a data frame with a row per variable: the mean, median, standard
#'   deviation, median absolute deviation, 5% and 95% quantiles, the Monte Carlo standard errors of
#'   the mean and standard deviation, R-hat, and bulk and tail effective sample sizes.
#'
#'   `coef()` gives posterior medians, as rstanarm does, and `vcov()` the posterior covariance. For
#'   a regression, both leave out the family's own parameter. `nobs()` counts the observations.
#' @examples
#' fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)
#' summary(fit)
#' coef(fit)
#' vcov(fit)
#' nobs(fit)
#' @export
summary.atune_fit <- function(object, ...) {
  draws <- as_draws_array(object)
  quantiles <- function(x) {
    if (anyNA(x)) c(q5 = NA, q95 = NA) else posterior::quantile2(x, c(0.05, 0.95))
  }
  measures <- if (...length()) list(...) else list(
    mean = mean, median = stats::median, sd = function(x) stats::sd(as.vector(x)), mad = stats::mad,
    quantiles, mcse_mean = posterior::mcse_mean, mcse_sd = posterior::mcse_sd,
    rhat = posterior::rhat, ess_bulk = posterior::ess_bulk, ess_tail = posterior::ess_tail
  )
  table <- without_ess_cap(do.call(posterior::summarise_draws, c(list(draws), measures)))
  # Some versions of posterior give columns a class that paste() and others refuse.
  table[] <- lapply(table, function(column) as.vector(unclass(column)))
  structure(table, class = c("atune_summary", class(table)))
}

# A tibble would hide the last columns, which are the diagnostics.
#' @export
print.atune_summary <- function(x, digits = 3, ...) {
  print(as.data.frame(x), digits = digits, row.names = FALSE, ...)
  invisible(x)
}

#' @rdname summary.atune_fit
#' @export
print.atune_fit <- function(x, ...) {
  record <- fit_record(x)
  cat(
    "atune fit: ", record$model$label, "\n", counted(length(x), "chain"), " of ",
    counted(coda::niter(x), "draw"), "; sampler: ", record$settings$sampler$label, "\n", sep = ""
  )
  shown <- utils::head(record$variables, 8)
  chains <- lapply(x, unclass)
  row <- function(name) {
    draws <- column_of(chains, name)
    figures <- c(mean(draws), stats::sd(draws), stats::quantile(draws, c(0.05, 0.95), na.rm = TRUE))
    mixing <- without_ess_cap(c(posterior::rhat(draws), posterior::ess_bulk(draws)))
    # A narrow posterior far from zero needs more digits.
    digits <- min(max(3, 2 + ceiling(log10(abs(figures[1]) / figures[2])), na.rm = TRUE), 15)
    text <- mapply(format, figures, digits = c(digits, 3, digits, digits))
    c(text, sprintf(c("%.2f", "%.0f"), mixing))
  }
  table <- t(vapply(shown, row, c(mean = "", sd = "", q5 = "", q95 = "", rhat = "", ess_bulk = "")))
  print(table, quote = FALSE, right = TRUE)
  hidden <- length(record$variables) - length(shown)
  if (hidden > 0) cat("... and ", hidden, " more: see summary()\n", sep = "")
  for (problem in health_problems(x)) writeLines(strwrap(paste("Warning:", problem), exdent = 2))
  invisible(x)
}

#' @rdname summary.atune_fit
#' @export
coef.atune_fit <- function(object, ...) apply(coefficient_draws(object), 2, stats::median)

#' @rdname summary.atune_fit
#' @export
vcov.atune_fit <- function(object, ...) stats::cov(coefficient_draws(object))

#' @rdname summary.atune_fit
#' @export
nobs.atune_fit <- function(object, ...) sum(observed_rows(fit_record(object)$model)$weights > 0)
