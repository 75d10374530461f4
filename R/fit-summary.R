#' Summarise a fit
#'
#' `summary()` gives each variable's posterior, and says how precisely the draws have measured it.
#' `print()` shows a shorter table, and repeats any warning of the run.
#'
#' @param object,x The result of [atune()].
#' @param ... For `summary()`, other measures, as [posterior::summarise_draws()] takes them.
#' @param quantiles,probs The probabilities of the quantiles, under coda's name or rstan's.
#' @param variables,pars Names or numbers of the variables to show. `pars` is rstan's name for it.
#'   By default they are all but a multilevel model's group effects. Your own model's `log_lik` and
#'   `y_rep` are then in the table, but are not printed.
#' @param digits The least number of significant digits.
#' @return `summary()` gives a data frame with a row per variable: the mean, median, standard
#'   deviation, median absolute deviation, quantiles, the Monte Carlo standard errors of the mean
#'   and standard deviation, R-hat, and bulk and tail effective sample sizes. This R-hat is that of
#'   the ranks, as in rstan. A warning gives that of the means or variances, which can be higher.
#' @seealso [coef.atune_fit()] for the methods that a user of [glm()] knows.
#' @examples
#' fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)
#' summary(fit)
#' summary(fit, quantiles = c(0.025, 0.975), variables = "wt")
#' @export
summary.atune_fit <- function(object, ..., quantiles = probs, probs = c(0.05, 0.95),
                              variables = pars, pars = NULL) {
  draws <- as_draws_array(object)[, , check_variables(
    variables %||% leading_variables(object), "variables", object
  )]
  if (!are_numbers(quantiles) || any(quantiles < 0 | quantiles > 1)) {
    refuse("quantiles", "probabilities", quantiles)
  }
  ends <- function(x) posterior::quantile2(if (anyNA(x)) NA_real_ else x, quantiles, na.rm = TRUE)
  measures <- list(...)
  labels <- names(measures) %||% character(length(measures))
  is_value <- vapply(measures, function(x) is.numeric(x) || is.logical(x), NA)
  odd <- labels[is_value & labels != ".cores"]
  if (length(odd)) warn_unused(odd, "since it is neither a measure nor an argument of `summary()`")
  measures[labels %in% odd] <- NULL
  if (!length(measures)) {
    measures <- list(
      mean = mean, median = stats::median, sd = function(x) stats::sd(as.vector(x)),
      mad = stats::mad, ends, mcse_mean = unitless(posterior::mcse_mean, 1),
      mcse_sd = unitless(posterior::mcse_sd, 1), rhat = unitless(posterior::rhat),
      ess_bulk = unitless(posterior::ess_bulk), ess_tail = unitless(posterior::ess_tail)
    )
  } else if (!missing(quantiles) || !missing(probs)) {
    measures <- c(measures, ends)
  }
  table <- without_ess_cap(do.call(posterior::summarise_draws, c(list(draws), measures)))
  # Some versions of posterior give columns a class that paste() and others refuse.
  table[] <- lapply(table, function(column) as.vector(unclass(column)))
  unshown <- if (is.null(variables)) check_variables_of(object)
  if (length(unshown)) attr(table, "unshown") <- list(names = unshown, among = table$variable)
  structure(table, class = c("atune_summary", class(table)))
}

# A tibble would hide the last columns, which are the diagnostics.
#' @export
print.atune_summary <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  # Rows that the user has picked are all shown.
  unshown <- attr(x, "unshown")
  unshown <- if (identical(unshown$among, table$variable)) unshown$names
  if (length(unshown)) table <- table[!table$variable %in% unshown, , drop = FALSE]
  fits <- function(table) {
    cells <- rbind(names(table), as.matrix(format(table, digits = digits)))
    sum(1 + apply(nchar(cells, "width"), 2, max)) < getOption("width")
  }
  spare <- intersect(c("mad", "median", "mcse_sd", "mcse_mean"), names(x))
  hidden <- character()
  while (nrow(x) && length(hidden) < length(spare) && !fits(table)) {
    hidden <- spare[seq_len(length(hidden) + 1)]
    table[hidden] <- NULL
  }
  print(table, digits = digits, row.names = FALSE, ...)
  print_unshown(unshown)
  if (length(hidden)) cat("Too narrow to show: ", toString(hidden), "\n", sep = "")
  invisible(x)
}

# Whether something comes after the mean's coefficients that must not be cut off.
has_long_table <- function(model) {
  length(group_terms(model)) + length(smooth_terms(model)) > 0 ||
    length(regression_origin(model)$likelihood) > 1
}

