# Marginal likelihoods against exact values, and beside bridgesampling on the same draws.
# Usage: Rscript marginal.R [SEEDS] [NAME,NAME]

source("common.R")
source("hard-models.R")
source("marginal-models.R")

with_modes <- function(name, exact) function() c(hard_targets[[name]](), exact = exact)
cases <- c(marginal_cases, list(
  two_modes = with_modes("two_modes", log(2 * pi)),
  remote_mode = with_modes("remote_mode", log(2 * pi)),
  narrow_mode = with_modes("narrow_mode", log(2))
))
seeds <- seq_len(as.numeric(argument(1, 20)))
cases <- cases[strsplit(argument(2, paste(names(cases), collapse = ",")), ",")[[1]]]

one_seed <- function(seed, case) {
  run <- observe_run(atune(case$model, seed = seed))
  warned <- nzchar(run$problems)
  bridge <- observe_run(withCallingHandlers(marginal_likelihood(run$value), warning = function(w) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  }))
  c(
    error = bridge$value$log - case$exact, se = bridge$value$se, warned = warned,
    time = bridge$seconds / run$seconds, z = if (length(case$truths)) target_error(case, run$value)
  )
}

show_table(do.call(rbind, Map(function(make, name) {
  runs <- as.data.frame(t(sapply(seeds, one_seed, case = make())))
  data.frame(
    name, largest_error = max(abs(runs$error)), median_se = stats::median(runs$se),
    covered = sum(abs(runs$error) < 1.96 * runs$se), warned = sum(runs$warned),
    time_over_fit = stats::median(runs$time), z_of_weight = max(runs[["z"]] %||% NA)
  )
}, cases, names(cases))))

# bridgesampling gets the same draws, and their density in plain R.
if ("effects_1000" %in% names(cases)) {
  case <- effects_case()
  density <- function(x, data) {
    sum(stats::dbinom(data$y, 5, stats::plogis(x[1] + x[-(1:2)]), log = TRUE),
        stats::dnorm(x[-(1:2)], 0, x[2], log = TRUE), stats::dnorm(x[1], log = TRUE), -x[2])
  }
  errors <- sapply(utils::head(seeds, 5), function(seed) {
    fit <- atune(case$model, seed = seed)
    bounds <- lapply(case$model[c("lower", "upper")], stats::setNames, coda::varnames(fit))
    set.seed(seed)
    theirs <- suppressWarnings(bridgesampling::bridge_sampler(
      fit[seq_along(fit)], density, data = case$data, lb = bounds$lower, ub = bounds$upper,
      silent = TRUE
    ))
    c(atune = marginal_likelihood(fit)$log, bridgesampling = theirs$logml) - case$exact
  })
  cat("Root mean square errors on 1000 effects:\n")
  print(sqrt(rowMeans(errors^2)))
}
