# The default sampler's accuracy and cost on ten real posteriors.
# Usage: Rscript posteriors.R FOLDER [SEEDS] [NAME,NAME]. README.md describes the folder.

source("common.R")
source("posteriordb-models.R")

folder <- argument(1)
seeds <- seq_len(as.numeric(argument(2, 10)))
# Gradients per worst-case ESS of rstan 2.21's default, with warm-up counted.
rstan_cost <- c(
  german = 64, musk = 926, arK = 156, earnings = 617, eight_schools = 43, garch = 58,
  gp_pois_regr = 909, kidiq = 985, kilpisjarvi = 4771, lotka_volterra = 278
)
chosen <- strsplit(argument(3, paste(names(rstan_cost), collapse = ",")), ",")[[1]]

runs <- NULL
for (name in chosen) {
  if (name %in% names(posteriordb_models)) {
    home <- list.files(file.path(folder, "posteriors"), name, full.names = TRUE)
    model <- posteriordb_models[[name]](jsonlite::fromJSON(file.path(home, "data.json")))
    reference <- read.csv(file.path(home, "reference.csv"))
  } else {
    model <- logistic_model(logistic_data(folder, name))
    reference <- read.csv(file.path(folder, "data", paste0(name, "-reference.csv")))
  }
  runs <- rbind(runs, each_core(seeds, function(seed) {
    run <- observe_run(atune(model, seed = seed))
    data.frame(
      name, seed, t(accuracy(run$value, reference)),
      worst_case(run$value)[c("ess", "cost_per_ess")],
      warmup_share = with(gradient_counts(run$value), sum(warmup) / sum(warmup, sampling)),
      seconds = run$seconds, problems = run$problems
    )
  }))
}
runs$missed <- runs$z > 4.5 | runs$sd_error > 0.1

table <- do.call(rbind, lapply(split(runs, factor(runs$name, chosen)), function(runs) {
  cost <- median(runs$cost_per_ess)
  data.frame(
    posterior = runs$name[1], cost, rstan = rstan_cost[[runs$name[1]]],
    gain = rstan_cost[[runs$name[1]]] / cost, ess = median(runs$ess),
    warmup_share = median(runs$warmup_share), worst_z = max(runs$z),
    worst_sd_error = max(runs$sd_error), missed = sum(runs$missed),
    warned = sum(nzchar(runs$problems)), seconds = median(runs$seconds)
  )
}))
show_table(table)
cat("\nGeometric mean gain:", signif(exp(mean(log(table$gain))), 3), "\n")
troubled <- runs[runs$missed | nzchar(runs$problems), ]
if (nrow(troubled)) show_table(troubled)
