# Worst-case ESS per second of whole calls, beside rstan, rstanarm and MCMCpack.
# Usage: Rscript peers.R FOLDER [CASE,CASE] [CORES,CORES]. README.md describes the folder.

source("common.R")
source("peer-models.R")
source("plain-models.R")
source("equation-models.R")

folder <- argument(1)
regression_case <- function(data) logistic_case(data, logistic_model(data))
plain_case <- function(data, loop) {
  list(model = plain_logistic(data, loop), peers = stan_peers("logistic", logistic_stan_data(data)))
}
# In a long case some peer's run takes over five minutes. There all samplers take 2 chains, not 4,
# and the peers one seed.
cases <- list(
  german = function() regression_case(logistic_data(folder, "german")),
  musk = function() regression_case(logistic_data(folder, "musk")),
  sir = function() {
    list(model = model_sir(influenza$in_bed, 763), peers = stan_peers("sir", sir_stan_data()))
  },
  german_in_r = function() plain_case(logistic_data(folder, "german"), loop = FALSE),
  german_loop = function() plain_case(logistic_data(folder, "german"), loop = TRUE),
  schools = function() {
    data <- posterior_files(folder, "eight_schools")$data
    # Like the Stan program, it computes no derived values.
    model <- plain_models$eight_schools(data)
    model <- plain_model(model$log_density, model$parameters, lower = model$lower)
    list(model = model, peers = stan_peers("schools", data[c("y", "sigma")]))
  },
  sir_in_r = function() {
    built_in <- function(seed, chains, cores) {
      atune(model_sir(influenza$in_bed, 763), chains = chains, seed = seed, cores = cores)
    }
    peers <- c(stan_peers("sir", sir_stan_data())["rstan"], model_sir = built_in)
    list(model = plain_sir(), peers = peers)
  },
  lotka_volterra = function() {
    data <- posterior_files(folder, "hudson")$data
    list(model = plain_lotka_volterra(data), peers = stan_peers("lotka_volterra", data)["rstan"])
  },
  wishart = function() {
    precision <- wishart_precision(250)
    peers <- stan_peers("gaussian", list(D = 250, P = precision))
    list(model = model_gaussian(precision), peers = peers, long = TRUE)
  },
  tall = function() c(regression_case(synthetic_logistic(1e5, 50)), long = TRUE)
)
chosen <- strsplit(argument(2, paste(names(cases), collapse = ",")), ",")[[1]]
core_counts <- as.numeric(strsplit(argument(3, "1,2"), ",")[[1]])

measure <- function(case, sample, seed, cores) {
  chains <- if (isTRUE(case$long)) 2 else 4
  gc()
  run <- observe_run(suppressWarnings(sample(seed, chains, cores)))
  draws <- posterior::as_draws_array(run$value)[, , seq_along(case$model$parameters)]
  c(ess_table(draws), seconds = run$seconds)
}

# For each sampler, a list of runs per number of cores. Samplers take turns, so that a slow spell
# of the machine does not fall on one alone.
run_case <- function(name, case) {
  ours <- function(seed, chains, cores) {
    atune(case$model, chains = chains, seed = seed, cores = cores)
  }
  samplers <- c(atune = ours, case$peers)
  runs <- lapply(samplers, function(sample) vector("list", length(core_counts)))
  for (seed in 1:3) {
    for (sampler in names(samplers)) {
      enough <- seed > 1 && sampler != "atune" &&
        (isTRUE(case$long) || runs[[sampler]][[1]][[1]]$seconds > 300)
      if (enough) next
      for (i in seq_along(core_counts)) {
        run <- measure(case, samplers[[sampler]], seed, core_counts[i])
        message(name, ", ", sampler, ", seed ", seed, ", cores ", core_counts[i], ": ",
                signif(run$seconds, 4), " s, ESS ", round(run$ess))
        runs[[sampler]][[i]][[seed]] <- run
      }
    }
  }
  runs
}

agree <- function(a, b) {
  near <- function(name, error) abs(a[[name]] - b[[name]]) < 5 * sqrt(a[[error]]^2 + b[[error]]^2)
  isTRUE(all(near("mean", "mcse_mean"), near("sd", "mcse_sd")))
}

compare <- function(runs, ours) {
  middle <- function(runs, f) median(vapply(runs, f, 0))
  rate <- function(runs) middle(runs, function(run) run$ess / run$seconds)
  agrees <- all(vapply(runs, agree, NA, ours[[1]]))
  data.frame(
    seeds = length(runs), seconds = middle(runs, function(run) run$seconds),
    ess = middle(runs, function(run) run$ess), ess_per_second = rate(runs), agrees,
    ratio = if (agrees) rate(ours) / rate(runs) else NA
  )
}

for (name in chosen) {
  runs <- run_case(name, cases[[name]]())
  rows <- expand.grid(sampler = names(runs), i = seq_along(core_counts), stringsAsFactors = FALSE)
  figures <- Map(
    function(sampler, i) compare(runs[[sampler]][[i]], runs$atune[[i]]), rows$sampler, rows$i
  )
  show_table(cbind(
    case = name, cores = core_counts[rows$i], rows["sampler"], do.call(rbind, figures)
  ))
}
