# The draws of a fit, in the shapes that its methods need.

# All chains' draws in one matrix.
pooled_draws <- function(fit, columns = TRUE) {
  fit_record(fit)
  stacked_chains(fit, columns)
}

# So many rows, evenly spaced, or all.
spaced_draws <- function(draws, count) {
  if (is.null(count)) {
    return(draws)
  }
  count <- check_count(count, "draws", most = nrow(draws))
  draws[round(seq(1, nrow(draws), length.out = count)), , drop = FALSE]
}

coefficient_draws <- function(fit) {
  pooled_draws(fit, coefficient_columns(fit_record(fit)$model, coda::nvar(fit)))
}

leading_variables <- function(fit) {
  record <- fit_record(fit)
  record$variables[leading_columns(record$model, length(record$variables))]
}

# Those that are printed and plotted unasked.
shown_variables <- function(fit) setdiff(leading_variables(fit), check_variables_of(fit))

# Names of a fit's variables. A name without brackets stands for all its elements.
check_variables <- function(chosen, name, fit) {
  all <- fit_record(fit)$variables
  if (is.null(chosen)) {
    return(all)
  }
  if (are_counts(chosen, 1, length(all))) {
    return(all[chosen])
  }
  stems <- stems_of(all)
  for (stem in check_stems) stems[columns_of_vector(stem, all)] <- stem
  if (!is.character(chosen) || !length(chosen) || !all(chosen %in% c(all, stems))) {
    refuse(name, paste("among", quoted(all)), chosen)
  }
  if (any(chosen %in% stems[stems != all])) {
    chosen <- unlist(lapply(chosen, function(one) all[all == one | stems == one]))
  }
  unique(chosen)
}

by_variable <- function(fit, chosen, measure) {
  chains <- lapply(fit, unclass)
  one <- function(name) unitless(measure)(column_of(chains, name))
  without_ess_cap(vapply(check_variables(chosen, "pars", fit), one, 0))
}
