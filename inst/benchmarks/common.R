# What the benchmark scripts share.

library(atune)

`%||%` <- function(x, y) if (is.null(x)) y else x

# The command line's nth argument.
argument <- function(n, default = stop("Too few arguments. See the top of this script.")) {
  given <- commandArgs(trailingOnly = TRUE)
  if (length(given) >= n) given[n] else default
}

# Predictors standardised, as in the paper and in the reference posteriors.
logistic_data <- function(folder, name) {
  data <- utils::read.csv(file.path(folder, "data", paste0(name, ".csv")))
  data.frame(scale(data[names(data) != "y"]), y = data$y)
}

logistic_model <- function(data, sd = 1) {
  atune::model_glm(y ~ ., data, stats::binomial(), prior = atune::prior_normal(0, sd))
}

synthetic_logistic <- function(rows, columns) {
  set.seed(1)
  data <- as.data.frame(replicate(columns, stats::rnorm(rows), simplify = FALSE),
                        col.names = paste0("x", seq_len(columns)))
  eta <- Reduce(function(sum, x) sum + stats::rnorm(1, sd = 0.2) * x, data, -0.5)
  data$y <- stats::rbinom(rows, 1, stats::plogis(eta))
  data
}

wishart_precision <- function(dim) {
  set.seed(dim)
  stats::rWishart(1, dim, diag(dim))[, , 1]
}

stan_file <- function(name) file.path("stan", paste0(name, ".stan"))

stan_compiled <- function(name) {
  code <- readLines(stan_file(name))
  # Stan before 2.26 writes the sizes of an array after its name.
  if (utils::packageVersion("rstan") < "2.26") {
    code <- gsub("array\\[\\] (\\w+)", "\\1[]", code)
    code <- gsub("array(\\[[^]]+\\]) (\\w+(<[^>]*>|\\[[^]]*\\])?) (\\w+)", "\\2 \\4\\1", code)
  }
  # Debian's BH package points at the system's Boost.
  boost <- if (!nzchar(system.file("include", "boost", package = "BH"))) "/usr/include"
  rstan::stan_model(model_code = paste(code, collapse = "\n"), boost_lib = boost)
}

# The result of `code`, its elapsed seconds, and the problems that the health check named.
observe_run <- function(code) {
  problems <- character()
  began <- Sys.time()
  value <- withCallingHandlers(code, atune_health_warning = function(w) {
    problems <<- w$problems
    invokeRestart("muffleWarning")
  })
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  list(value = value, seconds = seconds, problems = paste(problems, collapse = "+"))
}

# The summary of a fit against a reference one: the largest error of a mean in combined standard
# errors, and the largest error of a standard deviation, relative and in our standard errors.
accuracy <- function(fit, reference) {
  draws <- posterior::subset_draws(posterior::as_draws_array(fit), reference$variable)
  ours <- suppressWarnings(posterior::summarise_draws(draws, "mean", "sd", "mcse_mean", "mcse_sd"))
  ours <- lapply(ours[-1], as.numeric)
  c(
    z = max(abs(ours$mean - reference$mean) / sqrt(ours$mcse_mean^2 + reference$mcse_mean^2)),
    sd_error = max(abs(ours$sd / reference$sd - 1)),
    sd_z = max(abs(ours$sd - reference$sd) / ours$mcse_sd)
  )
}

# The error of the standard deviation of `spread$f()` of the draws, in its own standard errors.
spread_error <- function(spread, fit) {
  values <- sapply(fit, function(chain) as.numeric(spread$f(as.matrix(chain))))
  squares <- (values - mean(values))^2
  error <- stats::sd(squares) / sqrt(suppressWarnings(posterior::ess_basic(squares))) /
    (2 * stats::sd(values))
  z <- abs(stats::sd(values) - spread$expected) / error
  if (is.na(z)) Inf else z
}

# The error of an estimate in its Monte Carlo standard errors. Infinite if it has none.
standard_error <- function(truth, fit) {
  values <- sapply(fit, function(chain) as.numeric(truth$f(as.matrix(chain))))
  z <- abs(mean(values) - truth$expected) / suppressWarnings(posterior::mcse_mean(values))
  if (is.na(z)) Inf else z
}

# The largest of those two errors, for a target of hard-models.R.
target_error <- function(target, fit) {
  max(
    vapply(target$truths, standard_error, 0, fit = fit),
    vapply(target$spreads, spread_error, 0, fit = fit)
  )
}

# The largest error, in standard errors, of the mass beyond any scale's 5% and 95% quantiles.
scale_tails <- function(fit, reference) {
  scales <- reference[grepl("^(sigma|tau|lambda|phi)", reference$variable), ]
  error <- function(name, end, level, theirs) {
    below <- posterior::extract_variable_matrix(fit, name) < end
    ess <- c(suppressWarnings(posterior::ess_mean(below + 0)), theirs)
    abs(mean(below) - level) / sqrt(0.05 * 0.95 * sum(1 / ess))
  }
  # The hierarchies' references do not list their effective draws, and have about so many.
  theirs <- scales[["ess"]] %||% 7000
  max(
    mapply(error, scales$variable, scales$q05, 0.05, theirs),
    mapply(error, scales$variable, scales$q95, 0.95, theirs)
  )
}

# Any sampler's means and sds with their errors, and its worst-case ESS, by the posterior package.
ess_table <- function(draws) {
  squares <- function(x) posterior::ess_basic((x - mean(x))^2)
  table <- suppressWarnings(posterior::summarise_draws(
    posterior::as_draws_array(draws), "mean", "sd", "mcse_mean", "mcse_sd", "ess_bulk", "ess_tail",
    squares
  ))
  table <- lapply(table[-1], as.numeric)
  c(table, ess = min(unlist(table[5:7])))
}

worst_case <- function(fit) atune::efficiency(fit, measures = "worst_case")

each_core <- function(items, f) {
  cores <- if (.Platform$OS.type == "unix") getOption("mc.cores", 2) else 1
  compiled <- function(item) {
    compiler::enableJIT(3)
    f(item)
  }
  results <- parallel::mclapply(items, compiled, mc.cores = cores, mc.preschedule = FALSE)
  for (result in results) if (inherits(result, "try-error")) stop(result)
  do.call(rbind, results)
}

show_table <- function(table) {
  print(knitr::kable(format(table, digits = 3, scientific = FALSE, drop0trailing = TRUE),
                     row.names = FALSE))
}
