# The default sampler's cost on models with many latent effects, and its accuracy where there is a
# reference. The runs take turns on one core, so that their times can be compared.
# Usage: Rscript latent.R FOLDER [SEEDS] [NAME,NAME] [FILE]. README.md describes the folder. The
# references take about fifteen minutes, so FILE keeps them for the next run.

source("common.R")
source("plain-models.R")
source("latent-models.R")
source("latent-references.R")

folder <- argument(1)
models <- latent_models(folder)
chosen <- strsplit(argument(3, paste(names(models), collapse = ",")), ",")[[1]]
kept <- argument(4, tempfile())
if (!file.exists(kept)) saveRDS(latent_references(folder), kept)
references <- readRDS(kept)

# In standard errors: the largest of any mean, any sd, and the mass beyond a scale's quantiles.
errors <- function(fit, reference) {
  if (is.null(reference)) {
    return(c(z = NA, sd_z = NA, tail_z = NA))
  }
  ours <- ess_table(fit)
  largest <- function(name) {
    error <- paste0("mcse_", name)
    max(abs(ours[[name]] - reference[[name]]) / sqrt(ours[[error]]^2 + reference[[error]]^2))
  }
  c(z = largest("mean"), sd_z = largest("sd"), tail_z = scale_tails(fit, reference))
}

measure <- function(name, seed) {
  model <- models[[name]]()
  run <- observe_run(atune(model, seed = seed))
  data.frame(
    worst_case(run$value)[c("ess", "cost_per_ess")], seconds = run$seconds,
    whitened = sum(tuned_settings(run$value)$whitened > 0),
    t(errors(run$value, references[[name]])), problems = run$problems
  )
}

show_table(do.call(rbind, lapply(chosen, function(name) {
  runs <- do.call(rbind, lapply(seq_len(as.numeric(argument(2, 3))), measure, name = name))
  data.frame(
    name, cost = exp(mean(log(runs$cost_per_ess))), worst = max(runs$cost_per_ess),
    ess = median(runs$ess), seconds = median(runs$seconds), longest = max(runs$seconds),
    whitened = mean(runs$whitened), z = max(runs$z), sd_z = max(runs$sd_z),
    tail_z = max(runs$tail_z), problems = toString(runs$problems[nzchar(runs$problems)])
  )
})))
