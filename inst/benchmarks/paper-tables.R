# The paper's benchmark tables: production gradients per minESS, meanESS and multiESS.
# Usage: Rscript paper-tables.R FOLDER [reduced|full] [TARGET,TARGET]
#
# The Gaussians run in their eigenbasis, which leaves the sampler's dynamics as they are, but makes
# each parameter a single mode. Runs take 10 chains, but the reduced grid gives the Gaussians 4.

source("common.R")

folder <- argument(1)
full <- argument(2, "reduced") == "full"

eigenbasis <- function(dim) {
  function() model_gaussian(eigen(wishart_precision(dim), TRUE, only.values = TRUE)$values)
}
logistic <- function(name) function() logistic_model(logistic_data(folder, name), sd = 10)
# `draws` allows for convergence and 1000 more. `steps` is the paper's choice.
targets <- list(
  german = list(model = logistic("german"), draws = 6000, steps = 1),
  musk = list(model = logistic("musk"), draws = 15000, steps = c(2, 5, 7)),
  banana = list(
    model = function() model_banana(rep(1.098149, 100), sqrt(2)), draws = 10000, steps = c(2, 5, 7)
  ),
  G500 = list(model = eigenbasis(500), draws = 3000, steps = 1),
  G1000 = list(model = eigenbasis(1000), draws = 3000, steps = 1),
  G2000 = list(model = eigenbasis(2000), draws = 3000, steps = 1)
)
chosen <- strsplit(argument(3, paste(names(targets), collapse = ",")), ",")[[1]]

# Each variant changes one setting of AT-GHMC or AT-HMC.
variants <- function(name) {
  both <- function(...) list(list(...), list(..., noise = 1))
  each <- function(setting, values, make = list) {
    do.call(c, lapply(values, function(value) do.call(make, setNames(list(value), setting))))
  }
  ghmc <- function(...) list(list(...))
  if (!full && name != "german") {
    return(both())
  }
  dim <- length(targets[[name]]$model()$parameters)
  lengths <- c(list(1, c(2, 5, 7)), lapply(pmax(2, round(dim * c(1, if (full) 2) / 3)), seq_len))
  c(
    both(),
    each("steps", setdiff(lengths, list(targets[[name]]$steps)), both),
    each("noise", list(c(1e-6, 0.1), c(1e-6, 0.5), c(1e-6, 0.9), "step"), ghmc),
    each(
      "integrator", c("vv", "bcss2", "me2", "saia2", "vv3", "bcss3", "me3"),
      if (full) both else ghmc
    ),
    each("h_lower", 2.0772 * c(0.95, 1.05), ghmc)
  )
}

run_variant <- function(variant, name, model) {
  target <- targets[[name]]
  settings <- utils::modifyList(list(steps = target$steps), variant)
  sampler <- do.call(sampler_ghmc, settings)
  gaussian <- startsWith(name, "G")
  draws <- target$draws * if (full) 5 else 1
  chains <- if (gaussian && !full) 4 else 10
  fit <- observe_run(atune(model, draws, 2000, chains, sampler, seed = 1))$value
  # The paper judges the Gaussians' convergence by the mean PSRF, and gives multiESS as many draws
  # as there are dimensions.
  window <- max(1000, length(model$parameters))
  table <- efficiency(fit, psrf = if (gaussian) "mean" else "max", window = window)
  tuned <- tuned_settings(fit)
  changed <- variant[!vapply(variant, identical, NA, 1) | names(variant) != "noise"]
  data.frame(
    target = name, sampler = sampler$label,
    changed = paste(names(changed), vapply(changed, deparse1, ""), collapse = ""),
    step_upper = mean(tuned$step_upper), acceptance = mean(tuned$acceptance),
    converged_at = table$converged_at[1], t(setNames(table$cost_per_ess, table$measure))
  )
}

for (name in chosen) {
  model <- targets[[name]]$model()
  show_table(each_core(variants(name), function(variant) run_variant(variant, name, model)))
}
