# How cost, time and memory grow with dimension, rows and draws. Memory is measured on Linux only.
# Usage: Rscript scale.R [PART,PART], from the names of `parts` below.

source("common.R")
source("plain-models.R")
source("latent-models.R")
source("jags-models.R")

megabytes <- function(field) {
  if (!file.exists("/proc/self/status")) {
    return(NA)
  }
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}

# Adds the peak memory above what the process held before.
observe_memory <- function(code) {
  gc()
  try(writeLines("5", "/proc/self/clear_refs"), silent = TRUE)
  before <- megabytes("VmRSS")
  c(observe_run(code), megabytes = megabytes("VmHWM") - before)
}

# Each in a new process, not a fork, so that none reuses memory that another has freed.
apart <- function(items, f) {
  child <- function(f, item, globals) {
    library(atune)
    list2env(globals, globalenv())
    f(item)
  }
  do.call(rbind, lapply(items, function(item) callr::r(child, list(f, item, as.list(globalenv())))))
}

gaussian_row <- function(target, precision) {
  run <- observe_memory(atune(model_gaussian(precision), seed = 1))
  sds <- sqrt(if (is.matrix(precision)) diag(solve(precision)) else 1 / precision)
  data.frame(
    target, dimension = NROW(precision), metric = tuned_settings(run$value)$metric[1],
    cost = worst_case(run$value)$cost_per_ess,
    worst_sd_error = max(abs(apply(as.matrix(run$value), 2, sd) / sds - 1)),
    run[c("seconds", "megabytes", "problems")]
  )
}

parts <- list(
  dimension = function() {
    independent <- function(dim) gaussian_row("independent", 10^seq(-6, 6, length.out = dim))
    rbind(apart(10^(1:4), independent), gaussian_row("Wishart", wishart_precision(1000)))
  },
  rows = function() {
    apart(c(1e5, 1e6), function(rows) {
      data <- synthetic_logistic(rows, 50)
      run <- observe_memory(atune(logistic_model(data), 300, chains = 1, seed = 1))
      data.frame(
        rows, gradients = sum(gradient_counts(run$value)[-1]), run[c("seconds", "megabytes")],
        design_matrices = run$megabytes / (rows * 51 * 8 / 2^20)
      )
    })
  },
  capture = function() {
    apart(c(5000, 50000), function(animals) {
      case <- make_jags_case("capture-recapture", animals, 20)
      run <- observe_memory(atune:::core_spec(model_jags(case$text, case$data, case$leading)))
      data.frame(animals, run[c("seconds", "megabytes")])
    })
  },
  tracing = function() {
    apart(10^(4:6), function(rows) {
      set.seed(1)
      t <- runif(rows, 0, 5)
      y <- 2 * exp(-0.7 * t) + 0.3 + 0.1 * rt(rows, 4)
      density <- function(x) {
        sum(dt((y - x[1] * exp(-x[2] * t) - x[3]) / x[4], x[5], log = TRUE)) - rows * log(x[4])
      }
      model <- model_custom(density, parameters = 5, lower = c(-Inf, 0, -Inf, 0, 0))
      run <- observe_memory(atune:::compile_density(density, model))
      data.frame(rows, run[c("seconds", "megabytes")], whole_process = megabytes("VmHWM"))
    })
  },
  effects = function() {
    apart(c(1e3, 1e4), function(count) {
      set.seed(1)
      group <- rep(seq_len(count), 3)
      y <- rnorm(count, 2, 0.05)[group] + rnorm(length(group))
      density <- function(x) {
        sum(
          dnorm(y, x[3 + group], x[3], log = TRUE), dnorm(x[-(1:3)], x[1], x[2], log = TRUE)
        ) - x[2] - x[3]
      }
      model <- model_custom(
        density, parameters = count + 3, lower = c(-Inf, 0, 0, rep(-Inf, count))
      )
      run <- observe_memory(atune(model, seed = 1))
      data.frame(
        effects = count, gradients = sum(gradient_counts(run$value)[-1]),
        run[c("seconds", "megabytes", "problems")]
      )
    })
  },
  series = function() {
    apart(c(1e3, 1e4), function(steps) {
      model <- volatility_model(volatility_data(steps))
      run <- observe_memory(atune(model, seed = 1))
      data.frame(
        steps, gradients = sum(gradient_counts(run$value)[-1]),
        run[c("seconds", "megabytes", "problems")]
      )
    })
  },
  levels = function() {
    apart(c(1e3, 1e4), function(levels) {
      set.seed(1)
      data <- data.frame(g = rep(seq_len(levels), 5), x = rnorm(5 * levels))
      data$y <- rbinom(nrow(data), 1, plogis(rnorm(levels)[data$g] + data$x))
      run <- observe_memory(atune(model_glm(y ~ x + (1 | g), data, binomial()), seed = 1))
      data.frame(
        levels, gradients = sum(gradient_counts(run$value)[-1]),
        run[c("seconds", "megabytes", "problems")]
      )
    })
  },
  crossed = function() {
    apart(list(y ~ service + (1 | s) + (1 | d) + (1 | dept:service)), function(formula) {
      run <- observe_memory(atune(model_glm(formula, lme4::InstEval), seed = 1))
      data.frame(
        data = "InstEval", run[c("seconds", "megabytes", "problems")],
        worst_case(run$value)[c("ess", "cost_per_ess")]
      )
    })
  },
  draws = function() {
    apart(c(2e4, 2e5), function(draws) {
      run <- observe_memory(atune(model_gaussian(1:50), draws, seed = 1))
      data.frame(draws, run[c("seconds", "megabytes")])
    })
  },
  failures = function() {
    calls <- 0
    gradient <- function(x) if ((calls <<- calls + 1) > 400) stop("planted") else -x
    model <- model_custom(function(x) -sum(x^2) / 2, gradient, 20, compile = FALSE)
    do.call(rbind, lapply(1:3, function(batch) {
      for (i in 1:1000) {
        calls <<- 0
        failed <- suppressMessages(try(atune(model, warmup = 20, chains = 1), silent = TRUE))
        stopifnot(inherits(failed, "try-error"))
      }
      gc()
      data.frame(failed_fits = 1000 * batch, megabytes = megabytes("VmRSS"))
    }))
  }
)
for (part in strsplit(argument(1, paste(names(parts), collapse = ",")), ",")[[1]]) {
  show_table(parts[[part]]())
}
