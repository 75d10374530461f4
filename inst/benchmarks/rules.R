# What each rule of the default sampler's tuner gains. It is switched off wherever it comes into
# play, and the run is compared with that of the same seed with all rules on.
# Usage: Rscript rules.R FOLDER [SEEDS] [RULE,RULE] [NAME,NAME] [FILE]. "all" stands for every rule
# or posterior. Runs are kept in the CSV FILE, and a later call makes only those that it lacks.

source("common.R")
source("rule-cases.R")

listed <- function(n, all) if (argument(n, "all") == "all") all else strsplit(argument(n), ",")[[1]]
seeds <- seq_len(as.numeric(argument(2, 3)))
cases <- rule_cases(argument(1))
chosen <- listed(4, names(cases))
file <- argument(5, tempfile())

cpu_seconds <- function() sum(proc.time()[1:2])

# The rules that came into play in any chain.
rules_used <- function(fit) {
  figures <- unlist(lapply(attr(fit, "atune")$chains, function(chain) chain$tuning$figures))
  unique(sub("^rule_", "", names(figures)[startsWith(names(figures), "rule_") & figures == 1]))
}

# The posterior package would take far longer than the runs. So the health check's quick ESS picks
# the worst variables, and only those get the full measure.
measure <- function(fit, case) {
  values <- lapply(fit, as.matrix)
  mixing <- matrix(atune:::call_rust(atune:::rust_examine, values, 1000), 4)
  worst <- unique(c(utils::head(order(mixing[2, ]), 2), utils::head(order(mixing[4, ]), 3)))
  ess <- atune:::worst_case_ess(lapply(values, function(chain) chain[, worst, drop = FALSE]))
  gradients <- with(gradient_counts(fit), sum(warmup, sampling))
  each_ess <- stats::setNames(mixing[2, ], colnames(values[[1]]))
  c(cost = gradients / ess, z = case$error(fit, each_ess))
}

# The row of one run, which is "none" with all rules on. One that is cut off has no cost.
try_run <- function(name, case, seed, rule, seconds = Inf) {
  withr::local_options(atune.tuner_off = setdiff(rule, "none"))
  began <- cpu_seconds()
  setTimeLimit(cpu = seconds)
  run <- tryCatch(observe_run(atune(case$model, seed = seed)), error = function(e) {
    if (cpu_seconds() - began < seconds) stop(e)
  })
  setTimeLimit()
  row <- data.frame(
    name, seed, rule, seconds = cpu_seconds() - began, cost = NA, z = NA, warned = NA, used = ""
  )
  if (!is.null(run) && row$seconds < seconds) {
    row[c("cost", "z")] <- as.list(measure(run$value, case))
    row$warned <- nzchar(run$problems)
    if (rule == "none") row$used <- paste(rules_used(run$value), collapse = " ")
  }
  row
}

runs <- if (file.exists(file)) utils::read.csv(file)
made <- list()
kept_run <- function(name, seed, rule, ...) {
  row <- runs[runs$name == name & runs$seed == seed & runs$rule == rule, ]
  if (NROW(row)) {
    return(row)
  }
  if (is.null(made[[name]])) made[[name]] <<- cases[[name]]()
  row <- try_run(name, made[[name]], seed, rule, ...)
  is_first <- is.null(runs)
  utils::write.table(row, file, !is_first, sep = ",", row.names = FALSE, col.names = is_first)
  runs <<- rbind(runs, row)
  row
}

pairs <- NULL
for (seed in seeds) {
  for (name in chosen) {
    on <- kept_run(name, seed, "none")
    used <- strsplit(on$used, " ")[[1]]
    for (rule in intersect(listed(3, used), used)) {
      off <- kept_run(name, seed, rule, seconds = 1 + 8 * on$seconds)
      pairs <- rbind(pairs, data.frame(name, rule, on = on[5:7], off = off[5:7]))
    }
  }
}

# Runs that the rule did not change are left out. `ratio` is the geometric mean of the cost without
# the rule over that with it, and `error` the standard error of its log. The counts are changes.
summarise_rule <- function(pairs) {
  cut_off <- sum(is.na(pairs$off.warned))
  changed <- pairs[which(pairs$off.cost != pairs$on.cost), ]
  # Separate modes leave no ESS to compare.
  sound <- changed[!changed$on.warned, ]
  logs <- log(sound$off.cost / sound$on.cost)
  each <- sort(tapply(logs, sound$name, mean), decreasing = TRUE)
  with(changed, data.frame(
    rule = pairs$rule[1], runs = nrow(changed), ratio = exp(mean(logs)),
    error = stats::sd(logs) / sqrt(length(logs)), worst = exp(c(each, NA)[1]),
    on = c(names(each), "")[1], warned = sum(off.warned - on.warned),
    silently_wrong = sum((off.z > 4.5 & !off.warned) - (on.z > 4.5 & !on.warned)), cut_off
  ))
}
show_table(do.call(rbind, lapply(split(pairs, pairs$rule), summarise_rule)))
cat("\nA rule without a row came into play nowhere.\n")
