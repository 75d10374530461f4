# Whether the default sampler is right, or warns, on targets that are built to be hard.
# Usage: Rscript hard.R [SEEDS] [NAME,NAME]

source("common.R")
source("hard-models.R")
source("tail-models.R")

targets <- c(hard_targets, tail_targets, dax = dax_target)
seeds <- seq_len(as.numeric(argument(1, 20)))
chosen <- strsplit(argument(2, paste(names(targets), collapse = ",")), ",")[[1]]

show_table(do.call(rbind, lapply(chosen, function(name) {
  target <- targets[[name]]()
  runs <- each_core(seeds, function(seed) {
    run <- observe_run(atune(target$model, seed = seed))
    z <- target_error(target, run$value)
    data.frame(right = z < 4.5, warned = nzchar(run$problems), worst_case(run$value))
  })
  data.frame(
    target = name, runs = nrow(runs), right = sum(runs$right), warned = sum(runs$warned),
    right_and_silent = sum(runs$right & !runs$warned),
    wrong_and_silent = sum(!runs$right & !runs$warned), ess = median(runs$ess),
    cost = median(runs$cost_per_ess)
  )
})))
