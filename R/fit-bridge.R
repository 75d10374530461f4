# The bridge's estimate of a posterior's log normalising constant.

# Beyond these standard errors the bridge takes all the draws, then new ones or a few tempered
# steps, and at last many steps. The second keeps an error under 0.05 in all but one run of 500.
bridge_goals <- c(draws = 0.01, more = 0.016, trust = 0.05)

# The least count of draws that must lie where the posterior and its normals overlap.
least_overlap <- 50

# Meng and Wong's (1996) estimate from the log ratios at each chain's `own` draws and at `proposed`
# ones. Its error is Frühwirth-Schnatter's (2004), with the chains' autocorrelation.
bridge_estimate <- function(ratios) {
  own <- do.call(cbind, lapply(ratios, `[[`, "own"))
  proposed <- do.call(cbind, lapply(ratios, `[[`, "proposed"))
  lost <- mean(is.na(own))
  own[is.na(own)] <- stats::median(own, na.rm = TRUE)
  ends <- range(own, proposed, finite = TRUE) + c(-30, 30)
  balance <- function(log) sum(stats::plogis(log - own)) - sum(stats::plogis(proposed - log))
  log <- if (lost < 1 && balance(ends[1]) < 0) stats::uniroot(balance, ends, tol = 1e-10)$root
  if (is.null(log)) {
    return(list(log = NA_real_, se = Inf, overlap = 0, lost = lost))
  }
  below <- stats::plogis(log - own)
  above <- stats::plogis(proposed - log)
  # Where the normal is exact, rounding is the only error.
  se <- sqrt(bridge_variance(below, above) + 1e-16)
  list(
    log = log, se = if (is.na(se)) Inf else se, lost = lost, overlap = sum(below), own = c(own),
    proposed = c(proposed)
  )
}

# From the terms of the balance, with a column for each chain. Each has normals of its own, so its
# terms have their own mean. If the chains disagree beyond chance, their spread is the error.
bridge_variance <- function(below, above) {
  centred <- sweep(below, 2, colMeans(below))
  ess <- min(without_ess_cap(posterior::ess_mean(centred)), length(below), na.rm = TRUE)
  each <- nrow(below) * (
    apply(below, 2, stats::var) * length(below) / ess + apply(above, 2, stats::var)
  )
  gaps <- colSums(below) - colSums(above)
  freedom <- ncol(below) - 1
  is_discordant <- freedom > 0 && sum(gaps^2 / each, na.rm = TRUE) > stats::qchisq(0.999, freedom)
  max(sum(each), if (is_discordant) ncol(below) * stats::var(gaps)) / sum(below)^2
}

# It takes `count` draws of each chain, evenly spaced. NULL if a chain's coordinates have changed.
bridge_round <- function(spec, runs, count, temperatures, seed) {
  has_covers <- all(vapply(runs, function(run) !is.null(run[["jumps"]]), NA))
  request <- function(run) {
    rows <- unique(round(seq(1, nrow(run$values), length.out = min(count, nrow(run$values)))))
    # A normal that was fitted to the same draws would suit them too well.
    is_pilot <- seq_along(rows) <= if (has_covers) 0 else 0.4 * length(rows)
    taken <- function(rows) as.double(t(run$values[rows, , drop = FALSE]))
    c(run_request(run, 0), list(pilot = taken(rows[is_pilot]), draws = taken(rows[!is_pilot])))
  }
  ratios <- call_rust(rust_bridge, spec, lapply(runs, request), temperatures, as.integer(seed))
  if (all(lengths(ratios) > 0)) c(bridge_estimate(ratios), list(temperatures = temperatures))
}

# The draws of each chain that are usually plenty.
bridge_draws <- function(runs) max(ceiling(4000 / length(runs)), 100)

longer_runs <- function(model, settings, runs, draws) {
  outcome <- advance_runs(model, settings, runs, draws, check_execution(1, FALSE, FALSE))
  if (!is.null(outcome$condition)) stop(outcome$condition)
  failed <- Find(function(run) !is.null(run$failure), outcome$runs)
  if (!is.null(failed)) raise_failure(failed$failure, model$parameters)
  outcome$runs
}

# It begins with few draws, and works harder only as `bridge_goals` ask. That would not help a fit
# that is not sound.
bridge_runs <- function(model, settings, runs, seed, is_sound) {
  spec <- core_spec(model)
  longer <- function(draws) longer_runs(model, settings, runs, draws)
  plenty <- bridge_draws(runs)
  first <- max(ceiling(plenty * 0.4), 100)
  result <- bridge_round(spec, runs, first, 1, seed)
  if (is.null(result)) {
    # Such chains warm up again when they are continued.
    runs <- longer(nrow(runs[[1]]$values) + 1)
    result <- bridge_round(spec, runs, first, 1, seed)
  }
  is_short_of <- function(goal) result$se > goal || result$overlap < least_overlap
  again <- function(count, temperatures) {
    seed <<- seed %% (.Machine$integer.max - 1) + 1
    bridge_round(spec, runs, count, temperatures, seed)
  }
  if (is_short_of(bridge_goals[["draws"]])) result <- again(Inf, 1)
  if (is_sound && is_short_of(bridge_goals[["more"]])) {
    wanted <- 1.5 * (result$se / bridge_goals[["more"]])^2
    # Where the two overlap well, the error is that of the draws alone.
    if (result$overlap > length(result$own) / 4) {
      runs <- longer(nrow(runs[[1]]$values) + ceiling(min(wanted - 1, 4) * plenty))
      result <- again(Inf, 1)
    } else {
      result <- again(plenty, min(max(ceiling(wanted), 2), 8))
    }
  }
  if (is_sound && is_short_of(bridge_goals[["trust"]])) result <- again(first, 64)
  result
}
