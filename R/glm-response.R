# A data frame with the response `y` (successes, if binomial), `trials`, `weights` and `offset`.
glm_response <- function(frame, likelihood) {
  y <- frame[[1]]
  wrong <- function(...) abort("The response `", names(frame)[1], "` ", ...)
  weights <- stats::model.weights(frame) %||% rep(1, nrow(frame))
  if (!are_numbers(weights) || any(weights < 0) || all(weights == 0)) {
    refuse("weights", "numbers that are not negative and not all zero", weights)
  }
  rows <- list(y = y, trials = 1, weights = weights)
  if (is_binomial(likelihood)) {
    rows <- binomial_rows(y, weights, wrong)
  } else if (!(is.numeric(y) || is.logical(y)) || NCOL(y) != 1) {
    wrong("must be one numeric column, but it is ", describe(y), ". Convert it, or use binomial().")
  } else if (likelihood != "gaussian" && !are_counts(y + 0)) {
    wrong("must hold counts: whole numbers that are not negative. For rates, use an offset.")
  }
  rows$offset <- stats::model.offset(frame) %||% 0
  list2DF(lapply(rows, function(column) rep_len(as.double(column), nrow(frame))))
}

# Failure, then success.
outcome_levels <- function(y) levels(if (nlevels(y) == 2) y else factor(y))

binomial_rows <- function(y, weights, wrong) {
  if (NCOL(y) > 1) {
    if (ncol(y) != 2 || !are_counts(y) || all(y == 0)) {
      wrong("must be `cbind(successes, failures)`, with whole numbers that are not negative.")
    }
    return(list(y = y[, 1], trials = rowSums(y), weights = weights))
  }
  if (is.character(y) || is.factor(y)) {
    y <- factor(y, outcome_levels(y))
    if (nlevels(y) != 2) {
      wrong("must have two values for a binomial family, but has ", quoted(levels(y)), ".")
    }
    y <- y == levels(y)[2]
  }
  if (!(is.numeric(y) || is.logical(y)) || any(y < 0 | y > 1)) {
    wrong("must be 0 or 1 for a binomial family. For counts, use `cbind(successes, failures)`.")
  }
  if (all(y == 0 | y == 1)) {
    return(list(y = y, trials = 1, weights = weights))
  }
  if (!are_counts(weights) || any(abs(y * weights - round(y * weights)) > 1e-3)) {
    wrong("holds proportions. Give the numbers of trials in `weights`, or use 0 and 1.")
  }
  list(y = round(y * weights), trials = weights, weights = 1)
}
