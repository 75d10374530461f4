# The paper's six benchmarks, and how one run of a sampler on one of them is measured.

# The Gaussians run in their eigenbasis, which leaves the sampler's dynamics as they are, but makes
# each parameter a single mode. The slowest come first.
paper_gaussian <- function(dim) {
  values <- rev(eigen(wishart_precision(dim), TRUE, only.values = TRUE)$values)
  list(model = atune::model_gaussian(values), chains = if (dim > 1000) 2 else 4, gaussian = TRUE)
}

# `steps` is the paper's choice. A run ends at `most` draws, even if it has not converged.
paper_target <- function(name, folder) {
  logistic <- function(data, sd) logistic_model(logistic_data(folder, data), sd)
  switch(name,
    German = list(model = logistic("german", 10), steps = "1", chains = 10, most = 2e4),
    Musk = list(model = logistic("musk", 2.5), steps = "2, 5, 7", chains = 4, most = 4e4),
    `Musk, sd 10` = list(model = logistic("musk", 10), steps = "2, 5, 7", chains = 4, most = 2e4),
    Banana = list(
      model = atune::model_banana(rep(1.098149, 100), sqrt(2)), steps = "2, 5, 7", chains = 100,
      most = 2e4
    ),
    paper_gaussian(as.numeric(sub("G", "", name)))
  )
}

# From the labels of the tables: "1", "2, 5, 7", or the largest number of steps, such as "2D/3".
steps_of <- function(label, dim) {
  if (!grepl("D", label)) {
    return(as.numeric(strsplit(label, ",")[[1]]))
  }
  factor <- as.numeric(sub("^D", "1D", label) |> sub(pattern = "D.*", replacement = ""))
  seq_len(factor * dim / if (endsWith(label, "/3")) 3 else 1)
}

# Draws until there are `window` past the point of convergence, or `most`.
run_past_convergence <- function(start, window, most, overall = max) {
  fit <- observe_run(start(window + 200))$value
  repeat {
    draws <- coda::niter(fit)
    point <- atune:::convergence_point(lapply(fit, unclass), 1.01, overall)
    wanted <- min(if (is.na(point)) 2 * draws else point + window, most)
    if (draws >= wanted) {
      return(list(fit = fit, converged_at = point))
    }
    fit <- observe_run(atune::sample_more(fit, wanted - draws))$value
  }
}

# As `efficiency()` gives them. Its worst case is slow, and is taken only for the paper's lengths.
whole_costs <- function(target, sampler) {
  start <- function(draws) atune::atune(target$model, draws, 2000, target$chains, sampler, seed = 1)
  # Long trajectories that have not converged by then are far from the best.
  run <- run_past_convergence(start, 1000, min(target$most, max(2000, 2e5 %/% mean(sampler$steps))))
  if (identical(sampler$steps, steps_of(target$steps))) {
    return(c(run, list(costs = atune::efficiency(run$fit)$cost_per_ess)))
  }
  draws <- min(run$converged_at + 1000, coda::niter(run$fit), na.rm = TRUE)
  chains <- lapply(run$fit, function(chain) unclass(chain)[seq_len(draws), ])
  ess <- atune:::paper_ess(chains, chains, c("min", "mean", "multi"))$ess
  each <- sum(atune::gradient_counts(run$fit)$sampling) / coda::niter(run$fit)
  c(run, list(costs = c(each * draws / ess, NA)))
}

# With one step per draw, the paper asks only that the mean PSRF be below 1.01. Even so the draws
# of all chains would not fit in memory. So ten thinned chains find the point of convergence. Long
# trajectories are dear, and get half the chains and about a million gradients for each.
gaussian_length <- function(target, sampler, run) {
  window <- max(1000, length(target$model$parameters))
  if (length(sampler$steps) > 1) {
    draws <- max(window + 200, 1e6 %/% (3 * mean(sampler$steps)))
    return(list(draws = draws, chains = target$chains / 2, converged_at = NA))
  }
  thinned <- function(draws) run(draws, 10, thin = 50)
  most <- min(2e5, 2e8 / length(target$model$parameters))
  point <- 50 * run_past_convergence(thinned, window / 50, most / 50, mean)$converged_at
  draws <- min(point + window, most, na.rm = TRUE)
  list(draws = draws, chains = target$chains, converged_at = point)
}

# Chains are judged one by one: the first on all modes, the others on the ten slowest.
gaussian_costs <- function(target, sampler) {
  run <- function(draws, chains, seed = 1, thin = 1) {
    atune::atune(target$model, draws, 1000, chains, sampler, seed = seed, thin = thin)
  }
  size <- gaussian_length(target, sampler, run)
  slowest <- 0
  for (chain in rev(seq_len(size$chains))) {
    fit <- observe_run(run(size$draws, 1, seed = chain))$value
    x <- unclass(fit[[1]])[, if (chain == 1) TRUE else 1:10]
    ess <- vapply(seq_len(ncol(x)), function(j) coda::effectiveSize(x[, j]), 0)
    slowest <- slowest + ess[1:10] / size$chains
  }
  ess <- c(min(slowest), mean(ess), atune:::multi_ess(x), NA)
  costs <- atune::gradient_counts(fit)$sampling / ess
  list(fit = fit, converged_at = size$converged_at, costs = costs)
}

# Production gradients per minESS, meanESS and multiESS, and all gradients per worst-case ESS.
paper_costs <- function(target, sampler) {
  run <- (if (isTRUE(target$gaussian)) gaussian_costs else whole_costs)(target, sampler)
  tuned <- atune::tuned_settings(run$fit)
  figures <- c(
    step_upper = mean(tuned$step_upper), acceptance = mean(tuned$acceptance),
    converged_at = run$converged_at, setNames(run$costs, c("min", "mean", "multi", "worst_case"))
  )
  signif(figures, 4)
}
