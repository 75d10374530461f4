# A data frame with the response `y` (successes, if binomial), `trials` and `weights`. `trials` says
# where those come from: "columns", "weights" or "none". Only rows with a weight are checked.
# A censored response adds the columns of `censored_rows()`.
response_rows <- function(y, name, weights, likelihood, trials) {
  wrong <- function(...) abort("The response `", name, "` ", ...)
  if (!is.numeric(weights) || any(weights < 0 | is.infinite(weights), na.rm = TRUE)) {
    refuse("weights", "finite numbers that are not negative", weights)
  }
  rows <- list(y = y, trials = 1, weights = weights)
  checked <- which(weights > 0 & stats::complete.cases(y))
  family <- family_of(likelihood)
  if (family$is_censored) {
    rows <- c(censored_rows(y, family, checked, wrong), rows[-1])
    check_values_seen(rows$y[intersect(checked, which(rows$from == rows$to))], family, wrong)
  } else if (family$support == "binomial") {
    rows <- binomial_rows(y, weights, trials, checked, wrong)
  } else if (family$support == "categories") {
    rows$y <- as.integer(y)
  } else if (!(is.numeric(y) || is.logical(y)) || NCOL(y) != 1) {
    wrong("must be one numeric column, but it is ", describe_text(y), ". ", response_hint(y))
  } else {
    check_values_seen(y[checked] + 0, family, wrong)
  }
  list2DF(lapply(rows, function(column) rep_len(as.double(column), NROW(y))))
}

check_values_seen <- function(y, family, wrong) {
  if (family$is_inflated) y <- y[y != 0]
  if (family$has_ends) y <- y[y != 0 & y != 1]
  hurdle <- if (any(y == 0)) " To give zeros a chance of their own, add `ziformula = ~ 1`."
  if (family$support == "counts" && length(y) && !are_counts(y)) {
    wrong("must hold counts: whole numbers that are not negative. For rates, give the counts, ",
          "with `offset(log(exposure))`.")
  }
  if ((family$support == "positive" || family$is_truncated) && any(y <= 0)) {
    wrong("must be positive for the ", family$label, " family, but is as low as ", min(y), ".",
          hurdle)
  }
  if (family$support == "proportions" && any(y <= 0 | y >= 1)) {
    wrong(
      "must lie ", if (!family$has_ends) "strictly ", "between 0 and 1. For counts out of a ",
      "total, use binomial().",
      if (all(y >= 0 & y <= 1)) {
        " For exact zeros and ones, use the family \"ordered_beta\" or \"zero_one_inflated_beta\"."
      }
    )
  }
}

# Known standard errors, or NULL. `least` is "positive" or "zero".
check_errors <- function(se, least) {
  if (is.null(se)) {
    return(NULL)
  }
  if (!is.numeric(se) || NCOL(se) != 1) refuse("se", "a numeric column, named without quotes", se)
  odd <- which(se == Inf | se < 0 | (se == 0 & least == "positive"))
  if (length(odd)) {
    abort("`se` must be positive and finite, but has the value ", se[odd[1]], ". Correct that row.")
  }
  as.double(se)
}

# Refuses the `rows` that count, if the family can learn nothing from them.
check_informative <- function(rows, name, likelihood) {
  wrong <- function(...) abort("The response `", name, "` ", ...)
  family <- family_of(likelihood)
  if (!nrow(rows)) wrong("has no trials. Check its columns.")
  y <- inner_rows(rows, family)$y
  if (!length(y)) wrong("has only zeros", if (family$has_ends) " and ones", ". Check the column.")
  is_constant <- length(y) > 1 && diff(range(y)) == 0 && !any(is_incomplete(rows))
  has_noise <- (family$is_linear || family$is_log_linear) && has_spread(family)
  if (is_constant && has_noise) {
    wrong("is constant", if (length(y) < nrow(rows)) " where it is not zero", ". Check the column.")
  }
  has_extras <- family$is_inflated || has_spread(family)
  if (family$support == "binomial" && has_extras && all(rows$trials == 1)) {
    wrong(
      "has one trial in each row, which cannot show extra spread or extra zeros. Use a plain ",
      "binomial(), or add up the trials as `cbind(successes, failures)`."
    )
  }
  if (family$is_censored) warn_one_sided(rows, name)
}

