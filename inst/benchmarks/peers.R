# Worst-case ESS per second of whole calls on one core, beside stanli, nutpie, rstan, rstanarm and
# MCMCpack.
# Usage: Rscript peers.R FOLDER ../../docs/performance.csv [CASE;CASE] [PEER;PEER]
#
# README.md describes the folder. The rows of other cases in the file are kept. ATUNE_PYTHON names
# a Python with stanli and nutpie, if `python3` is not one.

source("common.R")
source("peer-cases.R")

cases <- peer_cases(argument(1))
file <- argument(2)

# Those of `all` that the nth argument lists.
listed <- function(n, all) {
  intersect(all, strsplit(argument(n, paste(all, collapse = ";")), ";")[[1]])
}

measure <- function(sample, columns, ...) {
  gc()
  run <- observe_run(suppressWarnings(sample(...)))
  if (is.null(run$value)) {
    return(NULL)
  }
  draws <- posterior::as_draws_array(run$value)[, , columns]
  c(ess_table(draws), seconds = attr(run$value, "seconds") %||% run$seconds)
}

# A peer that can take several forms of the model gets the one that does best in a trial chain.
with_best_form <- function(sample) {
  if ((attr(sample, "forms") %||% 1) == 1) {
    return(sample)
  }
  rates <- vapply(seq_len(attr(sample, "forms")), function(form) {
    run <- measure(sample, TRUE, 100, 1, form)
    sum(run$ess / run$seconds)
  }, 0)
  function(seed, chains) sample(seed, chains, which.max(rates))
}

# Samplers take turns, so that a slow spell of the machine does not fall on one alone. Each takes
# five seeds, or as many as begin within 20 seconds. A run that is stopped does not count.
run_case <- function(name, case) {
  options(peer_seconds = if (isTRUE(case$long)) 1200 else 60)
  peers <- case$peers()
  samplers <- c(
    atune = function(seed, chains) atune(case$make(), chains = chains, seed = seed),
    lapply(peers[listed(4, names(peers))], with_best_form)
  )
  # The first call of a process loads code, which no sampler is charged for.
  first <- suppressWarnings(atune(case$make(), draws = 10, chains = 1, seed = 1))
  ours <- if (is.null(case$columns)) seq_len(coda::nvar(first)) else case$columns(case$make())
  runs <- lapply(samplers, function(sample) list())
  for (seed in 1:5) {
    for (sampler in names(samplers)) {
      if (sum(vapply(runs[[sampler]], `[[`, 0, "seconds")) > 20) next
      columns <- if (sampler == "atune") ours else TRUE
      run <- measure(samplers[[sampler]], columns, seed, if (isTRUE(case$long)) 2 else 4)
      if (is.null(run)) next
      message(name, ", ", sampler, ": ", signif(run$seconds, 4), " s, ESS ", round(run$ess))
      runs[[sampler]] <- c(runs[[sampler]], list(run))
    }
  }
  runs
}

agree <- function(a, b) {
  near <- function(name, error) abs(a[[name]] - b[[name]]) < 5 * sqrt(a[[error]]^2 + b[[error]]^2)
  isTRUE(all(near("mean", "mcse_mean"), near("sd", "mcse_sd")))
}

compare <- function(sampler, runs, case) {
  middle <- function(sampler, f) signif(median(vapply(runs[[sampler]], f, 0)), 3)
  rate <- function(sampler) middle(sampler, function(run) run$ess / run$seconds)
  agrees <- NA
  if (!sampler %in% case$others) agrees <- all(vapply(runs[[sampler]], agree, NA, runs$atune[[1]]))
  data.frame(
    sampler, seeds = length(runs[[sampler]]), seconds = middle(sampler, function(run) run$seconds),
    ess = middle(sampler, function(run) run$ess), ess_per_second = rate(sampler),
    agrees, ratio = signif(rate("atune") / rate(sampler), 3)
  )
}

for (name in listed(3, names(cases))) {
  case <- cases[[name]]()
  runs <- run_case(name, case)
  rows <- do.call(rbind, lapply(names(runs), compare, runs, case))
  rows <- cbind(kind = case$kind, case = name, rows)
  show_table(rows)
  kept <- if (file.exists(file)) utils::read.csv(file)
  rows <- rbind(kept[kept$case != name, ], rows)
  utils::write.csv(rows[order(match(rows$case, names(cases))), ], file, row.names = FALSE)
}
