# What multilevel terms add to predictions: the terms that `re.form` chooses, and new levels.

# For each of a term's columns, the variables that make it, or "1" for the intercept.
column_sources <- function(term) term_sources(term$terms)[1 + attr(term$design, "assign")]

term_sources <- function(terms) {
  factors <- attr(terms, "factors")
  one <- function(k) paste(sort(rownames(factors)[factors[, k] > 0]), collapse = ":")
  c("1", vapply(seq_along(attr(terms, "term.labels")), one, ""))
}

# The parts of a model's terms that lme4's `re.form` names. With `redraws`, every term stays whole,
# and all but its `retained` columns get new effects.
chosen_terms <- function(terms, form, redraws = FALSE) {
  if (is.null(form)) {
    return(terms)
  }
  sources <- lapply(terms, column_sources)
  wanted <- vector("list", length(terms))
  for (bar in requested_bars(form)) {
    asked <- term_sources(bar$terms)
    if (!attr(bar$terms, "intercept")) asked <- asked[-1]
    alike <- vapply(terms, function(term) setequal(term$factors, bar$factors), NA)
    if (!all(asked %in% unlist(sources[alike]))) {
      abort(
        "`re.form` has `", setdiff(asked, unlist(sources[alike]))[1], "` for `", bar$group,
        "`, which the model has not. Use its own terms, or parts of them."
      )
    }
    whole <- alike & vapply(sources, setequal, NA, asked)
    # In each predictor, a term that matches whole is the one meant.
    parts <- vapply(terms, part_of, "")
    for (k in which(whole | (alike & !parts %in% parts[whole]))) {
      wanted[[k]] <- c(wanted[[k]], asked)
    }
  }
  columns <- Map(function(sources, wanted) which(sources %in% wanted), sources, wanted)
  if (redraws) {
    return(Map(redrawn_term, terms, columns))
  }
  Map(term_part, terms[lengths(columns) > 0], columns[lengths(columns) > 0])
}

redrawn_term <- function(term, retained) {
  if (!length(retained)) term$known <- character()
  if (length(retained) < length(term$names)) term$retained <- retained
  term
}

requested_bars <- function(form) {
  if (is.atomic(form) && length(form) == 1 && is.na(form)) form <- ~0
  if (!inherits(form, "formula")) {
    refuse("re.form", "NULL, NA or a formula such as `~ (1 | g)`", form)
  }
  side <- form[[length(form)]]
  if (call_name(side) %in% c("|", "||")) side <- call("(", side)
  bars <- split_formula(stats::as.formula(call("~", quote(y), with_open_sums(side))), NULL)$bars
  if (!length(bars) && !deparse1(side) %in% c("0", "1", "-1", "NA")) {
    abort("`re.form` has no multilevel term. Put each in brackets, as in `~ (1 | g)`.")
  }
  bars
}

# The keys of new rows, in the spelling of the fit.
new_keys <- function(term, frame, recipe) {
  one <- function(name, known) {
    x <- frame[[name]]
    # Format 2 knew numbers by 15 digits.
    if (is.null(recipe[["label_columns"]]) && is.double(x)) {
      x <- ifelse(is.na(x), NA, sprintf("%.15g", x))
    }
    if (is.factor(x)) x <- label_text(x)
    as_known(x, known, recipe$variables[[name]]$type != "category" || is.numeric(frame[[name]]))
  }
  joined_labels(Map(one, term$factors, split_labels(term$known, length(term$factors))))
}

# Each row's number among the new levels, or NA. A row that names no group has one to itself, if new
# levels are allowed.
new_level_numbers <- function(term, allows_new) {
  fresh <- setdiff(term$keys, c(term$known, NA))
  unnamed <- which(is.na(term$keys) & allows_new)
  if (length(fresh) && !allows_new) {
    abort(
      "`newdata` has the new level \"", shown_key(fresh[1]), "\" of `", term$group,
      "`. Set `allow.new.levels = TRUE`, or leave the term out with `re.form`."
    )
  }
  near <- if (length(fresh)) match(loose_key(fresh), loose_key(term$known))
  if (!all(is.na(near))) {
    warn("`", term$group, "` has the new level \"", shown_key(fresh[!is.na(near)][1]),
         "\" in `newdata`. If that is \"",
         term$levels[near[!is.na(near)][1]], "\", spell it so.", class = "atune_newdata_warning")
  }
  replace(match(term$keys, fresh), unnamed, length(fresh) + seq_along(unnamed))
}

