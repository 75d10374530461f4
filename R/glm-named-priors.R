# Priors that are given by name, as in `prior = list(x = prior_normal())`.

# Other packages' priors can be plain lists too.
is_prior_list <- function(prior) {
  is.list(prior) && !is.object(prior) &&
    (!length(prior) || any(vapply(prior, inherits, NA, "atune_prior")))
}

# The names of each term's coefficients, under its label.
term_coefficients <- function(predictor, part) {
  labels <- c(labels(predictor$terms), vapply(predictor$smooths, `[[`, "", "label"))
  one <- function(k) colnames(predictor$design)[attr(predictor$design, "assign") == k]
  stats::setNames(lapply(seq_along(labels), one), in_part(part, labels))
}

# The parameters that each name stands for. A term's label stands for all its coefficients.
named_parameters <- function(names, fields) {
  if (is.null(names) || anyNA(names) || !all(nzchar(names)) || anyDuplicated(names)) {
    abort(
      "Each prior in the list `prior` needs a name of its own, as in `list(x = prior_normal())`. ",
      "Name them."
    )
  }
  predictors <- predictors_of(fields)
  terms <- do.call(c, unname(Map(term_coefficients, predictors, names(predictors))))
  one <- function(name) if (name %in% fields$parameters) name else terms[[name]]
  parameters <- lapply(names, one)
  if (any(lengths(parameters) == 0)) {
    abort(
      "`prior` names ", quoted(names[lengths(parameters) == 0]), ", but the model has no such ",
      "coefficient or term. Use names among ", quoted(union(fields$parameters, names(terms)), 10),
      ". The standard deviations of group effects take `prior_sd`."
    )
  }
  parameters
}

# The `fields` of a regression with these priors in place of its own. `given` has the arguments
# that set the others.
with_named_priors <- function(fields, priors, given) {
  if (!length(priors)) {
    return(fields)
  }
  parameters <- named_parameters(names(priors), fields)
  # A coefficient's own prior wins over that of its term.
  for (k in order(names(priors) %in% fields$parameters)) {
    lower <- fields$lower[match(parameters[[k]][1], fields$parameters)]
    label <- paste0("prior[[\"", names(priors)[k], "\"]]")
    fields$priors[parameters[[k]]] <- expand_prior(priors[[k]], label, parameters[[k]], lower)
  }
  fields$named_priors <- unique(unlist(parameters))
  intercept <- colnames(fields$design)[attr(fields$design, "assign") == 0]
  own <- fields$parameters[own_columns(fields)]
  others <- list(prior_intercept = intercept, prior_aux = own[stems_of(own) == stems_of(own[1])])
  for (argument in names(Filter(Negate(is.null), given[names(others)]))) {
    twice <- intersect(others[[argument]], fields$named_priors)
    if (length(twice)) {
      abort(quoted(twice), " has a prior in both `prior` and `", argument, "`. Remove one.")
    }
  }
  # Only the default applies at the predictors' means.
  if (any(intercept %in% fields$named_priors)) fields$centres <- numeric()
  for (part in names(fields[["parts"]])) {
    if (in_part(part, "(Intercept)") %in% fields$named_priors) {
      fields$parts[[part]]$centres <- numeric()
    }
  }
  fields
}
