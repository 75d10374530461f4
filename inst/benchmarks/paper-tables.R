# The paper's benchmark experiments, for the vignette `benchmarks`. They take 90 minutes and 16 GB.
# Usage: Rscript paper-tables.R FOLDER ../../vignettes/results/benchmarks.csv [TARGET;TARGET]
#
# Each row is written as it ends, and rows that the file has are kept. So delete it to start afresh.

source("common.R")
source("paper-runs.R")

folder <- argument(1)
file <- argument(2)

# `step` is "tuned", "paper", or a fixed h / k.
grid <- function(experiment, target, steps, noise = c("tuned", "1"), integrator = "saia3",
                 step = "tuned", h_lower = 1) {
  expand.grid(
    experiment = experiment, target = target, steps = steps, noise = noise, integrator = integrator,
    step = as.character(step), h_lower = h_lower, stringsAsFactors = FALSE
  )
}
thirds <- c("D/3", "2D/3", "4D/3", "8D/3")
noises <- c("0.1", "0.5", "0.9")
swept <- c("vv", "bcss2", "me2", "saia2", "bcss3", "me3", "saia3")
three_stage <- c("vv3", "bcss3", "me3", "saia3")
# The lengths of the paper's HMC and GHMC, before it tunes them.
untuned <- function(experiment, target, lengths, ...) {
  hmc <- grid(experiment, target, lengths[1], "1", ...)
  rbind(hmc, grid(experiment, target, lengths[2], "0.5", ...))
}
runs <- rbind(
  grid("lengths", c("Musk", "Banana"), "2, 5, 7"),
  grid("prior", "Musk", "2, 5, 7"),
  grid("prior", "Musk, sd 10", "2, 5, 7", "tuned"),
  grid("lengths", c("German", "Musk", "G500", "G1000", "G2000"), c("1", thirds)),
  grid("lengths", "Banana", c("1", "D", "5D", "6D")),
  grid("lengths", c("German", "Musk", "G500"), c("1", thirds[1:2]), noises),
  grid("lengths", "Musk", "2, 5, 7", noises),
  grid("lengths", "Banana", c("1", "D", "2, 5, 7", "5D", "6D"), noises),
  untuned("interval", c("German", "Musk"), c("2D/3", "D/3"), three_stage),
  untuned("interval", "G500", c("8D/3", "4D/3"), three_stage),
  untuned("h_lower", c("German", "Musk"), c("2D/3", "D/3"), h_lower = c(0.95, 1, 1.05)),
  grid("sweep", c("German", "Musk"), "2D/3", "1", swept, seq(0.6, 1.4, 0.2)),
  grid("sweep", "G500", "8D/3", "1", swept, seq(0.6, 1.4, 0.2))
)
# No one prior gives Musk both the paper's step and its costs.
runs$step[runs$target == "Musk" & runs$experiment %in% c("lengths", "interval")] <- "paper"

sampler_of <- function(run, target) {
  stages <- switch(sub("\\D+", "", run$integrator), "2" = 2, "3" = 3, 1)
  steps <- steps_of(run$steps, length(target$model$parameters))
  sampler_ghmc(
    step_size = switch(run$step,
      tuned = NULL, paper = c(0.084, 0.121),
      as.numeric(run$step) * stages / target$cf * c(0.95, 1.05)
    ),
    # Each integrator gets as many gradients per trajectory.
    steps = if (stages == 3) steps else seq_len(3 * length(steps) / stages),
    noise = switch(run$noise, tuned = NULL, "1" = 1, c(0, as.numeric(run$noise))),
    integrator = run$integrator, h_lower = if (run$h_lower != 1) 2.0772 * run$h_lower
  )
}

key <- function(rows) do.call(paste, rows[names(runs)])
done <- if (file.exists(file)) key(utils::read.csv(file, colClasses = "character"))
for (name in strsplit(argument(3, paste(unique(runs$target), collapse = ";")), ";")[[1]]) {
  left <- runs[runs$target == name & !key(runs) %in% done, ]
  if (!nrow(left)) next
  target <- paper_target(name, folder)
  tuning <- observe_run(atune(target$model, 10, 2000, 4, sampler_ghmc(), seed = 1))$value
  target$cf <- mean(tuned_settings(tuning)$cf)
  for (run in split(left, seq_len(nrow(left)))) {
    result <- observe_run(paper_costs(target, sampler_of(run, target)))
    message(key(run), ": ", round(result$seconds), " s")
    utils::write.table(
      cbind(run, t(result$value)), file, append = file.exists(file), sep = ",", row.names = FALSE,
      col.names = !file.exists(file)
    )
  }
}
