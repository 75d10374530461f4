# Compiled R functions beside Stan: the time of a gradient, and the time of tracing as data grow.
# Usage: Rscript compiled.R FOLDER. README.md describes the folder.

source("common.R")
source("peer-cases.R")

folder <- argument(1)

# Microseconds per gradient after warm-up, with each sampler's own work.
ours <- function(model) {
  fit <- observe_run(
    atune(model, 300, 300, 1, sampler_auto("diagonal", max_transitions = 20), thin = 3, seed = 1)
  )$value
  1e6 * attr(fit, "atune")$chains[[1]]$sampling_seconds / gradient_counts(fit)$sampling
}

stans <- function(data) {
  fit <- suppressWarnings(rstan::sampling(
    compile_stan("plain"), data, chains = 1, iter = 1300, warmup = 300, seed = 1, refresh = 0,
    control = list(max_treedepth = 6)
  ))
  steps <- rstan::get_sampler_params(fit, inc_warmup = FALSE)[[1]][, "n_leapfrog__"]
  1e6 * rstan::get_elapsed_time(fit)[, "sample"] / sum(steps + 1)
}

cases <- rbind(
  data.frame(name = setdiff(names(plain_models), "eight_schools"), centred = NA),
  expand.grid(centred = c(TRUE, FALSE), name = names(hierarchical_models), stringsAsFactors = FALSE)
)
times <- Map(function(name, centred) {
  data <- posterior_files(folder, name)$data
  model <- if (is.na(centred)) {
    plain_models[[name]](data)
  } else {
    hierarchical_models[[name]](data, centred)
  }
  best <- function(f, x) min(f(x), f(x))
  data.frame(
    tracing = best(function(model) observe_run(atune:::prepare_model(model))$seconds, model),
    atune = best(ours, model), stan = best(stans, plain_stan_data(name, data, centred))
  )
}, cases$name, cases$centred)
table <- transform(cbind(cases, do.call(rbind, unname(times))), ratio = atune / stan)
show_table(table)
cat("\nGeometric mean ratio:", signif(exp(mean(log(table$ratio))), 2), "\n\n")

# Memory is measured in a fresh process, on Linux.
show_table(do.call(rbind, lapply(c(1e3, 1e4, 1e5), function(rows) {
  model <- plain_logistic(synthetic_logistic(rows, 5), loop = TRUE)
  seconds <- observe_run(atune:::prepare_model(model))$seconds
  data.frame(rows, seconds, peak_mb = callr::r(function(model) {
    peak <- function() {
      as.numeric(
        gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))
      ) / 1024
    }
    loadNamespace("atune")
    before <- peak()
    atune:::prepare_model(model)
    peak() - before
  }, list(model)))
})))

# Seconds to trace and optimise loops of 10,000 rows, as the median of five.
set.seed(1)
y <- stats::rnorm(1e4)
local_level <- function(x) {
  mean <- total <- 0
  variance <- 10
  for (t in seq_along(y)) {
    ahead <- variance + exp(x[2])
    total <- total + dnorm(y[t], mean, sqrt(ahead), log = TRUE)
    gain <- variance / ahead
    mean <- mean + gain * (y[t] - mean)
    variance <- variance * (1 - gain) + exp(x[1])
  }
  total
}
loops <- list(
  logistic = plain_logistic(synthetic_logistic(1e4, 5), loop = TRUE), markov = regimes_model(y),
  kalman = plain_model(local_level, 2)
)
print(vapply(loops, function(model) {
  once <- function() system.time(atune:::compile_density(model$log_density, model))[["elapsed"]]
  stats::median(replicate(5, once()))
}, 0))
