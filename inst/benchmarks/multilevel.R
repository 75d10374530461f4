# Multilevel formulas on one core: `speed` beside rstanarm and lme4, and `accuracy` beside a long
# Stan run under the same priors.
# Usage: Rscript multilevel.R [PART,PART] [NAME,NAME] [SEEDS]

source("common.R")
source("peer-models.R")

cases <- list(
  sleepstudy = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, gaussian()),
  Dyestuff2 = list(Yield ~ 1 + (1 | Batch), lme4::Dyestuff2, gaussian()),
  Penicillin = list(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin, gaussian()),
  Pastes = list(strength ~ (1 | batch / cask), lme4::Pastes, gaussian()),
  cbpp = list(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial()),
  grouseticks = list(
    TICKS ~ YEAR + cHEIGHT + (1 | BROOD) + (1 | INDEX) + (1 | LOCATION), lme4::grouseticks,
    poisson()
  ),
  Contraception = list(
    use ~ age + I(age^2) + urban + livch + (urban | district), mlmRev::Contraception, binomial()
  ),
  VerbAgg = list(
    r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item), lme4::VerbAgg, binomial()
  )
)

ours <- function(case, seed) atune(do.call(model_glm, case), seed = seed)

speed <- function(case, seed) {
  named <- stats::setNames(case, c("formula", "data", "family"))
  timed <- function(code) observe_run(suppressWarnings(suppressMessages(code)))
  rate <- function(run) ess_table(run$value)$ess / run$seconds
  fit <- observe_run(ours(case, seed))
  peer <- timed(as.array(do.call(rstanarm::stan_glmer, c(named, seed = seed, refresh = 0))))
  data.frame(
    seconds = fit$seconds, cost = worst_case(fit$value)$cost_per_ess, ess_per_second = rate(fit),
    lme4_seconds = timed(do.call(lme4::glmer, named))$seconds, rstanarm_seconds = peer$seconds,
    ratio = rate(fit) / rate(peer), warned = nzchar(fit$problems)
  )
}

stan_data <- function(model) {
  terms <- model$groups
  of <- function(items, name) unname(unlist(lapply(items, `[[`, name)))
  width <- lengths(lapply(terms, `[[`, "names"))
  levels <- lengths(lapply(terms, `[[`, "levels"))
  groups <- rep(lapply(terms, function(term) match(term$keys, term$known)), width)
  coefficients <- model$priors[seq_len(ncol(model$design))]
  list(
    family = match(model$likelihood, c("gaussian", "logit", "poisson")), N = nrow(model$design),
    K = ncol(model$design) - 1, T = length(terms), W = sum(width), Q = sum(width * levels),
    X = model$design[, -1, drop = FALSE], centres = array(as.double(model$centres)),
    y = model$rows$y, count = round(model$rows$y), trials = model$rows$trials,
    width = array(width), levels = array(levels),
    effect = do.call(rbind, groups) + utils::head(cumsum(c(0, rep(levels, width))), -1),
    Z = t(do.call(cbind, lapply(terms, `[[`, "design"))),
    prior_mean = array(of(coefficients, "mean")), prior_sd = array(of(coefficients, "sd")),
    sd_rate = array(of(model$sd_priors, "rate")), sigma_rate = c(model$priors$sigma$rate, 1)[1]
  )
}

# Over all parameters, the effects among them. The errors are in combined standard errors.
agreement <- function(case, seed) {
  model <- do.call(model_glm, case)
  stan <- suppressWarnings(rstan::sampling(
    compile_stan("multilevel"), stan_data(model), warmup = 500, seed = seed, refresh = 0,
    iter = if (nrow(model$design) > 400) 2000 else 5500, control = list(adapt_delta = 0.95),
    pars = c("beta", "sigma", "sds", "cors", "effects"), init_r = 0.5
  ))
  columns <- function(part) unlist(lapply(model$groups, `[[`, part))
  places <- c(seq_along(model$priors), columns("sds"), columns("correlations"), columns("effects"))
  a <- ess_table(posterior::as_draws_array(ours(case, seed))[, , places])
  b <- ess_table(as.array(stan)[, , seq_along(places)])
  z <- function(x, error) max(abs(a[[x]] - b[[x]]) / sqrt(a[[error]]^2 + b[[error]]^2))
  data.frame(
    parameters = length(places), z = z("mean", "mcse_mean"), sd_z = z("sd", "mcse_sd"),
    stan_ess = b$ess, stan_divergences = rstan::get_num_divergent(stan)
  )
}

listed <- function(n, all) strsplit(argument(n, paste(all, collapse = ",")), ",")[[1]]
invisible(c(loadNamespace("rstanarm"), lme4::lmer(Yield ~ (1 | Batch), lme4::Dyestuff)))
for (part in listed(1, c("speed", "accuracy"))) {
  measure <- list(speed = speed, accuracy = agreement)[[part]]
  table <- do.call(rbind, lapply(listed(2, names(cases)), function(name) {
    runs <- do.call(
      rbind, lapply(seq_len(as.numeric(argument(3, 1))), measure, case = cases[[name]])
    )
    row <- data.frame(name, lapply(runs, function(x) if (is.logical(x)) any(x) else median(x)))
    message(toString(format(row, digits = 3)))
    row
  }))
  show_table(table)
  if (part == "speed") cat("\nGeometric mean ratio:", signif(exp(mean(log(table$ratio))), 3), "\n")
}
