# Modes that are the same but for swapped labels or signs.

# The `kind` of symmetry between two modes, "labels" or "signs", and the `names` of the parameters
# that it concerns. NULL if there is none. Summits are compared with summits, and chains with
# chains.
mode_symmetry <- function(values, record) {
  model <- without_reports(record$model)
  delayedAssign("spec", core_spec(prepare_model(model)))
  rows <- unique(round(seq(1, nrow(values[[1]]), length.out = 100)))
  draws <- lapply(values, function(x) unclass(x)[rows, , drop = FALSE])
  shown <- function(x) {
    with_seed(1, reported_values(model, `colnames<-`(x, model$parameters), origin = c(1, 1, 0)))
  }
  least_spreads <- function(draws) do.call(pmin, lapply(draws, function(x) apply(x, 2, stats::mad)))
  spreads <- list(sampled = least_spreads(draws), shown = least_spreads(lapply(draws, shown)))
  among <- function(points, heights) {
    pairs <- column_pairs(nrow(points))
    pairs <- pairs[which(abs(heights[pairs[, 1]] - heights[pairs[, 2]]) < 0.3), , drop = FALSE]
    named <- if (nrow(pairs)) shown(points)
    for (k in seq_len(nrow(pairs))) {
      pair <- points[pairs[k, ], , drop = FALSE]
      flipped <- flipped_signs(pair, spreads$sampled, spec, draws[[1]])
      found <- if (length(flipped)) {
        list(kind = "signs", names = model$parameters[flipped])
      } else {
        swapped_labels(named[pairs[k, 1], ], named[pairs[k, 2], ], spreads$shown)
      }
      if (!is.null(found) && has_valley(pair, spec)) {
        return(found)
      }
    }
  }
  medians <- do.call(rbind, lapply(draws, function(x) apply(x, 2, stats::median)))
  summits <- lapply(record$chains, function(chain) chain$tuning[["summit"]])
  summits <- utils::head(Filter(length, c(summits, reported_modes(record))), 40)
  among(medians, vapply(record$chains, function(chain) mean(chain$stats$log_density), 0)) %||%
    if (length(reported_modes(record))) {
      among(do.call(rbind, summits), quiet_densities(spec, summits))
    }
}

# The parameters whose signs differ clearly between a `pair` of points, if the density of some
# `draws` stays the same when they change.
flipped_signs <- function(pair, spreads, spec, draws) {
  opposed <- which(pair[1, ] * pair[2, ] < 0)
  gaps <- abs(pair[1, ] - pair[2, ])
  clear <- which(gaps > 4 * spreads & abs(colSums(pair)) < 0.15 * gaps)
  at <- t(utils::head(draws, 3))
  is_symmetry <- function(places) {
    mirrored <- at * replace(rep(1, nrow(at)), places, -1)
    height <- function(points) quiet_densities(spec, list(points))
    all(mirrored > spec$lower & mirrored < spec$upper) &&
      all(close_numbers(height(at), height(mirrored), 1e-9, 1e-9))
  }
  if (length(clear) && (is_symmetry(clear) || is_symmetry(opposed))) clear
}

# Without one, two points lie on one ridge and not in two modes.
has_valley <- function(pair, spec) {
  heights <- quiet_densities(spec, list(pair[1, ], pair[2, ], colMeans(pair)))
  !isTRUE(heights[3] >= min(heights[1:2]) - 1)
}

# Each value that has moved must have taken the place of another.
swapped_labels <- function(a, b, spreads) {
  moved <- utils::head(which(abs(a - b) > 4 * spreads), 200)
  is_swapped <- function(i) any(abs(a[-i] - b[i]) < 0.15 * abs(a[i] - b[i]), na.rm = TRUE)
  if (length(moved) > 1 && all(vapply(moved, is_swapped, NA))) {
    list(kind = "labels", names = names(a)[moved])
  }
}

symmetry_problem <- function(symmetry) {
  switch(symmetry$kind %||% "none",
    labels = paste0(
      "Some modes are the same but for the labels of ", quoted(symmetry$names), ". This is label ",
      "switching, and no longer run mends it. Put one set of parameters in order, with ",
      "`par_ordered()`, or with `sort()` in a JAGS model."
    ),
    signs = paste0(
      "Some modes are the same but for the signs of ", quoted(symmetry$names), ", so their means ",
      "say nothing. Fix one sign with a bound such as `lower = 0`."
    )
  )
}
