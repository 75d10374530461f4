# Simulation-based calibration of the default sampler.
# Usage: Rscript calibration.R [REPLICATIONS]

source("common.R")
source("calibration-models.R")

replications <- as.numeric(argument(1, 1000))
batches <- split(seq_len(replications), seq_len(replications) %% 4)
show_table(do.call(rbind, Map(function(case, model) {
  ranks <- each_core(batches, function(seeds) t(sapply(seeds, calibration_ranks, case = case)))
  data.frame(model, replications, p_value = format.pval(uniformity(ranks, 20), 2))
}, calibration_cases, names(calibration_cases))))
