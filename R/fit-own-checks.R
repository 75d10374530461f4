# The pointwise log likelihoods and replicated data that a user's own model reports, as the columns
# `log_lik` and `y_rep`, or that it can compute.

has_own_checks <- function(fit) model_traits(fit_record(fit)$model)$reports_checks

# The names of those columns, which are not printed or plotted unasked.
check_variables_of <- function(fit) {
  record <- fit_record(fit)
  names <- if (has_own_checks(fit)) setdiff(record$variables, record$model$parameters)
  found <- lapply(check_stems, columns_of_vector, as.character(names))
  names[unlist(found[lengths(found) > 1])]
}

print_unshown <- function(names) {
  if (length(names)) {
    stems <- Filter(function(stem) any(startsWith(names, stem)), check_stems)
    cat("... and ", counted(length(names), "column"), " of ", toString(stems), "\n", sep = "")
  }
}

# A row for each of `count` draws, and a column for each observation.
own_draws <- function(fit, stem, newdata = NULL, count = NULL, resp = NULL, ...) {
  warn_dots(...)
  if (!is.null(newdata)) abort("`newdata` works only for regressions. Leave it out.")
  columns <- columns_of_vector(stem, fit_record(fit)$variables)
  if (!length(columns) || !is.null(resp)) {
    values <- spaced_draws(stacked_chains(sampled_values(fit)), count)
    # Any states behind a likelihood are the same at each call.
    seed <- if (stem == "log_lik") attr(fit, "atune")$settings$seed
    computed <- with_seed(seed, computed_checks(fit_record(fit)$model, stem, values, resp))
    if (!is.null(computed)) {
      return(computed)
    }
    if (!is.null(resp)) {
      warn_unused("resp", "since only a JAGS model has several observed variables")
    }
  }
  if (!length(columns) || (stem == "log_lik" && length(columns) == 1)) {
    what <- if (stem == "log_lik") "the log likelihood of" else "a simulated value for"
    abort(
      "This fit has ", if (length(columns)) "only one column" else "no columns", " named `", stem,
      "`. Let `derived` in `model_custom()`, or a Stan program's generated quantities, give `",
      stem, "` with ", what, " each observation."
    )
  }
  unname(spaced_draws(pooled_draws(fit, columns), count))
}

finite_log_lik <- function(pointwise) {
  faulty <- which(colSums(!is.finite(pointwise)) > 0)
  if (length(faulty)) {
    abort(
      "`log_lik` is missing or infinite for observation ", enumerate(faulty), ". Leave missing ",
      "observations out of it, and check the density of the others."
    )
  }
  pointwise
}

# The data that `y_rep` replicates: those `given`, or else the model's own.
own_observations <- function(fit, given, count) {
  y <- given %||% response_of(fit_record(fit)$model)
  is_usable <- (is.numeric(y) || is.logical(y)) && length(y) == count && !anyNA(y)
  if (!is_usable && is.null(given)) {
    abort(
      "The model has no variable `y` with a number for each of the ", counted(count, "column"),
      " of `y_rep`. Give the observations as `y`, as in `pp_check(fit, y = counts)`."
    )
  }
  if (!is_usable) refuse("y", paste(counted(count, "number"), "as `y_rep` has, with no NA"), given)
  as.double(y)
}
