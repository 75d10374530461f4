# What the health check says of separate modes.

mode_problems <- function(values, record, mixing) {
  symmetry <- record$settings[["symmetry"]]
  missed <- missed_modes(values, record)
  if (is.null(record$settings[["modes"]]) && (length(missed) || "rhat" %in% names(mixing))) {
    symmetry <- mode_symmetry(values, record)
  }
  c(
    symmetry = symmetry_problem(symmetry),
    modes = if (length(missed)) {
      missed_problem(missed[[1]], record, is.null(symmetry))
    } else {
      sparse_problem(record)
    },
    jumps = jump_problem(record)
  )
}

missed_problem <- function(mode, record, needs_remedy) {
  apart <- stats::setNames(c(mode), record$model$parameters)[attr(mode, "is_apart")]
  paste0(
    "The start-up found another mode, near ", assignments(apart),
    if (is.null(record$settings[["modes"]])) {
      ", that no chain visited."
    } else {
      ". The chains jump between some modes, but there are more than they can hold or reach."
    },
    if (needs_remedy) {
      paste0(" Start a chain there with `init`, or rule it out with bounds or priors.",
             jump_advice(record))
    }
  )
}

sparse_problem <- function(record) {
  if (mean(vapply(record$chains, function(chain) isTRUE(chain$tuning[["is_sparse"]]), NA)) > 0.5) {
    paste(
      "The chains jump between the modes that they have found. But random starts seldom reach some",
      "of those, so there may be more like them. Start a chain in any that you know of with `init`."
    )
  }
}

# For a run that has not tried to jump.
jump_advice <- function(record) {
  if (is.null(record$settings[["modes"]])) {
    " A new run with `sampler_auto(jump_modes = TRUE)` and a full warm-up jumps between modes."
  }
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
      vapply(weights$mode, function(mode) sum(entered %in% mode), 0),
      vapply(weights$mode, function(mode) sum(labels %in% mode), 0), length(labels) + 0 * chances
    )
  }
  rows <- do.call(rbind, Map(one, record$chains, labels))
  totals <- if (length(rows)) rowsum(rows[, -1, drop = FALSE], rows[, 1])
  is_rare <- totals[, 1] >= 10 & totals[, 2] < pmin(totals[, 1] / 10, 100)
  unseen <- max(0, (totals[, 1] / totals[, 4])[totals[, 3] == 0])
  if (any(is_rare)) {
    paste0(
      "Jumps between the modes are rare: some chains entered one of them only ",
      counted(min(totals[is_rare, 2]), "time"), ", so the modes' shares are not to be trusted. ",
      "Rule the modes that you do not want out with bounds or priors, or fit each by itself."
    )
  } else if (unseen > 1e-3) {
    paste0(
      "A mode with up to ", signif(100 * unseen, 1), "% of the mass has no draw yet. Take more ",
      "with `sample_more()`."
    )
  }
}
