# Whether the default sampler is right, or warns, on targets that are built to be hard.
# Usage: Rscript hard.R [SEEDS] [NAME,NAME]

source("common.R")
source("hard-models.R")
source("tail-models.R")

targets <- c(hard_targets, tail_targets, dax = dax_target)
seeds <- seq_len(as.numeric(argument(1, 20)))
chosen <- strsplit(argument(2, paste(names(targets), collapse = ",")), ",")[[1]]

# The error of an estimate in its Monte Carlo standard errors. Infinite if it has none.
standard_error <- function(truth, fit) {
  values <- sapply(fit, function(chain) as.numeric(truth$f(as.matrix(chain))))
  z <- abs(mean(values) - truth$expected) / suppressWarnings(posterior::mcse_mean(values))
  if (is.na(z)) Inf else z
}

show_table(do.call(rbind, lapply(chosen, function(name) {
  target <- targets[[name]]()
  runs <- each_core(seeds, function(seed) {
    run <- observe_run(atune(target$model, seed = seed))
    z <- max(
      vapply(target$truths, standard_error, 0, fit = run$value),
      vapply(target$spreads, spread_error, 0, fit = run$value)
    )
    data.frame(right = z < 4.5, warned = nzchar(run$problems), worst_case(run$value))
  })
  data.frame(
    target = name, runs = nrow(runs), right = sum(runs$right), warned = sum(runs$warned),
    right_and_silent = sum(runs$right & !runs$warned),
    wrong_and_silent = sum(!runs$right & !runs$warned), ess = median(runs$ess),
    cost = median(runs$cost_per_ess)
  )
})))