# Each mode's share, and its means of the variables in which the modes differ most.
print_modes <- function(fit, record) {
  labels <- unlist(mode_labels(record))
  if (is.null(labels)) {
    return(invisible())
  }
  draws <- pooled_draws(fit, shown_variables(fit))
  labels <- as.integer(factor(merged_labels(draws, labels)))
  counts <- tabulate(labels)
  if (length(counts) < 2) {
    return(invisible())
  }
  means <- rowsum(draws, labels) / counts
  within <- colMeans((draws - means[labels, , drop = FALSE])^2)
  telling <- utils::head(order(-apply(means, 2, stats::var) / within), 3)
  cat("The chains jump between ", length(counts), " modes that they have found:\n", sep = "")
  for (k in order(-counts)) {
    place <- assignments(stats::setNames(signif(means[k, telling], 3), colnames(draws)[telling]))
    cat(sprintf("%6.1f%% of the draws, around %s\n", 100 * counts[k] / sum(counts), place))
  }
}

# What warm-up has whitened and learned in any chain.
print_coordinates <- function(record) {
  tunings <- lapply(record$chains, `[[`, "tuning")
  named <- function(part) {
    record$model$parameters[sort(unique(unlist(lapply(tunings, `[[`, part))))]
  }
  whitened <- named("whitened")
  if (length(whitened)) {
    stems <- sub("(.)\\[.*\\]$", "\\1", whitened)
    counts <- table(factor(stems, unique(stems)))
    labels <- ifelse(
      counts > 1, paste0(names(counts), " (", counts, ")"), whitened[!duplicated(stems)]
    )
    chains <- sum(lengths(lapply(tunings, `[[`, "whitened")) > 0)
    cat(
      "Whitened effects", if (chains < length(tunings)) paste0(", in ", counted(chains, "chain")),
      ": ", enumerate(labels, 8), "\n", sep = ""
    )
  }
  drivers <- named("drivers")
  if (length(drivers)) cat("Learned coordinates, driven by ", enumerate(drivers, 8), "\n", sep = "")
}

#' @rdname summary.atune_fit
#' @export
print.atune_fit <- function(x, digits = 3, ...) {
  warn_dots(...)
  least <- check_count(digits, "digits", most = 15)
  record <- fit_record(x)
  cat(
    "atune fit: ", labelled_with(record$model$label, record[["how"]]), "\n",
    counted(length(x), "chain"), " of ",
    counted(coda::niter(x), "draw"), "; sampler: ", record$settings$sampler$label, "\n", sep = ""
  )
  print_coordinates(record)
  print_modes(x, record)
  terms <- group_terms(record$model)
  counts <- group_counts(terms)
  if (length(terms)) {
    cat("Groups: ", paste0(names(counts), " (", counts, ")", collapse = ", "), "\n", sep = "")
  }
  leading <- shown_variables(x)
  shown <- utils::head(leading, if (has_long_table(record$model)) 60 else 8)
  chains <- lapply(x, unclass)
  row <- function(name) {
    draws <- column_of(chains, name)
    figures <- c(mean(draws), stats::sd(draws), stats::quantile(draws, c(0.05, 0.95), na.rm = TRUE))
    mixing <- without_ess_cap(
      unitless(function(x) c(posterior::rhat(x), posterior::ess_bulk(x)))(draws)
    )
    # A narrow posterior far from zero needs more digits.
    digits <- min(max(least, 2 + ceiling(log10(abs(figures[1]) / figures[2])), na.rm = TRUE), 15)
    text <- mapply(format, figures, digits = c(digits, least, digits, digits))
    c(text, sprintf(c("%.2f", "%.0f"), mixing))
  }
  table <- t(vapply(shown, row, c(mean = "", sd = "", q5 = "", q95 = "", rhat = "", ess_bulk = "")))
  print(table, quote = FALSE, right = TRUE)
  hidden <- length(leading) - length(shown)
  if (hidden > 0) cat("... and ", hidden, " more: see summary()\n", sep = "")
  checks <- check_variables_of(x)
  print_unshown(checks)
  effects <- length(record$variables) - length(leading) - length(checks)
  wiggles <- length(columns_in(smooth_terms(record$model), "effects"))
  if (effects > wiggles) {
    cat("... and ", counted(effects - wiggles, "group effect"), ": see ranef()\n", sep = "")
  }
  if (wiggles > 0) cat("... and ", counted(wiggles, "smooth effect"), ": see plot()\n", sep = "")
  values <- sampled_values(x)
  problems <- c(
    record[["causes"]], health_problems(values, record), conflict_problem(x, record$model)
  )
  for (problem in problems) writeLines(strwrap(paste("Warning:", problem), exdent = 2))
  invisible(x)
}
