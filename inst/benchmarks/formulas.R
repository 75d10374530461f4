# Zeros, censoring, smooths and known errors beside brms under the same priors: agreement and speed.
# Usage: Rscript formulas.R [FOLDER] [NAME,NAME] [speed]
# Compiled brms programs are kept in the folder. "speed" leaves out the long runs for agreement.

source("common.R")
source("formula-models.R")

# A prior in Stan's words. `shift` is added to a normal's mean.
stan_prior <- function(prior, shift = "") {
  values <- sprintf("%.10g", unlist(prior[setdiff(names(prior), c("distribution", "log_mass"))]))
  values[1] <- paste(values[1], shift)
  if (prior$distribution == "inverse_exponential") {
    return(paste0("inv_gamma(1, ", values, ")"))
  }
  paste0(prior$distribution, "(", toString(values), ")")
}

# Where brms has one of our parameters: the arguments of its prior, and its name in the draws.
brms_place <- function(name) {
  part <- regmatches(name, regexec("^(sd_)?(zi_|disp_)?(.*)$", name))[[1]]
  dpar <- c(zi_ = "zi", disp_ = "sigma")[part[3]]
  prefix <- if (is.na(dpar)) "" else paste0(dpar, "_")
  place <- function(class, variable, ...) {
    list(prior = list(class = class, dpar = if (is.na(dpar)) "" else dpar, ...), name = variable)
  }
  stem <- part[4]
  if (stem == "s(times)") {
    place("sds", paste0("sds_", prefix, "stimes_1"))
  } else if (nzchar(part[2])) {
    place("sd", paste0("sd_", sub("\\[.*", "", stem), "__Intercept"))
  } else if (stem == "s(times)Fx1") {
    place("b", paste0("bs_", prefix, "stimes_1"), coef = "stimes_1")
  } else if (stem %in% c("shape", "reciprocal_dispersion")) {
    place("shape", "shape")
  } else if (stem == "(Intercept)") {
    place("Intercept", paste0("b_", prefix, "Intercept"))
  } else {
    place("b", paste0("b_", prefix, chartr("-", "M", stem)), coef = chartr("-", "M", stem))
  }
}

# brms's Weibull intercept is that of the mean, and ours that of the scale.
brms_program <- function(case, priors, file) {
  one <- function(prior, name) {
    is_shifted <- name == "(Intercept)" && case$family == "weibull"
    text <- stan_prior(prior, if (is_shifted) "+ lgamma(1 + 1 / shape)" else "")
    do.call(brms::set_prior, c(text, brms_place(name)$prior))
  }
  if (!nzchar(system.file("include", "boost", package = "BH"))) {
    rstan::rstan_options(boost_lib = "/usr/include")
  }
  if (!file.exists(file)) {
    saveRDS(file = file, brms::brm(
      do.call(brms::bf, case$formula), case$ours[[2]], case$family, chains = 0,
      prior = Reduce(`+`, Map(one, priors, names(priors)))
    ))
  }
  readRDS(file)
}

run_brms <- function(program, seed, ...) {
  observe_run(suppressWarnings(suppressMessages(
    stats::update(program, chains = 4, seed = seed, refresh = 0, recompile = FALSE, ...)
  )))
}

# Our parameters with priors, and each predictor at up to 20 rows, from brms's draws.
brms_values <- function(fit, names, parts, rows) {
  draws <- as.matrix(fit)
  values <- draws[, vapply(names, function(name) brms_place(name)$name, "")]
  shift <- if (fit$family$family == "weibull") lgamma(1 + 1 / draws[, "shape"]) else 0
  values[, 1] <- values[, 1] - shift
  predictors <- lapply(parts, function(dpar) brms::posterior_linpred(fit, dpar = dpar)[, rows])
  cbind(values, predictors[[1]] - shift, do.call(cbind, predictors[-1]))
}

# The largest differences of means and of standard deviations, in combined standard errors.
agreement <- function(model, program) {
  names <- names(c(model$priors, model$sd_priors))
  parts <- c("mu", c(zi = "zi", disp = "sigma")[names(model$parts)])
  rows <- unique(round(seq(1, nrow(model$rows), length.out = 20)))
  fit <- atune(model, draws = 4000, seed = 1)
  predictors <- lapply(parts, \(dpar) rstantools::posterior_linpred(fit, dpar = dpar)[, rows])
  long <- run_brms(program, 1, iter = 5000, warmup = 1000, control = list(adapt_delta = 0.99))$value
  both <- list(
    cbind(as.matrix(fit)[, names], do.call(cbind, predictors)),
    brms_values(long, names, parts, rows)
  )
  both <- lapply(both, function(values) ess_table(array(values, c(4000, 4, ncol(values)))))
  z <- function(value, error) {
    max(abs(both[[1]][[value]] - both[[2]][[value]]) /
          sqrt(both[[1]][[error]]^2 + both[[2]][[error]]^2))
  }
  data.frame(z_mean = z("mean", "mcse_mean"), z_sd = z("sd", "mcse_sd"))
}

# Both take turns, and brms gets the seeds that begin within 200 s. Its time is that of its chains
# alone, and ours that of the whole call.
speeds <- function(case, program) {
  ours <- theirs <- NULL
  for (seed in 1:5) {
    run <- observe_run(atune(do.call(model_glm, case$ours), seed = seed))
    ours <- rbind(ours, c(run$seconds, ess_table(run$value)$ess / run$seconds, run$problems != ""))
    if (sum(theirs[, 1]) > 200) next
    fit <- run_brms(program, seed, iter = 2000, warmup = 1000)$value
    sampled <- grep("^(b|bs|sd|sds|r|s)_|^shape", posterior::variables(fit), value = TRUE)
    seconds <- sum(rstan::get_elapsed_time(fit$fit))
    ess <- ess_table(as.array(fit)[, , sampled])$ess
    theirs <- rbind(theirs, c(seconds, ess / seconds, rstan::get_num_divergent(fit$fit)))
  }
  middle <- function(runs, k) stats::median(runs[, k])
  data.frame(
    seconds = middle(ours, 1), longest = max(ours[, 1]), rate = middle(ours, 2),
    warned = sum(ours[, 3]), brms_seconds = middle(theirs, 1), brms_rate = middle(theirs, 2),
    brms_divergent = middle(theirs, 3)
  )
}

folder <- argument(1, tempdir())
cases <- formula_cases()
cases <- cases[strsplit(argument(2, paste(names(cases), collapse = ",")), ",")[[1]]]
table <- do.call(rbind, Map(function(case, name) {
  model <- do.call(model_glm, case$ours)
  program <- brms_program(
    case, c(model$priors, model$sd_priors), file.path(folder, paste0(name, ".rds"))
  )
  row <- data.frame(name, speeds(case, program))
  if (argument(3, "") == "speed") row else cbind(row, agreement(model, program))
}, cases, names(cases)))
table$ratio <- table$rate / table$brms_rate
show_table(table)
cat("Geometric mean of the ratios:", signif(exp(mean(log(table$ratio))), 3), "\n")
