# The time of one gradient beside a plain alternative.
# Usage: Rscript gradients.R FOLDER. README.md describes the folder.

source("common.R")
source("peer-models.R")

folder <- argument(1)
best_of <- function(code, times = 5) min(vapply(seq_len(times), function(i) code(), 0))
per_call <- function(f, x, calls) {
  best_of(function() observe_run(for (i in seq_len(calls)) f(x))$seconds * 1e6 / calls)
}

# Microseconds per gradient along long, fine trajectories, with the integrator's own work.
per_gradient <- function(model, init, draws = 200) {
  best_of(function() {
    sampler <- sampler_hmc(1e-3, steps = 100, integrator = "vv")
    fit <- observe_run(atune(model, draws, 0, 1, sampler, init, seed = 1))$value
    1e6 * attr(fit, "atune")$chains[[1]]$sampling_seconds / gradient_counts(fit)$sampling
  })
}

german <- logistic_data(folder, "german")
design <- cbind(1, as.matrix(german[names(german) != "y"]))
y <- german$y
in_r <- function(beta) crossprod(design, y - 1 / (1 + exp(-design %*% beta))) - beta
negate <- function(x) -x
sir <- model_sir(influenza$in_bed, 763)
rates <- c(1.73, 0.54, 0.14)
stan <- rstan::sampling(compile_stan("sir"), sir_stan_data(), chains = 1, seed = 1, refresh = 0)
stan_steps <- rstan::get_sampler_params(stan, inc_warmup = FALSE)[[1]][, "n_leapfrog__"]
table <- data.frame(
  gradient = c(
    "German, beside vectorised R", "R function, beside a bare call", "SIR, beside rstan"
  ),
  ours = c(
    per_gradient(logistic_model(german), rep(0.1, 25)),
    per_gradient(model_custom(function(x) -sum(x^2) / 2, negate, 5, compile = FALSE), rep(0.1, 5)),
    per_gradient(sir, rates)
  ),
  other = c(
    per_call(in_r, rep(0.1, 25), 5000), per_call(negate, rep(0.1, 5), 1e5),
    1e6 * rstan::get_elapsed_time(stan)[, "sample"] / sum(stan_steps + 1)
  )
)
show_table(transform(table, ratio = other / ours))
