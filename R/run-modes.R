# Separate modes. A run that finds some begins again, with a chain for each and jumps between them.
# Its settings then have the `modes` to start from, a column for each, and the `landmarks` that the
# draws must reach.

# A run begins again at most so often, while new starts keep finding new modes.
most_mode_rounds <- 3

# A shorter warm-up cannot tune a chain for each mode.
least_jumping_warmup <- 100

reported_modes <- function(record) {
  c(list(), unlist(lapply(record$chains, function(chain) chain$tuning$modes), recursive = FALSE))
}

has_most_modes <- function(chain) isTRUE(chain$tuning[["is_full"]])

columns_of <- function(x) lapply(seq_len(NCOL(x) * !is.null(x)), function(j) x[, j])

# The reported modes that lie outside the range of the draws, where a start stands for its landmark.
# Jumps widen that range, so a mode for which a chain has no sampler is missed wherever it lies.
missed_modes <- function(values, record) {
  modes <- unique(reported_modes(record))
  if (!length(modes)) {
    return(list())
  }
  starts <- columns_of(record$settings[["modes"]])
  landmark <- function(mode) {
    place <- Position(function(start) identical(start, mode), starts)
    if (is.na(place)) mode else record$settings$landmarks[, place]
  }
  # A start that was a draw can lie too far out for its own mode's normal.
  strays <- do.call(c, lapply(record$chains, function(chain) {
    counts <- function(mode) has_most_modes(chain) || identical(landmark(mode), mode)
    Filter(counts, as.list(chain$tuning[["strays"]]))
  }))
  ends <- do.call(rbind, lapply(values, function(x) apply(x, 2, range)))
  lowest <- apply(ends, 2, min)
  highest <- apply(ends, 2, max)
  outside <- lapply(lapply(modes, landmark), function(mode) {
    structure(mode, is_apart = mode < lowest | mode > highest)
  })
  c(
    Filter(function(mode) any(attr(mode, "is_apart")), outside),
    lapply(strays, structure, is_apart = TRUE)
  )
}

# The parameters in which some chains lie far from others, though they move freely where they are.
stuck_apart <- function(values) {
  if (length(values) < 2 || nrow(values[[1]]) < 100) {
    return(integer())
  }
  means <- do.call(rbind, lapply(values, colMeans))
  spreads <- do.call(rbind, lapply(values, function(x) apply(x, 2, stats::sd)))
  gaps <- (apply(means, 2, max) - apply(means, 2, min)) / apply(spreads, 2, stats::median)
  is_apart <- function(j) {
    ess <- vapply(values, function(x) without_ess_cap(posterior::ess_bulk(as.vector(x[, j]))), 0)
    free <- which(ess > nrow(values[[1]]) / 20)
    length(free) > 1 && diff(range(means[free, j])) > 3 * stats::median(spreads[free, j])
  }
  Filter(is_apart, utils::head(intersect(order(-gaps), which(gaps > 3)), 10))
}

# Whether most chains miss some mode. The few draws that others have there cannot weigh it.
is_seldom_visited <- function(values, record) {
  misses <- vapply(values, function(x) length(missed_modes(list(x), record)) > 0, NA)
  mean(misses) > 0.5
}

# The settings with which a run should begin again, or NULL.
jumping_settings <- function(values, record, problems) {
  settings <- record$settings
  rounds <- settings[["mode_rounds"]] %||% 0
  may_jump <- isTRUE(settings$sampler[["jump_modes"]]) && rounds < most_mode_rounds &&
    settings$warmup >= least_jumping_warmup && !"short" %in% names(problems)
  is_troubled <- any(c("rhat", "ess", "modes") %in% names(problems))
  if (!may_jump || !(is_troubled || is_seldom_visited(values, record))) {
    return(NULL)
  }
  known <- columns_of(settings[["modes"]])
  found <- setdiff(unique(reported_modes(record)), known)
  if (rounds > 0) {
    is_full <- vapply(record$chains, has_most_modes, NA)
    # Further modes will not mend jumps that are rare.
    may_mend <- identical(intersect(c("modes", "jumps"), names(problems)), "modes")
    starts <- landmarks <- if (may_mend && !any(is_full)) found
  } else if (length(found) || length(stuck_apart(values))) {
    settings$symmetry <- mode_symmetry(values, record)
    starts <- c(lapply(values, function(x) unname(unclass(x)[nrow(x), ])), found)
    landmarks <- c(lapply(values, function(x) unname(apply(x, 2, stats::median))), found)
  } else {
    starts <- NULL
  }
  # Jumps between labellings would only make all components look alike.
  if (!length(starts) || identical(settings[["symmetry"]]$kind, "labels")) {
    return(NULL)
  }
  settings$modes <- do.call(cbind, c(known, starts))
  settings$landmarks <- cbind(settings[["landmarks"]], do.call(cbind, landmarks))
  replace(settings, "mode_rounds", rounds + 1)
}

# For each chain, the number of each draw's mode. NULL if the run does not jump.
mode_labels <- function(record) {
  if (!is.null(record$settings[["modes"]])) lapply(record$chains, function(chain) chain$stats$mode)
}

# A row for each of the `groups`, which are numbered from one.
mode_means <- function(draws, groups) rowsum(draws, groups) / tabulate(groups)

# The `labels` of some `draws`, with one for those that lie in the same place. Chains may have begun
# the same mode from different starts.
merged_labels <- function(draws, labels) {
  groups <- match(labels, unique(labels))
  means <- mode_means(draws, groups)
  spreads <- sqrt(colMeans((draws - means[groups, , drop = FALSE])^2))
  is_alike <- function(j, k) !any(abs(means[j, ] - means[k, ]) > spreads, na.rm = TRUE)
  first_alike <- function(k) Position(function(j) is_alike(j, k), seq_len(k))
  vapply(seq_len(nrow(means)), first_alike, 0)[groups]
}

# The draws without their modes' means, so that jumps cannot hide a chain that creeps.
within_modes <- function(values, labels) {
  all <- stacked_chains(values)
  groups <- match(unlist(labels), unique(unlist(labels)))
  all <- all - mode_means(all, groups)[groups, , drop = FALSE]
  chains <- rep(seq_along(values), lengths(labels))
  lapply(seq_along(values), function(k) all[chains == k, , drop = FALSE])
}
