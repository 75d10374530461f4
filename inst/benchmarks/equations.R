# Whether Lotka-Volterra, written with deSolve, finds its posterior from random starts.
# Usage: Rscript equations.R FOLDER [SEEDS]. README.md describes the folder.

source("common.R")
source("plain-models.R")
source("equation-models.R")

files <- posterior_files(argument(1), "hudson")
show_table(each_core(seq_len(as.numeric(argument(2, 10))), function(seed) {
  run <- observe_run(atune(plain_lotka_volterra(files$data), seed = seed))
  data.frame(
    seed, t(accuracy(run$value, files$reference)), worst_case(run$value)[c("ess", "cost_per_ess")],
    run[c("seconds", "problems")]
  )
}))
