# From formulas and data to a regression's predictors and rows.

# What `glm_data()` gives for the `formulas` of `part_formulas()`. The recipe has the mean's
# `formula`, unless its terms say it all, and the one-sided `sides` of the others.
read_regression <- function(formulas, data, likelihood, extras, na_action, contrasts, knots) {
  parts <- lapply(formulas, split_formula, data, alone = length(formulas) == 1)
  smooths <- joined_terms(parts, "smooths")
  joint <- joint_formula(parts)
  made <- glm_frame(joint$frame, data, extras, na_action, joint$labels)
  made <- glm_data(made, likelihood, parts, joint$labels, contrasts, check_knots(knots, smooths))
  if (!is_plain_formula(parts)) {
    env <- environment(made$recipe$terms)
    # A smooth's settings are no variables of the frame, and `update()` needs them too.
    settings <- setdiff(free_names(lapply(smooths, `[[`, "call")), c(names(data), names(env)))
    list2env(as.list(capture_names(settings, environment(formulas$eta)), all.names = TRUE), env)
    made$recipe$formula <- `environment<-`(parts$eta$whole, env)
    made$recipe$sides <- lapply(parts[-1], function(part) `environment<-`(part$whole[-2], env))
  }
  made
}

# The `predictors`, `rows`, `recipe` and whole `likelihood` of a regression, from what `glm_frame()`
# made. `parts` are its split formulas, and `labels` the variables that only name groups.
glm_data <- function(made, likelihood, parts, labels, contrasts, knots) {
  likelihood <- wrapped_likelihood(likelihood, made$frame, names(parts))
  made <- with_response(made, likelihood)
  frame <- made$frame
  recipe <- made$recipe
  used <- rows_used(made$rows)
  # A column that only names groups may hold any labels.
  for (name in labels) check_twins(take_rows(frame[[name]], used), name)
  check_columns(frame[setdiff(names(frame)[-1], labels)], used)
  settled <- settle_factors(frame, used, contrasts, labels)
  for (name in setdiff(names(Filter(is.factor, settled$frame)), labels)) {
    recipe$variables[[name]] <- column_form(settled$frame[[name]])
  }
  one <- function(name) {
    naming_formula(
      part_arguments[[name]], part_data(parts[[name]], name, settled, used, recipe$terms, knots)
    )
  }
  predictors <- lapply(stats::setNames(nm = names(parts)), one)
  recipe$fixed <- if (!is_plain_formula(parts)) predictors$eta$terms
  recipe$contrasts <- predictors$eta$contrasts
  recipe$labels <- labels
  recipe$kept <- frame[["(row)"]][used]
  made$rows$offset <- predictors$eta$offset
  list(
    predictors = predictors, rows = made$rows, recipe = recipe, likelihood = likelihood,
    omitted = attr(frame, "na.action")
  )
}

# Adds the response's `rows`, and what the recipe must know to read them from new data.
with_response <- function(made, likelihood) {
  frame <- made$frame
  family <- family_of(likelihood)
  name <- names(frame)[1]
  weights <- stats::model.weights(frame) %||% rep(1, nrow(frame))
  if (!are_numbers(weights) || any(weights < 0) || all(weights == 0)) {
    refuse("weights", "numbers that are not negative and not all zero", weights)
  }
  two_outcomes <- family$support == "binomial"
  # Text that should be numbers is refused below, so it needs no warning too.
  withCallingHandlers(
    check_columns(frame[1], weights > 0),
    atune_data_warning = function(w) if (!two_outcomes) tryInvokeRestart("muffleWarning")
  )
  made$recipe$trials <- source_of_trials(frame[[1]], weights, likelihood)
  made$recipe$weighted <- any(weights != 1)
  if (two_outcomes && column_type(frame[[1]]) == "category") {
    frame[[1]] <- factor(frame[[1]], outcome_levels(frame[[1]], weights > 0))
  }
  if (family$support == "categories") {
    categories <- as_categories(frame[[1]], weights > 0, name)
    made$recipe$scores <- category_scores(frame[[1]], levels(categories))
    frame[[1]] <- categories
  }
  rows <- response_rows(frame[[1]], name, weights, likelihood, made$recipe$trials)
  rows$se <- check_errors(frame[["(se)"]], "positive")
  check_informative(used_rows(rows), name, likelihood)
  replace(made, c("frame", "rows"), list(frame, rows))
}

# One predictor, as `predictors_of()` describes it, but without what its priors settle.
part_data <- function(part, name, settled, used, whole, knots) {
  frame <- settled$frame
  terms <- if (is.null(part[["fixed"]])) whole else terms_within(part$fixed, whole)
  offset <- glm_offset(terms, frame, if (name == "eta") frame[["(offset)"]])
  design <- glm_design(terms, frame, settled$contrasts)
  groups <- do.call(c, lapply(part$bars, bar_terms, settled, used))
  warn_fixed_groups(groups, terms, frame, used)
  groups <- groups[order(-vapply(groups, function(term) length(term$levels), 0))]
  smooths <- do.call(c, lapply(part$smooths, built_smooths, frame, used, knots))
  predictor <- with_identified_smooths(frame = frame, used = used, list(
    terms = terms, contrasts = attr(design, "contrasts"), design = design, offset = offset,
    groups = groups, smooths = smooths
  ))
  if (name == "eta") {
    return(predictor)
  }
  colnames(predictor$design) <- in_part(name, colnames(predictor$design))
  predictor$groups <- lapply(groups, function(term) {
    replace(term, c("names", "part"), list(in_part(name, term$names), name))
  })
  predictor$smooths <- lapply(predictor$smooths, c, list(part = name))
  predictor
}

# The terms of a part of a formula, with what the `whole` has learnt of the data, such as knots.
terms_within <- function(formula, whole) {
  terms <- stats::terms(formula)
  places <- match(variable_names(terms), variable_names(whole))
  `attr<-`(terms, "predvars", attr(whole, "predvars")[c(1, 1 + places)])
}

# The sum of a formula's offsets and any `extra` one.
glm_offset <- function(terms, frame, extra = NULL) {
  offsets <- c(frame[variable_names(terms)[attr(terms, "offset")]], if (length(extra)) list(extra))
  is_column <- function(x) (is.numeric(x) || is.logical(x)) && NCOL(x) == 1
  if (!all(vapply(offsets, is_column, NA))) abort("An offset must be one numeric column.")
  sum_over(offsets, as.double, numeric(nrow(frame)))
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
  if (ncol(design) == 0) abort("`formula` has no coefficients. Add an intercept or a plain term.")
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
