# What the health check says of separate modes.

mode_problems <- function(values, record, mixing) {
  symmetry <- record$settings[["symmetry"]]
  missed <- missed_modes(values, record)
  if (is.null(record$settings[["modes"]]) && (length(missed) || "rhat" %in% names(mixing))) {
    symmetry <- mode_symmetry(values, record)
  }
  c(
    symmetry = symmetry_problem(symmetry),
    modes = if (length(missed)) missed_problem(missed[[1]], record, is.null(symmetry)),
    jumps = jump_problem(record)
  )
}

missed_problem <- function(mode, record, needs_remedy) {
  apart <- stats::setNames(c(mode), record$model$parameters)[attr(mode, "is_apart")]
  paste0(
    "The start-up found another mode, near ", assignments(apart), ", that no chain visited.",
    if (!is.null(record$settings[["modes"]])) {
      " The chains jump between some modes, but there are more than they have found or can reach."
    },
    if (needs_remedy) " Start a chain there with `init`, or rule it out with bounds or priors."
  )
}

# Each mode should be entered a fair share of the times that its weight makes the chains try.
jump_problem <- function(record) {
  labels <- mode_labels(record)
  if (is.null(labels)) {
    return(NULL)
  }
  one <- function(chain, labels) {
    weights <- chain[["weights"]]
    chances <- exp(weights$log_mass - max(weights$log_mass, -Inf))
    chances <- chances / sum(chances)
    entered <- labels[-1][diff(labels) != 0]
    cbind(
      weights$mode, length(labels) * chances * (1 - chances),
      vapply(weights$mode, function(mode) sum(entered %in% mode), 0)
    )
  }
  rows <- do.call(rbind, Map(one, record$chains, labels))
  totals <- if (length(rows)) rowsum(rows[, -1, drop = FALSE], rows[, 1])
  is_rare <- totals[, 1] >= 10 & totals[, 2] < pmin(totals[, 1] / 10, 100)
  if (any(is_rare)) {
    paste0(
      "Jumps between the modes are rare: the chains entered one of them ",
      counted(min(totals[is_rare, 2]), "time"), ", so the modes' shares are not to be trusted. ",
      "Rule the modes that you do not want out with bounds or priors, or fit each by itself."
    )
  }
}

# The `kind` of symmetry between two modes, "labels" or "signs", and the `names` of the parameters
# that it concerns. NULL if there is none. Summits are compared with summits, and chains with
# chains.
mode_symmetry <- function(values, record) {
  model <- without_reports(record$model)
  shown <- function(x) {
    x <- matrix(x, ncol = length(model$parameters), dimnames = list(NULL, model$parameters))
    with_seed(1, reported_values(model, x, origin = c(1, 1, 0)))
  }
  rows <- unique(round(seq(1, nrow(values[[1]]), length.out = 100)))
  draws <- lapply(values, function(x) shown(unclass(x)[rows, ]))
  spreads <- do.call(pmin, lapply(draws, function(x) apply(x, 2, stats::mad)))
  heights <- vapply(record$chains, function(chain) mean(chain$stats$log_density), 0)
  summits <- lapply(record$chains, function(chain) chain$tuning[["summit"]])
  summits <- utils::head(Filter(length, c(summits, reported_modes(record))), 40)
  between_summits <- function() {
    at <- quiet_densities(core_spec(prepare_model(model)), summits)
    symmetric_pair(shown(do.call(rbind, summits)), at, spreads)
  }
  medians <- do.call(rbind, lapply(draws, function(x) apply(x, 2, stats::median)))
  symmetric_pair(medians, heights, spreads) %||%
    if (length(reported_modes(record))) between_summits()
}

# The first symmetry between two rows of `points` that are about as high.
symmetric_pair <- function(points, heights, spreads) {
  pairs <- column_pairs(nrow(points))
  for (k in which(abs(heights[pairs[, 1]] - heights[pairs[, 2]]) < 0.3)) {
    found <- symmetry_between(points[pairs[k, 1], ], points[pairs[k, 2], ], spreads)
    if (!is.null(found)) {
      return(found)
    }
  }
}

symmetry_between <- function(a, b, spreads) {
  moved <- utils::head(which(abs(a - b) > 4 * spreads), 200)
  slack <- abs(a - b) * 0.15
  is_flipped <- abs(a + b)[moved] < slack[moved]
  is_swapped <- vapply(moved, function(i) any(abs(a[-i] - b[i]) < slack[i], na.rm = TRUE), NA)
  # Means that lie on both sides of zero are swapped and flipped alike.
  kind <- if (length(moved) > 1 && all(is_swapped)) {
    if (all(is_flipped) && length(moved) > 2) "signs" else "labels"
  } else if (length(moved) && all(is_flipped)) {
    "signs"
  }
  if (!is.null(kind)) list(kind = kind, names = names(a)[moved])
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
