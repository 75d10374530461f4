# The default sampler's accuracy and cost on hierarchies, in both forms.
# Usage: Rscript hierarchies.R FOLDER [SEEDS] [NAME,NAME] [COMPILE]. README.md describes the folder.

source("common.R")
source("plain-models.R")

folder <- argument(1)
options(compile = as.logical(argument(4, TRUE)))
cases <- expand.grid(
  seed = seq_len(as.numeric(argument(2, 3))), centred = c(TRUE, FALSE),
  name = strsplit(argument(3, paste(names(hierarchical_models), collapse = ",")), ",")[[1]],
  stringsAsFactors = FALSE
)

runs <- each_core(seq_len(nrow(cases)), function(k) {
  files <- posterior_files(folder, cases$name[k])
  model <- hierarchical_models[[cases$name[k]]](files$data, cases$centred[k])
  run <- observe_run(atune(model, seed = cases$seed[k]))
  data.frame(
    cases[k, ], t(accuracy(run$value, files$reference)),
    tail_z = scale_tails(run$value, files$reference),
    worst_case(run$value)[c("ess", "cost_per_ess")], seconds = run$seconds,
    mapped = with(tuned_settings(run$value), sum(!is.na(drivers) | whitened > 0)),
    problems = run$problems
  )
})

groups <- paste(runs$name, runs$centred)
show_table(do.call(rbind, lapply(split(runs, factor(groups, unique(groups))), function(runs) {
  data.frame(
    runs[1, c("name", "centred")], cost = exp(mean(log(runs$cost_per_ess))),
    worst = max(runs$cost_per_ess),
    ess = median(runs$ess), seconds = median(runs$seconds), mapped = mean(runs$mapped),
    z = max(runs$z),
    sd_z = max(runs$sd_z), tail_z = max(runs$tail_z),
    problems = toString(setdiff(runs$problems, ""))
  )
})))
cat(
  "\nGeometric mean cost by seed:", signif(exp(tapply(log(runs$cost_per_ess), runs$seed, mean)), 3),
  "\n"
)
