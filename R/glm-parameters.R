# A regression's parameters, with their priors, bounds and starts. They come in this order: each
# predictor's coefficients, the family's own, the smooths' standard deviations, the groups'
# standard deviations and correlations, and the effects of groups and then of smooths.

# The arguments of `new_model()`, as far as the smooths' standard deviations. `given` has the
# arguments for priors. If it is `shared`, a `prior` for every coefficient covers the intercept too.
regression_fields <- function(made, options, given, shared) {
  design <- made$predictors$eta$design
  rows <- made$rows
  likelihood <- made$likelihood
  family <- family_of(likelihood)
  if (family$support == "categories" && !0 %in% attr(design, "assign")) {
    abort(
      "`formula` has no intercept, but the cutpoints of an ordered response need one. Put it back."
    )
  }
  release_copies(design)
  reduced <- checked_reduction(design, rows, if (family$is_linear) rows$y - rows$offset)
  scales <- list(eta = glm_scales(design, rows, likelihood, reduced))
  release_copies(design)
  for (name in names(made$predictors)[-1]) {
    scales[[name]] <- part_scales(name, made, scales$eta, options)
  }
  sets <- parameter_sets(made, scales, options, given, shared)
  joined <- function(field) do.call(c, unname(lapply(sets, `[[`, field)))
  priors <- joined("each")
  check_distinct(names(priors))
  places <- split(seq_along(priors), rep(names(sets), lengths(lapply(sets, `[[`, "each"))))
  part <- function(name) {
    kept <- made$predictors[[name]][c("terms", "contrasts", "design", "offset")]
    c(kept, list(columns = places[[name]], centres = sets[[name]]$centres))
  }
  list(
    parameters = names(priors), lower = joined("lower"), upper = joined("upper"),
    start_centre = joined("centre"), start_radius = joined("radius"), likelihood = likelihood,
    options = options, design = design, rows = rows, priors = priors, centres = sets$eta$centres,
    own = as.integer(places$own), parts = Map(part, names(scales)[-1]),
    smooths = with_smooth_sds(joined_terms(made$predictors, "smooths"), places$smooths),
    reduced = if (family$is_least_squares) reduced, recipe = made$recipe, omitted = made$omitted,
    scales = scales$eta[c("response", "typical")],
    defaults = if (length(made$predictors$eta$groups)) {
      usual <- parameter_sets(made, scales, options, list(), TRUE)
      list(priors = c(usual$eta$each, usual$own$each), centres = usual$eta$centres)
    }
  )
}

joined_terms <- function(predictors, kind) do.call(c, unname(lapply(predictors, `[[`, kind)))

checked_reduction <- function(design, rows, response = NULL) {
  reduced <- reduce_design(design, rows$weights * rows_used(rows), response)
  warn_aliased(reduced, design, rows_used(rows))
  reduced
}

check_distinct <- function(names) {
  if (anyDuplicated(names)) {
    abort(
      "The predictor ", quoted(names[duplicated(names)]), " has the name of the family's own ",
      "parameter, or of a coefficient or smooth that the model has already. Rename or remove it."
    )
  }
}

# The logit of extra zeros lies near zero, and the log of the spread near that of its usual prior.
part_scales <- function(name, made, of_mean, options) {
  predictor <- made$predictors[[name]]
  rows <- made$rows
  reduced <- checked_reduction(predictor$design, rows)
  level <- if (name == "disp") {
    usual <- family_priors(made$likelihood, rows, of_mean, options, "spread_prior")
    log(prior_median(usual[[1]], 0))
  } else {
    0
  }
  scales <- column_scales(predictor$design, rows, family_of(made$likelihood), reduced)
  scales$spread <- scales$spread * typical_steps(predictor$design[rows_used(rows), , drop = FALSE])
  located_scales(scales, level - mean(predictor$offset[rows_used(rows)]), 1)
}

# A typical change in each column, in its standard deviations. Data often say little of zeros and
# spreads, so a rare level must not get a wider prior, nor a skewed column a narrower one.
typical_steps <- function(design) {
  one <- function(x) {
    if (length(unique(x)) == 2) {
      diff(range(x)) / stats::sd(x)
    } else {
      min(max(stats::IQR(x) / 1.35 / stats::sd(x), 0.25, na.rm = TRUE), 1, na.rm = TRUE)
    }
  }
  apply(design, 2, one)
}

# The size of the changes that a predictor may plausibly have.
part_unit <- function(term, response) if (part_of(term) == "eta") response else 1

# Each set has priors under their names as `each`, `lower` and `upper` bounds, and the `centre` and
# `radius` of random starts.
parameter_sets <- function(made, scales, options, given, shared) {
  family <- family_of(made$likelihood)
  coefficients <- function(scales, name) {
    of_smooths <- columns_in(made$predictors[[name]]$smooths, "places")
    set <- coefficient_priors(if (name == "eta") given, shared, scales, of_smooths)
    count <- length(set$each)
    level <- if (name == "eta" && family$support == "positive") scales$typical else scales$location
    c(set, list(
      lower = rep(-Inf, count), upper = rep(Inf, count), centre = level * scales$is_intercept,
      radius = 2 * scales$response / (scales$size * sqrt(count))
    ))
  }
  c(Map(coefficients, scales, names(scales)), list(
    own = own_set(made, scales$eta, options, given[["prior_aux"]]),
    smooths = smooth_set(made, scales$eta$response, given[["prior_smooth"]])
  ))
}

