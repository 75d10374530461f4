# The draws of a fit, in the shapes that its methods need.

# All chains' draws in one matrix.
pooled_draws <- function(fit) {
  fit_record(fit)
  do.call(rbind, lapply(fit, unclass))
}

coefficient_draws <- function(fit) {
  model <- fit_record(fit)$model
  draws <- pooled_draws(fit)
  if (model$kind == "glm") draws[, seq_len(ncol(model$design)), drop = FALSE] else draws
}

# A row per draw and a column per chain.
column_of <- function(chains, j) do.call(cbind, lapply(chains, function(chain) chain[, j]))

# Names of a fit's variables. A name without brackets stands for all its elements.
check_variables <- function(chosen, name, fit) {
  all <- fit_record(fit)$variables
  if (is.null(chosen)) {
    return(all)
  }
  if (are_counts(chosen, 1, length(all))) {
    return(all[chosen])
  }
  stems <- sub("\\[.*", "", all)
  if (!is.character(chosen) || !length(chosen) || !all(chosen %in% c(all, stems))) {
    refuse(name, paste("among", quoted(all)), chosen)
  }
  unique(unlist(lapply(chosen, function(one) all[all == one | stems == one])))
}

by_variable <- function(fit, chosen, measure) {
  chains <- lapply(fit, unclass)
  one <- function(name) measure(column_of(chains, name))
  without_ess_cap(vapply(check_variables(chosen, "pars", fit), one, 0))
}

# Applies a function to each row, and binds the results as rows.
map_draws <- function(values, f, name) {
  results <- lapply(seq_len(nrow(values)), function(i) {
    f(stats::setNames(values[i, ], colnames(values)))
  })
  for (result in results) {
    usable <- is.numeric(result) || is.logical(result)
    if (!usable || length(result) != length(results[[1]]) || !length(result)) {
      abort("`", name, "` must return equally many numbers each time, not ", describe(result), ".")
    }
  }
  flat <- as.double(unlist(results, use.names = FALSE))
  matrix(flat, nrow(values), byrow = TRUE, dimnames = list(NULL, names(results[[1]])))
}
