# Multilevel terms: from a formula's bars to each term's levels and design, and to predictions.

sum_of <- function(terms) Reduce(function(a, b) call("+", a, b), terms)

# The `fixed` formula, the `bars`, a formula whose `frame` has the variables of both, and the
# `whole` one with any dot spelt out.
split_formula <- function(formula, data) {
  x <- formula[[3]]
  later <- bars <- list()
  while (call_name(x) %in% c("+", "-") && length(x) == 3) {
    if (is_bar(x[[3]])) bars <- c(x[[3]], bars) else later <- c(list(x[c(1, 3)]), later)
    x <- x[[2]]
  }
  if (is_bar(x)) {
    bars <- c(x, bars)
    x <- 1
  }
  if (!length(bars)) {
    return(list(frame = formula))
  }
  with_terms <- function(...) `[[<-`(formula, 3, sum_of(c(...)))
  fixed <- with_terms(
    Reduce(function(sum, term) as.call(list(term[[1]], sum, term[[2]])), later, x)
  )
  if ("." %in% all.vars(fixed)) fixed <- stats::formula(stats::terms(fixed, data = data))
  terms <- unlist(lapply(bars, expand_bar), recursive = FALSE)
  inner <- lapply(terms, function(term) c(as.list(attr(term$terms, "variables"))[-1], term$calls))
  list(
    fixed = `environment<-`(fixed, baseenv()),
    bars = lapply(terms, function(term) term[names(term) != "calls"]),
    frame = with_terms(fixed[[3]], unlist(inner)), whole = with_terms(fixed[[3]], bars)
  )
}