own_set <- function(made, scales, options, prior) {
  each <- auxiliary_priors(prior, scales, made$rows, made$likelihood, options)
  bounds <- own_bounds(made$likelihood, names(each))
  family <- family_of(made$likelihood[1])
  sizes <- rep(1, length(each))
  if (is.null(family[["kernel"]])) {
    positive <- which(bounds$lower == 0 & bounds$upper == Inf)
    sizes[positive] <- vapply(each[positive], prior_median, 0, lower = 0)
  } else if (family_of(made$likelihood)$has_sigma) {
    sizes[1] <- scales$noise
  }
  c(bounds, list(each = each, centre = log(sizes), radius = rep(1, length(each))))
}

smooth_set <- function(made, response, prior) {
  one <- function(smooth) smooth_priors(smooth, rows_used(made$rows), part_unit(smooth, response))
  defaults <- do.call(c, lapply(joined_terms(made$predictors, "smooths"), one))
  if (!length(defaults)) {
    if (!is.null(prior)) warn_unused("prior_smooth", "since the model has no penalised smooth")
    return(list())
  }
  sizes <- vapply(defaults, `[[`, 0, "scale", USE.NAMES = FALSE)
  count <- length(sizes)
  prior <- prior %||% prior_student_t(3, 0, sizes)
  list(
    each = expand_prior(prior, "prior_smooth", names(defaults), 0), lower = rep(0, count),
    upper = rep(Inf, count), centre = log(sizes / 5), radius = rep(1, count)
  )
}

with_smooth_sds <- function(smooths, places) {
  counts <- lengths(lapply(smooths, `[[`, "blocks"))
  owners <- rep(seq_along(smooths), counts)
  lapply(seq_along(smooths), function(k) c(smooths[[k]], list(sds = places[owners == k])))
}

# Adds the parameters of multilevel terms. `group_sizes` are their default priors' means.
with_group_parameters <- function(fields, groups, prior_sd, prior_cor) {
  for (terms in split(groups, vapply(groups, part_of, ""))) {
    check_support(terms, fields$rows, fields$likelihood)
  }
  if (!inherits(prior_cor, "atune_prior") || prior_cor$distribution != "lkj") {
    refuse("prior_cor", "made by `prior_lkj()`", prior_cor)
  }
  names <- lapply(groups, term_names)
  upper <- make.unique(c(fields$parameters, unlist(lapply(names, `[`, c("sds", "correlations")))))
  parameters <- make.unique(c(upper, unlist(lapply(names, `[[`, "effects"))))
  groups <- with_columns(groups, length(fields$parameters), length(upper))
  used <- rows_used(fields$rows)
  sds <- columns_in(groups, "sds")
  sizes <- unname(unlist(lapply(groups, function(term) {
    effect_sizes(term, used, part_unit(term, fields$scales$response))
  })))
  ends <- function(first, bound, at_correlations) {
    all <- c(first, rep(bound, length(parameters) - length(first)))
    replace(all, columns_in(groups, "correlations"), at_correlations)
  }
  changes <- list(
    label = paste("multilevel", fields$label), parameters = parameters,
    lower = replace(ends(fields$lower, -Inf, -1), sds, 0), upper = ends(fields$upper, Inf, 1),
    groups = lapply(groups, function(term) c(term, list(far = far_columns(term, used)))),
    group_sizes = sizes, prior_cor = prior_cor,
    sd_priors = expand_prior(
      prior_sd %||% prior_exponential(1 / sizes), "prior_sd", parameters[sds], 0
    )
  )
  replace(fields, names(changes), changes)
}

# The columns of the "sds", "correlations" or "effects" of some groups or smooths.
columns_in <- function(terms, kind) as.integer(unlist(lapply(terms, `[[`, kind)))

term_names <- function(term) {
  group <- gsub("[^[:alnum:]_.:]+", "_", term$group)
  columns <- plain_label(term$names)
  pairs <- column_pairs(length(columns))
  list(
    sds = sprintf("sd_%s[%s]", group, columns),
    correlations = sprintf("cor_%s[%s,%s]", group, columns[pairs[, 1]], columns[pairs[, 2]]),
    effects = sprintf(
      "r_%s[%s,%s]", group, rep(plain_label(term$levels), each = length(columns)), columns
    )
  )
}

with_columns <- function(groups, covariances, effects) {
  lapply(groups, function(term) {
    width <- length(term$names)
    term$sds <- covariances + seq_len(width)
    term$correlations <- covariances + width + seq_len(choose(width, 2))
    term$effects <- matrix(
      effects + seq_len(width * length(term$levels)), ncol = width, byrow = TRUE
    )
    covariances <<- covariances + choose(width + 1, 2)
    effects <<- max(term$effects)
    term
  })
}

# The standard deviation at which each column's effects would explain all of the response's.
effect_sizes <- function(term, used, response) {
  design <- term$design[used, , drop = FALSE]
  means <- colMeans(design)
  spreads <- apply(design, 2, stats::sd)
  is_intercept <- attr(term$design, "assign") == 0
  if (!any(is_intercept)) spreads <- sqrt(colMeans(design^2))
  sizes <- response / ifelse(spreads > 0, spreads, pmax(abs(means), 1))
  replace(sizes, is_intercept, sqrt(sum((sizes * means)^2)))
}
