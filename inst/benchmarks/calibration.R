# Simulation-based calibration of the default sampler.
# Usage: Rscript calibration.R [REPLICATIONS] [NAME,NAME]

source("common.R")
source("calibration-models.R")

replications <- as.numeric(argument(1, 1000))
chosen <- strsplit(argument(2, paste(names(calibration_cases), collapse = ",")), ",")[[1]]
batches <- split(seq_len(replications), seq_len(replications) %% 4)
show_table(do.call(rbind, Map(function(case, model) {
  ranks <- each_core(batches, function(seeds) t(sapply(seeds, calibration_ranks, case = case)))
  data.frame(model, replications, p_value = format.pval(uniformity(ranks, 20), 2))
}, calibration_cases[chosen], chosen)))
