# Worst-case ESS per second of whole calls on one core, beside rstan, rstanarm and MCMCpack.
# Usage: Rscript peers.R FOLDER ../../docs/performance.csv [CASE;CASE]
#
# README.md describes the folder. The rows of other cases in the file are kept. If ATUNE_EARLIER
# names a library with another version of atune, that is a peer on the built-in flat models.

source("common.R")
source("peer-models.R")
source("plain-models.R")
source("equation-models.R")
source("multilevel-models.R")

folder <- argument(1)
file <- argument(2)

# A case has a `kind`, a `model` and `peers`. `columns` are ours in the peers' order, and `others`
# names the peers that have other priors. In a `long` one all samplers take 2 chains, not 4.
built_in_case <- function(make, peers) {
  list(kind = "built-in", model = make(), peers = c(atune_versions(make), peers))
}
regression_case <- function(data, peers) {
  built_in_case(function() logistic_model(data), logistic_peers(data)[peers])
}
plain_case <- function(data, loop) {
  peers <- stan_peers("logistic", logistic_stan_data(data))
  list(kind = "plain R", model = plain_logistic(data, loop), peers = peers)
}
# Both get the non-centred form, which suits Stan. Neither computes derived values.
hierarchy_case <- function(name, program, stan_data) {
  data <- posterior_files(folder, name)$data
  model <- hierarchical_models[[name]](data, FALSE)
  list(
    kind = "hierarchical", peers = stan_peers(program, stan_data(data)),
    model = plain_model(model$log_density, model$parameters, lower = model$lower)
  )
}
multilevel_case <- function(name) {
  case <- stats::setNames(eval(multilevel_cases[[name]]), c("formula", "data", "family"))
  model <- do.call(model_glm, case)
  peers <- stan_peers("multilevel", multilevel_stan_data(model), pars = multilevel_stan_names)
  loadNamespace("rstanarm")
  peers$rstanarm <- function(seed, chains) {
    as.array(do.call(rstanarm::stan_glmer, c(case, seed = seed, chains = chains, refresh = 0)))
  }
  list(
    kind = "multilevel", make = function() do.call(model_glm, case), model = model, peers = peers,
    columns = in_stan_order(model), others = "rstanarm"
  )
}

stans <- c("rstan", "rstan, dense")
cases <- list(
  `German credit` = function() {
    regression_case(logistic_data(folder, "german"), c(stans, "rstanarm", "MCMClogit"))
  },
  Musk = function() regression_case(logistic_data(folder, "musk"), c(stans, "rstanarm")),
  `100,000 x 50` = function() c(regression_case(synthetic_logistic(1e5, 50), stans), long = TRUE),
  SIR = function() {
    built_in_case(function() model_sir(influenza$in_bed, 763), stan_peers("sir", sir_stan_data()))
  },
  `German credit in R` = function() plain_case(logistic_data(folder, "german"), loop = FALSE),
  `German credit as a loop` = function() plain_case(logistic_data(folder, "german"), loop = TRUE),
  `Item response` = function() {
    answers <- synthetic_answers()
    peers <- stan_peers("item_response", list(N = nrow(answers), K = ncol(answers), y = t(answers)))
    list(kind = "plain R", model = plain_item_response(answers), peers = peers["rstan"])
  },
  `Eight schools` = function() {
    hierarchy_case("eight_schools", "schools", function(data) data[c("y", "sigma")])
  },
  Radon = function() {
    hierarchy_case("radon-intercepts", "plain", function(data) {
      plain_stan_data("radon-intercepts", data, FALSE)
    })
  },
  sleepstudy = function() multilevel_case("sleepstudy"),
  cbpp = function() multilevel_case("cbpp"),
  `SIR with deSolve` = function() {
    list(kind = "equations", model = plain_sir(), peers = stan_peers("sir", sir_stan_data()))
  },
  `Lotka-Volterra` = function() {
    data <- posterior_files(folder, "hudson")$data
    peers <- stan_peers("lotka_volterra", data)["rstan"]
    list(kind = "equations", model = plain_lotka_volterra(data), peers = peers)
  }
)

measure <- function(case, sampler, sample, seed) {
  gc()
  run <- observe_run(suppressWarnings(sample(seed, if (isTRUE(case$long)) 2 else 4)))
  draws <- posterior::as_draws_array(run$value)
  columns <- case$columns %||% seq_along(case$model$parameters)
  if (!sampler %in% case$others) {
    draws <- draws[, , if (sampler == "atune") columns else seq_along(columns)]
  }
  c(ess_table(draws), seconds = attr(run$value, "seconds") %||% run$seconds)
}

# Samplers take turns, so that a slow spell of the machine does not fall on one alone. Each takes
# five seeds, or as many as begin within 40 seconds.
run_case <- function(name, case) {
  make <- case$make %||% function() case$model
  ours <- function(seed, chains) atune(make(), chains = chains, seed = seed)
  samplers <- utils::modifyList(list(atune = ours), case$peers)
  runs <- lapply(samplers, function(sample) list())
  for (seed in 1:5) {
    for (sampler in names(samplers)) {
      if (sum(vapply(runs[[sampler]], `[[`, 0, "seconds")) > 40) next
      run <- measure(case, sampler, samplers[[sampler]], seed)
      message(name, ", ", sampler, ": ", signif(run$seconds, 4), " s, ESS ", round(run$ess))
      runs[[sampler]][[seed]] <- run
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

# The first call of a process loads code, which no sampler is charged for.
invisible(atune(model_glm(am ~ wt, mtcars, binomial()), seed = 1))
for (name in strsplit(argument(3, paste(names(cases), collapse = ";")), ";")[[1]]) {
  case <- cases[[name]]()
  runs <- run_case(name, case)
  rows <- do.call(rbind, lapply(names(runs), compare, runs, case))
  rows <- cbind(kind = case$kind, case = name, rows)
  show_table(rows)
  kept <- if (file.exists(file)) utils::read.csv(file)
  rows <- rbind(kept[kept$case != name, ], rows)
  utils::write.csv(rows[order(match(rows$case, names(cases))), ], file, row.names = FALSE)
}
