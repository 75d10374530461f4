# The posteriors of the other scripts, as rules.R needs them. Each has a `model`, and the `error` of
# a fit in standard errors, given its variables' ESS.

source("plain-models.R")
source("equation-models.R")
source("hard-models.R")
source("tail-models.R")
source("multilevel-models.R")
source("latent-models.R")

# Each is run some dozens of times, so a function is traced once and keeps its program.
traced_once <- function(model) {
  if (!inherits(model, "atune_custom")) {
    return(model)
  }
  model <- atune:::prepare_model(model)
  model$compile <- FALSE
  model
}

# The largest error of a mean. A reference may have variables that the model does not.
reference_case <- function(model, reference) {
  list(model = traced_once(model), error = function(fit, ess) {
    known <- reference[reference$variable %in% names(ess), ]
    means <- colMeans(as.matrix(fit))[known$variable]
    max(abs(means - known$mean) / sqrt(known$sd^2 / ess[known$variable] + known$mcse_mean^2))
  })
}

exact_case <- function(target) {
  list(model = traced_once(target$model), error = function(fit, ess) target_error(target, fit))
}

# Without a reference, only a run's cost and its warnings count.
bare_case <- function(model) list(model = model, error = function(fit, ess) 0)

# Functions that make each case.
rule_cases <- function(folder) {
  each <- function(names, make) {
    lapply(stats::setNames(nm = names), function(name) function() make(name))
  }
  from_files <- function(name, make, ...) {
    files <- posterior_files(folder, name)
    reference_case(make(files$data, ...), files$reference)
  }
  logistic <- function(name) {
    reference <- utils::read.csv(file.path(folder, "data", paste0(name, "-reference.csv")))
    reference_case(logistic_model(logistic_data(folder, name)), reference)
  }
  hierarchies <- function(centred) {
    # Eight schools stand among the real posteriors, and centred among the hard targets.
    names <- setdiff(names(hierarchical_models), "eight_schools")
    cases <- each(names, function(name) from_files(name, hierarchical_models[[name]], centred))
    stats::setNames(cases, paste0(names, if (centred) "_centred" else "_noncentred"))
  }
  targets <- c(hard_targets, tail_targets, dax = dax_target)
  latent <- latent_models(folder)
  # Without whitening, a run of these takes over a minute.
  targets$twelve_funnels <- NULL
  c(
    each(c("german", "musk"), logistic),
    each(names(plain_models), function(name) from_files(name, plain_models[[name]])),
    lotka_volterra = function() from_files("hudson", plain_lotka_volterra),
    each(names(targets), function(name) exact_case(targets[[name]]())),
    hierarchies(TRUE), hierarchies(FALSE),
    each(c("volatility", "trend", "sparse", "horseshoe", "capture"), function(name) {
      bare_case(traced_once(latent[[name]]()))
    }),
    independent = function() bare_case(atune::model_gaussian(10^seq(-6, 6, length.out = 1000))),
    wishart = function() bare_case(atune::model_gaussian(wishart_precision(250))),
    wide_logistic = function() bare_case(logistic_model(synthetic_logistic(2000, 150))),
    wall = function() {
      cut_normal <- function(x) if (sum(x) < 0) -Inf else -sum(x^2) / 2
      bare_case(traced_once(atune::model_custom(cut_normal, parameters = 5)))
    },
    each(names(multilevel_cases), function(name) {
      bare_case(do.call(atune::model_glm, eval(multilevel_cases[[name]])))
    })
  )
}
