# Multilevel formulas on one core: `speed` beside lme4's point estimate, and `accuracy` beside a
# long Stan run under the same priors.
# Usage: Rscript multilevel.R [PART,PART] [NAME,NAME] [SEEDS]

source("common.R")
source("peer-models.R")
source("multilevel-models.R")

ours <- function(case, seed) atune(do.call(model_glm, case), seed = seed)

speed <- function(case, seed) {
  named <- stats::setNames(case, c("formula", "data", "family"))
  fit <- observe_run(ours(case, seed))
  point <- observe_run(suppressWarnings(suppressMessages(do.call(lme4::glmer, named))))
  worst <- worst_case(fit$value)
  data.frame(
    seconds = fit$seconds, cost = worst$cost_per_ess, ess_per_second = worst$ess / fit$seconds,
    lme4_seconds = point$seconds, warned = nzchar(fit$problems)
  )
}

# Over all parameters, the effects among them. The errors are in combined standard errors.
agreement <- function(case, seed) {
  model <- do.call(model_glm, case)
  stan <- suppressWarnings(rstan::sampling(
    compile_stan("multilevel"), multilevel_stan_data(model), warmup = 500, seed = seed,
    iter = if (nrow(model$design) > 400) 2000 else 5500, control = list(adapt_delta = 0.95),
    pars = multilevel_stan_names, init_r = 0.5, refresh = 0
  ))
  places <- in_stan_order(model)
  a <- ess_table(posterior::as_draws_array(ours(case, seed))[, , places])
  b <- ess_table(as.array(stan)[, , seq_along(places)])
  z <- function(x, error) max(abs(a[[x]] - b[[x]]) / sqrt(a[[error]]^2 + b[[error]]^2))
  data.frame(
    parameters = length(places), z = z("mean", "mcse_mean"), sd_z = z("sd", "mcse_sd"),
    stan_ess = b$ess, stan_divergences = rstan::get_num_divergent(stan)
  )
}

listed <- function(n, all) strsplit(argument(n, paste(all, collapse = ",")), ",")[[1]]
invisible(lme4::lmer(Yield ~ (1 | Batch), lme4::Dyestuff))
for (part in listed(1, c("speed", "accuracy"))) {
  measure <- list(speed = speed, accuracy = agreement)[[part]]
  table <- do.call(rbind, lapply(listed(2, names(multilevel_cases)), function(name) {
    seeds <- seq_len(as.numeric(argument(3, 1)))
    runs <- do.call(rbind, lapply(seeds, measure, case = eval(multilevel_cases[[name]])))
    row <- data.frame(name, lapply(runs, function(x) if (is.logical(x)) any(x) else median(x)))
    message(toString(format(row, digits = 3)))
    row
  }))
  show_table(table)
}
