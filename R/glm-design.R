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
    categories <- as_categories(frame[[1]], weights > 0, names(frame)[1])
    recipe$scores <- category_scores(frame[[1]], levels(categories))
    frame[[1]] <- categories
  }
  rows <- response_rows(frame[[1]], names(frame)[1], weights, likelihood, recipe$trials)
  used <- rows_used(rows)
  if (!any(used)) abort("The response `", names(frame)[1], "` has no trials. Check its columns.")
  if (glm_families[[likelihood]]$is_linear && sum(used) > 1 && diff(range(rows$y[used])) == 0) {
    abort("The response `", names(frame)[1], "` is constant. Check the column.")
  }
  recipe$fixed <- if (length(parts$bars)) terms_within(parts$fixed, recipe$terms)
  # A column that only names groups may hold any labels.
  labels <- parts$labels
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
  groups <- do.call(c, lapply(parts$bars, bar_terms, settled, used))
  warn_fixed_groups(groups, recipe$fixed, settled$frame, used)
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
  width <- design_width(terms, frame)
  check_design_room(nrow(frame), width)
  build <- function(frame) {
    tryCatch(
      stats::model.matrix(terms, frame, if (length(contrasts)) contrasts),
      error = function(e) abort("The design matrix cannot be built: ", conditionMessage(e), ".")
    )
  }
  # R cannot interrupt one call. Text would get other levels in each piece.
  pieces <- pieces_of(nrow(frame), width, 1e7)
  if (length(pieces) == 1 || any(vapply(frame[variable_names(terms)], is.character, NA))) {
    design <- build(frame)
  } else {
    design <- NULL
    for (rows in pieces) {
      allow_interrupt()
      piece <- build(frame[rows, , drop = FALSE])
      if (is.null(design)) {
        design <- matrix(0, nrow(frame), ncol(piece), dimnames = list(NULL, colnames(piece)))
        for (name in c("assign", "contrasts")) attr(design, name) <- attr(piece, name)
      }
      design[rows, ] <- piece
    }
  }
  if (ncol(design) == 0) abort("`formula` has no coefficients. Add an intercept or a predictor.")
  dimnames(design) <- list(NULL, make.unique(colnames(design)))
  design
}

# R would keep the discarded copies of a large design until its heap had grown by as much again.
release_copies <- function(design) {
  if (length(design) > 2e6) gc(verbose = FALSE)
}

warn_aliased <- function(reduced, design, used) {
  columns <- seq_len(ncol(design))
  aliased <- setdiff(columns, independent_part(reduced[, columns, drop = FALSE])$kept)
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
