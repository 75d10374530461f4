# A regression's predictors, once the data have been read.

# What a model holds of each of its predictors: the `terms`, `contrasts` and `design` of the
# coefficients, their `columns` in the draws, the `centres` at which the intercept's prior applies,
# the rows' `offset`, and its `groups` and `smooths`.
predictors_of <- function(model) {
  recipe <- model$recipe
  eta <- list(
    terms = recipe[["fixed"]] %||% recipe$terms, contrasts = recipe$contrasts,
    design = model$design, offset = model$rows$offset, columns = seq_len(ncol(model$design)),
    centres = model$centres
  )
  parts <- c(list(eta = eta), model[["parts"]])
  one <- function(predictor, name) {
    of_part <- function(terms) Filter(function(term) part_of(term) == name, as.list(terms))
    c(predictor, list(groups = of_part(model[["groups"]]), smooths = of_part(model[["smooths"]])))
  }
  Map(one, parts, names(parts))
}

# The terms of some predictors without their groups, where a smooth stands as its variables.
population_terms <- function(predictors, whole) {
  variables <- unlist(lapply(joined_terms(predictors, "smooths"), `[[`, "variables"))
  if (length(predictors) == 1 && !length(variables)) {
    return(predictors[[1]]$terms)
  }
  calls <- as.list(attr(whole, "variables"))[-1]
  offsets <- function(terms) as.list(attr(terms, "variables"))[1 + attr(terms, "offset")]
  written <- lapply(predictors, function(predictor) {
    c(lapply(labels(predictor$terms), str2lang), offsets(predictor$terms))
  })
  summands <- c(1, do.call(c, unname(written)), calls[variable_names(whole) %in% variables])
  terms_within(stats::as.formula(call("~", calls[[1]], sum_of(summands)), baseenv()), whole)
}

part_of <- function(term) term[["part"]] %||% "eta"

# A function of row numbers, which gives a predictor's values with a row per draw. `effects` is what
# `group_effects()` gives for each of its groups.
linear_predictors <- function(draws, predictor, effects) {
  product <- function(term, columns, rows) {
    is_whole <- identical(as.integer(rows), seq_len(nrow(term$design)))
    design <- if (is_whole) term$design else term$design[rows, , drop = FALSE]
    unname(tcrossprod(draws[, columns, drop = FALSE], design))
  }
  function(rows) {
    values <- product(predictor, predictor$columns, rows)
    offset <- predictor$offset[rows]
    if (!isTRUE(all(offset == 0))) values <- values + rep(offset, each = nrow(draws))
    values <- sum_over(predictor$smooths, \(smooth) product(smooth, smooth$effects, rows), values)
    sum_over(effects, function(term) term$known(rows), values)
  }
}