# The terms that one bar stands for, named as lme4 names them.
expand_bar <- function(bar) {
  as_terms <- function(x) stats::terms(stats::as.formula(call("~", x), baseenv()))
  if ("." %in% all.vars(bar)) {
    abort("`formula` has a dot in `", deparse1(bar), "`. Name the variables.")
  }
  sides <- list(as_terms(bar[[2]][[2]]))
  labels <- attr(sides[[1]], "term.labels")
  if (!is.null(attr(sides[[1]], "offset")) || !(length(labels) || attr(sides[[1]], "intercept"))) {
    abort(
      "`", deparse1(bar), "` must have an intercept or a predictor before its bar, and no offset."
    )
  }
  if (call_name(bar[[2]]) == "||") {
    slopes <- lapply(labels, function(label) call("+", 0, str2lang(label)))
    sides <- lapply(c(if (attr(sides[[1]], "intercept")) 1, slopes), as_terms)
  }
  one <- function(terms, calls) {
    factors <- variable_names(structure(list(), variables = as.call(c(quote(list), calls))))
    list(group = paste(factors, collapse = ":"), factors = factors, calls = calls, terms = terms)
  }
  unlist(
    lapply(groupings(bar[[2]][[3]]), function(calls) lapply(sides, one, calls)), recursive = FALSE
  )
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

# Text that is the same for a label, however a column holds it.
label_text <- function(x) {
  if (!is.numeric(x)) {
    text <- as.character(x)
    return(replace(text, is.na(text) & !is.na(x), "NA"))
  }
  values <- unique(x)
  ifelse(is.na(values), NA, sprintf("%.15g", values))[match(x, values)]
}

# The separator cannot stand in a label, so that different combinations stay different.
group_keys <- function(columns) {
  labels <- lapply(unname(columns), label_text)
  replace(do.call(paste, c(labels, sep = "\r")), Reduce(`|`, lapply(labels, is.na)), NA)
}

# `keys` has each row's level, and `known` those of the rows that count.
group_term <- function(bar, settled, used) {
  columns <- settled$frame[bar$factors]
  if (any(vapply(columns, NCOL, 0) > 1)) abort("The group `", bar$group, "` must be one column.")
  keys <- group_keys(columns)
  firsts <- which(used)[!duplicated(keys[used])]
  known <- keys[firsts[do.call(order, unname(lapply(columns, `[`, firsts)))]]
  design <- glm_design(bar$terms, settled$frame, settled$contrasts)
  c(bar, list(
    design = design, names = colnames(design), keys = keys, known = known,
    levels = make.unique(chartr("\r", ":", known))
  ))
}

check_support <- function(terms, rows, likelihood) {
  family <- glm_families[[likelihood]]
  rows <- rows[rows_used(rows), ]
  for (term in terms) {
    lead <- paste0("The data cannot support the term for `", term$group, "`: it has ")
    if (length(term$levels) < 2) abort(lead, "only one level. Leave it out.")
    if (length(term$levels) * length(term$names) < nrow(rows)) next
    crowded <- paste0(
      lead,
      if (length(term$levels) == nrow(rows)) "a level for each row" else "as many effects as rows",
      ", so only the prior tells its spread from the noise. Leave it out, or simplify it."
    )
    if (likelihood == "gaussian" && length(term$levels) == nrow(rows) && all(rows$weights == 1)) {
      abort(crowded)
    }
    if (family$support != "counts" && all(rows$trials == 1)) warn_data(crowded)
  }
  columns <- unlist(
    lapply(terms, function(term) paste0("`", term$names, "` for `", term$group, "`"))
  )
  if (anyDuplicated(columns)) {
    warn_data("Several terms have ", columns[anyDuplicated(columns)],
              ", so only the prior tells them apart. Begin the later ones with `0 +`.")
  }
}

# Those of a model's terms that lme4's `re.form` names.
chosen_terms <- function(terms, form) {
  if (is.null(form)) {
    return(terms)
  }
  if (identical(form, NA)) form <- ~0
  if (!inherits(form, "formula")) {
    refuse("re.form", "NULL, NA or a formula such as `~ (1 | g)`", form)
  }
  bars <- split_formula(stats::as.formula(call("~", quote(y), form[[length(form)]])), NULL)$bars
  if (!length(bars) && !deparse1(form[[length(form)]]) %in% c("0", "1", "NA")) {
    abort("`re.form` has no multilevel term. Put each in brackets, as in `~ (1 | g)`.")
  }
  text <- function(term) {
    parts <- c(attr(term$terms, "intercept"), attr(term$terms, "term.labels"))
    paste0(
      "(", paste(parts, collapse = " + "), " | ", paste(sort(term$factors), collapse = ":"), ")"
    )
  }
  unknown <- setdiff(vapply(bars, text, ""), vapply(terms, text, ""))
  if (length(unknown)) {
    abort("`re.form` has ", quoted(unknown), ", which the model has not. Use its own terms.")
  }
  terms[vapply(terms, text, "") %in% vapply(bars, text, "")]
}

# The pairs of a term's columns, in the order of its correlations.
column_pairs <- function(count) which(upper.tri(diag(count)), arr.ind = TRUE)

correlation_matrix <- function(values, count) {
  upper <- replace(matrix(0, count, count), column_pairs(count), values)
  upper + t(upper) + diag(count)
}

# Gives a function of row numbers: what the term adds to their linear predictors in each draw.
group_shifts <- function(term, draws, allows_new) {
  fresh <- setdiff(term$keys, c(term$known, NA))
  if (length(fresh) && !allows_new) {
    abort("`newdata` has the new level \"", chartr("\r", ":", fresh[1]), "\" of `", term$group,
          "`. Set `allow.new.levels = TRUE`, or leave the term out with `re.form`.")
  }
  near <- match(text_key(fresh), text_key(term$known))
  if (!all(is.na(near))) {
    warn("`", term$group, "` has the new level \"", fresh[!is.na(near)][1],
         "\" in `newdata`. If that is \"",
         term$levels[near[!is.na(near)][1]], "\", spell it so.", class = "atune_newdata_warning")
  }
  width <- length(term$names)
  one_draw <- function(i) {
    root <- chol(correlation_matrix(draws[i, term$correlations], width))
    standard <- matrix(stats::rnorm(length(fresh) * width), ncol = width)
    c(standard %*% root %*% diag(draws[i, term$sds], width))
  }
  new <- if (length(fresh)) do.call(rbind, lapply(seq_len(nrow(draws)), one_draw))
  old_level <- match(term$keys, term$known)
  new_level <- match(term$keys, fresh)
  function(rows) {
    is_new <- !is.na(new_level[rows])
    column <- function(k) {
      effects <- draws[, term$effects[old_level[rows], k], drop = FALSE]
      if (any(is_new)) effects[, is_new] <- new[, (k - 1) * length(fresh) + new_level[rows][is_new]]
      unname(effects) * rep(term$design[rows, k], each = nrow(draws))
    }
    Reduce(`+`, lapply(seq_len(width), column))
  }
}
