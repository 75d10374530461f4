# The `design`, `rows` and `recipe` of a regression, from what `glm_frame()` made.
glm_data <- function(made, likelihood, contrasts, parts) {
  frame <- made$frame
  recipe <- made$recipe
  weights <- stats::model.weights(frame) %||% rep(1, nrow(frame))
  if (!are_numbers(weights) || any(weights < 0) || all(weights == 0)) {
    refuse("weights", "numbers that are not negative and not all zero", weights)
  }
  two_outcomes <- glm_families[[likelihood]]$support == "binomial"
  # Text that should be numbers is refused below, so it needs no warning too.
  withCallingHandlers(
    check_columns(frame[1], weights > 0),
    atune_data_warning = function(w) if (!two_outcomes) tryInvokeRestart("muffleWarning")
  )
  recipe$trials <- source_of_trials(frame[[1]], weights, likelihood)
  recipe$weighted <- any(weights != 1)
  if (two_outcomes && column_type(frame[[1]]) == "category") {
    frame[[1]] <- factor(frame[[1]], outcome_levels(frame[[1]], weights > 0))
  }
  if (glm_families[[likelihood]]$support == "categories") {
    frame[[1]] <- as_categories(frame[[1]], weights > 0, names(frame)[1])
  }
  rows <- response_rows(frame[[1]], names(frame)[1], weights, likelihood, recipe$trials)
  used <- rows_used(rows)
  if (!any(used)) abort("The response `", names(frame)[1], "` has no trials. Check its columns.")
  if (glm_families[[likelihood]]$link == "identity" && sum(used) > 1 &&
        diff(range(rows$y[used])) == 0) {
    abort("The response `", names(frame)[1], "` is constant. Check the column.")
  }
  recipe$fixed <- if (length(parts$bars)) terms_within(parts$fixed, recipe$terms)
  # A column that only names groups may hold any labels.
  labels <- setdiff(
    unlist(lapply(parts$bars, `[[`, "factors")),
    c(
      variable_names(recipe$fixed),
      unlist(lapply(parts$bars, function(bar) variable_names(bar$terms)))
    )
  )
  for (name in labels) check_twins(take_rows(frame[[name]], used), name)
  check_columns(frame[setdiff(names(frame)[-1], labels)], used)
  rows$offset <- glm_offset(frame)
  settled <- settle_factors(frame, used, contrasts, labels)
  for (name in setdiff(names(Filter(is.factor, settled$frame)), labels)) {
    recipe$variables[[name]] <- column_form(settled$frame[[name]])
  }
  design <- glm_design(recipe$fixed %||% recipe$terms, settled$frame, settled$contrasts)
  recipe$contrasts <- attr(design, "contrasts")
  recipe$labels <- labels
  recipe$kept <- frame[["(row)"]][used]
  groups <- lapply(parts$bars, function(bar) group_term(bar, settled, used))
  list(
    groups = groups[order(-vapply(groups, function(term) length(term$levels), 0))], design = design,
    rows = rows, recipe = recipe, omitted = attr(frame, "na.action")
  )
}

# The terms of a part of a formula, with what the `whole` has learnt of the data, such as knots.
terms_within <- function(formula, whole) {
  terms <- stats::terms(formula)
  places <- match(variable_names(terms), variable_names(whole))
  `attr<-`(terms, "predvars", attr(whole, "predvars")[c(1, 1 + places)])
}

glm_offset <- function(frame) {
  offset <- tryCatch(stats::model.offset(frame) %||% 0, error = function(e) NULL)
  if (!is.numeric(offset) || NCOL(offset) != 1) abort("An offset must be one numeric column.")
  rep_len(as.double(offset), nrow(frame))
}

glm_design <- function(terms, frame, contrasts) {
  contrasts <- contrasts[intersect(names(contrasts), variable_names(terms))]
  design <- tryCatch(
    stats::model.matrix(terms, frame, if (length(contrasts)) contrasts),
    error = function(e) abort("The design matrix cannot be built: ", conditionMessage(e), ".")
  )
  if (ncol(design) == 0) abort("`formula` has no coefficients. Add an intercept or a predictor.")
  dimnames(design) <- list(NULL, make.unique(colnames(design)))
  design
}

# R would keep the discarded copies of a large design until its heap had grown by as much again.
release_copies <- function(design) {
  if (length(design) > 2e6) gc(verbose = FALSE)
}

# The triangular factor of the weighted design, with any response as a last column. It is a
# sufficient statistic of linear regression. Working by chunks of rows spares a copy of the design.
reduce_design <- function(design, weights, response = NULL) {
  root <- NULL
  used <- which(weights > 0)
  for (chunk in chunks(length(used), max(2048, 4 * ncol(design)))) {
    rows <- used[chunk]
    block <- rbind(root, cbind(design[rows, , drop = FALSE], response[rows]) * sqrt(weights[rows]))
    huge <- !is.finite(colSums(block^2))
    if (any(huge)) {
      abort(quoted(c(colnames(design), "the response")[which(huge)]), " overflows. Rescale it.")
    }
    root <- qr.R(qr(block, tol = 0))
  }
  unname(root)
}

warn_aliased <- function(reduced, design, used) {
  decomposition <- qr(reduced[, seq_len(ncol(design)), drop = FALSE], tol = 1e-10)
  aliased <- decomposition$pivot[seq_len(ncol(design)) > decomposition$rank]
  if (!length(aliased)) {
    return(invisible())
  }
  constant <- vapply(aliased, function(j) diff(range(design[used, j])) == 0, NA)
  names <- colnames(design)[aliased]
  warn_data(
    if (any(constant)) paste0("The column ", quoted(names[constant]), " is constant. "),
    if (!all(constant)) {
      paste0("The column ", quoted(names[!constant]), " is aliased: it is a linear combination ",
             "of others. ")
    },
    "Only the prior tells such coefficients apart. Leave them out, unless that is intended."
  )
}
