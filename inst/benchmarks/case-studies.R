# The heavy runs behind the vignettes on breast cancer, cell adhesion and influenza.
# Usage: Rscript case-studies.R ../../vignettes/results [STUDY,STUDY]

source("common.R")
source("peer-models.R")

quietly <- function(code) observe_run(code)$value

# A row per sampler and measure. `ref` is the relative efficiency against the first fit.
efficiencies <- function(fits, ...) {
  tables <- lapply(fits, efficiency, ...)
  do.call(rbind, c(make.row.names = FALSE, Map(function(table, sampler) {
    cbind(sampler, table, ref = tables[[1]]$cost_per_ess / table$cost_per_ess)
  }, tables, names(fits))))
}

# Of the shape of the paper's data, which are not public: the marker alone separates the outcomes.
synthetic_tumours <- function() {
  set.seed(75)
  relapse <- rep(0:1, c(45, 30))
  marker <- ifelse(relapse == 1, runif(75, 3.5, 8), runif(75, 0, 2.5))
  others <- matrix(rnorm(75 * 6), 75, dimnames = list(NULL, paste0("gene", 1:6))) + 0.4 * relapse
  data.frame(scale(cbind(marker, others)), y = relapse)
}

against_nuts <- function(data, sd, program) {
  model <- logistic_model(data, sd)
  run <- function(sampler, draws = 4000) quietly(atune(model, draws, 1000, 10, sampler, seed = 1))
  stan <- rstan::sampling(program, logistic_stan_data(data, sd), chains = 10, iter = 2500,
                          warmup = 1000, seed = 1, refresh = 0)
  nuts <- do.call(rbind, rstan::get_sampler_params(stan, inc_warmup = FALSE))
  hmc <- run(sampler_hmc(steps = 1))
  step <- mean(unlist(tuned_settings(hmc)[c("step_lower", "step_upper")]))
  steps <- mean(nuts[, "n_leapfrog__"]) * mean(nuts[, "stepsize__"]) / step
  efficiencies(list(
    rstan = stan, `AT-GHMC` = run(sampler_ghmc(steps = 1)), `AT-HMC` = hmc,
    `HMC, NUTS length` = run(sampler_hmc(steps = seq_len(max(1, round(2 * steps - 1))))),
    `AT-GHMC, steps by rule` = run(sampler_ghmc()), default = run(sampler_auto(), 1500)
  ))
}

cancer <- function() {
  program <- compile_stan("logistic")
  real <- data.frame(scale(brglm2::endometrial[c("NV", "PI", "EH")]), y = brglm2::endometrial$HG)
  sets <- list(synthetic = synthetic_tumours(), endometrial = real)
  grid <- expand.grid(sd = c(1, 2.5, 5), set = names(sets), stringsAsFactors = FALSE)
  tables <- Map(
    function(sd, set) cbind(set, sd, against_nuts(sets[[set]], sd, program)), grid$sd, grid$set
  )
  list(tumours = sets$synthetic, efficiency = do.call(rbind, tables))
}

adhesion <- function() {
  density <- simulate_cell_adhesion(seed = 1)
  truth <- c(nu = 0.48, m = 3, sigma = 0.1, r_w = 0.5)
  lapply(list(three = 0.5, four = NULL), function(r_w) {
    model <- model_cell_adhesion(density, r_w)
    run <- function(sampler, draws, seed = 1) {
      quietly(atune(model, draws, sampler = sampler, seed = seed))
    }
    rate <- function(...) {
      1 / efficiency(run(...), cost = "seconds", measures = "worst_case")$cost_per_ess
    }
    fits <- list(
      `isotropic walk` = run(sampler_random_walk(isotropic = TRUE), 40000),
      `AT-GHMC` = run(sampler_ghmc(frequencies = FALSE, steps = 1), 2500),
      `AT-HMC` = run(sampler_hmc(frequencies = FALSE, steps = 1), 2500),
      `adaptive walk` = run(sampler_random_walk(), 10000), default = run(sampler_auto(), 1000)
    )
    recovery <- do.call(rbind, c(make.row.names = FALSE, Map(function(fit, sampler) {
      table <- as.data.frame(summary(fit))[c("variable", "mean", "sd", "q5", "q95", "rhat")]
      cbind(sampler, table, truth = unname(truth[table$variable]))
    }, fits, names(fits))))
    rates <- sapply(1:5, function(seed) {
      c(default = rate(sampler_auto(), 1000, seed), walk = rate(sampler_random_walk(), 10000, seed))
    })
    list(
      recovery = recovery, efficiency = efficiencies(fits, cost = "seconds", window = 5000),
      rates = rates
    )
  })
}

flu <- function() {
  model <- model_sir(atune::influenza$in_bed, 763)
  stan <- rstan::sampling(compile_stan("sir"), sir_stan_data(), chains = 10, iter = 2500,
                          warmup = 1000, seed = 1, refresh = 0)
  ghmc <- sampler_ghmc(frequencies = FALSE, steps = 1)
  fits <- list(
    rstan = stan, `AT-GHMC` = quietly(atune(model, 5000, 1000, 10, ghmc, seed = 1)),
    default = quietly(atune(model, 1500, 1000, 10, seed = 1))
  )
  list(
    rstan = rstan::summary(stan, model$parameters)$summary[, c("mean", "sd")],
    gradients = efficiencies(fits), seconds = efficiencies(fits, cost = "seconds")
  )
}

studies <- list(cancer = cancer, adhesion = adhesion, influenza = flu)
for (name in strsplit(argument(2, paste(names(studies), collapse = ",")), ",")[[1]]) {
  saveRDS(studies[[name]](), file.path(argument(1), paste0(name, ".rds")))
}
