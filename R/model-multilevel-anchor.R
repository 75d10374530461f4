# The point around which a multilevel model is whitened.

# The `plain` terms get simple priors in their centred coordinates. By default they are the tangled
# ones, whose own priors have poles there.
anchored <- function(model, plain = which(vapply(model$groups, is_tangled, NA))) {
  spec <- core_spec(model)
  for (k in plain) {
    sizes <- 2 * exp(model$anchor_start[model$groups[[k]]$sds])
    spec$terms[[k]][c("basis", "priors")] <- list(NULL, lapply(1 / sizes, prior_exponential))
    spec$terms[[k]] <- with_core_priors(spec$terms[[k]])
  }
  anchor <- call_rust(rust_anchor, spec, model$anchor_start)
  sealed(replace(model, "anchor", list(anchor)))
}

far_terms <- function(model) which(lengths(lapply(model$groups, `[[`, "far")) > 0)

# A slope far from zero can have two modes. In one the slopes differ, as the data say. In the other
# they hardly do, which priors at zero favour. Term by term, the heaviest mode chooses the
# coordinates and the anchor. Other modes that matter are kept as `rivals`, by their spreads.
best_anchored <- function(model) {
  with_far <- far_terms(model)
  if (!length(with_far)) {
    return(anchored(model))
  }
  centre <- numeric(length(model$parameters))
  # In coordinates that are about standard normal, the height at the centre measures the mass.
  mass <- function(model) max(densities_at(core_spec(model), list(centre)), -Inf, na.rm = TRUE)
  attempt <- function(model) tryCatch(anchored(model), atune_tuning_error = function(e) NULL)
  for (k in with_far) model <- recentred(model, k, model$groups[[k]]$far)
  model <- anchored(model)
  rivals <- list()
  for (k in with_far) {
    models <- c(list(model), Filter(Negate(is.null), lapply(other_centrings(model, k), attempt)))
    masses <- vapply(models, mass, 0)
    model <- models[[which.max(masses)]]
    places <- model$groups[[k]]$sds[model$groups[[k]]$far]
    for (other in models[setdiff(which(masses > max(masses) - log(100)), which.max(masses))]) {
      rivals <- c(rivals, list(cbind(places, sds = own_scales(other, t(centre))[places])))
    }
  }
  sealed(replace(model, "rivals", list(do.call(rbind, rivals))))
}

# The model with just these `columns` of term `k` centred, and a start at which their slopes differ
# or else only shift each group's level.
recentred <- function(model, k, columns, differ = TRUE) {
  used <- rows_used(model$rows)
  term <- with_centring(model$groups[[k]], used, columns)
  design <- if (differ) sampled_design(term, used) else term$design[used, , drop = FALSE]
  sizes <- sqrt(colMeans(design^2))
  model$anchor_start[term$sds] <- log(model$scales$response / replace(sizes, sizes == 0, 1) / 2)
  model$groups[[k]] <- term
  model
}

# Those in which only one of the first few far slopes differs, or none does.
other_centrings <- function(model, k) {
  far <- model$groups[[k]]$far
  level <- recentred(model, k, far[1], differ = FALSE)
  if (is_tangled(level$groups[[k]])) level <- recentred(model, k, integer())
  c(list(level), if (length(far) > 1) lapply(utils::head(far, 4), recentred, model = model, k = k))
}

# A sentence on far slopes whose posterior misleads, or NULL.
far_slope_problem <- function(model, draws) {
  rivals <- model[["rivals"]]
  is_missed <- function(k) {
    reached <- range(draws[, rivals[k, "places"]])
    rivals[k, "sds"] < reached[1] / 2 || rivals[k, "sds"] > reached[2] * 2
  }
  missed <- unique(rivals[Filter(is_missed, seq_len(NROW(rivals))), "places"])
  places <- if (length(missed)) missed else flattened_slopes(model, draws)
  if (length(places)) {
    paste0(
      "The priors of a multilevel term apply with its predictor at zero, far from the data. That ",
      if (length(missed)) "gives " else "pins ", quoted(model$parameters[places]),
      if (length(missed)) {
        " a second mode, which the chains have not visited. "
      } else {
        " near zero, though the data show that the slopes differ. "
      },
      "Centre the predictor, for a model whose intercepts and priors are where the data are."
    )
  }
}

# The far slopes' standard deviations that would be clearly larger with the priors at the centre.
flattened_slopes <- function(model, draws) {
  places <- unlist(lapply(model$groups, function(term) term$sds[term[["far"]]]))
  if (!length(places)) {
    return(NULL)
  }
  with_far <- far_terms(model)
  for (k in with_far) {
    model <- recentred(model, k, model$groups[[k]]$far)
    # Bends follow the priors at zero, which do not apply here.
    model$groups[[k]]$bends <- NULL
  }
  medians <- apply(draws[, places, drop = FALSE], 2, stats::median)
  # The start is about as large as a slope's spread can be.
  if (all(medians > exp(model$anchor_start[places]) / 10)) {
    return(NULL)
  }
  alone <- approximate_draws(anchored(model, plain = with_far), 200)[, places, drop = FALSE]
  ends <- apply(alone, 2, stats::quantile, c(0.025, 0.5), na.rm = TRUE)
  places[which(ends[1, ] > ends[2, ] / 2 & ends[1, ] > 5 * medians)]
}
