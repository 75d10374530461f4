# Typical JAGS models beside JAGS, on one core: agreement, and the least bulk ESS per second of
# their leading nodes. Both times run from reading the model to the last draw. Usage: Rscript jags.R
# [SECONDS] [PATTERN] JAGS runs for about SECONDS on each model, and for 1000 iterations of burn-in
# and 2000 more at least.

source("common.R")
source("jags-oracle.R")
source("jags-models.R")

seconds <- as.numeric(argument(1, "20"))
names <- grep(argument(2, ""), names(jags_cases), value = TRUE)

# The quicker of JAGS with and without its glm module, by a short run of each.
best_jags <- function(case, monitor) {
  run <- function(iterations, burn_in, glm) {
    run_jags(case$text, case$data, monitor, iterations, case$inits, burn_in, glm)
  }
  trials <- lapply(c(TRUE, FALSE), function(glm) run(500, 200, glm))
  glm <- which.max(
    vapply(trials, function(trial) leading_ess(trial$draws, case) / trial$seconds, 0)
  )
  iterations <- min(5000, max(2000, round(700 * seconds / trials[[glm]]$seconds, -2)))
  c(run(iterations, 1000, glm == 1), glm = glm == 1)
}

leading_ess <- function(draws, case) {
  names <- coda::varnames(draws)
  least_ess(draws, names[sub("\\[.*", "", names) %in% case$leading])
}

compare <- function(name) {
  case <- make_jags_case(name)
  monitor <- c(case$leading, case$states)
  jags <- best_jags(case, monitor)
  # Each seed has other data to read, as far as the package can tell.
  runs <- lapply(1:3, function(seed) {
    observe_run(
      atune(model_jags(paste(case$text, strrep(" ", seed)), case$data, monitor), seed = seed)
    )
  })
  speeds <- vapply(runs, function(run) leading_ess(run$value, case) / run$seconds, 0)
  theirs <- leading_ess(jags$draws, case) / jags$seconds
  data.frame(
    model = name, seconds = stats::median(vapply(runs, `[[`, 0, "seconds")),
    atune = stats::median(speeds),
    jags = theirs, glm = jags$glm, ratio = stats::median(speeds) / theirs,
    z = max(mass_errors(runs[[1]]$value, jags$draws)),
    warned = paste(unique(unlist(lapply(runs, `[[`, "problems"))), collapse = " ")
  )
}

table <- do.call(rbind, lapply(names, compare))
show_table(table)
# The last two models are there to show where JAGS is level or ahead.
ratios <- table$ratio[!table$model %in% utils::tail(names(jags_cases), 2)]
cat("\nGeometric mean of the other ratios:", signif(exp(mean(log(ratios))), 3), "\n")