# Without the zeros and ones that have chances of their own.
inner_rows <- function(rows, family) {
  is_apart <- (rows$y == 0 & (family$is_inflated || family$has_ends || family$is_log_linear)) |
    (rows$y == 1 & family$has_ends)
  if (any(is_apart)) rows[!is_apart, ] else rows
}

response_hint <- function(y) {
  if (NCOL(y) > 1) {
    return(paste("For `cbind(successes, failures)`, use binomial(). For several responses at once,",
                 "use `model_custom()`."))
  }
  paste("Convert numbers with `as.numeric(as.character())`. For two outcomes use binomial(),",
        "and for ordered ones ordered_logistic().")
}

# Points to the first value that keeps text from being numbers.
describe_text <- function(y) {
  if (!is.character(y)) {
    return(describe(y))
  }
  odd <- which(is.na(suppressWarnings(as.numeric(y))) & nzchar(y))
  paste0("text, such as \"", y[c(odd, 1)[1]], "\"")
}

# Failure, then success.
outcome_levels <- function(y, used) levels(if (nlevels(y) == 2) y else factor(y[used]))

as_categories <- function(y, used, name) {
  if (is.character(y) || NCOL(y) > 1 || (is.numeric(y) && any(y[used] != round(y[used])))) {
    abort(
      "The response `", name,
      "` must be a factor or whole numbers. Give its order with `factor(levels = )`."
    )
  }
  kept <- levels(factor(y[used]))
  if (!length(kept) %in% 2:most_categories) {
    abort(
      "The response `", name, "` has ", counted(length(kept), "value"),
      ". An ordered one has 2 to ", most_categories, "."
    )
  }
  factor(y, kept, ordered = TRUE)
}

# The numbers that stand for the `kept` categories in predictions: the response's own, if it is or
# spells rising numbers, and else those of its levels.
category_scores <- function(y, kept) {
  numbers <- spelt_number(kept)
  if (is.numeric(y)) {
    as.double(kept)
  } else if (!anyNA(numbers) && !is.unsorted(numbers, strictly = TRUE)) {
    numbers
  } else {
    as.double(match(kept, levels(y)))
  }
}

source_of_trials <- function(y, weights, likelihood) {
  if (family_of(likelihood)$support != "binomial") {
    "none"
  } else if (NCOL(y) > 1) {
    "columns"
  } else if (is.numeric(y) && any(y > 0 & y < 1 & weights > 0)) {
    "weights"
  } else {
    "none"
  }
}

binomial_rows <- function(y, weights, trials, checked, wrong) {
  if (trials == "columns") {
    if (ncol(y) != 2 || !is.numeric(y) || (length(checked) && !are_counts(y[checked, ]))) {
      wrong("must be `cbind(successes, failures)`, with whole numbers that are not negative.")
    }
    return(list(y = y[, 1], trials = rowSums(y), weights = weights))
  }
  if (is.factor(y)) {
    if (nlevels(y) != 2) {
      wrong("must have two values for a binomial family, but has ", quoted(levels(y)), ".")
    }
    y <- as.integer(y) - 1
  }
  valid <- function(y) if (trials == "weights") y >= 0 & y <= 1 else y == 0 | y == 1
  if (!(is.numeric(y) || is.logical(y)) || !all(valid(y[checked]))) {
    wrong("must be 0 or 1 for a binomial family. For counts, use `cbind(successes, failures)`.")
  }
  if (trials == "none") {
    return(list(y = y, trials = 1, weights = weights))
  }
  counts <- c(y[checked] * weights[checked], weights[checked])
  if (any(abs(counts - round(counts)) > 1e-3)) {
    wrong("holds proportions. Give the numbers of trials in `weights`. If they are not shares of ",
          "counts, use beta_regression().")
  }
  list(y = round(y * weights), trials = round(weights), weights = 1)
}

rows_used <- function(rows) rows$weights * rows$trials > 0

used_rows <- function(rows) if (all(rows_used(rows))) rows else rows[rows_used(rows), ]
