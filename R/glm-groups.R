# Multilevel terms: from a formula's bars to each term's levels and design.

sum_of <- function(terms) Reduce(function(a, b) call("+", a, b), terms)

# The `fixed` formula, the `bars`, the `smooths`, and the `whole` formula with any dot spelt out. A
# formula that is `alone` and has only fixed terms stays as it is.
split_formula <- function(formula, data, alone = TRUE) {
  env <- environment(formula) %||% baseenv()
  is_special <- function(x) is_bar(x) || is_smooth(x, env)
  x <- formula[[3]]
  later <- special <- list()
  while (call_name(x) %in% c("+", "-") && length(x) == 3) {
    if (is_special(x[[3]])) special <- c(x[[3]], special) else later <- c(list(x[c(1, 3)]), later)
    x <- x[[2]]
  }
  if (is_special(x)) {
    special <- c(x, special)
    x <- 1
  }
  if (!length(special) && alone) {
    return(list(whole = formula))
  }
  with_terms <- function(...) `[[<-`(formula, 3, sum_of(c(...)))
  fixed <- with_terms(
    Reduce(function(sum, term) as.call(list(term[[1]], sum, term[[2]])), later, x)
  )
  if ("." %in% all.vars(fixed)) fixed <- stats::formula(stats::terms(fixed, data = data))
  smooths <- unique(Filter(Negate(is_bar), special))
  is_implied <- length(smooths) && identical(fixed[[3]], 1)
  list(
    fixed = `environment<-`(fixed, baseenv()),
    bars = unlist(lapply(Filter(is_bar, special), expand_bar), recursive = FALSE),
    smooths = lapply(smooths, read_smooth, env),
    whole = with_terms(if (!is_implied) fixed[[3]], special)
  )
}

# The groupings that one bar stands for, named as lme4 names them.
expand_bar <- function(bar) {
  if ("." %in% all.vars(bar)) {
    abort("`formula` has a dot in `", deparse1(bar), "`. Name the variables.")
  }
  terms <- stats::terms(stats::as.formula(call("~", bar[[2]][[2]]), baseenv()))
  is_empty <- !length(attr(terms, "term.labels")) && !attr(terms, "intercept")
  if (is_empty || !is.null(attr(terms, "offset"))) {
    abort(
      "`", deparse1(bar), "` must have an intercept or a predictor before its bar, and no offset."
    )
  }
  lapply(groupings(bar[[2]][[3]]), function(calls) {
    factors <- call_names(calls)
    list(
      group = paste(factors, collapse = ":"), factors = factors, calls = calls, terms = terms,
      is_split = call_name(bar[[2]]) == "||"
    )
  })
}

# A list with, for each grouping, the variables whose combinations make its levels.
groupings <- function(x) {
  name <- call_name(x)
  if (name == "(") {
    return(groupings(x[[2]]))
  }
  if (!name %in% formula_operators && is.language(x)) {
    return(list(list(x)))
  }
  if (!name %in% c("/", ":", "+") || length(x) != 3) {
    abort("`formula` groups by `", deparse1(x), "`. Name variables there, joined by `:` or `/`.")
  }
  outer <- groupings(x[[2]])
  inner <- groupings(x[[3]])
  switch(name,
    "+" = c(outer, inner),
    "/" = c(lapply(inner, c, outer[[1]]), outer),
    unlist(lapply(outer, function(a) lapply(inner, function(b) c(a, b))), recursive = FALSE)
  )
}

shown_key <- function(keys) chartr("\r", ":", keys)

# The terms of one grouping: one, or one for each column after `||`. `keys` has each row's level,
# and `known` those of the rows that count. A term's columns are `picked` from those of `terms`.
bar_terms <- function(bar, settled, used) {
  columns <- settled$frame[bar$factors]
  if (any(vapply(columns, NCOL, 0) > 1)) abort("The group `", bar$group, "` must be one column.")
  width <- design_width(bar$terms, settled$frame)
  if (width > most_term_columns) {
    abort(
      "The term for `", bar$group, "` has ", counted(width, "column"), " before its bar, and the ",
      "limit is ", most_term_columns, ". A factor has one for each level. Check which side of the ",
      "bar it belongs on."
    )
  }
  keys <- joined_labels(lapply(columns, label_text))
  firsts <- which(used)[!duplicated(keys[used])]
  sortable <- lapply(columns, function(x) if (is.character(x)) utf8_text(x[firsts]) else x[firsts])
  known <- keys[firsts[do.call(order, unname(sortable))]]
  design <- glm_design(bar$terms, settled$frame, settled$contrasts)
  term <- c(bar[!names(bar) %in% c("is_split", "calls")], list(
    design = design, names = colnames(design), picked = seq_len(ncol(design)), keys = keys,
    known = known, levels = make.unique(shown_key(known))
  ))
  if (bar$is_split) lapply(term$picked, term_part, term = term) else list(term)
}

design_columns <- function(design, columns) {
  structure(
    design[, columns, drop = FALSE], assign = attr(design, "assign")[columns],
    contrasts = attr(design, "contrasts")
  )
}

# The same term with only these of its columns, in this order.
term_part <- function(term, columns) {
  width <- length(term$names)
  if (length(columns) == width && !is.unsorted(columns)) {
    return(term)
  }
  if (!is.null(term[["sds"]])) {
    places <- correlation_matrix(term$correlations, width)[columns, columns, drop = FALSE]
    term$correlations <- places[column_pairs(length(columns))]
    term$sds <- term$sds[columns]
    term$effects <- term$effects[, columns, drop = FALSE]
  }
  term$design <- design_columns(term$design, columns)
  term$names <- term$names[columns]
  term$picked <- (term[["picked"]] %||% seq_len(width))[columns]
  # Intercepts alone need no predictor in new data.
  if (all(attr(term$design, "assign") == 0)) {
    term$terms <- stats::terms(stats::as.formula(quote(~1), baseenv()))
  }
  term
}

# What stands before the bar of a term with just these columns. As in lme4, a predictor with several
# columns is named whole.
term_side <- function(term) {
  sources <- unique(attr(term$design, "assign"))
  predictors <- labels(term$terms)
  if (length(sources) == length(predictors) + attr(term$terms, "intercept")) {
    return(term$terms[[2]])
  }
  sum_of(c(as.double(0 %in% sources), lapply(predictors[sources], str2lang)))
}
