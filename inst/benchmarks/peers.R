# Worst-case ESS per second of whole calls, beside rstan, rstanarm and MCMCpack.
# Usage: Rscript peers.R FOLDER [CASE,CASE] [CORES,CORES]. README.md describes the folder.

source("common.R")
source("peer-models.R")
source("posteriordb-models.R")

folder <- argument(1)
regression_case <- function(data) logistic_case(data, logistic_model(data))
cases <- list(
  german = function() regression_case(logistic_data(folder, "german")),
  musk = function() regression_case(logistic_data(folder, "musk")),
  sir = function() {
    list(model = model_sir(influenza$in_bed, 763), peers = stan_peers("sir", sir_stan_data()))
  },
  r_function = function() {
    data <- list(y = c(28, 8, -3, 7, -1, 1, 18, 12), sigma = c(15, 10, 16, 11, 9, 11, 10, 18))
    list(model = eight_schools(data), peers = stan_peers("schools", data))
  },
  wishart = function() {
    precision <- wishart_precision(250)
    peers <- stan_peers("gaussian", list(D = 250, P = precision))
    list(model = model_gaussian(precision), peers = peers)
  },
  tall = function() regression_case(synthetic_logistic(1e5, 50))
)
chosen <- strsplit(argument(2, paste(names(cases), collapse = ",")), ",")[[1]]
core_counts <- as.numeric(strsplit(argument(3, "1,2"), ",")[[1]])

measure <- function(sample, count, seed, cores) {
  gc()
  run <- observe_run(suppressWarnings(sample(seed, cores)))
  draws <- posterior::as_draws_array(run$value)[, , seq_len(count)]
  squares <- function(x) posterior::ess_basic((x - mean(x))^2)
  table <- suppressWarnings(posterior::summarise_draws(
    draws, "mean", "sd", "mcse_mean", "mcse_sd", "ess_bulk", "ess_tail", squares
  ))
  table <- lapply(table[-1], as.numeric)
  c(table, seconds = run$seconds, ess = min(unlist(table[5:7])))
}

agree <- function(a, b) {
  near <- function(name, error) abs(a[[name]] - b[[name]]) < 5 * sqrt(a[[error]]^2 + b[[error]]^2)
  isTRUE(all(near("mean", "mcse_mean"), near("sd", "mcse_sd")))
}

compare <- function(name, case, cores) {
  count <- length(case$model$parameters)
  repeated <- function(sample) {
    first <- measure(sample, count, 1, cores)
    c(
      list(first),
      if (first$seconds < 300) lapply(2:3, measure, sample = sample, count = count, cores = cores)
    )
  }
  middle <- function(runs, f) median(vapply(runs, f, 0))
  rate <- function(runs) middle(runs, function(run) run$ess / run$seconds)
  ours <- repeated(function(seed, cores) atune(case$model, seed = seed, cores = cores))
  row <- function(sampler, runs) {
    agrees <- all(vapply(runs, agree, NA, ours[[1]]))
    result <- data.frame(
      case = name, cores, sampler, seeds = length(runs),
      seconds = middle(runs, function(run) run$seconds), ess = middle(runs, function(run) run$ess),
      ess_per_second = rate(runs), agrees, ratio = if (agrees) rate(ours) / rate(runs) else NA
    )
    message(paste(format(result, digits = 4), collapse = " "))
    result
  }
  peers <- Map(
    function(sampler, sample) row(sampler, repeated(sample)), names(case$peers), case$peers
  )
  do.call(rbind, c(list(row("atune", ours)), peers))
}

show_table(do.call(rbind, lapply(chosen, function(name) {
  case <- cases[[name]]()
  do.call(rbind, lapply(core_counts, compare, name = name, case = case))
})))