# Equal for labels that are probably one, such as "007" and "7".
loose_key <- function(keys) gsub("(^|:)0+(\\d)", "\\1\\2", text_key(shown_key(keys)))

# The columns of the Cholesky factor of a term's covariance, each with a row per draw. Rounding can
# leave a correlation matrix just short of positive definite.
covariance_roots <- function(term, draws) {
  width <- length(term$names)
  places <- correlation_matrix(seq_along(term$correlations), width)
  roots <- list()
  for (k in seq_len(width)) {
    later <- seq_len(width)[-seq_len(k)]
    column <- cbind(
      matrix(0, nrow(draws), k - 1), 1, draws[, term$correlations[places[later, k]], drop = FALSE]
    )
    for (root in roots) column[, k:width] <- column[, k:width] - root[, k] * root[, k:width]
    roots[[k]] <- column / sqrt(ifelse(column[, k] > 1e-15, column[, k], Inf))
  }
  lapply(roots, function(root) unname(root * draws[, term$sds, drop = FALSE]))
}

# The draws with new effects in a term's other columns, given those in its `retained` ones. Far from
# zero an intercept all but cancels its slope, so independent ones would be far too wide.
with_redrawn_effects <- function(term, draws) {
  given <- length(term$retained)
  term <- term_part(term, union(term$retained, seq_along(term$names)))
  roots <- covariance_roots(term, draws)
  standard <- list()
  for (k in seq_along(roots)) {
    expected <- sum_over(seq_len(k - 1), function(j) roots[[j]][, k] * standard[[j]])
    spread <- roots[[k]][, k]
    columns <- term$effects[, k]
    if (k <= given) {
      standard[[k]] <- (draws[, columns] - expected) / ifelse(spread > 0, spread, Inf)
    } else {
      standard[[k]] <- stats::rnorm(nrow(draws) * length(columns))
      draws[, columns] <- expected + spread * standard[[k]]
    }
  }
  draws
}

# Functions of row numbers, each of which gives a matrix with a row per draw: what the term's
# `known` levels add to the linear predictors, what its `new` ones add, and the `variance` of that.
group_effects <- function(term, draws, allows_new) {
  width <- length(term$names)
  if (length(term[["retained"]])) draws <- with_redrawn_effects(term, draws)
  old_level <- match(term$keys, term$known)
  new_level <- new_level_numbers(term, allows_new)
  is_new <- !is.na(new_level)
  known <- function(rows) {
    column <- function(k) {
      effects <- unname(draws[, term$effects[old_level[rows], k], drop = FALSE])
      effects[, is_new[rows]] <- 0
      effects * rep(term$design[rows, k], each = nrow(draws))
    }
    sum_over(seq_len(width), column)
  }
  if (!any(is_new)) {
    return(list(known = known))
  }
  roots <- covariance_roots(term, draws)
  loading <- function(k, rows) {
    tcrossprod(roots[[k]], term$design[rows, , drop = FALSE] * is_new[rows])
  }
  # With a seed for each, levels have the same effects in every piece of the rows, and none is kept.
  seeds <- matrix(random_seeds(max(new_level[is_new]) * width), ncol = width)
  new <- function(rows) {
    levels <- unique(new_level[rows][is_new[rows]])
    column <- function(k) {
      noise <- lapply(seeds[levels, k], function(seed) with_seed(seed, stats::rnorm(nrow(draws))))
      noise <- do.call(cbind, c(noise, list(numeric(nrow(draws)))))
      loading(k, rows) * noise[, match(new_level[rows], levels, length(levels) + 1), drop = FALSE]
    }
    sum_over(seq_len(width), column)
  }
  variance <- function(rows) sum_over(seq_len(width), function(k) loading(k, rows)^2)
  list(known = known, new = new, variance = variance, is_new = is_new)
}
